"""Transitions, and the isotope shifts measured on them."""

import math
from dataclasses import dataclass, replace

from kingfit.base.states import State, state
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
    nu(A) - nu(A') = K (1/m_A - 1/m_A') + F (<r^2>_A - <r^2>_A'). `factor_correlation` is
    that of their errors.
    """

    name: str
    species: str | None = None
    levels: str | None = None
    field_shift: Measured | None = None
    mass_shift: Measured | None = None
    description: str = ""
    factor_correlation: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a transition needs a name, as text, not {self.name!r}")
        if self.levels is not None and self.species is None:
            raise InputError(f"transition {self.name!r} names its levels but not its species")
        if not abs(self.factor_correlation) <= 1:
            raise InputError(
                f"the correlation of F and K of {self.name!r} is {self.factor_correlation}: it "
                "must be from -1 to 1"
            )

    def from_shifted_axis(self, axis_shift: float) -> "Transition":
        """The transition whose `mass_shift` was given as K - F a, for a = `axis_shift` u fm^2."""
        field, mass, rho = self.field_shift, self.mass_shift, self.factor_correlation
        if field is None or mass is None:
            raise InputError(f"an axis shift needs both F and K of {self.name!r}")
        along = axis_shift * field.error + rho * mass.error
        error = math.hypot(along, math.sqrt(1 - rho**2) * mass.error)
        return replace(
            self,
            mass_shift=Measured(mass.value + field.value * axis_shift, error),
            factor_correlation=along / error if field.error and error else 0.0,
        )

    def with_mass_shift_flipped(self, axis_shift: float = 0.0) -> "Transition":
        """The transition whose K was given with the other sign, on an axis shifted by a u fm^2.

        The correlation was given for that K too, so its sign changes with it.
        """
        given = self.from_shifted_axis(-axis_shift) if axis_shift else self
        if given.mass_shift is None:
            return self
        flipped = replace(
            given,
            mass_shift=replace(given.mass_shift, value=-given.mass_shift.value),
            factor_correlation=0.0 - given.factor_correlation,
        )
        return flipped.from_shifted_axis(axis_shift) if axis_shift else flipped


@dataclass(frozen=True)
class Shift:
    """One measurement of nu(isotope) - nu(reference) and its standard error, in Hz.

    An isomer is given as text: '79m'. `syst` is the systematic part of `error`, and at most that.
    `common` marks it as one that the data set's correlations share with other shifts.
    """

    transition: str
    isotope: State
    reference: State
    value: float
    error: float
    source: str = ""
    note: str = ""
    syst: float = 0.0
    common: bool = False

    def __post_init__(self) -> None:
        for name in ("isotope", "reference"):
            object.__setattr__(self, name, state(getattr(self, name)))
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
        if not self.syst >= 0:
            raise InputError(f"the systematic error of {self.label} is {self.syst}, below zero")
        object.__setattr__(self, "syst", min(self.syst, self.error))

    @property
    def pair(self) -> tuple[State, State]:
        return self.isotope, self.reference

    @property
    def label(self) -> str:
        return f"the shift {self.isotope}-{self.reference} of {self.transition!r}"
