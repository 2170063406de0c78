"""Transitions, and the isotope shifts measured on them."""

import math
from dataclasses import dataclass

from kingfit.errors import InputError

# Wide of any measurement, and narrow enough that squares and ratios stay within floating point.
_LARGEST_HZ = 1e22
_SMALLEST_ERROR_HZ = 1e-12


@dataclass(frozen=True)
class Measured:
    """A value and its standard error, which is zero for an exact one."""

    value: float
    error: float = 0.0

    def __post_init__(self) -> None:
        if not (math.isfinite(self.value) and 0 <= self.error < math.inf):
            raise InputError(
                f"{self.value} +- {self.error} must be finite, with an error of zero or more"
            )


@dataclass(frozen=True)
class Transition:
    """An electronic transition.

    `species` ('Ca+') and `levels` ('4s:3d5/2', lower first) let kingfit compute its X.
    `field_shift` F (Hz/fm^2) and `mass_shift` K (Hz u) give charge radii, with the signs of
    nu(A) - nu(A') = K (1/m_A - 1/m_A') + F (<r^2>_A - <r^2>_A').
    """

    name: str
    species: str | None = None
    levels: str | None = None
    field_shift: Measured | None = None
    mass_shift: Measured | None = None
    description: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a transition needs a name, as text, not {self.name!r}")
        if self.levels is not None and self.species is None:
            raise InputError(f"transition {self.name!r} names its levels but not its species")


@dataclass(frozen=True)
class Shift:
    """One measurement of nu(isotope) - nu(reference) and its standard error, in Hz."""

    transition: str
    isotope: int
    reference: int
    value: float
    error: float
    source: str = ""
    note: str = ""

    def __post_init__(self) -> None:
        if self.isotope == self.reference:
            raise InputError(f"{self.label} pairs an isotope with itself")
        if min(self.isotope, self.reference) < 1:
            raise InputError(f"{self.label}: mass numbers must be positive")
        if not abs(self.value) < _LARGEST_HZ:
            raise InputError(f"{self.label} is {self.value} Hz, not a finite shift")
        if not _SMALLEST_ERROR_HZ <= self.error < _LARGEST_HZ:
            raise InputError(
                f"the error of {self.label} is {self.error:g} Hz: it must be positive and finite "
                f"(from {_SMALLEST_ERROR_HZ:g} to {_LARGEST_HZ:g} Hz)"
            )

    @property
    def pair(self) -> tuple[int, int]:
        return self.isotope, self.reference

    @property
    def label(self) -> str:
        return f"the shift {self.isotope}-{self.reference} of {self.transition!r}"
