"""Values that users type beside a data set: F and K, known radii, masses, and what to leave out."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import combinations
from typing import Any

from kingfit.base import remedies
from kingfit.base.summary import with_error
from kingfit.base.units import fraction
from kingfit.data import Dataset, IsotopeMass, KnownRadius, Measured
from kingfit.data.omission import RADIUS, Omission
from kingfit.errors import InputError, located
from kingfit.formats.dataset_toml.quantities import hertz_per, scaled
from kingfit.formats.tables.grid import warn
from kingfit.formats.tables.headings import nuclear_unit
from kingfit.formats.tables.isotopes import label_or_none, parse_label
from kingfit.formats.tables.memory import as_cell
from kingfit.formats.tables.numbers import Number, Stored, parse_number, refuse_unusable
from kingfit.formats.tables.radii import Radius, RmsDifference, resolved, with_correlations
from kingfit.formats.tables.shared_errors import sources_of
from kingfit.formats.tables.shifts import correlation_of

#: Text such as '-285(3)', which may end in a unit; a plain number, which is exact; a Measured; a
#: pair (value, error); a number of the `uncertainties` package; or an astropy quantity.
Typed = Any

_UNIT = re.compile(r"(.*?[0-9)\]])\s*((?:[mkMGT]?[Hh][Zz]|eV|cm|/cm|u|amu|Da|fm).*)", re.S)
_NUCLEAR_UNIT = re.compile(r"(.*?[0-9)\]])\s*(fm(?:\^?2|²)?|u)", re.S)


def _number(typed: Typed, with_unit: re.Pattern[str]) -> tuple[Number, str | None]:
    """The number, at full precision, and its unit if it has one."""
    cell = as_cell(typed)
    refuse_unusable(cell)
    if isinstance(cell, Stored):
        return parse_number(cell), cell.unit
    parts = with_unit.fullmatch(cell)
    return (parse_number(parts[1]), parts[2]) if parts else (parse_number(cell), None)


def error_sources(*typed: Any) -> frozenset[object]:
    """The sources of error of the `uncertainties` numbers in these dictionaries."""
    values = (value for own in typed if hasattr(own, "items") for _, value in own.items())
    numbers = (getattr(as_cell(value), "number", None) for value in values)
    return sources_of(number.modes for number in numbers if number)


def quantity(typed: Typed, usual: str, suffix: str = "") -> Measured:
    """In Hz times `suffix`, as a Measured is. A number with no unit is in `usual` times that."""
    if isinstance(typed, Measured):
        return typed
    number, unit = _number(typed, _UNIT)
    if not (unit or usual + suffix):
        raise InputError(f"{typed!r} has no unit: write it as in 0.1MHz")
    factor = hertz_per(unit or usual + suffix, suffix)
    return Measured(scaled(float(number.value), factor), scaled(float(number.error or 0), factor))


def with_factors(
    dataset: Dataset,
    field_shift: Mapping[str, Typed],
    mass_shift: Mapping[str, Typed],
    correlation: Mapping[str, str | float],
    axis_shift: Mapping[str, str | float],
) -> Dataset:
    """The set with these F (MHz/fm^2), K (GHz u), correlations and axis shifts (u fm^2)."""
    transitions = {transition.name: transition for transition in dataset.transitions}
    correlation = {**_own_correlations(field_shift, mass_shift), **correlation}
    for key in dict.fromkeys([*field_shift, *mass_shift, *correlation, *axis_shift]):
        own = dataset.transition(str(key))
        with located(f"F of {own.name!r}"):
            if key in field_shift:
                field = quantity(field_shift[key], "MHz", "/fm^2")
                own = replace(own, field_shift=field, factor_correlation=0.0)
        with located(f"K of {own.name!r}"):
            if key in mass_shift:
                mass = quantity(mass_shift[key], "GHz", " u")
                own = replace(own, mass_shift=mass, factor_correlation=0.0)
        if key in correlation:
            if not all(factor and factor.error for factor in (own.field_shift, own.mass_shift)):
                raise InputError(f"a correlation needs both F and K of {own.name!r}, with errors")
            own = replace(own, factor_correlation=_exact(correlation[key], "a correlation"))
        if key in axis_shift:
            own = own.from_shifted_axis(_exact(axis_shift[key], "an axis shift"))
        transitions[own.name] = own
    return replace(dataset, transitions=tuple(transitions.values()))


def _own_correlations(
    field_shift: Mapping[str, Typed], mass_shift: Mapping[str, Typed]
) -> dict[str, float]:
    """The correlation of each transition's F and K, where these are numbers that know it."""
    cells = [(key, as_cell(typed)) for key, typed in (*field_shift.items(), *mass_shift.items())]
    known = [(key, c.number.modes) for key, c in cells if isinstance(c, Stored) and c.number]
    matrix = correlation_of([modes for _, modes in known])
    own, lost = {}, []
    for (row, (first, _)), (column, (second, _)) in combinations(enumerate(known), 2):
        # Rounding leaves a trace of correlation between numbers that were made independent.
        if matrix is None or abs(matrix[row, column]) < 1e-9:
            continue
        if first == second:
            own[first] = max(-1.0, min(1.0, float(matrix[row, column])))
        else:
            lost.append(f"{first!r} and {second!r}")
    if lost:
        warn(
            f"the factors of {lost[0]} are correlated, but only the correlation of one "
            "transition's F and K is kept: they count as independent"
        )
    return own


