"""What a further measurement may find, given what has been measured so far.

The shifts are the King line plus random parts: noise, the errors of the masses and of subtracted
terms, and the source. All are Gaussian and the line is free, so the measured shifts fix some
combinations of those parts, and leave the others as random as before.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import null_space

from kingfit.base.arrays import Floats
from kingfit.engine.level_loops import sums_of
from kingfit.engine.model import free_vectors
from kingfit.engine.network import Network, term_shifts
from kingfit.planning.world import World

# Below this, relative to the largest, a singular value is rounding.
_ROUNDING = 1e-10
_DRAWS_OF_ONE_NUMBER = 31
_DRAWS_OF_SEVERAL = 128


class Outcomes(NamedTuple):
    """The shifts change by `mean` (shifts,) plus `modes` (shifts, modes) times unit normal
    numbers; in Hz."""

    mean: Floats
    modes: Floats


def of_new_shifts(world: World, measured: int, source: Floats) -> Outcomes:
    """For the shifts after the first `measured`, which the world has put on its King line.

    source: (shifts, modes), as from `ObservedSource.modes`.
    """
    network = Network(world.truth)
    parts = np.hstack([*_random_parts(world, network).values(), source])
    line, residual = _changes_of_line(world, network), world.truth.values - world.predicted(network)
    old, new = slice(measured), slice(measured, None)
    mean, modes = _given(residual[old], line[old], parts[old])
    # Whatever the random parts do not account for has moved the line, and the new shifts with it.
    carried = line[new] @ np.linalg.pinv(line[old], rcond=_ROUNDING)
    response = np.zeros_like(parts)
    response[new] = parts[new] - carried @ parts[old]
    change = response @ mean
    change[new] += carried @ residual[old]
    return Outcomes(change, _principal(response @ modes))


def of_better_input(world: World, improved: Hashable, factor: float, source: Floats) -> Outcomes:
    """For an isotope's mass or a subtracted term whose error becomes `factor` times smaller.

    The input will take a new value. To first order, that is the same as a change of the shifts.
    """
    network = Network(world.truth)
    others = _random_parts(world, network)
    own = others.pop(improved)
    residual = world.truth.values - world.predicted(network)
    parts = np.hstack([own, *others.values(), source])
    mean, modes = _given(residual, _changes_of_line(world, network), parts)
    count, revealed = own.shape[1], 1 - factor**-2
    spread = np.hstack([revealed * own @ modes[:count], np.sqrt(revealed) / factor * own])
    return Outcomes(-revealed * own @ mean[:count], _principal(spread))


def normal_draws(dimensions: int) -> Floats:
    """(draws, dimensions): unit normal numbers, evenly spread and the same on every run."""
    from scipy.stats import qmc

    if dimensions == 0:
        return np.zeros((1, 0))
    if dimensions == 1:
        quantiles = (np.arange(_DRAWS_OF_ONE_NUMBER)[:, None] + 0.5) / _DRAWS_OF_ONE_NUMBER
    else:
        points = qmc.Sobol(dimensions, scramble=False).random(_DRAWS_OF_SEVERAL)
        quantiles = points + 0.5 / _DRAWS_OF_SEVERAL
    return np.asarray(special.ndtri(quantiles))


def _random_parts(world: World, network: Network) -> dict[Hashable, Floats]:
    """The modes (shifts, modes) of the noise, each isotope's mass and each subtracted term."""
    dataset, rows = world.truth, network.transition_of
    pairs = [shift.pair for shift in dataset.shifts]
    correlation = np.eye(len(pairs)) if dataset.correlation is None else dataset.correlation
    parts: dict[Hashable, Floats] = {
        None: dataset.errors[:, None] * np.linalg.cholesky(correlation)
    }
    by_mass = world.intercepts[rows] @ free_vectors(network).gradient(network.masses)
    masses = by_mass * network.incidence(pairs) * network.mass_errors
    parts |= {isotope: masses[:, [column]] for column, isotope in enumerate(network.isotopes)}
    for term in dataset.terms:
        if not term.free:
            shifts = term_shifts(term, dataset, rows, pairs)
            parts[term.name] = np.hstack([shifts.coefficient_modes, shifts.nuclear_modes])
    return parts


def _changes_of_line(world: World, network: Network) -> Floats:
    """(shifts, parameters): how each radius, slope and intercept moves the shifts, on any scale."""
    dataset, rows = world.truth, network.transition_of
    on_pairs = network.incidence([shift.pair for shift in dataset.shifts])
    radii = world.slopes[rows][:, :, None] * on_pairs[:, None]
    sums = sums_of(dataset, world.basis)[rows]
    lines = sums[:, :, None] * np.hstack(world.nuclear(network))[:, None]
    columns = np.hstack([radii.reshape(len(rows), -1), lines.reshape(len(rows), -1)])
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(lengths > 0, lengths, 1.0))


def _given(residual: Floats, line: Floats, parts: Floats) -> tuple[Floats, Floats]:
    """The mean and modes of unit normal z, given that `residual` = parts @ z + line @ anything."""
    tests = null_space(line.T, rcond=_ROUNDING).T
    axes, root = np.linalg.qr((tests @ parts).T, mode="complete")
    fixed = len(tests)
    return axes[:, :fixed] @ np.linalg.solve(root[:fixed].T, tests @ residual), axes[:, fixed:]


def _principal(modes: Floats) -> Floats:
    """The fewest modes with the same covariance."""
    axes, sizes, _ = np.linalg.svd(modes, full_matrices=False)
    return np.asarray((axes * sizes)[:, sizes > _ROUNDING * sizes.max(initial=0.0)])
