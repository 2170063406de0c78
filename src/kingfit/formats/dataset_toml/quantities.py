"""Values with errors and units, as a data set document spells them."""

import math
import re
from decimal import Decimal

from kingfit.base.constants import HZ_PER_EV
from kingfit.base.units import HZ_PER_UNIT, frequency_unit
from kingfit.data import Measured
from kingfit.errors import InputError
from kingfit.formats.dataset_toml.schema import Quantity
from kingfit.formats.tables import parse_number

# What may follow the unit of frequency, by the spelling that messages suggest.
_SUFFIXES = {
    "": "",
    "/fm^2": r"/fm(?:\^2|2|²|\*\*2)|[*·]?fm(?:\^-2|-2|⁻²)",
    " u": r"[*·×.]?(?:amu|u|Da)",
    " u^2": r"[*·×.]?(?:amu|u|Da)(?:\^2|2|²|\*\*2)",
    "^2": r"\^2|2|²|\*\*2",
}
# The same, where it stands before the unit of frequency, as in 'u MHz'.
_PREFIXES = {
    "/fm^2": r"fm(?:\^-2|-2|⁻²)",
    " u": r"amu|u|Da",
    " u^2": r"(?:amu|u|Da)(?:\^2|2|²|\*\*2)",
}


def hertz_per(unit: str, suffix: str = "") -> float:
    """Hz per the frequency (or eV) in a `unit` such as 'MHz/fm^2', whose `suffix` is '/fm^2'."""
    compact = re.sub(r"[\s{}]", "", unit)[:40].replace("⋅", "·").replace("−", "-")
    match = re.fullmatch(rf"(.+?)(?:{_SUFFIXES[suffix]})", compact)
    if match is None and suffix in _PREFIXES:
        match = re.fullmatch(rf"(?:{_PREFIXES[suffix]})[*·×.]?(.+)", compact)
    if match is None:
        raise InputError(f"the unit {unit!r} should be written as in 'MHz{suffix}'")
    return HZ_PER_EV if match[1] == "eV" else HZ_PER_UNIT[frequency_unit(match[1])]


def scaled(number: float, factor: float) -> float:
    """The product in decimal, so that 425.706 MHz is exactly 425 706 000 Hz."""
    return number if factor == 1 else float(Decimal(repr(number)) * Decimal(repr(factor)))


def value_and_error(quantity: Quantity, factor: float = 1.0) -> tuple[float, float | None]:
    """Both times `factor`; the error is None where none is given."""
    value, error = quantity.value, quantity.error
    if isinstance(value, str):
        printed = parse_number(value)
        if printed.error is not None and error is not None:
            raise InputError(f"the error is given twice: in {value!r} and as {error}")
        value = float(printed.value)
        error = error if printed.error is None else float(printed.error)
    return scaled(value, factor), None if error is None else scaled(error, factor)


def measured(quantity: Quantity, factor: float = 1.0) -> Measured:
    """A quantity that must state its error."""
    value, error = value_and_error(quantity, factor)
    if error is None:
        raise InputError(
            f'{quantity.value!r} has no error: write it as in "1.23(4)", or add an error '
            "(0 for an exact value)"
        )
    return Measured(value, error)


def second_error(quantity: Quantity) -> float:
    """The 0.05 of '1.23(4)(5)', with any further ones in quadrature; zero if there is none."""
    errors = parse_number(quantity.value).errors if isinstance(quantity.value, str) else ()
    return math.hypot(*map(float, errors[1:]))
