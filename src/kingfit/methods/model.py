"""The one likelihood under the King line and the profile fit.

The gauge transitions' true shifts u stand in for the unknown nuclear quantities (the charge
radius and each spurion). Every other transition j then follows

    nu_j = B_j . u + K_j . v(masses) + alpha (X_j - B_j . X_gauge) (A - A'),

where v holds 1/m and the free nuclear terms. The parameters are offsets from an anchor that
already fits, so shifts of 1e10 Hz enter only once, in the anchor's residuals.
"""

from dataclasses import dataclass, replace

import numpy as np

from kingfit.arrays import Bools, Floats, Ints, triangular_root
from kingfit.methods.network import Network, NuclearVectors


@dataclass(frozen=True)
class Solution:
    """Values of all parameters at alpha = 0.

    gauge: the transitions whose potentials `latent` (gauge, nodes) are, in Hz.
    slopes: B, (transitions, gauge); the identity on the gauge's rows.
    intercepts: K, (transitions, vectors); zero on the gauge's rows.
    masses: (isotopes,) in u.
    """

    gauge: tuple[int, ...]
    latent: Floats
    slopes: Floats
    intercepts: Floats
    masses: Floats


@dataclass(frozen=True)
class Cases:
    """A batch of problems that share a model, each with its own data and X.

    residuals: (cases, rows + isotopes), whitened, at the anchor. fixed_chi2: (cases,).
    x: (cases, transitions) and x_modes: (cases, transitions, modes), in Hz.
    """

    residuals: Floats
    fixed_chi2: Floats
    x: Floats
    x_modes: Floats

    def __getitem__(self, rows: Ints | Bools | slice) -> "Cases":
        return Cases(self.residuals[rows], self.fixed_chi2[rows], self.x[rows], self.x_modes[rows])


