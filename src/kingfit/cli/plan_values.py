"""The planning commands' own flags, from text to values."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from kingfit.base.states import state
from kingfit.cli.values import name_and_value
from kingfit.data import Dataset, Measured, NuclearTerm
from kingfit.errors import InputError, located, unknown
from kingfit.formats.coefficient_table import read_coefficients
from kingfit.formats.tables import parse_number
from kingfit.planning.extensions import NewIsotope, NewTransition
from kingfit.planning.precision import REST, in_hertz


def precisions(flag: str, entries: Sequence[str] | None) -> dict[str, str]:
    """Of '20Hz', for every transition, and '397=80kHz'."""
    found: dict[str, str] = {}
    for entry in entries or ():
        name, value = name_and_value(entry)
        if (name or REST) in found:
            raise InputError(f"{flag} {entry!r}: that precision is already given")
        found[name or REST] = value
    return found


def signals(
    alpha: float | None, source_size: float | None, mass: str | None
) -> list[tuple[float, str] | None]:
    """The boson and the unexplained source, each with the mass that they share."""
    if (mass is None) != (alpha is None and source_size is None):
        raise InputError("a signal needs both --alpha and --signal-mass, and so does --source-size")
    return [None if size is None or mass is None else (size, mass) for size in (alpha, source_size)]


def nonlinearity(text: str, dataset: Dataset) -> NuclearTerm:
    """Of '729: 46=50Hz 48=20Hz', or '729: mass2=1.2' in GHz u^2."""
    name, _, rest = (part.strip() for part in text.rpartition(":"))
    entries = [name_and_value(word) for word in rest.split()]
    values = dict(entries)
    with located(f"--nonlinearity {text!r}"):
        if not name or not entries or "" in values or len(values) < len(entries):
            raise InputError("write 'NAME: 46=50Hz 48=20Hz' or 'NAME: mass2=1.2'")
        dataset.transition(name)
        if list(values) == ["mass2"]:
            size = Measured(1e9 * _number(values["mass2"]))
            return NuclearTerm.second_order_mass_shift({name: size})
        known = [str(isotope) for isotope in dataset.isotopes]
        for isotope in values:
            if isotope not in known:
                raise unknown("isotope", isotope, known)
        offsets = {state(isotope): in_hertz(values.get(isotope, 0)) for isotope in known}
        return NuclearTerm.prediction(f"offsets of {name}", offsets, {name: Measured(1.0)})


def new_isotope(text: str) -> NewIsotope:
    """Of '50', '50=0.29' (fm^2) or '50=2.1GHz'."""
    isotope, equals, value = (part.strip() for part in text.partition("="))
    with located(f"--new-isotope {text!r}"):
        if not isotope.isdecimal() or len(isotope) > 3:
            raise InputError("write 50, 50=0.29 (a radius in fm^2) or 50=2.1GHz (a shift)")
        if not equals:
            return NewIsotope(int(isotope))
        if value.lower().endswith(("hz", "cm^-1")):
            return NewIsotope(int(isotope), shift=in_hertz(value))
        return NewIsotope(int(isotope), radius=_number(value))


def new_transitions(
    entries: Sequence[str],
    errors: Mapping[str, str],
    lines: Mapping[str, str],
    datasets: Sequence[Dataset],
    table: str | None,
) -> list[NewTransition]:
    """Of '854=Ca+ 3d5/2:4p3/2', or '854' for a column of `table`; `lines` are 'slope,intercept'."""
    found = []
    for entry in entries:
        name, levels = name_and_value(entry)
        if not (name or entry.lstrip().startswith("=")):
            name, levels = levels, ""
        with located(f"--new-transition {entry!r}"):
            if not name or not (levels or table):
                raise InputError("write 'NAME=Ca+ 3d5/2:4p3/2', or name a column of --coefficients")
            given = None
            if table and not levels:
                if len(datasets) > 1:
                    raise InputError("among several data sets, a new transition needs its levels")
                if name not in datasets[0].names:
                    given = read_coefficients(Path(table), [*datasets[0].names, name])
            slope, intercept = _line(lines[name]) if name in lines else (None, None)
        error = errors.get(name, errors.get(REST))
        found.append(NewTransition(name, levels or None, error, given, slope, intercept))
    names = [new.name for new in found]
    for name in (*errors, *lines):
        if name not in names and (name != REST or not names):
            raise InputError("--new-precision and --new-line are for a named --new-transition")
    return found


def _line(text: str) -> tuple[float, float]:
    slope, comma, intercept = text.partition(",")
    if not comma:
        raise InputError("write --new-line NAME=SLOPE,INTERCEPT, the intercept in GHz u")
    return _number(slope), 1e9 * _number(intercept)


def _number(text: str) -> float:
    return float(parse_number(text.strip()).value)
