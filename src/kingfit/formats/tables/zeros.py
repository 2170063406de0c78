"""What a zero in a table stands for: the reference isotope, a measurement, or none at all."""

from collections.abc import Sequence
from decimal import Decimal
from statistics import median_high

from kingfit.base.states import State
from kingfit.errors import InputError
from kingfit.formats.tables.entries import Entry, by_transition
from kingfit.formats.tables.grid import listed, warn

# Isotope shifts of optical lines stay below 1e12 Hz, and the lines themselves lie above 1e13 Hz.
LOWEST_OPTICAL_HZ = Decimal("1e12")
# Far beyond the largest relative shift of an atomic line, the 4e-4 of tritium from hydrogen.
_WIDEST_SHIFT = Decimal("0.1")
NOT_MEASURED = "write ? for a value that was not measured"


def placeholders(entries: Sequence[Entry]) -> list[Entry]:
    """Among values per isotope, the exact zeros that stand between absolute frequencies.

    Any other value that cannot be a frequency of the same line is refused.
    """
    found = []
    for members in by_transition(entries):
        measured = [entry for entry in members if not entry.is_exact_zero]
        zeros = [entry for entry in members if entry.is_exact_zero]
        values = [entry.reading.value for entry in measured]
        optical = [value for value in values if value >= LOWEST_OPTICAL_HZ]
        if not optical:
            continue
        line = median_high(optical)
        strays = [e for e in measured if abs(e.reading.value - line) > _WIDEST_SHIFT * line]
        # Shifts of X-ray lines are as large as optical frequencies, but differ among isotopes.
        called_shifts = members[0].quantity.role == "shift" and (strays or len(measured) == 1)
        if zeros and called_shifts:
            continue
        if strays:
            raise InputError(
                f"{strays[0].place}: {strays[0].reading.value:.6g} Hz cannot be a frequency of "
                f"the line at {line:.6g} Hz: correct it, or {NOT_MEASURED}; if these are shifts, "
                "add a column A_ref"
            )
        found += zeros
    return found


def references(entries: Sequence[Entry]) -> dict[str, State]:
    """For each transition that lists an isotope as exactly zero, that isotope."""
    found = {}
    for members in by_transition(entries):
        zeros = {entry.label.isotopes[0]: entry for entry in members if entry.is_exact_zero}
        if len(zeros) > 1:
            first, second, *_ = zeros.values()
            raise InputError(
                f"{first.place} and {second.place} are both zero with no error, but only one "
                f"isotope can be the reference: {NOT_MEASURED}"
            )
        for isotope, zero in zeros.items():
            found[zero.transition] = isotope
            if _is_out_of_line(zero, [entry for entry in members if not entry.is_exact_zero]):
                warn(
                    f"{zero.place}: the zero makes isotope {isotope} the reference, but is out of "
                    f"line with the other values: add a column A_ref, or {NOT_MEASURED}"
                )
    return found


def _is_out_of_line(zero: Entry, others: Sequence[Entry]) -> bool:
    """Whether the other values, followed along the chain of isotopes, miss zero by far."""
    if len({int(entry.label.isotopes[0]) for entry in others}) < 2:
        return False
    origin = int(zero.label.isotopes[0])
    chain = sorted((int(e.label.isotopes[0]) - origin, e.reading.value) for e in others)
    values = [value for _, value in chain]
    spread = max(values) - min(values)
    slope = (chain[-1][1] - chain[0][1]) / (chain[-1][0] - chain[0][0])
    distance, nearest = min(chain, key=lambda point: abs(point[0]))
    steps = max(Decimal(1), Decimal(abs(distance)) / (chain[-1][0] - chain[0][0]))
    # With two isotopes, odd-even staggering can hide most of the trend.
    leeway = 1 if len(chain) > 2 else 10
    return abs(nearest - slope * distance) > spread * steps * leeway


def warn_of_zeros(entries: Sequence[Entry], what: str) -> None:
    """A value of exactly zero that has an error may fill the place of a missing one."""
    places = [entry.place for entry in entries if entry.reading.error and not entry.reading.value]
    if places:
        warn(f"{listed(places)}: {what} of exactly 0 is taken as measured: {NOT_MEASURED}")
