"""Search for the valley of chi2 among the nuclear subspaces, where nothing runs to infinity.

The model's slopes are coordinates of a plane, and fail where that plane turns parallel to an
axis: a descent in them runs off towards a valley that lies beyond infinity. But the model only
says that the shifts of all transitions lie in one subspace of the isotopes' values. Subspaces form
a closed surface with no edge, and given one, each transition's coefficients are a linear fit. So
this search turns an orthonormal basis of the subspace, and solves for the rest at each step.
"""

import numpy as np

from kingfit.base.arrays import Bools, Floats, Ints, back_substitute, triangular_root
from kingfit.engine.model import Cases, KingModel

_MOST_STEPS = 60
# After this many steps, a start goes on only if it aims below the others.
_FREE_STEPS = 3
# The model's own minimiser does the rest.
_CLOSE_ENOUGH = 1e-4


class _Problem:
    """Cases at their alphas. A state is the subspace's basis (rows, gauge, free directions), and
    the pulls (rows, isotopes + 0 or 1) of the masses and of X's scale."""

    def __init__(self, model: KingModel, cases: Cases, alpha: Floats) -> None:
        network = model.network
        self.model, self.cases, self.alpha = model, cases, alpha
        known, self.isotopes = len(model.nuclear), len(network.isotopes)
        self.weights = network.weights.reshape(-1, *network.shape)
        #: (free directions, nodes): orthonormal, and orthogonal to the known nuclear vectors
        self.free = np.linalg.qr(model.nuclear.T, mode="complete")[0][:, known:].T
        # The mass shift is by far the largest part, and is taken out once to spare the precision.
        self.field = model.potentials @ self.free.T
        self.intercepts = np.linalg.lstsq(_unit(model.nuclear).T, model.potentials.T)[0].T
        self.intercepts /= np.linalg.norm(model.nuclear, axis=1)
        self.residuals = cases.residuals[:, : len(self.weights)]
        self.data = self.residuals + network.weights @ (self.field @ self.free).ravel()
        self.by_x = self.weights @ network.neutrons
        self.x = model.whole_x(cases)

    def starts(self, *, widely: bool) -> Floats:
        """(starts, cases, gauge, free directions): the subspace of the gauge transitions, and the
        best one if each transition's errors are all alike. `widely` adds the best ones if the
        last nuclear quantity is the boson's shape, or is seen without error by one transition.
        """
        model, network, count = self.model, self.model.network, len(self.alpha)
        gauge, errors = len(model.gauge), model.network.typical_errors[:, None]
        cells = (self.residuals @ np.linalg.pinv(network.weights).T).reshape(-1, *network.shape)
        cells -= self.alpha[:, None, None] * self.x[..., :1] * network.neutrons
        field = (self.field + cells @ self.free.T) / errors
        leading = np.linalg.svd(field, full_matrices=False)[2][:, :gauge]
        found = [field[:, model.gauge], leading]
        if widely:
            boson = np.tile(self.free @ network.neutrons, (count, 1))
            for last in (boson, *field.swapaxes(0, 1)):
                found.append(np.concatenate([leading[:, :-1], last[:, None]], axis=1))
        return np.array(found)

    def solve(self, case: Ints, frame: Floats, pulls: Floats) -> tuple[Floats, Floats, Floats]:
        """The linear parameters, the triangular root of the system in the others and the
        residuals, and the vectors of the isotopes. `frame` is the basis and its complement."""
        model, network, cases = self.model, self.model.network, self.cases[case]
        count, rows, gauge = len(case), len(self.weights), len(model.gauge)
        d_masses = pulls[:, : self.isotopes] * network.mass_errors
        d_nuclear = model.vectors.change(model.anchor.masses, d_masses) @ network.node_incidence.T
        directions = frame @ self.free
        vectors = np.concatenate([directions[:, :gauge], model.nuclear + d_nuclear], axis=1)
        signals = self.by_x @ self.x[case] * (self.alpha[case] * cases.scale(pulls))[:, None, None]
        placed = network.shape[0] * vectors.shape[1]
        linear, turns = placed + signals.shape[2] - 1, gauge * (frame.shape[1] - gauge)
        priors = np.r_[placed:linear, linear + turns + np.arange(pulls.shape[1])]
        columns = linear + turns + pulls.shape[1] + 1

        system = np.zeros((count, max(rows + priors.size, columns), columns))
        system[:, :rows, :placed] = self._weighted(vectors).reshape(count, rows, -1)
        system[:, :rows, placed:linear] = signals[..., 1:]
        system[:, rows + np.arange(priors.size), priors] = 1.0
        moved = (self.intercepts @ d_nuclear).reshape(count, -1) @ network.weights.T
        system[:, :rows, -1] = self.data[case] - moved - signals[..., 0]
        first = rows + linear - placed
        system[:, first : rows + priors.size, -1] = -pulls
        system[:, first : first + self.isotopes, -1] += cases.residuals[:, rows:]
        root = triangular_root(system[..., [*range(linear), -1]])
        solved = back_substitute(root[:, :-1, :-1], root[:, :-1, -1])

        own = solved[:, :placed].reshape(count, network.shape[0], -1)
        turned = own[:, None, :, :gauge].swapaxes(2, 3) @ self._weighted(directions[:, gauge:])
        system[:, :rows, linear : linear + turns] = turned.reshape(count, rows, -1)
        gradient = model.vectors.gradient(model.anchor.masses + d_masses) * network.mass_errors
        by_mass = (self.intercepts + own[..., gauge:]) @ gradient
        by_isotope = self.weights @ network.node_incidence
        masses = slice(linear + turns, linear + turns + self.isotopes)
        system[:, :rows, masses] = np.einsum("rti,cti->cri", by_isotope, by_mass)
        signal = signals[..., :1] + signals[..., 1:] @ solved[:, placed:, None]
        system[:, :rows, masses.stop : -1] = signal * cases.scale_error[:, None]
        system[..., -1] -= (system[..., :linear] @ solved[..., None])[..., 0]
        return solved, triangular_root(system)[:, linear:, linear:], vectors

    def _weighted(self, vectors: Floats) -> Floats:
        """(rows of the batch, equations, transitions, vectors) for vectors on the nodes."""
        flat = self.weights.reshape(-1, self.weights.shape[2]) @ vectors.swapaxes(1, 2)
        return flat.reshape(len(vectors), *self.weights.shape[:2], -1)

    def offsets(self, solved: Floats, vectors: Floats, pulls: Floats) -> Floats:
        """One point for each case, as the model's offsets (cases, parameters)."""
        model, anchor, gauge = self.model, self.model.anchor, len(self.model.gauge)
        count, placed = len(solved), len(anchor.slopes) * vectors.shape[1]
        own = solved[:, :placed].reshape(count, len(anchor.slopes), -1).copy()
        own[..., gauge:] += self.intercepts
        axes, others = own[:, model.gauge], own[:, model.others]
        lengths = np.linalg.norm(axes[..., :gauge], axis=1, keepdims=True) + 1e-300
        slopes = others[..., :gauge] / lengths @ np.linalg.pinv(axes[..., :gauge] / lengths)
        x = self.x[:, model.gauge]
        signal = x[..., :1] + x[..., 1:] @ solved[:, placed:, None]
        signal *= (self.alpha * self.cases.scale(pulls))[:, None, None]
        parts = (
            axes @ vectors + signal * model.network.neutrons - anchor.latent,
            slopes - anchor.slopes[model.others],
            others[..., gauge:] - slopes @ axes[..., gauge:] - anchor.intercepts[model.others],
            pulls[:, : self.isotopes],
            solved[:, placed:],
            pulls[:, self.isotopes :],
        )
        return np.hstack([part.reshape(count, -1) for part in parts])


