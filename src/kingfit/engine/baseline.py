"""The fit at alpha = 0: its starting values, its gauge, and whether the data allow it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from kingfit.base.arrays import Floats, unit_columns
from kingfit.base.linear_algebra import most_independent_rows, null_space
from kingfit.base.summary import counted
from kingfit.data import Dataset
from kingfit.engine.minimiser import minimise
from kingfit.engine.model import KingModel, Solution, free_vectors
from kingfit.engine.network import Network, independent_pairs
from kingfit.engine.significance import POOR_FIT_P_VALUE, p_value
from kingfit.errors import ConvergenceError, InputError, located


@dataclass(frozen=True)
class Baseline:
    """A model anchored at its best fit; `simpler` is the one with a spurion fewer, if any."""

    model: KingModel
    chi2: float
    simpler: "Baseline | None" = None

    @property
    def fits(self) -> bool:
        """Whether the model describes the data."""
        return p_value(self.chi2, self.model.dof) >= POOR_FIT_P_VALUE


def fit_baseline(dataset: Dataset) -> Baseline:
    """Fit the data set's model, adding its spurions one at a time."""
    network = Network(dataset)
    with located(dataset.name):
        _require_enough_data(network)
        baseline = _converged(network, _first_guess(network))
        for _ in range(dataset.spurions):
            start = _with_spurion(baseline.model)
            baseline = replace(_converged(network, start), simpler=baseline)
        _require_determined(baseline.model)
    return baseline


def linear_part(dataset: Dataset) -> Dataset:
    """The set with no spurion and no free term; known terms are still subtracted."""
    return replace(dataset, spurions=0, terms=tuple(t for t in dataset.terms if not t.free))


def regauged(model: KingModel, gauge: Sequence[int]) -> KingModel:
    """The same fit, written against the transitions `gauge`."""
    old, rows = model.anchor, list(gauge)
    slopes = np.asarray(np.linalg.solve(old.slopes[rows].T, old.slopes.T).T, dtype=float)
    slopes[rows] = np.eye(len(rows))
    intercepts = old.intercepts - slopes @ old.intercepts[rows]
    anchor = Solution(tuple(gauge), model.potentials[rows], slopes, intercepts, old.masses)
    return KingModel(model.network, anchor)


def _require_enough_data(network: Network) -> None:
    dataset = network.dataset
    gauge, known = 1 + dataset.spurions, 1 + sum(term.free for term in dataset.terms)
    added = {"spurion": dataset.spurions, "free term": known - 1}
    extras = [counted(count, noun) for noun, count in added.items() if count]
    model = f"a King plot with {' and '.join(extras)}" if extras else "a King plot"
    transitions, nodes = network.shape
    if transitions <= gauge or nodes <= gauge + known:
        raise InputError(
            f"too few data: testing the linearity of {model} needs at least {gauge + 1} "
            f"transitions on {gauge + known + 1} independent isotope pairs, but the data have "
            f"{counted(transitions, 'transition')} on {counted(nodes, 'pair')}"
        )
    counts = _pair_counts(network)
    for name, count in zip(dataset.names, counts, strict=True):
        if count < gauge + known:
            alike = get_close_matches(name, set(dataset.names) - {name}, n=1, cutoff=0.8)
            hint = f"is it {alike[0]!r}, misspelt?" if alike else "leave that transition out"
            raise InputError(
                f"too few data: {name!r} has {counted(count, 'independent pair')}, and {model} "
                f"needs {gauge + known} to place it; {hint}"
            )
    if sum(counts) <= gauge * nodes + (transitions - gauge) * (gauge + known):
        raise InputError(
            f"too few data: so many cells are missing that {model} passes through every point; "
            "the transitions need more pairs in common"
        )


def _pair_counts(network: Network) -> list[int]:
    return [independent_pairs(pairs) for pairs in network.pairs_by_transition]


def _least_squares(matrix: Floats, target: Floats) -> Floats:
    scaled, norms = unit_columns(matrix)
    return np.asarray(np.linalg.lstsq(scaled, target, rcond=1e-13)[0] / norms)


def _blocks(network: Network) -> list[tuple[Floats, Floats, Floats]]:
    """Each transition's design (shifts, nodes), shifts (shifts,) and errors (shifts,)."""
    design = network.design.reshape(-1, *network.shape)
    rows = [network.transition_of == i for i in range(network.shape[0])]
    errors = network.dataset.errors
    return [(design[own, i], network.values[own], errors[own]) for i, own in enumerate(rows)]


def _first_guess(network: Network) -> Solution:
    """Rough lines, grown from the transition that best resolves the field shift."""
    nuclear = free_vectors(network).differences(network.masses, network.node_incidence)
    blocks = _blocks(network)
    if np.linalg.matrix_rank(unit_columns(nuclear.T)[0], tol=1e-12) < len(nuclear):
        raise InputError("a free term repeats the mass shift or the other free terms")

    def resolution(transition: int) -> float:
        design, values, errors = blocks[transition]
        known = design @ nuclear.T / errors[:, None]
        pulls = values / errors
        return float(np.linalg.norm(pulls - known @ _least_squares(known, pulls)))

    for pivot in sorted(range(len(blocks)), key=resolution, reverse=True):
        solution = _grown_from(pivot, network, nuclear, blocks)
        if solution is not None:
            return solution
    raise InputError(
        "too few data: the King line is not determined, because the transitions share too few "
        "pairs, or their shifts follow the mass shift alone"
    )


