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
from kingfit.catalogue.factors import with_computed_factors
from kingfit.checks.findings import check
from kingfit.checks.overlap import shared_measurements
from kingfit.data import Coefficients, Dataset, IsotopeMass, NuclearTerm, nuclides
from kingfit.data.coefficients import Rescale
from kingfit.data.systematics import with_common_syst
from kingfit.engine.electronic import table_of
from kingfit.errors import InputError, KingfitWarning, located, unknown
from kingfit.formats import typed
from kingfit.formats.coefficient_table import read_coefficients
from kingfit.formats.dataset_toml import dataset_toml_text, read_dataset_toml
from kingfit.formats.kifit_folder import read_kifit_folder
from kingfit.formats.tables import read_table, table_text
from kingfit.methods.line.fit import with_errors_from_scatter
from kingfit.parallel import Progress

_HYPERFINE_HZ = 1e5

Source = str | os.PathLike[str] | Dataset


def load(
    source: Source,
    *,
    element: str | None = None,
    unit: str | None = None,
    flip: bool = False,
    add: Sequence[Source] = (),
    transitions: str | Sequence[str | int] | None = None,
    isotopes: Collection[int | str] | None = None,
    sources: str | Collection[str] | None = None,
    reference: str | None = None,
    spurions: int | None = None,
    unexplained: bool | None = None,
    terms: Sequence[NuclearTerm] = (),
    coefficients: str | os.PathLike[str] | Coefficients | ElectronicCoefficients | None = None,
    levels: Mapping[str, str] | None = None,
    x_error: str | float | None = None,
    rescale: Rescale | None = None,
    drop: str | int | Sequence[str | int] = (),
    error: str | float | None = None,
    unweighted: bool = False,
    common_syst: str | None = None,
    syst_offset: bool = False,
    isotope_masses: Mapping[Any, typed.Typed] | None = None,
    field_shift: Mapping[str, typed.Typed] | None = None,
    mass_shift: Mapping[str, typed.Typed] | None = None,
    factor_correlation: Mapping[str, str | float] | None = None,
    axis_shift: Mapping[str, str | float] | None = None,
    computed_factors: Mapping[str, str] | None = None,
    atomic_masses: bool = False,
    known_radii: Mapping[Any, typed.Typed] | None = None,
    common_radius_error: str | float | None = None,
    hyperfine_warning: bool = True,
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
    drop: isotopes (117), shifts ('ion:117-114') or known radii ('radius:42') to leave out.
    error: as in '0.1 MHz', for each value of a table that has none. unweighted: count all equally,
        with errors from their scatter; such a set has a line and radii, but no chi2 and no bound.
    common_syst: 'transition' or 'source', whose shifts share their systematic error. It has the
        sign of A - A' or, with `syst_offset`, one sign throughout.
    isotope_masses: {131: '130.9407(1)'}, atomic masses in u, in place of the set's own.
    field_shift, mass_shift: {'397': '-285(3)'}, in MHz/fm^2 and GHz u unless the text gives a
        unit; a `Measured` is in Hz/fm^2 and Hz u. factor_correlation: that of their errors.
    axis_shift: a in u fm^2, where the K given is K - F a. atomic_masses: K is defined with them.
    computed_factors: {'397': 'Ca+ 4s:4p1/2'}, to have F and K from the atomic solver.
    known_radii: {40: '3.4776(19)', '42-40': '0.210(7)'}: rms radii in fm, or changes in fm^2.
    common_radius_error: an error that all known radii share, in fm or as in '1%'.
    hyperfine_warning: whether to warn of odd isotopes that are precise enough to bend the line.
    solve: whether to run the atomic solver, which reports to `progress`, for levels that the
        shipped tables lack.
    """
    if levels and coefficients is not None:
        raise InputError("give either a table of X or levels to compute it from, not both")
    names = [str(name) for name in _listed(transitions)]
    masses = typed.isotope_masses(isotope_masses or {})
    table = {
        "unit": unit,
        "error": _one_error(error, unit),
        "unweighted": unweighted,
        "masses": masses,
    }
    dataset = _read(source, element, table)
    if flip:
        dataset = _remarked(dataset.flipped(), "every sign reversed, as asked")
    for extra in _listed(add):
        dataset = _joined(dataset, _read(extra, dataset.element or element, table))
    if not isinstance(source, Dataset):
        dataset = _remarked(dataset, *_reversed_signs(dataset, flipped=flip))
    with located(dataset.name):
        _require_tables([source, *_listed(add)], error=error is not None, unweighted=unweighted)
        dataset = _with_masses(_with_levels(dataset, levels or {}), masses, atomic=atomic_masses)
        dataset = replace(dataset, terms=(*dataset.terms, *terms))
        dataset = _with_errors(dataset, common_syst, offset=syst_offset)
        dataset = _with_computed_factors(dataset, computed_factors or {}, progress)
        dataset = typed.with_factors(
            dataset, field_shift or {}, mass_shift or {}, factor_correlation or {}, axis_shift or {}
        )
        dataset = typed.with_radii(dataset, known_radii or {}, common_radius_error)
    if isinstance(coefficients, ElectronicCoefficients):
        coefficients = coefficients.coefficients
    elif isinstance(coefficients, str | os.PathLike):
        coefficients = read_coefficients(Path(coefficients), names or dataset.names)
    with located(dataset.name):
        if coefficients is not None:
            _check_element(dataset, coefficients)
            dataset = replace(dataset, coefficients=coefficients)
        dataset = dataset.select(transitions=names, isotopes=isotopes, sources=_listed(sources))
        dataset = _without(dataset, _listed(drop))
        dataset = dataset if reference is None else dataset.with_reference(reference)
        dataset = dataset if spurions is None else replace(dataset, spurions=spurions)
        dataset = dataset if unexplained is None else replace(dataset, unexplained=unexplained)
    if hyperfine_warning and not isinstance(source, Dataset):
        _caution(dataset)
    if unweighted or dataset.unweighted:
        return with_errors_from_scatter(dataset)
    dataset = with_computed_coefficients(dataset, solve=solve, progress=progress)
    return _with_x_settings(dataset, x_error, rescale)


def _with_x_settings(
    dataset: Dataset, x_error: str | float | None, rescale: Rescale | None
) -> Dataset:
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


def _one_error(error: str | float | None, unit: str | None) -> float | None:
    with located("the error for all values"):
        size = None if error is None else typed.quantity(error, unit or "").value
        if size is not None and size <= 0:
            raise InputError(f"{error} is not positive")
    return size


def _require_tables(sources: Sequence[Source], *, error: bool, unweighted: bool) -> None:
    tables = [is_table(source) for source in sources]
    if (error and not any(tables)) or (unweighted and not all(tables)):
        raise InputError("only a table can be given one error for all, or be left unweighted")
    if error and unweighted:
        raise InputError("an unweighted fit takes its errors from the scatter, so give it none")


def _read(source: Source, element: str | None, table: Mapping[str, Any]) -> Dataset:
    """`table` holds the arguments of `read_table`."""
    if isinstance(source, Dataset):
        return source
    path = Path(source)
    # Unlike Path's, these tests say no to a name that the system refuses, and do not raise.
    if os.path.isdir(source):  # noqa: PTH112
        return read_kifit_folder(path, element=element)
    if os.path.exists(source):  # noqa: PTH110
        if path.suffix.lower() == ".toml":
            return read_dataset_toml(path, element=element)
        return read_table(path, element=element, **table)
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
    return [given] if isinstance(given, str | int | os.PathLike | Dataset) else list(given or ())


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


def _with_masses(dataset: Dataset, masses: Sequence[IsotopeMass], *, atomic: bool) -> Dataset:
    dataset = replace(dataset, atomic_masses=True) if atomic else dataset
    if not masses:
        return dataset
    if dataset.element is None:
        raise InputError(f"atomic masses need an element: {remedies.GIVE_ELEMENT}")
    for mass in masses:
        if mass.isotope not in (*dataset.states, *map(int, dataset.states)):
            raise unknown("isotope", str(mass.isotope), map(str, dataset.states))
    return replace(dataset, masses=dataset.masses.with_atomic(dataset.element, masses))


def _with_errors(dataset: Dataset, common_syst: str | None, *, offset: bool) -> Dataset:
    if common_syst is None:
        if offset:
            raise InputError("an offset is a kind of common systematic error: say what shares it")
        return dataset
    sign = "one sign throughout" if offset else "the sign of A - A_ref"
    remark = f"systematic errors: not independent, but common to each {common_syst}, with {sign}"
    return _remarked(with_common_syst(dataset, common_syst, offset=offset), remark)


def _with_computed_factors(
    dataset: Dataset, levels: Mapping[str, str], progress: Progress | None
) -> Dataset:
    if not levels:
        return dataset
    if dataset.atomic_masses:
        raise InputError("the solver's K is defined with nuclear masses, not atomic ones")
    named = _with_levels(dataset, levels).select(transitions=list(levels))
    computed = {t.name: t for t in with_computed_factors(named, progress=progress).transitions}
    transitions = tuple(computed.get(t.name, t) for t in dataset.transitions)
    remark = f"F and K of {', '.join(computed)} are from the atomic solver, with independent errors"
    return _remarked(replace(dataset, transitions=transitions), remark)


def _without(dataset: Dataset, drop: Sequence[str | int]) -> Dataset:
    for text in drop:
        omission = typed.omission(text, dataset.element)
        dataset = _remarked(omission.applied(dataset), f"left out: {omission.label()}")
    return dataset


def _caution(dataset: Dataset) -> None:
    """Second-order hyperfine shifts reach some 100 kHz, so only precise shifts feel them."""
    precise = {a for shift in dataset.shifts if shift.error < _HYPERFINE_HZ for a in shift.pair}
    if len(dataset.names) > 1 and (odd := sorted(a for a in precise if a % 2)):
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
    if not levels:
        return dataset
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
