"""The Fermi nucleus, and the two perturbations whose first-order shifts are F and X."""

from dataclasses import dataclass
from functools import cache
from math import log

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import expit

from kingfit.base.arrays import Floats
from kingfit.base.constants import ALPHA_EM, ELECTRON_MASS_U, EV_PER_U, FM_PER_BOHR

EV_PER_INVERSE_BOHR = ALPHA_EM * ELECTRON_MASS_U * EV_PER_U
SKIN_THICKNESS_FM = 2.3


@dataclass(frozen=True)
class Nucleus:
    """A charge Z spread as 1 / (1 + exp((r - c) / a)), with a given rms radius in fm."""

    charge: int
    rms_radius: float

    @property
    def diffuseness(self) -> float:
        """a in fm. The lightest nuclei are smaller than the usual skin, and get a thinner one."""
        return min(SKIN_THICKNESS_FM / (4 * log(3)), self.rms_radius / 4.5)

    def potential(self, r: Floats) -> Floats:
        """An electron's potential energy in hartree, at r in bohr."""
        return self._finite_size(r, self.rms_radius**2) - self.charge / r

    def field_shift_potential(self, r: Floats) -> Floats:
        """dV/d<r^2> at fixed skin thickness, in hartree/fm^2, at r in bohr."""
        mean_square = self.rms_radius**2
        step = 1e-4 * mean_square
        larger, smaller = (self._finite_size(r, mean_square + s) for s in (step, -step))
        return (larger - smaller) / (2 * step)

    def _finite_size(self, r: Floats, mean_square: float) -> Floats:
        """V + Z/r. Only the charge outside r contributes, so nothing large cancels."""
        a = self.diffuseness
        edge = 2 * self.rms_radius + 40 * a

        def shells(c: float, start: ArrayLike) -> tuple[Floats, Floats]:
            nodes, weights = _unit_quadrature()
            inner = np.minimum(start, edge)[..., None]
            s = inner + (edge - inner) * nodes
            return s, (edge - inner) * weights * s**2 * expit((c - s) / a)

        def excess_mean_square(c: float) -> float:
            s, charge = shells(c, 0.0)
            return float(charge @ s**2 / charge.sum() - mean_square)

        c = brentq(excess_mean_square, 0.0, 2 * self.rms_radius, xtol=1e-14)
        s, charge = shells(c, r * FM_PER_BOHR)
        outside: Floats = np.sum(charge * (1 / r[:, None] - FM_PER_BOHR / s), axis=1)
        return outside * (self.charge / float(shells(c, 0.0)[1].sum()))


def yukawa_potential(r: Floats, mediator_masses: ArrayLike) -> Floats:
    """-exp(-m r)/r of a point source in hartree, shape (masses, r); m in eV and r in bohr."""
    inverse_range = np.asarray(mediator_masses, dtype=float)[..., None] / EV_PER_INVERSE_BOHR
    # The floor keeps subnormal numbers, which are slow, out of the sums.
    return np.asarray(-np.exp(np.maximum(-inverse_range * r, -300.0)) / r)


@cache
def _unit_quadrature() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(160)
    return (nodes + 1) / 2, weights / 2