def _grown_from(
    pivot: int, network: Network, nuclear: Floats, blocks: list[tuple[Floats, Floats, Floats]]
) -> Solution | None:
    """Place each transition on the isotopes that those before it reach; None if one cannot be."""
    slopes, intercepts = np.zeros((len(blocks), 1)), np.zeros((len(blocks), len(nuclear)))
    slopes[pivot] = 1.0
    placed = [pivot]
    while True:
        matrix, target = [], []
        for i in placed:
            design, values, errors = blocks[i]
            matrix.append(slopes[i] * design / errors[:, None])
            target.append((values - design @ (intercepts[i] @ nuclear)) / errors)
        latent = _least_squares(np.vstack(matrix), np.concatenate(target))
        if len(placed) == len(blocks):
            return Solution((pivot,), latent[None], slopes, intercepts, network.masses)
        unreached = null_space(np.vstack([blocks[i][0] for i in placed]))
        before = len(placed)
        for i in sorted(set(range(len(blocks))) - set(placed)):
            design, values, errors = blocks[i]
            loose = design @ unreached
            # Only combinations of this transition's shifts that avoid unreached isotopes count.
            spanned, sizes, _ = np.linalg.svd(loose, full_matrices=False)
            loose = spanned[:, sizes > 1e-9]
            columns = np.hstack([design @ np.vstack([latent, nuclear]).T, loose])
            if np.linalg.matrix_rank(unit_columns(columns)[0], tol=1e-13) == columns.shape[1]:
                line = _least_squares(columns / errors[:, None], values / errors)
                slopes[i], intercepts[i] = line[0], line[1 : 1 + len(nuclear)]
                placed.append(i)
        if len(placed) == before:
            return None


def _with_spurion(model: KingModel) -> Solution:
    """A start with one more spurion, shaped like the residuals of the most complete transition."""
    old, counts = model.anchor, _pair_counts(model.network)
    new = max(model.others, key=lambda j: (counts[j], -model.network.typical_errors[j]))
    design, values, errors = _blocks(model.network)[new]
    residuals = (values - design @ model.potentials[new]) / errors
    own = model.potentials[new] + _least_squares(design / errors[:, None], residuals)
    slopes = np.hstack([old.slopes, np.zeros((len(old.slopes), 1))])
    intercepts = old.intercepts.copy()
    slopes[new], intercepts[new] = np.eye(slopes.shape[1])[-1], 0.0
    return Solution((*old.gauge, new), np.vstack([old.latent, own]), slopes, intercepts, old.masses)


def _steadiest_gauge(model: KingModel) -> list[int]:
    """The transitions that measure the nuclear quantities best, so that no slope runs away."""
    # One with a missing cell does not measure them all, however precise it is.
    partial = np.array(_pair_counts(model.network)) < model.network.shape[1]
    errors = model.network.typical_errors * np.where(partial, 1e6, 1.0)
    basis = np.linalg.qr(model.anchor.slopes / errors[:, None])[0]
    return sorted(most_independent_rows(basis, len(model.gauge)))


def _converged(network: Network, start: Solution) -> Baseline:
    """The best fit, anchored at itself in its steadiest gauge."""
    model = KingModel(network, start)
    # Anchoring again at each result keeps the offsets small, and with them the rounding.
    for attempt in range(6):
        widely = model.rugged
        minimum, offsets = minimise(model, model.cases(), np.zeros(1), widely=widely)
        moved = KingModel(network, model.moved(offsets[0]))
        if not np.isfinite(moved.potentials).all():
            break
        model = regauged(moved, _steadiest_gauge(moved))
        if attempt and minimum.converged[0]:
            return Baseline(model, float(minimum.chi2[0]))
    raise ConvergenceError(
        f"{network.dataset.name}: the fit of the King line did not converge; "
        "check the data, or try fewer spurions or free terms"
    )


def _require_determined(model: KingModel) -> None:
    """Refuse a model in which some parameter is free for want of measurements.

    This is a matter of which cells exist, so it is judged at generic values of the parameters.
    """
    random = np.random.default_rng(0)
    anchor, network = model.anchor, model.network
    slopes = anchor.slopes.copy()
    slopes[model.others] = random.normal(size=slopes[model.others].shape)
    latent = random.normal(size=anchor.latent.shape)
    generic = KingModel(network, replace(anchor, latent=latent, slopes=slopes))
    count = model.masses.start
    derivatives = generic.derivatives()[:count].reshape(count, -1)
    jacobian = unit_columns(network.design @ derivatives.T)[0]
    if np.linalg.matrix_rank(jacobian, tol=1e-11) < count:
        raise InputError(
            "too few data: with these missing cells the model is not determined; each isotope "
            f"needs at least {counted(len(model.gauge), 'transition')}. Leave an isotope out, or "
            "use fewer spurions"
        )
