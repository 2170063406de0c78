"""The flags that say how to read DATA and what model to give it, shared by the commands."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from kingfit.base import remedies
from kingfit.cli.output import progress_bar, tell
from kingfit.errors import InputError

if TYPE_CHECKING:
    from kingfit.data import Dataset
    from kingfit.loading import Source

T = TypeVar("T")
Command = Callable[..., None]


def _flag(panel: str) -> Callable[..., Any]:
    def option(name: str, help_: str, metavar: str | None = None) -> Any:
        return Option(name, help=help_, metavar=metavar, rich_help_panel=panel, show_default=False)

    return option


_reading, _selecting = _flag("Reading the data"), _flag("Selecting (each is repeatable)")
_model, _x = _flag("Standard Model"), _flag("Electronic coefficients X")
_radii, _errors = _flag("Charge radii"), _flag("Errors")
Words = list[str] | None
_FOR_ONE_SET = (
    *("add", "reference", "transition", "isotope", "source", "subtract_mass2", "drop"),
    *("isotope_mass", "radius", "common_radius_error"),
)


@dataclass(frozen=True)
class Inputs:
    """How to read DATA, and its Standard Model. Lists hold one value, or one for each DATA."""

    element: Annotated[Words, _reading("--element", "The element of a table.", "Cd")] = None
    unit: Annotated[str | None, _reading("--unit", "The unit of a table that has none.", "MHz")] = (
        None
    )
    flip: Annotated[bool, _reading("--flip", "The data list nu(A') - nu(A).")] = False
    add: Annotated[Words, _reading("--add", "Further measurements to add.", "DATA")] = None
    reference: Annotated[
        str | None, _reading("--reference", "The reference transition.", "NAME")
    ] = None
    transition: Annotated[Words, _selecting("--transition", "Keep this transition.", "NAME")] = None
    isotope: Annotated[Words, _selecting("--isotope", "Keep this isotope.", "A")] = None
    source: Annotated[Words, _selecting("--source", "Keep this source.", "AUTHOR")] = None
    spurions: Annotated[
        list[int] | None,
        _model("--spurions", "Nonlinearities of unknown shape (0); once, or once per DATA.", "N"),
    ] = None
    unexplained: Annotated[
        bool,
        _model(
            "--unexplained",
            "Allow for one more source, of unknown shape and size, in every DATA.",
        ),
    ] = False
    free_term: Annotated[
        Words,
        _model(
            "--free-term",
            "A known shape with a free coefficient: mass2 (the second-order mass shift), or "
            "'NAME: 168=0.31 170=0.33 ...'.",
            "SHAPE",
        ),
    ] = None
    subtract_mass2: Annotated[
        Words,
        _model(
            "--subtract-mass2", "Second-order mass shift to subtract, in GHz u^2.", "NAME=1.2(1)"
        ),
    ] = None
    field_shift: Annotated[
        Words, _radii("--field-shift", "F, in MHz/fm^2 or with its unit.", "NAME=-285(3)")
    ] = None
    mass_shift: Annotated[
        Words, _radii("--mass-shift", "K, in GHz u or with its unit.", "NAME=-409(1)")
    ] = None
    factor_correlation: Annotated[
        Words, _radii("--factor-correlation", "The correlation of F and K.", "NAME=RHO")
    ] = None
    axis_shift: Annotated[
        Words, _radii("--axis-shift", "The K given is K - F a, with a in u fm^2.", "NAME=a")
    ] = None
    atomic_masses: Annotated[
        bool, _radii("--atomic-masses", "K is defined with atomic masses, not nuclear ones.")
    ] = False
    computed_factors: Annotated[
        Words, _radii("--computed-factors", "F and K from the solver.", "'397=Ca+ 4s:4p1/2'")
    ] = None
    radius: Annotated[
        Words,
        _radii("--radius", "A known rms radius in fm, or as 42-40=... a change in fm^2.", "A=R"),
    ] = None
    common_radius_error: Annotated[
        str | None,
        _radii("--common-radius-error", "Shared by the known radii: in fm, or as 1%.", "ERROR"),
    ] = None
    drop: Annotated[
        Words, _selecting("--drop", "Leave out an isotope, or a shift: NAME:117-114.", "A")
    ] = None
    isotope_mass: Annotated[
        Words, _reading("--isotope-mass", "An atomic mass in u; repeatable.", "A=MASS")
    ] = None
    error: Annotated[
        str | None, _errors("--error", "The error of each value that has none.", "0.1MHz")
    ] = None
    unweighted: Annotated[
        bool, _errors("--unweighted", "Count all values equally: no chi2, and no bound.")
    ] = False
    common_syst: Annotated[
        str | None,
        _errors("--common-syst", "syst is common to each 'transition' or 'source'.", "GROUP"),
    ] = None
    syst_offset: Annotated[
        bool, _errors("--syst-offset", "That error has one sign, not the sign of A - A_ref.")
    ] = False

    def load(self, data: "Source") -> "Dataset":
        """One data set; says on standard error how it was understood."""
        return self.load_all([data])[0]

    def load_all(self, data: Sequence["Source"]) -> list["Dataset"]:
        """The data sets of a joint fit."""
        if len(data) > 1:
            for name in _FOR_ONE_SET:
                if getattr(self, name):
                    raise InputError(
                        f"--{name.replace('_', '-')} is for a single data set; to set it for one "
                        "of several, write an analysis file for 'kingfit run'"
                    )
        datasets = [self._load(data, index) for index in range(len(data))]
        for dataset in datasets:
            for remark in dataset.remarks:
                tell(f"{dataset.name}: {remark}")
        return datasets

    def paths(self, *data: str) -> list[Path]:
        """The files and folders that are read, which no output may overwrite."""
        from kingfit.formats.dataset_toml import linked_files

        paths = [Path(source) for source in (*data, *(self.add or ()))]
        return [*paths, *(linked for path in paths for linked in linked_files(path))]

    def _options(self, data: Sequence["Source"], index: int) -> dict[str, Any]:
        from kingfit.cli.values import assignments, nuclear_terms
        from kingfit.loading import is_table

        # Among several sets, one --element is for the tables, and --flip for the user's own.
        for_tables = len(self.element or ()) < len(data) and not is_table(data[index])
        own = _is_own(data, index)
        by_name = {
            name: assignments(f"--{name.replace('_', '-')}", getattr(self, name))
            for name in ("field_shift", "mass_shift", "factor_correlation", "axis_shift")
        }
        return by_name | {
            "element": None if for_tables else _value_for("--element", self.element, data, index),
            "unit": self.unit,
            "flip": self.flip and own,
            "add": self.add or (),
            "transitions": self.transition,
            "isotopes": self.isotope,
            "sources": self.source,
            "reference": self.reference,
            "spurions": _value_for("--spurions", self.spurions, data, index),
            "unexplained": self.unexplained or None,
            "terms": nuclear_terms(self.free_term, self.subtract_mass2),
            "drop": self.drop or (),
            "error": self.error if len(data) == 1 or is_table(data[index]) else None,
            "unweighted": self.unweighted,
            "common_syst": self.common_syst if own else None,
            "syst_offset": self.syst_offset and own,
            "isotope_masses": assignments("--isotope-mass", self.isotope_mass),
            "computed_factors": assignments("--computed-factors", self.computed_factors),
            "atomic_masses": self.atomic_masses,
            "known_radii": assignments("--radius", self.radius),
            "common_radius_error": self.common_radius_error,
            "solve": False,
        }

    def _load(self, data: Sequence["Source"], index: int) -> "Dataset":
        from kingfit.loading import load

        with progress_bar("Computing X") as progress:
            return load(data[index], progress=progress, **self._options(data, index))


class InputsForRadii(Inputs):
    """The same for charge radii, to which second-order hyperfine shifts do not matter."""

    def _options(self, data: Sequence["Source"], index: int) -> dict[str, Any]:
        return super()._options(data, index) | {"hyperfine_warning": False}


@dataclass(frozen=True)
class InputsWithX(Inputs):
    """The same, for the commands that need the boson's coefficients."""

    coefficients: Annotated[
        Words, _x("--coefficients", "A table of X; once, or once per DATA.", "FILE")
    ] = None
    levels: Annotated[
        Words, _x("--levels", "Compute X of a transition; repeatable.", "'729=Ca+ 4s:3d5/2'")
    ] = None
    x_error: Annotated[
        str | None, _x("--x-error", "Independent errors on X, in place of its own; 0: none.", "10%")
    ] = None
    rescale: Annotated[
        bool | None,
        _x("--rescale/--no-rescale", "Fit X to the slopes by one factor, or take it as written."),
    ] = None
    correct_x: Annotated[
        bool, _x("--correct-x", "Correct X to the slopes additively. The default for computed X.")
    ] = False

    def load_all(self, data: Sequence["Source"]) -> list["Dataset"]:
        if self.unweighted:
            raise InputError(f"this command needs measured errors: {remedies.GIVE_ERROR}")
        if self.correct_x and self.rescale is not None:
            raise InputError("give only one of --correct-x, --rescale and --no-rescale")
        if self.levels and sum(_is_own(data, i) for i in range(len(data))) != 1:
            raise InputError(
                "--levels is for one data set of your own; 'kingfit data convert' saves a set "
                "with its levels"
            )
        if len(data) > 1 and len(self.coefficients or ()) == 1:
            # One table is for the sets that have no X of their own, if there are any.
            bare = replace(self, coefficients=None, x_error=None, rescale=None, correct_x=False)
            lacking = [bare._load(data, i).coefficients is None for i in range(len(data))]
            tables = [
                t if lacks or not any(lacking) else ""
                for t in self.coefficients or ()
                for lacks in lacking
            ]
            return replace(self, coefficients=tables).load_all(data)
        return super().load_all(data)

    def paths(self, *data: str) -> list[Path]:
        return [*super().paths(*data), *(Path(table) for table in self.coefficients or () if table)]

    def _options(self, data: Sequence["Source"], index: int) -> dict[str, Any]:
        from kingfit.cli.values import assignments

        return super()._options(data, index) | {
            "coefficients": _value_for("--coefficients", self.coefficients, data, index) or None,
            "levels": assignments("--levels", self.levels if _is_own(data, index) else None),
            "x_error": self.x_error,
            "rescale": "additive" if self.correct_x else self.rescale,
            "solve": True,
        }


def _is_own(data: Sequence["Source"], index: int) -> bool:
    """Whether the set at `index` is the only one, or is not from the catalogue."""
    from kingfit.catalogue.measurements import names

    source = data[index]
    return len(data) == 1 or source not in names() or Path(str(source)).exists()


def _value_for(
    flag: str, values: Sequence[T] | None, data: Sequence["Source"], index: int
) -> T | None:
    """The value of a repeatable flag for the data set at `index`."""
    if not values:
        return None
    if len(values) not in (1, len(data)):
        raise InputError(f"give {flag} once, or once for each data set ({len(data)})")
    return values[index % len(values)]


def with_inputs(command: Command) -> Command:
    """Give a command the flags of its parameter `inputs`, an `Inputs` or an `InputsWithX`."""
    parameters = dict(inspect.signature(command).parameters)
    kind = parameters.pop("inputs").annotation
    parameters |= inspect.signature(kind).parameters

    @functools.wraps(command)
    def expanded(**arguments: Any) -> None:
        inputs = kind(**{field.name: arguments.pop(field.name) for field in fields(kind)})
        command(inputs=inputs, **arguments)

    flags = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in parameters.values()]
    expanded.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    expanded.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return expanded
