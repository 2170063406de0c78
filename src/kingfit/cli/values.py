"""Values that are typed on the command line as NAME=VALUE."""

from collections.abc import Sequence

from kingfit.base.states import state
from kingfit.data import Measured, NuclearTerm
from kingfit.data.coefficients import Rescale
from kingfit.errors import InputError, located
from kingfit.formats.tables import parse_number


def name_and_value(entry: str) -> tuple[str, str]:
    """Of NAME=VALUE, either of which may hold a level's J=0. With no NAME, that is empty."""
    value = entry.rpartition("=")[2]
    if "J" in entry:
        from kingfit.atomic.terms import split_name

        value = split_name(entry)[1]
    return entry.removesuffix(value).removesuffix("=").strip(), value.strip()


def assignments(flag: str, entries: Sequence[str] | None) -> dict[str, str]:
    """{NAME: VALUE} of each NAME=VALUE."""
    found = {}
    for entry in entries or ():
        name, value = name_and_value(entry)
        if not name or name in found:
            raise InputError(f"{flag} {entry!r}: write NAME=VALUE, and each name once")
        found[name] = value
    return found


def measured(flag: str, entries: Sequence[str] | None, unit: float) -> dict[str, Measured]:
    """{NAME: 1.23(4) times `unit`} of each NAME=1.23(4)."""
    texts = assignments(flag, entries)
    with located(flag):
        numbers = {name: parse_number(text) for name, text in texts.items()}
        return {
            name: Measured(float(number.value) * unit, float(number.error or 0) * unit)
            for name, number in numbers.items()
        }


def nuclear_terms(
    free: Sequence[str] | None, subtracted: Sequence[str] | None
) -> list[NuclearTerm]:
    """The terms of --free-term and --subtract-mass2."""
    terms = [_free_term(text) for text in free or ()]
    if subtracted:
        coefficients = measured("--subtract-mass2", subtracted, 1e9)
        terms.append(NuclearTerm.second_order_mass_shift(coefficients))
    return terms


def rescaling(rescale: bool | None, correct_x: bool | None) -> Rescale | None:
    """What --rescale, --no-rescale and --correct-x ask for."""
    if correct_x and rescale is not None:
        raise InputError("give only one of --correct-x, --rescale and --no-rescale")
    return "additive" if correct_x else rescale


def _free_term(text: str) -> NuclearTerm:
    if text == "mass2":
        return NuclearTerm.second_order_mass_shift()
    name, _, entries = text.rpartition(":")
    values = measured("--free-term", entries.split(), 1.0) if name else {}
    if not values or not all(isotope[0].isdecimal() for isotope in values):
        raise InputError(f"--free-term {text!r}: write mass2, or 'NAME: 168=0.31 170=0.33 ...'")
    if any(value.error for value in values.values()):
        raise InputError(f"--free-term {text!r}: a shape is taken as exact, so give it no errors")
    return NuclearTerm.prediction(name.strip(), {state(a): x.value for a, x in values.items()})
