"""Higher-order Standard Model terms whose nuclear dependence is known."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.states import State, state
from kingfit.data.shifts import Measured
from kingfit.errors import InputError

SECOND_ORDER_MASS_SHIFT = "second-order mass shift"


@dataclass(frozen=True)
class NuclearTerm:
    """A contribution G_i (xi_A - xi_A') to the shift of each transition i.

    nuclear:
        (A, xi_A) for each isotope, in any unit; None for the second-order mass shift,
        xi_A = 1/m_A^2 with m in u.
    coefficients:
        (transition, G_i) in Hz per unit of xi, with independent errors: the term is subtracted,
        and a transition that is not listed has G = 0. None leaves every G_i free.
    """

    name: str
    nuclear: tuple[tuple[State, float], ...] | None = None
    coefficients: tuple[tuple[str, Measured], ...] | None = None
    source: str = ""

    def __post_init__(self) -> None:
        if self.nuclear is not None:
            by_state = tuple((state(isotope), value) for isotope, value in self.nuclear)
            object.__setattr__(self, "nuclear", by_state)
        for entries in (self.nuclear, self.coefficients):
            if entries is not None and not 0 < len(entries) == len({key for key, _ in entries}):
                raise InputError(f"the term {self.name!r} has an empty list or a repeated entry")
        if not all(math.isfinite(value) for _, value in self.nuclear or ()):
            raise InputError(f"the nuclear values of the term {self.name!r} must be finite")

    @classmethod
    def second_order_mass_shift(
        cls, coefficients: Mapping[str, Measured] | None = None
    ) -> "NuclearTerm":
        """K2_i (1/m_A^2 - 1/m_A'^2), with K2 in Hz u^2 by transition, or free."""
        return cls(SECOND_ORDER_MASS_SHIFT, None, _items(coefficients))

    @classmethod
    def prediction(
        cls,
        name: str,
        nuclear: Mapping[Any, float],
        coefficients: Mapping[str, Measured] | None = None,
    ) -> "NuclearTerm":
        """A term from a predicted value per isotope; only differences matter."""
        by_state = sorted((state(isotope), value) for isotope, value in nuclear.items())
        return cls(name, tuple(by_state), _items(coefficients))

    @property
    def free(self) -> bool:
        return self.coefficients is None

    @property
    def mass_power(self) -> int:
        """The k of xi_A = weight_A / m_A^k."""
        return 2 if self.nuclear is None else 0

    def weights(self, isotopes: Iterable[State]) -> Floats:
        """The weight_A of xi_A = weight_A / m_A^k, of shape (isotopes,)."""
        if self.nuclear is None:
            return np.ones(len(list(isotopes)))
        values = dict(self.nuclear)
        try:
            return np.array([values[isotope] for isotope in isotopes], dtype=float)
        except KeyError as missing:
            raise InputError(f"the term {self.name!r} has no value for isotope {missing}") from None

    def known(self, transitions: Iterable[str]) -> tuple[Floats, Floats]:
        """G and its error for each of `transitions`; zeros where it is not given."""
        given = dict(self.coefficients or ())
        chosen = [given.get(name, Measured(0.0)) for name in transitions]
        return np.array([g.value for g in chosen], float), np.array(
            [g.error for g in chosen], float
        )


def _items(mapping: Mapping[str, Measured] | None) -> tuple[tuple[str, Measured], ...] | None:
    return None if mapping is None else tuple(mapping.items())
