"""The unexplained source of a data set, as far as its measurements show it."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import null_space

from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.data import Dataset
from kingfit.engine.blocks import Block, complete_blocks
from kingfit.engine.level_loops import sums_of
from kingfit.engine.model import free_vectors
from kingfit.engine.network import incidence, spanning
from kingfit.engine.points import common_pairs
from kingfit.engine.set_with_x import SetWithX
from kingfit.engine.significance import POOR_FIT_P_VALUE
from kingfit.engine.source.residual import residual_of


@dataclass(frozen=True)
class ObservedSource:
    """The bend of a King plot, in the d patterns over the isotopes that the King line leaves.

    In each transition it is `along` (d,) times the transition's X, plus `across` (transitions, d)
    in Hz. The combination of transitions that carries the limit sees only the first part. Only
    that part acts in a transition that is not among `transitions`, so a new one is never spared.

    patterns: (isotopes, d), orthonormal.
    size: the coupling of a boson that would leave as long a residual.
    resolved: whether some of the bend stands out from the errors. If not, `size` is what the
        errors could hide.
    """

    isotopes: tuple[State, ...]
    transitions: tuple[str, ...]
    patterns: Floats
    along: Floats
    across: Floats
    size: float
    resolved: bool

    @classmethod
    def of(cls, data: SetWithX, sigmas: float) -> "ObservedSource | None":
        """For the first case of `data`; None where a source leaves the set with no limit."""
        residual, network = residual_of(data, sigmas, has_source=True), data.baseline.model.network
        if residual is None:
            return None
        combination = residual.weights[0]
        used = {*np.flatnonzero(combination).tolist()}
        blocks = [block for block in complete_blocks(network) if used <= {*block.transitions}]
        block = min(blocks, key=lambda block: len(block.transitions))
        patterns, field_shifts, bend = _resolved_bend(block)

        x, combination = data.x[0, block.transitions, 0], combination[block.transitions]
        along, size = np.zeros(patterns.shape[1]), 0.0
        if used:
            along, size = combination @ bend / (combination @ x), float(residual.length[0])
        # What follows F only changes the radii. Left in, it would count in other transitions.
        across = block.mixing @ (bend - np.outer(x, along))
        across -= np.outer(field_shifts, field_shifts @ across)
        boson = network.mass_numbers @ patterns
        direction = along if along.any() else boson
        return cls(
            network.isotopes,
            tuple(data.dataset.names[index] for index in block.transitions),
            patterns,
            direction / np.linalg.norm(direction) * size * np.linalg.norm(boson),
            np.asarray(np.linalg.solve(block.mixing, across), dtype=float),
            size,
            bool(bend.any()),
        )

    def bend(self, dataset: Dataset, basis: tuple[str, ...], data: SetWithX) -> Floats:
        """(shifts, d) in Hz: the bend in the transition of each shift of `dataset`.

        basis: the independent transitions, among them `transitions`. data: the set as it is fitted.
        """
        x = sums_of(dataset, data.dataset.names) @ data.x[0, :, 0]
        columns = [basis.index(name) for name in self.transitions]
        bend = np.outer(x, self.along) + sums_of(dataset, basis)[:, columns] @ self.across
        return np.asarray(bend[[dataset.names.index(shift.transition) for shift in dataset.shifts]])

    def shifts(self, dataset: Dataset, basis: tuple[str, ...], data: SetWithX) -> Floats:
        """(shifts,) in Hz, with the values that the source was seen to have on each isotope."""
        on_pairs = (
            incidence([shift.pair for shift in dataset.shifts], self.isotopes) @ self.patterns
        )
        return np.asarray(np.sum(self.bend(dataset, basis, data) * on_pairs, axis=1))

    def modes(self, dataset: Dataset, basis: tuple[str, ...], data: SetWithX) -> Floats:
        """(shifts, modes) in Hz, for a source of this size with a random value on each isotope."""
        each = self.bend(dataset, basis, data) / np.sqrt(self.along.size)
        on_pairs = incidence([shift.pair for shift in dataset.shifts], dataset.isotopes)
        return np.asarray(each[:, :, None] * on_pairs[:, None]).reshape(len(each), -1)


def _resolved_bend(block: Block) -> tuple[Floats, Floats, Floats]:
    """The patterns (isotopes, d), the direction of F among the block's columns, and the part of
    the residual (transitions, d) in Hz that would make a poor fit by itself."""
    network = block.network
    pairs = spanning(common_pairs(network, block.transitions))
    on_pairs = network.incidence(pairs)
    to_isotopes = np.linalg.pinv(on_pairs)
    known = to_isotopes @ free_vectors(network).differences(network.masses, on_pairs).T
    absorbed = np.hstack([null_space(on_pairs), known / np.linalg.norm(known, axis=0)])
    rows = np.linalg.qr(absorbed, mode="complete")[0][:, absorbed.shape[1] :]
    values = rows.T @ to_isotopes @ network.cells(pairs, block.transitions)[0] @ block.mixing.T

    # The radii take up the leading singular vectors.
    nuclear, sizes, electronic = np.linalg.svd(values)
    freedom = (len(nuclear) - 1) * (len(electronic) - 1)
    bend = np.zeros((len(electronic), len(nuclear) - 1))
    for index in range(1, sizes.size):
        if special.chdtrc(freedom, sizes[index] ** 2) < POOR_FIT_P_VALUE:
            bend[:, index - 1] = sizes[index] * np.linalg.solve(block.mixing, electronic[index])
    return rows @ nuclear[:, 1:], electronic[0], bend
