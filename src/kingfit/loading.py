"""From a name or a file to a data set that is ready to fit, and back to a file."""

import os
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from kingfit.atomic import ElectronicCoefficients
from kingfit.base import remedies
from kingfit.base.files import write_atomically
from kingfit.base.units import fraction
from kingfit.catalogue import measurements
from kingfit.catalogue.coefficients import with_computed_coefficients
from kingfit.checks.findings import check
from kingfit.checks.overlap import shared_measurements
from kingfit.data import Coefficients, Dataset, NuclearTerm, nuclides
from kingfit.data.coefficients import Rescale
from kingfit.engine.electronic import table_of
from kingfit.errors import InputError, KingfitWarning, located, unknown
from kingfit.formats.coefficient_table import read_coefficients
from kingfit.formats.dataset_toml import dataset_toml_text, read_dataset_toml
from kingfit.formats.kifit_folder import read_kifit_folder
from kingfit.formats.tables import read_table, table_text
from kingfit.parallel import Progress

Source = str | os.PathLike[str] | Dataset


def load(
    source: Source,
    *,
    element: str | None = None,
    unit: str | None = None,
    flip: bool = False,
    add: Sequence[Source] = (),
    transitions: str | Sequence[str | int] | None = None,
    isotopes: Collection[int] | None = None,
    sources: str | Collection[str] | None = None,
    reference: str | None = None,
    spurions: int | None = None,
    unexplained: bool | None = None,
    terms: Sequence[NuclearTerm] = (),
    coefficients: str | os.PathLike[str] | Coefficients | ElectronicCoefficients | None = None,
    levels: Mapping[str, str] | None = None,
    x_error: str | float | None = None,
    rescale: Rescale | None = None,
    solve: bool = True,
    progress: Progress | None = None,
) -> Dataset:
    """Read a catalogue name, a table, a TOML file or a kifit folder, or adapt a data set.

    element, unit: for a table that does not state them.
    flip: reverse every sign of `source`, for data that list nu(A') - nu(A).
    add: further measurements of the same element. transitions, isotopes, sources: a selection.
    reference: the transition to put first. spurions, terms: the model's nonlinearities.
    unexplained: there is one more source, of unknown shape and size, for the limit to allow for.
    coefficients: a table of X. levels: {'729': 'Ca+ 4s:3d5/2'}, to have X computed instead.
    x_error: an independent relative error on each X ('10%' or 0.1), in place of its own; 0: none.
    rescale: how X meets the measured slopes: 'additive' (the default for computed X), True for
        one factor at all masses, or False for X as written (the default for a table).
    solve: whether to run the atomic solver, which reports to `progress`, for levels that the
        shipped tables lack.
    """
    if levels and coefficients is not None:
        raise InputError("give either a table of X or levels to compute it from, not both")
    names = [str(name) for name in _listed(transitions)]
    dataset = _read(source, element, unit)
    if flip:
        dataset = _remarked(dataset.flipped(), "every sign reversed, as asked")
    for extra in _listed(add):
        dataset = _joined(dataset, _read(extra, dataset.element or element, unit))
    if not isinstance(source, Dataset):
        _caution(dataset, isotopes)
        dataset = _remarked(dataset, *_reversed_signs(dataset, flipped=flip))
    with located(dataset.name):
        if levels:
            dataset = _with_levels(dataset, levels)
        dataset = replace(dataset, terms=(*dataset.terms, *terms))
    if isinstance(coefficients, ElectronicCoefficients):
        coefficients = coefficients.coefficients
    elif isinstance(coefficients, str | os.PathLike):
        coefficients = read_coefficients(Path(coefficients), names or dataset.names)
    with located(dataset.name):
        if coefficients is not None:
            _check_element(dataset, coefficients)
            dataset = replace(dataset, coefficients=coefficients)
        dataset = dataset.select(transitions=names, isotopes=isotopes, sources=_listed(sources))
        dataset = dataset if reference is None else dataset.with_reference(reference)
        dataset = dataset if spurions is None else replace(dataset, spurions=spurions)
        dataset = dataset if unexplained is None else replace(dataset, unexplained=unexplained)
    dataset = with_computed_coefficients(dataset, solve=solve, progress=progress)
    if x_error is not None:
        dataset = replace(
            dataset, coefficients=table_of(dataset).with_relative_error(fraction(x_error))
        )
    if rescale is not None:
        dataset = replace(dataset, coefficients=replace(table_of(dataset), rescale=rescale))
    return dataset


