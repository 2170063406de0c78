"""Charge radii that are known from elsewhere, such as muonic atoms."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from kingfit.base.states import State, state
from kingfit.errors import InputError


def droplet_radius(isotope: State) -> float:
    """The rms charge radius in fm of a uniform drop with this mass number."""
    return math.sqrt(0.6) * 1.2 * math.cbrt(int(isotope))


@dataclass(frozen=True)
class KnownRadius:
    """<r^2>(isotope) - <r^2>(reference) in fm^2 or, with no reference, the rms radius in fm.

    error: its own standard error. common: a further one that the set's radii share. That moves
    all rms radii the same way, and scales all differences the same way.
    """

    isotope: State
    reference: State | None
    value: float
    error: float
    common: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "isotope", state(self.isotope))
        if self.reference is not None:
            object.__setattr__(self, "reference", state(self.reference))
        if self.isotope == self.reference:
            raise InputError(f"{self.label} pairs an isotope with itself")
        if not (abs(self.value) < 1e3 and 0 <= self.error < 1e3 and 0 <= self.common < 1e3):
            raise InputError(
                f"{self.label} is {self.value:g} +- {self.error:g}: it must be in fm or fm^2, "
                "with errors of zero or more"
            )
        # The widest exception, the deuteron, has 1.8 times the drop's radius.
        if self.reference is None and not 0.7 < self.value / droplet_radius(self.isotope) < 2:
            raise InputError(
                f"{self.label} is {self.value:g} fm, but such a nucleus has an rms radius near "
                f"{droplet_radius(self.isotope):.1f} fm"
            )

    @property
    def states(self) -> tuple[State, ...]:
        return (self.isotope,) if self.reference is None else (self.isotope, self.reference)

    @property
    def label(self) -> str:
        return f"the known radius {'-'.join(map(str, self.states))}"


def each_once(radii: Iterable[KnownRadius]) -> tuple[KnownRadius, ...]:
    """Without those that repeat an earlier one, on its pair or on the reversed pair."""
    found: dict[object, KnownRadius] = {}
    for known in radii:
        rising = -known.value if known.isotope < known.states[-1] else known.value
        found.setdefault((frozenset(known.states), rising, known.error, known.common), known)
    return tuple(found.values())


def redundant(radii: Iterable[KnownRadius]) -> list[KnownRadius]:
    """Those that could be calculated from earlier ones, as 44-42 from 42-40 and 44-40."""
    # States whose radii are tied to each other share a set; None is the origin of rms radii.
    tied: dict[State | None, set[State | None]] = {}
    found = []
    for known in radii:
        own, other = (tied.get(a, {a}) for a in (known.isotope, known.reference))
        if own == other:
            found.append(known)
        joined = own | other
        tied |= dict.fromkeys(joined, joined)
    return found
