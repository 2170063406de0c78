"""The one likelihood under the King line and the profile fit.

The gauge transitions' true shifts u stand in for the unknown nuclear quantities (the charge
radius and each spurion). Every other transition j then follows

    nu_j = B_j . u + K_j . v(masses) + alpha (X_j - B_j . X_gauge) (A - A'),

where v holds 1/m and the free nuclear terms. A rescaled X_j follows B_j: slopes fixed at alpha = 0
would hold part of the boson's shift, and bias it. The scale that all X share has a log-normal
error, since no error of a scale can make X vanish.

The parameters are offsets from an anchor that already fits, so shifts of 1e10 Hz enter only once,
in the anchor's residuals.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kingfit.base.arrays import Bools, Floats, Ints, triangular_root
from kingfit.base.linear_algebra import solve_triangular
from kingfit.engine.network import Network, NuclearVectors, independent_pairs

# The weakest nuclear quantity's chi2 over that of the fit, above which there is one valley.
_FIRMLY_RESOLVED = 300.0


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
    visible: (cases, others, 1 + modes), X_j - B_j . X_gauge at the anchor and its error modes, in
    Hz. absorbed: (cases, others, gauge, 1 + modes), how much of it a change of B_j takes away.
    scale_error: (cases, 0 or 1), the standard error of the logarithm of X's common scale.
    """

    residuals: Floats
    fixed_chi2: Floats
    visible: Floats
    absorbed: Floats
    scale_error: Floats

    def __len__(self) -> int:
        return len(self.residuals)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Cases":
        return Cases(*(array[rows] for array in vars(self).values()))

    @property
    def modes(self) -> int:
        """How many independent errors X has; that of its scale is the last."""
        return int(self.visible.shape[2] + self.scale_error.shape[1]) - 1

    def stepped(self, offsets: Floats, step: Floats, *, with_modes: bool = True) -> Floats:
        """`offsets` after a Gauss-Newton `step`, which is linear in X itself, not in its scale.

        The last columns are the pulls of X's modes, if `with_modes`, and that of its scale.
        """
        moved, error = offsets + step, self.scale_error
        if error.size:
            growth = np.maximum(1 + error * step[:, -1:], 0.01)
            moved[:, -1:] = offsets[:, -1:] + np.log(growth) / error
            modes = slice(-self.modes if with_modes else -1, -1)
            moved[:, modes] = offsets[:, modes] + step[:, modes] / np.maximum(growth, 0.3)
        return moved

    def scale(self, offsets: Floats) -> Floats:
        """(cases,): the factor on every X."""
        pulls = offsets[:, offsets.shape[1] - self.scale_error.shape[1] :]
        return np.asarray(np.exp(np.sum(self.scale_error * pulls, axis=1)))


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
        contact: Floats | None = None,
        shifts: Floats | None = None,
        masses: Floats | None = None,
        scale_error: float = 0.0,
    ) -> Cases:
        """Problems for X with its error modes (cases, transitions, 1 + modes), and for other
        measured shifts (cases, shifts) and masses (cases, isotopes) than the network's own.

        A single row serves all cases. With `contact` (transitions,), X at high mass, each X_j is
        rescaled so that this follows the slopes.
        """
        network = self.network
        x = np.zeros((1, network.shape[0], 1)) if x is None else x
        if x.shape[2] > 1 + x.shape[1]:
            x = np.dstack([x[..., :1], triangular_root(x[..., 1:].swapaxes(1, 2)).swapaxes(1, 2)])
        shifts = network.values[None] if shifts is None else shifts - network.subtracted
        masses = network.masses[None] if masses is None else masses
        rows, fixed_chi2 = network.compress(shifts - network.design @ self.potentials.ravel())
        errors = np.where(network.mass_errors > 0, network.mass_errors, np.inf)
        residuals = np.hstack([rows, (masses - self.anchor.masses) / errors])

        own, absorbed = x[:, self.others], np.repeat(x[:, None, self.gauge], len(self.others), 1)
        for j, other in enumerate(self.others):
            if contact is not None and np.isfinite(contact[[other, *self.gauge]]).all():
                own[:, j], absorbed[:, j] = 0.0, unaligned(x, contact, other)[:, self.gauge]
        visible = own - np.einsum("jg,cjgk->cjk", self.anchor.slopes[self.others], absorbed)
        scale = np.full((1, int(scale_error > 0)), scale_error)
        count = max(len(x), len(residuals))
        arrays = (residuals, fixed_chi2, visible, absorbed, scale)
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

    def expand(self, cases: Cases, alpha: Floats, offsets: Floats) -> Floats:
        """(cases, parameters + 2, transitions, nodes) in Hz: the potentials' derivatives by each
        parameter, then by alpha, and last their change from the anchor."""
        anchor, network, gauge, others = self.anchor, self.network, self.gauge, self.others
        d_latent, d_slopes, d_intercepts, d_masses = self._unpack(offsets)
        slopes, intercepts = anchor.slopes[others] + d_slopes, anchor.intercepts[others]
        d_nuclear = self.vectors.change(anchor.masses, d_masses) @ network.node_incidence.T
        nuclear, latent = self.nuclear + d_nuclear, anchor.latent + d_latent

        modes, scale = (
            slice(self.size, self.size + cases.visible.shape[2] - 1),
            cases.scale(offsets),
        )
        pulls = np.hstack([np.ones((len(offsets), 1)), offsets[:, modes]])[..., None]
        by_pull = cases.visible - (d_slopes[:, :, None] @ cases.absorbed)[:, :, 0]
        visible, absorbed = by_pull @ pulls, cases.absorbed @ pulls[:, None]
        signal = (alpha * scale)[:, None, None] * network.neutrons

        count, nodes = len(offsets), network.shape[1]
        out = np.zeros((count, offsets.shape[1] + 2, *network.shape))
        for g, row in enumerate(gauge):
            columns = g * nodes + np.arange(nodes)
            out[:, columns, row, np.arange(nodes)] = 1.0
            for j, other in enumerate(others):
                out[:, columns, other, np.arange(nodes)] = slopes[:, j, g, None]
        for j, other in enumerate(others):
            lever = latent - absorbed[:, j] * signal
            for block, vectors in ((self.slopes, lever), (self.intercepts, nuclear)):
                start = block.start + j * vectors.shape[1]
                out[:, start : start + vectors.shape[1], other] = vectors
        by_mass = (intercepts + d_intercepts) @ self.vectors.gradient(anchor.masses + d_masses)
        mass_moves = (network.node_incidence * network.mass_errors).T[:, None]
        out[:, self.masses, others] = by_mass.swapaxes(1, 2)[..., None] * mass_moves
        out[:, modes, others] = by_pull.swapaxes(1, 2)[:, 1:, :, None] * signal[:, None]
        out[:, -2, others] = visible * network.neutrons * scale[:, None, None]
        out[:, modes.stop : -2] = (alpha[:, None] * cases.scale_error)[..., None, None] * out[
            :, -2:-1
        ]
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
        system = np.zeros(
            (count, columns, max(rows + priors.size + cases.scale_error.shape[1], columns))
        )
        weighted = expansion.reshape(count * columns, -1) @ weights.T
        system[:, :, :rows] = weighted.reshape(count, columns, rows)
        system[:, priors, rows + np.arange(priors.size)] = 1.0
        system[:, -1, rows : rows + priors.size] = offsets[:, priors]
        if cases.scale_error.size:
            # Where the scale is pulled up, Gauss-Newton lacks this curvature, and overshoots.
            lacking = cases.scale_error[:, 0] * np.maximum(offsets[:, -1], 0.0)
            system[:, -3, -1] = np.sqrt(lacking)
        system[:, -1] *= -1
        system[:, -1, : cases.residuals.shape[1]] += cases.residuals
        return system.swapaxes(1, 2)

    @cached_property
    def rugged(self) -> bool:
        """Whether the nuclear quantities are so loosely held that chi2 may have other valleys."""
        network = self.network
        counts = [independent_pairs(pairs) for pairs in network.pairs_by_transition]
        if len(self.gauge) > 1 and min(counts) < network.shape[1]:
            return True
        misfit = np.sum(self.cases().residuals ** 2)
        return bool(self._beside_known[0] ** 2 < _FIRMLY_RESOLVED * (misfit + self.dof))

    @cached_property
    def _beside_known(self) -> tuple[float, float]:
        """The weakest nuclear quantity in standard errors, and the length of the boson's shape."""
        rows = np.vstack(
            [self.potentials / self.network.typical_errors[:, None], self.network.neutrons]
        )
        known = np.linalg.qr(self.nuclear.T)[0]
        rows -= rows @ known @ known.T
        sizes = np.linalg.svd(rows[:-1], compute_uv=False)
        return float(sizes[len(self.gauge) - 1]), float(np.linalg.norm(rows[-1]))

    def rivalry(self, cases: Cases) -> Floats:
        """(cases,): the shift of a boson with alpha = 1, over the weakest nuclear quantity's.

        Where alpha times this is small, the boson cannot turn the King line or a spurion.
        """
        weakest, shape = self._beside_known
        x = self.whole_x(cases) / self.network.typical_errors[:, None]
        return np.asarray(np.linalg.norm(x, axis=(1, 2)) * shape / max(weakest, 1e-100))

    def whole_x(self, cases: Cases) -> Floats:
        """(cases, transitions, 1 + modes); a rescaled X is exact only at the anchor's slopes."""
        x: Floats = self.anchor.slopes @ cases.absorbed.mean(axis=1)
        x[:, self.others] += cases.visible
        return x

    def derivatives(self) -> Floats:
        """The potentials' derivatives (size, transitions, nodes) at the anchor."""
        return self.expand(self.cases(), np.zeros(1), np.zeros((1, self.size)))[0, :-2]

    def at_anchor(self) -> Floats:
        """The whitened Jacobian (equations, size) at the anchor."""
        return self.linearise(self.cases(), np.zeros(1), np.zeros((1, self.size)))[0, :, :-2]

    @cached_property
    def error_modes(self) -> Floats:
        """(size, size): the parameters' covariance at the anchor is this times its transpose."""
        root = triangular_root(self.at_anchor())
        # A parameter that nothing constrains gets a vast error.
        root += np.diag(np.where(np.diag(root) == 0, 1e-30, 0.0))
        return solve_triangular(root, np.eye(self.size))


def unaligned(x: Floats, contact: Floats, along: int) -> Floats:
    """X (cases, transitions, ...) less what it would be if it had transition `along`'s shape.

    `contact` (transitions,) is X at high mass, where the result is exactly zero.
    """
    ratios = np.expand_dims(contact / contact[along], tuple(range(1, x.ndim - 1)))
    rest = x - ratios * x[:, [along]]
    return np.where(np.abs(rest) < 1e-13 * np.abs(x), 0.0, rest)


def free_vectors(network: Network) -> NuclearVectors:
    """1/m, then each term of the data set that has a free coefficient."""
    terms = [term for term in network.dataset.terms if term.free]
    return NuclearVectors.of(terms, network.isotopes, mass_shift=True)
