"""Higher-order Standard Model terms whose nuclear dependence is known."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kingfit.base import limits
from kingfit.base.arrays import Floats
from kingfit.base.states import State, state
from kingfit.data.shifts import Measured
from kingfit.errors import InputError

SECOND_ORDER_MASS_SHIFT = "second-order mass shift"
# Modes that were rounded, or stored, add up to their error only within this relative distance.
_ROUNDING = 1e-12

Modes = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class NuclearTerm:
    """A contribution G_i (xi_A - xi_A') to the shift of each transition i.

    nuclear:
        (A, xi_A) for each isotope, in any unit; None for the second-order mass shift,
        xi_A = 1/m_A^2 with m in u.
    coefficients:
        (transition, G_i) in Hz per unit of xi, with its whole error: the term is subtracted,
        and a transition that is not listed has G = 0. None leaves every G_i free.
    coefficient_modes:
        the part of those errors that transitions share, a row for each coefficient. A column is
        one cause of error, and holds how far it moves each G_i. The rest is independent.
    nuclear_modes:
        the errors of xi in a subtracted term, likewise a row for each of `nuclear`.
    """

    name: str
    nuclear: tuple[tuple[State, float], ...] | None = None
    coefficients: tuple[tuple[str, Measured], ...] | None = None
    source: str = ""
    coefficient_modes: Modes = ()
    nuclear_modes: Modes = ()

    def __post_init__(self) -> None:
        if self.nuclear is not None:
            by_state = tuple((state(isotope), value) for isotope, value in self.nuclear)
            object.__setattr__(self, "nuclear", by_state)
        for entries in (self.nuclear, self.coefficients):
            if entries is not None and not 0 < len(entries) == len({key for key, _ in entries}):
                raise InputError(f"the term {self.name!r} has an empty list or a repeated entry")
        if not all(math.isfinite(value) for _, value in self.nuclear or ()):
            raise InputError(f"the nuclear values of the term {self.name!r} must be finite")
        for name, entries in (("coefficient", self.coefficients), ("nuclear", self.nuclear)):
            modes = _checked(getattr(self, f"{name}_modes"), len(entries or ()), self.name)
            object.__setattr__(self, f"{name}_modes", modes)
        if self.free and self.nuclear_modes:
            raise InputError(f"the term {self.name!r} is free, so its shape is taken as exact")
        for (name, known), row in zip(
            self.coefficients or (), self.coefficient_modes, strict=False
        ):
            if math.hypot(*row) > known.error * (1 + _ROUNDING):
                raise InputError(
                    f"in the term {self.name!r}, the modes of {name!r} add up to "
                    f"{math.hypot(*row):g}, which is more than its whole error of {known.error:g}"
                )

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

    def with_coefficients(
        self, transitions: Iterable[str], values: Floats, modes: Floats
    ) -> "NuclearTerm":
        """The term, subtracted with G = `values` + `modes` @ z for independent unit normal z."""
        known = (Measured(float(g), math.hypot(*row)) for g, row in zip(values, modes, strict=True))
        coefficients = tuple(zip(transitions, known, strict=True))
        return replace(self, coefficients=coefficients, coefficient_modes=as_modes(modes))

    def as_free(self) -> "NuclearTerm":
        """The same shape, with every coefficient left to the fit."""
        return NuclearTerm(self.name, self.nuclear, source=self.source)

    def on(self, transitions: Collection[str]) -> "NuclearTerm | None":
        """The term with the coefficients of `transitions` alone; None if that leaves none."""
        if self.coefficients is None:
            return self
        rows = [row for row, (name, _) in enumerate(self.coefficients) if name in transitions]
        if not rows:
            return None
        modes = tuple(self.coefficient_modes[row] for row in rows if self.coefficient_modes)
        coefficients = tuple(self.coefficients[row] for row in rows)
        return replace(self, coefficients=coefficients, coefficient_modes=modes)

    @property
    def free(self) -> bool:
        return self.coefficients is None

    @property
    def exact(self) -> bool:
        """Whether nothing in the term has an error."""
        return not (self.nuclear_modes or any(g.error for _, g in self.coefficients or ()))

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

    def error_modes(self, transitions: Iterable[str]) -> Floats:
        """(transitions, modes): the true G is the known one plus these times unit normal values."""
        transitions = list(transitions)
        errors = self.known(transitions)[1]
        listed = [name for name, _ in self.coefficients or ()]
        shared = _rows_of(transitions, listed, self.coefficient_modes)
        own_variance = errors**2 - np.sum(shared**2, axis=1)
        own = np.sqrt(np.where(own_variance > 4 * _ROUNDING * errors**2, own_variance, 0.0))
        modes = np.hstack([np.diag(own), shared])
        return modes[:, modes.any(axis=0)]

    def weight_modes(self, isotopes: Iterable[State]) -> Floats:
        """(isotopes, modes): the errors of `weights`."""
        listed = [isotope for isotope, _ in self.nuclear or ()]
        return _rows_of(list(isotopes), listed, self.nuclear_modes)


def as_modes(matrix: Floats) -> Modes:
    """A matrix (entries, modes) as plain values, without the modes that move nothing."""
    kept = matrix[:, matrix.any(axis=0)]
    return tuple(map(tuple, kept.tolist())) if kept.size else ()


def _checked(modes: Modes, count: int, term: str) -> Modes:
    if len(modes) == 0:
        return ()
    if len(modes) != count or len({len(row) for row in modes}) > 1:
        raise InputError(f"in the term {term!r}, every entry must have equally many modes")
    limits.check(f"modes of the term {term!r}", len(modes[0]), limits.TERM_MODES)
    matrix = np.array(modes, dtype=float)
    if not np.isfinite(matrix).all():
        raise InputError(f"the modes of the term {term!r} must be finite")
    return as_modes(matrix)


def _rows_of(wanted: list[Any], listed: list[Any], modes: Modes) -> Floats:
    """(wanted, modes): the rows of `modes`, which belong to `listed`, and zeros for any other."""
    if not modes:
        return np.zeros((len(wanted), 0))
    rows, nothing = dict(zip(listed, modes, strict=True)), np.zeros(len(modes[0]))
    return np.array([rows.get(key, nothing) for key in wanted], dtype=float)


def _items(mapping: Mapping[str, Measured] | None) -> tuple[tuple[str, Measured], ...] | None:
    return None if mapping is None else tuple(mapping.items())
