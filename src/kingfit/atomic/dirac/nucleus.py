"""The Fermi nucleus, and the perturbations whose first-order shifts are F, G4 and X."""

from dataclasses import dataclass, replace
from functools import cache
from math import log, sqrt

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import expit

from kingfit.base.arrays import Floats
from kingfit.base.constants import ALPHA_EM, ELECTRON_MASS_U, EV_PER_U, FM_PER_BOHR

EV_PER_INVERSE_BOHR = ALPHA_EM * ELECTRON_MASS_U * EV_PER_U
SKIN_THICKNESS_FM = 2.3


def resonance_energy(mass_number: float) -> float:
    """That of the giant dipole resonance in eV, from its trend with the mass number."""
    # No nucleus below helium has such a resonance.
    cube_root = max(mass_number, 4) ** (1 / 3)
    return float(95e6 * (1 - 1 / cube_root) / cube_root)


@dataclass(frozen=True)
class Nucleus:
    """A charge Z spread as 1 / (1 + exp((r - c) / a)), with a given rms radius in fm.

    `given_diffuseness` is a in fm, if that is not the usual one.
    """

    charge: int
    rms_radius: float
    given_diffuseness: float | None = None

    @property
    def diffuseness(self) -> float:
        """a in fm. The lightest nuclei are smaller than the usual skin, and get a thinner one."""
        if self.given_diffuseness is not None:
            return self.given_diffuseness
        return min(SKIN_THICKNESS_FM / (4 * log(3)), self.rms_radius / 4.5)

    @property
    def fourth_moment(self) -> float:
        """<r^4> in fm^4."""
        s, charge = self._shells(self._half_density_radius(self.rms_radius**2), 0.0)
        return float(charge @ s**4)

    @property
    def resonance_energy(self) -> float:
        """That of the giant dipole resonance in eV, for the mass number of this radius."""
        return resonance_energy(((self.rms_radius - 0.570) / 0.836) ** 3)

    def swollen(self, fraction: float) -> "Nucleus":
        """The nucleus with the same skin, and an <r^2> that is larger by `fraction`."""
        return Nucleus(self.charge, self.rms_radius * sqrt(1 + fraction), self.diffuseness)

    def fourth_moment_slopes(self) -> tuple[float, float]:
        """The first and second derivatives of <r^4> by <r^2>, at fixed skin thickness."""
        fraction = 1e-2
        smaller, own, larger = (self.swollen(f).fourth_moment for f in (-fraction, 0, fraction))
        step = fraction * self.rms_radius**2
        return (larger - smaller) / (2 * step), (larger - 2 * own + smaller) / step**2

    def potential(self, r: Floats) -> Floats:
        """An electron's potential energy in hartree, at r in bohr."""
        return self._finite_size(r, self.rms_radius**2) - self.charge / r

    def field_shift_potential(self, r: Floats) -> Floats:
        """dV/d<r^2> at fixed skin thickness, in hartree/fm^2, at r in bohr."""
        mean_square = self.rms_radius**2
        step = 1e-4 * mean_square
        larger, smaller = (self._finite_size(r, mean_square + s) for s in (step, -step))
        return (larger - smaller) / (2 * step)

    def quartic_potential(self, r: Floats) -> Floats:
        """dV/d<r^4> at fixed <r^2>, by a change of the skin, in hartree/fm^4, at r in bohr."""
        thick, thin = (
            replace(self, given_diffuseness=self.diffuseness * factor) for factor in (1.001, 0.999)
        )
        mean_square = self.rms_radius**2
        change = thick._finite_size(r, mean_square) - thin._finite_size(r, mean_square)
        return change / (thick.fourth_moment - thin.fourth_moment)

    def yukawa_potential(self, r: Floats, mediator_masses: ArrayLike) -> Floats:
        """As `yukawa_potential`, for a unit source that is spread as the charge is."""
        masses = np.asarray(mediator_masses, dtype=float)
        c, radii = self._half_density_radius(self.rms_radius**2), r * FM_PER_BOHR
        near = radii < self._edge
        s, source = self._shells(c, 0.0)
        outer, outer_source = self._shells(c, radii[near])
        potentials = yukawa_potential(r, masses)
        for potential, m in zip(
            potentials, masses / EV_PER_INVERSE_BOHR / FM_PER_BOHR, strict=True
        ):
            # Seen from outside, a shell is a point of strength sinh(m s) / (m s).
            potential *= source @ (np.sinh(m * s) / (m * s))
            # What a shell's potential lacks of that on its inside.
            inside = np.sinh(m * (outer - radii[near, None])) / (m * outer)
            potential[near] += np.sum(outer_source * inside, axis=1) / r[near]
        return potentials

    @property
    def _edge(self) -> float:
        return 2 * self.rms_radius + 40 * self.diffuseness

    def _finite_size(self, r: Floats, mean_square: float) -> Floats:
        """V + Z/r. Only the charge outside r contributes, so nothing large cancels."""
        s, charge = self._shells(self._half_density_radius(mean_square), r * FM_PER_BOHR)
        return np.asarray(self.charge * np.sum(charge * (1 / r[:, None] - FM_PER_BOHR / s), axis=1))

    def _half_density_radius(self, mean_square: float) -> float:
        def excess(c: float) -> float:
            s, charge = self._shells(c, 0.0)
            return float(charge @ s**2 - mean_square)

        return float(scipy.optimize.brentq(excess, 0.0, 2 * self.rms_radius, xtol=1e-14))

    def _shells(self, c: float, start: ArrayLike) -> tuple[Floats, Floats]:
        """Radii in fm from each `start` outwards, and the share of the nucleus at each."""
        nodes, weights = _unit_quadrature()

        def beyond(inner: Floats) -> tuple[Floats, Floats]:
            s = inner + (self._edge - inner) * nodes
            return s, (self._edge - inner) * weights * s**2 * expit((c - s) / self.diffuseness)

        s, share = beyond(np.minimum(start, self._edge)[..., None])
        return s, share / beyond(np.zeros(1))[1].sum()


def yukawa_potential(r: Floats, mediator_masses: ArrayLike) -> Floats:
    """-exp(-m r)/r of a point source in hartree, shape (masses, r); m in eV and r in bohr."""
    inverse_range = np.asarray(mediator_masses, dtype=float)[..., None] / EV_PER_INVERSE_BOHR
    # The floor keeps subnormal numbers, which are slow, out of the sums.
    return np.asarray(-np.exp(np.maximum(-inverse_range * r, -300.0)) / r)


@cache
def _unit_quadrature() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(160)
    return (nodes + 1) / 2, weights / 2
