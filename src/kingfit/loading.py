"""From a name or a file to a data set that is ready to fit, and back to a file.

Whatever needs the atomic solver is imported where it is used, since most tables do without it.
"""

import os
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from kingfit.base import remedies
from kingfit.base.files import write_atomically
from kingfit.base.units import fraction
from kingfit.checks.findings import check
from kingfit.data import Coefficients, Dataset, IsotopeMass
from kingfit.data.coefficients import Rescale
from kingfit.data.omission import Omission
from kingfit.data.repeats import with_scaled_errors
from kingfit.data.systematics import with_common_syst
from kingfit.engine.electronic import table_of
from kingfit.errors import InputError, KingfitWarning, located, unknown
from kingfit.formats import typed
from kingfit.formats.coefficient_table import read_coefficients
from kingfit.formats.dataset_toml import axis_shifts, dataset_toml_text
from kingfit.formats.tables import table_text
from kingfit.methods.line.fit import with_errors_from_scatter
from kingfit.options import DataOptions, takes_options
from kingfit.options.keywords import with_defaults
from kingfit.parallel import Progress
from kingfit.sources import Source, as_list, gather, is_table, remarked

_HYPERFINE_HZ = 1e5


@takes_options()
def load(
    source: Source, *, progress: Progress | None = None, **options: Unpack[DataOptions]
) -> Dataset:
    """Read a catalogue name, a table, a TOML file or a kifit folder, or adapt a data set.

    A table is a file, a DataFrame, an astropy table, a dictionary of columns or a list of records.
    progress: is told how far the atomic solver has come, if that has to run.
    """
    options = with_defaults(options)
    if options["levels"] and options["coefficients"] is not None:
        raise InputError("give either a table of X or levels to compute it from, not both")
    masses = typed.isotope_masses(options["isotope_masses"] or {})
    gathered = gather(source, options, masses)
    dataset, added = gathered.dataset, as_list(options["add"])
    if not isinstance(source, Dataset):
        dataset = remarked(dataset, *_reversed_signs(dataset, flipped=options["flip"]))
    with located(dataset.name):
        has_error = options["error"] is not None
        _require_tables([source, *added], error=has_error, unweighted=options["unweighted"])
        dataset = _with_levels(dataset, options["levels"] or {})
        dataset = _with_masses(dataset, masses, atomic=options["atomic_masses"])
        dataset = replace(dataset, terms=(*dataset.terms, *options["terms"]))
        dataset = _with_errors(dataset, options["common_syst"], offset=options["syst_offset"])
        dataset = _with_factors(dataset, options, progress)
        if options["flip_mass_shift"]:
            dataset = _with_other_sign_of_k(dataset, options, [source, *added])
        known, common_error = options["known_radii"], options["common_radius_error"]
        dataset = typed.with_radii(dataset, known, common_error, gathered.differences)
    dataset = _with_table_of_x(dataset, options)
    with located(dataset.name):
        dataset = _with_model(_selected(dataset, options, gathered.omitted), options)
        causes = as_list(options["subtract"])
        if causes or dataset.terms:  # the terms that a set brings are checked too
            from kingfit.methods.causes.subtraction import with_subtracted

            dataset = with_subtracted(dataset, causes, progress, options["terms"])
    if options["hyperfine_warning"] and not isinstance(source, Dataset):
        _warn_of_odd_isotopes(dataset)
    if options["unweighted"] or dataset.unweighted:
        return with_errors_from_scatter(dataset)
    if any(transition.species or transition.levels for transition in dataset.transitions):
        from kingfit.catalogue.coefficients import with_computed_coefficients

        dataset = with_computed_coefficients(dataset, solve=options["solve"], progress=progress)
    return _with_x_settings(dataset, options["x_error"], options["rescale"])


def _with_factors(dataset: Dataset, options: DataOptions, progress: Progress | None) -> Dataset:
    dataset = _with_computed_factors(dataset, options["computed_factors"] or {}, progress)
    return typed.with_factors(
        dataset,
        options["field_shift"] or {},
        options["mass_shift"] or {},
        options["factor_correlation"] or {},
        options["axis_shift"] or {},
    )


def _with_other_sign_of_k(
    dataset: Dataset, options: DataOptions, sources: Sequence[Source]
) -> Dataset:
    """It is for the K that are typed or, if none is, for those of the sources."""
    axis = options["axis_shift"] or {}
    if options["mass_shift"]:
        return typed.with_mass_shifts_flipped(dataset, list(map(str, options["mass_shift"])), axis)
    computed = options["computed_factors"] or {}
    names = [t.name for t in dataset.transitions if t.mass_shift and t.name not in computed]
    return typed.with_mass_shifts_flipped(dataset, names, axis, *map(axis_shifts, sources))


def _with_table_of_x(dataset: Dataset, options: DataOptions) -> Dataset:
    table = options["coefficients"]
    if table is None:
        return dataset
    from kingfit.atomic import ElectronicCoefficients

    if isinstance(table, ElectronicCoefficients):
        table = table.coefficients
    elif isinstance(table, str | os.PathLike):
        table = read_coefficients(Path(table), _chosen_transitions(options) or dataset.names)
    with located(dataset.name):
        _check_element(dataset, table)
        return replace(dataset, coefficients=table)