class KingModel:
    """The likelihood of a network's measurements and masses, expanded about `anchor`."""

    def __init__(self, network: Network, anchor: Solution) -> None:
        self.network, self.anchor = network, anchor
        self.vectors = free_vectors(network)
        self.gauge = list(anchor.gauge)
        self.others = [j for j in range(network.shape[0]) if j not in self.gauge]
        self.nuclear = self.vectors.differences(anchor.masses, network.node_incidence)
        #: (transitions, nodes): the anchor's prediction, in Hz
        self.potentials = anchor.slopes @ anchor.latent + anchor.intercepts @ self.nuclear
        gauge, others = len(self.gauge), len(self.others)
        sizes = [anchor.latent.size, others * gauge, others * len(self.nuclear), anchor.masses.size]
        ends = np.cumsum([0, *sizes]).tolist()
        #: where each kind of parameter sits; masses count in standard errors, and X's modes follow
        self.latent, self.slopes, self.intercepts, self.masses = map(slice, ends[:-1], ends[1:])
        self.size: int = ends[-1]
        self.dof: int = len(network.values) - self.masses.start

    def cases(
        self,
        x: Floats | None = None,
        x_modes: Floats | None = None,
        shifts: Floats | None = None,
        masses: Floats | None = None,
    ) -> Cases:
        """Problems for X (cases, transitions), and for other measured shifts (cases, shifts) and
        masses (cases, isotopes) than the network's own. A single row serves all cases."""
        network = self.network
        x = np.zeros((1, network.shape[0])) if x is None else x
        x_modes = np.zeros((*x.shape, 0)) if x_modes is None else x_modes
        if x_modes.shape[2] > x.shape[1]:
            x_modes = triangular_root(x_modes.swapaxes(1, 2)).swapaxes(1, 2)
        shifts = network.values[None] if shifts is None else shifts - network.subtracted
        masses = network.masses[None] if masses is None else masses
        rows, fixed_chi2 = network.compress(shifts - network.design @ self.potentials.ravel())
        errors = np.where(network.mass_errors > 0, network.mass_errors, np.inf)
        residuals = np.hstack([rows, (masses - self.anchor.masses) / errors])
        count = max(len(x), len(residuals))
        arrays = (residuals, fixed_chi2, x, x_modes)
        return Cases(*(np.broadcast_to(array, (count, *array.shape[1:])) for array in arrays))

    def _unpack(self, offsets: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        count, others = len(offsets), len(self.others)
        return (
            offsets[:, self.latent].reshape(count, *self.anchor.latent.shape),
            offsets[:, self.slopes].reshape(count, others, -1),
            offsets[:, self.intercepts].reshape(count, others, -1),
            offsets[:, self.masses] * self.network.mass_errors,
        )

    def moved(self, offsets: Floats) -> Solution:
        """The anchor, moved by `offsets` of shape (size,)."""
        latent, slope_offsets, intercept_offsets, masses = self._unpack(offsets[None])
        slopes, intercepts = self.anchor.slopes.copy(), self.anchor.intercepts.copy()
        slopes[self.others] += slope_offsets[0]
        intercepts[self.others] += intercept_offsets[0]
        return replace(
            self.anchor,
            latent=self.anchor.latent + latent[0],
            slopes=slopes,
            intercepts=intercepts,
            masses=self.anchor.masses + masses[0],
        )

    def visible(self, x: Floats) -> Floats:
        """X_j - B_j . X_gauge at the anchor, for `x` of shape (cases, transitions, ...)."""
        absorbed = np.einsum("jg,cg...->cj...", self.anchor.slopes[self.others], x[:, self.gauge])
        return np.asarray(x[:, self.others] - absorbed)

    def expand(self, cases: Cases, alpha: Floats, offsets: Floats) -> Floats:
        """(cases, parameters + 2, transitions, nodes) in Hz: the potentials' derivatives by each
        parameter, then by alpha, and last their change from the anchor."""
        anchor, network, gauge, others = self.anchor, self.network, self.gauge, self.others
        d_latent, d_slopes, d_intercepts, d_masses = self._unpack(offsets)
        slopes, intercepts = anchor.slopes[others] + d_slopes, anchor.intercepts[others]
        d_nuclear = self.vectors.change(anchor.masses, d_masses) @ network.node_incidence.T
        nuclear, latent = self.nuclear + d_nuclear, anchor.latent + d_latent

        pulls = offsets[:, self.size :, None]
        x_gauge = cases.x[:, gauge, None] + cases.x_modes[:, gauge] @ pulls
        visible_modes = self.visible(cases.x_modes)
        visible = self.visible(cases.x)[..., None] + visible_modes @ pulls - d_slopes @ x_gauge
        visible_modes = visible_modes - d_slopes @ cases.x_modes[:, gauge]
        signal = alpha[:, None, None] * network.neutrons

        count, nodes = len(offsets), network.shape[1]
        out = np.zeros((count, offsets.shape[1] + 2, *network.shape))
        for g, row in enumerate(gauge):
            columns = g * nodes + np.arange(nodes)
            out[:, columns, row, np.arange(nodes)] = 1.0
            for j, other in enumerate(others):
                out[:, columns, other, np.arange(nodes)] = slopes[:, j, g, None]
        lever = latent - x_gauge * signal
        for block, vectors in ((self.slopes, lever), (self.intercepts, nuclear)):
            for j, other in enumerate(others):
                start = block.start + j * vectors.shape[1]
                out[:, start : start + vectors.shape[1], other] = vectors
        by_mass = (intercepts + d_intercepts) @ self.vectors.gradient(anchor.masses + d_masses)
        mass_moves = (network.node_incidence * network.mass_errors).T[:, None]
        out[:, self.masses, others] = by_mass.swapaxes(1, 2)[..., None] * mass_moves
        out[:, self.size : -2, others] = visible_modes.swapaxes(1, 2)[..., None] * signal[:, None]
        out[:, -2, others] = visible * network.neutrons
        out[:, -1, gauge] = d_latent
        out[:, -1, others] = (
            anchor.slopes[others] @ d_latent
            + d_slopes @ latent
            + intercepts @ d_nuclear
            + d_intercepts @ nuclear
            + visible * signal
        )
        return out

    def linearise(self, cases: Cases, alpha: Floats, offsets: Floats) -> Floats:
        """(cases, equations, parameters + 2): the whitened Jacobian, alpha's column and the
        residuals. Equations are the data's rows, the priors of masses and X, and zero padding."""
        weights, expansion = self.network.weights, self.expand(cases, alpha, offsets)
        count, columns = expansion.shape[:2]
        rows, priors = len(weights), np.arange(self.masses.start, columns - 2)
        system = np.zeros((count, columns, max(rows + priors.size, columns)))
        weighted = expansion.reshape(count * columns, -1) @ weights.T
        system[:, :, :rows] = weighted.reshape(count, columns, rows)
        system[:, priors, rows + np.arange(priors.size)] = 1.0
        system[:, -1, rows : rows + priors.size] = offsets[:, priors]
        system[:, -1] *= -1
        system[:, -1, : cases.residuals.shape[1]] += cases.residuals
        return system.swapaxes(1, 2)

    def derivatives(self) -> Floats:
        """The potentials' derivatives (size, transitions, nodes) at the anchor."""
        return self.expand(self.cases(), np.zeros(1), np.zeros((1, self.size)))[0, :-2]

    def at_anchor(self) -> Floats:
        """The whitened Jacobian (equations, size) at the anchor."""
        return self.linearise(self.cases(), np.zeros(1), np.zeros((1, self.size)))[0, :, :-2]


def free_vectors(network: Network) -> NuclearVectors:
    """1/m, then each term of the data set that has a free coefficient."""
    terms = [term for term in network.dataset.terms if term.free]
    return NuclearVectors.of(terms, network.isotopes, mass_shift=True)
