"""The radial Dirac equation in B-splines with dual kinetic balance, in atomic units.

An orbital is (P, Q) = sum_i c_i u_i. Each spline B gives two basis spinors,

    u = (B, (B' + kappa B/r) / 2c)    and    u = ((B' - kappa B/r) / 2c, B),

which treat electron and positron states alike and so keep spurious states out of the gap.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import eigh

from kingfit.atomic.angular import orbital_l
from kingfit.base.arrays import Floats
from kingfit.base.constants import ALPHA_EM

LIGHT_SPEED = 1 / ALPHA_EM
ORDER = 7
POINTS_PER_INTERVAL = 10
KNOT_STEP = 0.36


class Grid:
    """B-splines in a spherical box, and the Gauss points `r` and `weights` that integrate them.

    The knots are even in ln r + 0.7 sqrt(z r), where z is the charge that a distant electron
    sees: geometric near the nucleus, and following the nodes of a Coulomb wave far out.
    `splines`, `slopes` and `curvatures` have the shape (points, splines).
    """

    def __init__(self, first_knot: float, radius: float, z: int, step: float = KNOT_STEP) -> None:
        fine = np.geomspace(first_knot, radius, 4000)
        stretched = np.log(fine) + 0.7 * np.sqrt(z * fine)
        even = np.linspace(stretched[0], stretched[-1], ceil(np.ptp(stretched) / step) + 1)
        edges = np.concatenate([[0.0], np.interp(even, stretched, fine)])
        nodes, weights = np.polynomial.legendre.leggauss(POINTS_PER_INTERVAL)
        half_widths = np.diff(edges)[:, None] / 2
        self.radius = radius
        self.r: Floats = (edges[:-1, None] + half_widths * (nodes + 1)).ravel()
        self.weights: Floats = (half_widths * weights).ravel()
        knots = np.pad(edges, ORDER - 1, mode="edge")
        splines = BSpline(knots, np.eye(len(knots) - ORDER), ORDER - 1)
        self.splines: Floats = splines(self.r)
        self.slopes: Floats = splines(self.r, 1)
        self.curvatures: Floats = splines(self.r, 2)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """All eigenstates of one kappa, by rising energy; the negative continuum comes first."""

    kappa: int
    energies: Floats
    vectors: Floats

    @property
    def first_electron(self) -> int:
        """The index of the lowest state above the negative continuum."""
        return int(np.searchsorted(self.energies, -(LIGHT_SPEED**2)))

    def index(self, n: int) -> int:
        """The index of the state with principal quantum number n."""
        return self.first_electron + n - orbital_l(self.kappa) - 1


class PartialWave:
    """The basis spinors of one kappa: `large` and `small` have the shape (points, spinors)."""

    def __init__(self, grid: Grid, kappa: int) -> None:
        self.grid = grid
        self.kappa = kappa
        electron, partner, slope, partner_slope = _balanced(grid, kappa)
        positron, its_partner, positron_slope, its_slope = _balanced(grid, -kappa)
        large = np.hstack([electron, its_partner])
        small = np.hstack([partner, positron])
        norms = np.sqrt(grid.weights @ (large**2 + small**2))
        self.large: Floats = large / norms
        self.small: Floats = small / norms
        self.large_slope: Floats = np.hstack([slope, its_slope]) / norms
        self.small_slope: Floats = np.hstack([partner_slope, positron_slope]) / norms
        self.overlap = self.matrix(np.ones_like(grid.r))
        weighted_small = self.small.T * grid.weights
        coupling = weighted_small @ (self.large_slope + kappa * self.large / grid.r[:, None])
        rest_mass = 2 * LIGHT_SPEED**2 * weighted_small @ self.small
        self.kinetic: Floats = LIGHT_SPEED * (coupling + coupling.T) - rest_mass

    def matrix(self, potential: Floats) -> Floats:
        """The matrix of a local potential that is given on the grid."""
        flat: Floats = (potential * self.grid.weights) @ self._pair_densities
        return flat.reshape(self.large.shape[1], -1)

    def density(self, density_matrix: Floats) -> Floats:
        """The radial density on the grid; P^2 + Q^2 for the projector on one orbital."""
        return np.asarray(self._pair_densities @ density_matrix.ravel())

    @cached_property
    def _pair_densities(self) -> sparse.csr_array:
        """P_i P_j + Q_i Q_j, shape (points, spinors^2). Few spinors reach any one point."""
        reaches = (self.large != 0) | (self.small != 0)
        point, first = np.nonzero(reaches)
        entry, second = np.nonzero(reaches[point])
        point, first, count = point[entry], first[entry], reaches.shape[1]
        large, small = (
            part[point, first] * part[point, second] for part in (self.large, self.small)
        )
        return sparse.csr_array(
            (large + small, (point, first * count + second)), shape=(len(reaches), count**2)
        )

    def solve(self, potential_matrix: Floats) -> Spectrum:
        """The eigenstates of the kinetic energy plus a potential, local or not."""
        hamiltonian = self.kinetic + potential_matrix
        _, vectors = eigh(hamiltonian, self.overlap, check_finite=False)
        # The spectrum spans 1e8 hartree, which leaves errors of 1e-8 in the bound states.
        # One step of perturbation theory in what is left off the diagonal removes them.
        energy = vectors.T @ hamiltonian @ vectors
        overlap = vectors.T @ self.overlap @ vectors
        energies = np.diag(energy) / np.diag(overlap)
        mixing = (energy - overlap * energies) * inverse_gaps(energies)
        np.fill_diagonal(mixing, (1 - np.diag(overlap)) / 2)
        return Spectrum(self.kappa, energies, vectors + vectors @ mixing)


class Basis:
    """The partial waves on one grid, each built when first used.

    `shapes` are the splines over r, shape (points, splines). They expand potentials, and r times
    a potential vanishes at the origin, so the first spline is left out.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.shapes: Floats = grid.splines[:, 1:] / grid.r[:, None]
        self._waves: dict[int, PartialWave] = {}
        self._products: dict[int, sparse.csr_array] = {}

    def wave(self, kappa: int) -> PartialWave:
        """The spinors of one kappa."""
        if kappa not in self._waves:
            self._waves[kappa] = PartialWave(self.grid, kappa)
        return self._waves[kappa]

    def moments(self, kappa: int, with_large: Floats, with_small: Floats) -> sparse.csr_array:
        """The integrals of each shape times P_i f_j + Q_i g_j, for the spinors i of `kappa`.

        f and g are given on the grid, a column each. The shape is (splines * spinors, columns).
        """
        if kappa not in self._products:
            wave = self.wave(kappa)
            spinors = np.vstack([wave.large, wave.small])
            shapes = np.tile(self.shapes * self.grid.weights[:, None], (2, 1))
            point, spinor = np.nonzero(spinors)
            entry, spline = np.nonzero(shapes[point])
            point, spinor = point[entry], spinor[entry]
            count = spinors.shape[1]
            self._products[kappa] = sparse.csr_array(
                (shapes[point, spline] * spinors[point, spinor], (spline * count + spinor, point)),
                shape=(shapes.shape[1] * count, len(spinors)),
            )
        functions = sparse.csr_array(np.vstack([with_large, with_small]))
        return sparse.csr_array(self._products[kappa] @ functions)


def inverse_gaps(energies: Floats) -> Floats:
    """1 / (e_p - e_q) at [q, p], and zero on the diagonal: how much of q mixes into p."""
    gaps = energies - energies[:, None]
    np.fill_diagonal(gaps, np.inf)
    return 1 / gaps


def _balanced(grid: Grid, kappa: int) -> tuple[Floats, Floats, Floats, Floats]:
    """B, its partner (B' + kappa B/r) / 2c, and the slopes of both."""
    # Spline i starts as r^i and a solution as r^|kappa|; keeping lower powers, or unequal numbers
    # in the two sets, lets spurious states in. Both components vanish at the wall.
    kept = slice(abs(kappa), -2)
    b, slope, curvature = grid.splines[:, kept], grid.slopes[:, kept], grid.curvatures[:, kept]
    r = grid.r[:, None]
    partner = (slope + kappa * b / r) / (2 * LIGHT_SPEED)
    partner_slope = (curvature + kappa * (slope - b / r) / r) / (2 * LIGHT_SPEED)
    return b, partner, slope, partner_slope