def _chosen_transitions(options: DataOptions) -> list[str]:
    return [str(name) for name in as_list(options["transitions"])]


def _selected(dataset: Dataset, options: DataOptions, omitted: Collection[Omission]) -> Dataset:
    with_factors = [t.name for t in dataset.transitions if t.field_shift or t.mass_shift]
    dataset = dataset.select(
        transitions=_chosen_transitions(options),
        isotopes=options["isotopes"],
        sources=as_list(options["sources"]),
    )
    drop = [typed.omission(text, dataset.element) for text in as_list(options["drop"])]
    if options["scale_errors"]:
        if options["unweighted"] or dataset.unweighted:
            raise InputError("an unweighted fit has no errors of its own to scale")
        # A repeat that is left out must not count, but an isotope's going would mix the repeats.
        isotopes = [omission for omission in drop if len(omission.states) == 1]
        dataset = _without(dataset, [own for own in drop if own not in isotopes], omitted)
        dataset, drop = with_scaled_errors(dataset), isotopes
    dataset = _without(dataset, drop, omitted)
    for name in with_factors:
        if name not in dataset.names:
            dataset = remarked(dataset, f"F and K of {name!r} are left out with its shifts")
    if options["reference"] is not None:
        dataset = dataset.with_reference(options["reference"])
    return dataset


def _with_model(dataset: Dataset, options: DataOptions) -> Dataset:
    if options["spurions"] is not None:
        dataset = replace(dataset, spurions=options["spurions"])
    if options["unexplained"] is not None:
        dataset = replace(dataset, unexplained=options["unexplained"])
    return dataset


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


def _require_tables(sources: Sequence[Source], *, error: bool, unweighted: bool) -> None:
    tables = [is_table(source) for source in sources]
    if (error and not any(tables)) or (unweighted and not all(tables)):
        raise InputError("only a table can be given one error for all, or be left unweighted")
    if error and unweighted:
        raise InputError("an unweighted fit takes its errors from the scatter, so give it none")


def _check_element(dataset: Dataset, table: Coefficients) -> None:
    computed = re.match(r"computed by kingfit for ([A-Z][a-z]?)", table.source)
    if computed and dataset.element not in (None, computed[1]):
        raise InputError(
            f"the table of X is for {computed[1]}, and the shifts of {dataset.element}"
        )


def _with_masses(dataset: Dataset, masses: Sequence[IsotopeMass], *, atomic: bool) -> Dataset:
    if atomic:
        dataset = replace(dataset, atomic_masses=True)
    if not masses:
        return dataset
    if dataset.element is None:
        raise InputError("atomic masses need an element: " + remedies.GIVE_ELEMENT)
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
    return remarked(with_common_syst(dataset, common_syst, offset=offset), remark)


def _with_computed_factors(
    dataset: Dataset, levels: Mapping[str, str], progress: Progress | None
) -> Dataset:
    if not levels:
        return dataset
    if dataset.atomic_masses:
        raise InputError("the solver's K is defined with nuclear masses, not atomic ones")
    from kingfit.catalogue.factors import with_computed_factors

    named = _with_levels(dataset, levels).select(transitions=list(levels))
    computed = {t.name: t for t in with_computed_factors(named, progress=progress).transitions}
    transitions = tuple(computed.get(t.name, t) for t in dataset.transitions)
    remark = f"F and K of {', '.join(computed)} are from the atomic solver, with independent errors"
    return remarked(replace(dataset, transitions=transitions), remark)


def _without(dataset: Dataset, drop: Sequence[Omission], omitted: Collection[Omission]) -> Dataset:
    """`omitted` were left out of a table as it was read, so nothing of them need remain."""
    for omission in drop:
        remark = f"left out: {omission.label()}"
        if omission.keeps_known_radii(dataset):
            remark += "; the known radii against it are kept, since they tie the others together"
        remains = any(map(omission.covers, dataset.shifts)) or any(
            map(omission.covers, dataset.known_radii)
        )
        if remains or omission not in omitted:
            dataset = omission.applied(dataset)
        dataset = remarked(dataset, remark)
    return dataset


def _warn_of_odd_isotopes(dataset: Dataset) -> None:
    """Second-order hyperfine shifts reach some 100 kHz, so only precise shifts feel them."""
    precise = {a for shift in dataset.shifts if shift.error < _HYPERFINE_HZ for a in shift.pair}
    if len(dataset.names) > 1 and (odd := sorted(a for a in precise if a % 2)):
        warnings.warn(
            f"{dataset.name}: odd isotopes ({', '.join(map(str, odd))}) have hyperfine structure, "
            "which at second order bends a King plot; use centres of gravity, or leave them out",
            KingfitWarning,
            stacklevel=4,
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
    return ["the signs are opposite to the catalogue's nu(A) - nu(A'), as is alpha's; " + remedy]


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