def save(dataset: Dataset, path: str | os.PathLike[str], *, inputs: Sequence[Path] = ()) -> None:
    """Write a data set whole (.toml), or its shifts as a table (.csv); never over `inputs`."""
    writers = {".toml": dataset_toml_text, ".csv": table_text}
    target = Path(path)
    if target.suffix.lower() not in writers:
        raise InputError(f"{target}: the name must end in .toml or .csv, which chooses the format")
    write_atomically(target, writers[target.suffix.lower()](dataset), inputs=inputs)


def is_table(source: Source) -> bool:
    """Whether `source` is a table, the one kind that may not know its element and unit."""
    if isinstance(source, Dataset):
        return False
    return os.path.isfile(source) and Path(source).suffix.lower() != ".toml"  # noqa: PTH113


def _read(source: Source, element: str | None, unit: str | None) -> Dataset:
    if isinstance(source, Dataset):
        return source
    path = Path(source)
    # Unlike Path's, these tests say no to a name that the system refuses, and do not raise.
    if os.path.isdir(source):  # noqa: PTH112
        return read_kifit_folder(path, element=element)
    if os.path.exists(source):  # noqa: PTH110
        if path.suffix.lower() == ".toml":
            return read_dataset_toml(path, element=element)
        return read_table(path, element=element, unit=unit)
    name = os.fspath(source)
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{name}: there is no such file or folder")
    if name not in measurements.names():
        raise unknown("file, folder or catalogue name", name, measurements.names())
    dataset = measurements.load(name)
    if element is not None and nuclides.element(element).symbol != dataset.element:
        raise InputError(f"{name} is a set of {dataset.element}, not {element}")
    return dataset


def _listed(given: Any) -> list[Any]:
    """A list, also from None or from a lone name, which is not to be taken letter by letter."""
    return [given] if isinstance(given, str | os.PathLike | Dataset) else list(given or ())


def _check_element(dataset: Dataset, table: Coefficients) -> None:
    computed = re.match(r"computed by kingfit for ([A-Z][a-z]?)", table.source)
    if computed and dataset.element not in (None, computed[1]):
        raise InputError(
            f"the table of X is for {computed[1]}, and the shifts of {dataset.element}"
        )


def _remarked(dataset: Dataset, *remarks: str) -> Dataset:
    return replace(dataset, remarks=(*dataset.remarks, *remarks))


def _joined(dataset: Dataset, extra: Dataset) -> Dataset:
    if shared := shared_measurements(extra, dataset):
        warnings.warn(
            f"{len(shared)} of the measurements of {extra.name} are already in {dataset.name}, "
            "and now count twice",
            KingfitWarning,
            stacklevel=3,
        )
    if extra.coefficients is not None or extra.terms or extra.spurions or extra.unexplained:
        warnings.warn(
            f"only the shifts of {extra.name} are added to {dataset.name}, not its X or its model",
            KingfitWarning,
            stacklevel=3,
        )
    added = f"added {len(extra.shifts)} shifts from {extra.name}"
    new = [name for name in extra.names if name not in dataset.names]
    added += f", with the new transitions {', '.join(new)}" if new else ""
    return _remarked(dataset.extended(extra), added, *extra.remarks)


def _caution(dataset: Dataset, selected: Collection[int] | None) -> None:
    odd = [a for a in dataset.isotopes if a % 2 and a in (selected or dataset.isotopes)]
    if odd:
        warnings.warn(
            f"{dataset.name}: odd isotopes ({', '.join(map(str, odd))}) have hyperfine structure, "
            "which at second order bends a King plot; use centres of gravity, or leave them out",
            KingfitWarning,
            stacklevel=3,
        )


def _reversed_signs(dataset: Dataset, *, flipped: bool) -> list[str]:
    reversed_ = [
        finding.transition for finding in check(dataset).findings if finding.kind == "sign"
    ]
    if not reversed_:
        return []
    if len(reversed_) < len(dataset.names):
        return [f"the signs of {', '.join(reversed_)} are opposite to the catalogue's"]
    remedy = remedies.DO_NOT_FLIP if flipped else remedies.FLIP
    return [f"the signs are opposite to the catalogue's nu(A) - nu(A'), as is alpha's; {remedy}"]


def _with_levels(dataset: Dataset, levels: Mapping[str, str]) -> Dataset:
    """The set with these transitions' species and levels, and no X, so that all is computed."""
    named = {}
    for name, text in levels.items():
        parts = re.fullmatch(r"\s*(\S+(?: [IVXL]+)?)\s+(\S.*:.*\S)\s*", text)
        if parts is None:
            raise InputError(
                f"the levels {text!r} need a species, then lower:upper: 'Ca+ 4s:3d5/2'"
            )
        named[name] = replace(dataset.transition(name), species=parts[1], levels=parts[2])
    transitions = tuple(named.get(t.name, t) for t in dataset.transitions)
    return replace(dataset, transitions=transitions, coefficients=None)