def locate(
    model: KingModel, cases: Cases, alpha: Floats, *, widely: bool
) -> tuple[Floats, Floats, Bools]:
    """Offsets (cases, parameters) near the bottom of each case's deepest valley, its chi2, and
    whether that chi2 is the bottom itself."""
    problem, gauge = _Problem(model, cases, alpha), len(model.gauge)
    starts = problem.starts(widely=widely)
    case = np.tile(np.arange(len(alpha)), len(starts))
    frame = _frame(starts.reshape(-1, *starts.shape[2:]))
    pulls = np.zeros((len(case), problem.isotopes + cases.scale_error.shape[1]))
    solved, root, vectors = problem.solve(case, frame, pulls)
    length, rows = np.ones(len(case)), np.arange(len(case))

    def depths() -> Floats:
        chi2 = np.nan_to_num(np.sum(root[:, :, -1] ** 2, axis=1), nan=np.inf)
        return np.reshape(chi2, (len(starts), -1))

    for iteration in range(_MOST_STEPS):
        gain, floor = np.sum(root[rows, :-1, -1] ** 2, axis=1), root[rows, -1, -1] ** 2
        going = (gain > _CLOSE_ENOUGH * (1 + 1e-3 * floor)) & (length[rows] > 1e-4)
        if iteration >= _FREE_STEPS:
            lowest = depths().min(axis=0)[case[rows]]
            going &= (floor < lowest) | (gain + floor < lowest + 1.0)
        rows = rows[going]
        if not rows.size:
            break
        step = back_substitute(root[rows, :-1, :-1], root[rows, :-1, -1]) * length[rows, None]
        turn, d_pulls = np.split(step, [step.shape[1] - pulls.shape[1]], axis=1)
        turned = frame[rows, :gauge] + turn.reshape(len(rows), gauge, -1) @ frame[rows, gauge:]
        state = (
            _frame(np.nan_to_num(turned)),
            cases[case[rows]].stepped(pulls[rows], d_pulls, with_modes=False),
        )
        trial = problem.solve(case[rows], *state)
        before, after = (np.sum(r[:, :, -1] ** 2, axis=1) for r in (root[rows], trial[1]))
        # The next length is at the bottom of the parabola through both points.
        fall = 2 * length[rows] * np.sum(root[rows, :-1, -1] ** 2, axis=1)
        stretch = fall / np.maximum(2 * (after - before + fall), 1e-300)
        lower = after < before
        grown = np.clip(length[rows] * stretch, 0.5, 3 * length[rows] + 1)
        length[rows] = np.where(lower, grown, length[rows] / 4)
        for kept, new in zip((frame, pulls, solved, root, vectors), (*state, *trial), strict=True):
            kept[rows[lower]] = new[lower]
    best = depths().argmin(axis=0) * len(alpha) + np.arange(len(alpha))
    offsets = problem.offsets(np.nan_to_num(solved[best]), vectors[best], pulls[best])
    chi2, gain = depths().min(axis=0), np.sum(root[best, :-1, -1] ** 2, axis=1)
    exact = np.all(cases.absorbed == cases.absorbed[:, :1], axis=(1, 2, 3))
    return offsets, chi2, exact & (gain < 10 * _CLOSE_ENOUGH * (1 + 1e-3 * chi2))


def _frame(basis: Floats) -> Floats:
    """Orthonormal rows: first those that span `basis`, then their complement."""
    return np.asarray(np.linalg.qr(basis.swapaxes(1, 2), mode="complete")[0].swapaxes(1, 2))


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