def with_mass_shifts_flipped(
    dataset: Dataset, names: Collection[str], *axis_shifts: Mapping[str, str | float]
) -> Dataset:
    """The set with the other sign of K for `names`, which were given on these shifted axes."""
    if not names:
        raise InputError(
            "no K is given whose sign could be reversed: give " + remedies.GIVE_MASS_SHIFT
        )
    transitions, remarks = {t.name: t for t in dataset.transitions}, []
    for name in names:
        axes = (a for own in axis_shifts for key, a in own.items() if str(key) == name)
        flipped = transitions[name].with_mass_shift_flipped(
            sum(_exact(a, "an axis shift") for a in axes)
        )
        assert flipped.mass_shift is not None
        shown = with_error(flipped.mass_shift.value / 1e9, flipped.mass_shift.error / 1e9)
        remark = f"K of {name!r} was given with the other sign: here it is {shown} GHz u"
        if flipped.factor_correlation:
            remark += f", and its correlation with F is {flipped.factor_correlation:.6g}"
        transitions[name] = flipped
        remarks.append(remark)
    return replace(
        dataset, transitions=tuple(transitions.values()), remarks=(*dataset.remarks, *remarks)
    )


def _exact(typed: str | float, what: str) -> float:
    number = parse_number(re.sub(r"\s*u ?fm(?:\^?2|²)$", "", str(typed)))
    if number.errors:
        raise InputError(f"{what} has no error, but {typed!r} has one")
    return float(number.value)


def with_radii(
    dataset: Dataset,
    typed: Mapping[Any, Typed] | None,
    common_error: str | float | None,
    differences: Sequence[RmsDifference] = (),
) -> Dataset:
    """The set with {'40': rms radius in fm, '42-40': change in fm^2} added to its known radii.

    A pair's value in fm is a difference of rms radii, as are `differences`. A second error, as in
    '3.4776(5)(19)', is common to all, and so is `common_error`.
    """
    if typed is not None and (hasattr(typed, "columns") or not hasattr(typed, "items")):
        raise InputError("known_radii is a dictionary by isotope or pair: give a table as `radii`")
    radii: list[Radius] = []
    moves = []
    for label, given in () if typed is None else typed.items():
        with located(f"the known radius {label}"):
            isotope, *reference = parse_label(as_cell(label)).isotopes
            number, unit = _in_unit(given, ("fm^2", "fm") if reference else ("fm",))
        if reference and unit == "fm":
            radii.append(RmsDifference(isotope, reference[0], *_parts(number)))
        else:
            radii.append(KnownRadius(isotope, next(iter(reference), None), *_parts(number)))
        moves.append(number.modes)
    known = resolved([*dataset.known_radii, *differences, *with_correlations(radii, moves)])
    dataset = replace(dataset, known_radii=known)
    return dataset if common_error is None else _with_common_error(dataset, common_error)


def _in_unit(typed: Typed, units: Sequence[str]) -> tuple[Number, str]:
    """The number, and which of these `units` it is in: the first, unless it says otherwise."""
    if isinstance(typed, Measured):
        return Number(Decimal(typed.value), (Decimal(typed.error),)), units[0]
    number, written = _number(typed, _NUCLEAR_UNIT)
    unit = nuclear_unit(written or units[0])
    if unit not in units:
        raise InputError(f"the unit is {written}, but must be {' or '.join(units)}")
    return number, unit


def _parts(number: Number) -> tuple[float, float, float]:
    """The value, its first error, and any further ones in quadrature."""
    own, rest = sum(number.errors[:1]), Number(number.value, number.errors[1:]).error
    return float(number.value), float(own), float(rest or 0)


def _with_common_error(dataset: Dataset, typed: str | float) -> Dataset:
    """The set with an error added to what its known radii share: in fm, or as in '1%'."""
    relative = str(typed).strip().endswith("%")
    size = fraction(typed) if relative else float(_in_unit(typed, ["fm"])[0].value)
    if not dataset.known_radii:
        raise InputError("there are no known radii to give a common error")
    if not size >= 0:
        raise InputError(f"the common error of the radii is {typed}, below zero")
    if not relative and any(known.reference for known in dataset.known_radii):
        raise InputError("a common error of changes of radius is one of scale: write it as in 1%")
    radii = (
        replace(r, common=math.hypot(r.common, size * (r.value if relative else 1)))
        for r in dataset.known_radii
    )
    return replace(dataset, known_radii=tuple(radii))


def isotope_masses(typed: Mapping[str | int, Typed]) -> list[IsotopeMass]:
    """{'131': '130.9407(1)'}: the masses of neutral atoms, in u."""
    masses = []
    for label, given in typed.items():
        with located(f"the mass of {label}"):
            isotope, *more = parse_label(str(label)).isotopes
            value, *errors = _parts(_in_unit(given, ["u"])[0])
            if more:
                raise InputError("name one isotope, not a pair")
        masses.append(IsotopeMass(isotope, value, math.hypot(*errors), "as given"))
    return masses


def omission(typed: str | int, element: str | None) -> Omission:
    """'117', '117Cd', 'ion:117-114', 'ion:117-114@source', 'radius:42-40' or 'radius'."""
    if typed == RADIUS:
        return Omission((), RADIUS)
    parts = re.fullmatch(r"(?:(.+):)?([^:@]+)(?:@(.*))?", str(typed), re.S)
    label = parts and label_or_none(parts[2])
    if not parts or not label or (parts[3] is not None and parts[1] is None):
        raise InputError(
            f"cannot read {typed!r} as something to leave out: write an isotope as in 117, or a "
            "shift as in TRANSITION:117-114"
        )
    if element and set(label.elements) - {element}:
        raise InputError(f"{typed} is no isotope of {element}")
    return Omission(label.isotopes, parts[1], parts[3])
