"""Complete blocks of a data set: transitions that are all known on the same isotopes.

Only there does one combination of transitions see a nuclear source alike in every direction.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from kingfit.base.arrays import Floats, triangular_root
from kingfit.base.linear_algebra import solve_triangular
from kingfit.base.states import State
from kingfit.engine.model import free_vectors
from kingfit.engine.network import Network, Pair, origins

_MOST_BLOCKS = 12


class Block:
    """The shifts of `transitions` on independent `pairs`, beside the known nuclear vectors.

    Rows are orthonormal in the values per isotope. Columns are mixtures of the transitions,
    `mixing` (columns, transitions), that have unit errors on average.
    values: (rows, columns). modes: (rows, columns, inputs), their response to one standard error
    of each shift and then each mass. neutrons: (rows,), the boson's shape.
    """

    def __init__(self, network: Network, transitions: Sequence[int], pairs: Sequence[Pair]) -> None:
        self.network, self.transitions = network, list(transitions)
        incidence, vectors = network.incidence(pairs), free_vectors(network)
        metric = np.linalg.inv(np.linalg.cholesky(incidence @ incidence.T))
        known = metric @ vectors.differences(network.masses, incidence).T
        basis, root = np.linalg.qr(known, mode="complete")
        count = known.shape[1]
        along, rows = basis[:, :count].T @ metric, basis[:, count:].T @ metric

        shifts, shift_modes = network.cells(pairs, transitions)
        intercepts = solve_triangular(root[:count], along @ shifts)
        by_mass = intercepts.T @ vectors.gradient(network.masses) * network.mass_errors
        mass_modes = -(rows @ incidence)[:, None] * by_mass
        modes = np.dstack([np.tensordot(rows, shift_modes, 1), mass_modes])
        noise = triangular_root(modes.swapaxes(1, 2).reshape(-1, len(transitions)))
        self.mixing = np.sqrt(len(rows)) * np.linalg.inv(noise).T
        self.values, self.modes = rows @ shifts @ self.mixing.T, self.mixing @ modes
        self.neutrons = rows @ incidence @ network.mass_numbers

    def measured(self, shifts: Floats | None, masses: Floats | None) -> Floats:
        """`values` (cases, rows, columns) for other shifts (cases, shifts) and masses."""
        network, count = self.network, len(self.network.values)
        values: Floats = self.values[None]
        if shifts is not None:
            pulls = network.whiten((shifts - network.dataset.values).T)
            values = values + np.moveaxis(self.modes[..., :count] @ pulls, 2, 0)
        if masses is not None:
            errors = np.where(network.mass_errors > 0, network.mass_errors, np.inf)
            pulls = ((masses - network.masses) / errors).T
            values = values + np.moveaxis(self.modes[..., count:] @ pulls, 2, 0)
        return values


def complete_blocks(network: Network) -> list[Block]:
    """The largest blocks that can test the data set's model; a full table is its only one."""
    gauge, known = 1 + network.dataset.spurions, len(free_vectors(network).weights)
    pieces = [origins(pairs) for pairs in network.pairs_by_transition]
    patterns = {tuple(p.get(isotope, isotope) for isotope in network.isotopes) for p in pieces}
    found: set[tuple[Pair, ...]] = set()
    for chosen in (patterns, *combinations(patterns, min(gauge + 1, 3)), *zip(patterns)):
        first: dict[tuple[State, ...], State] = {}
        keys = zip(network.isotopes, zip(*chosen, strict=True), strict=True)
        found.add(tuple((a, first[key]) for a, key in keys if first.setdefault(key, a) != a))
    blocks: list[Block] = []
    for pairs in sorted(found, key=lambda pairs: (-len(pairs), pairs)):
        own = [i for i in range(len(pieces)) if all(network.determines(i, p) for p in pairs)]
        if len(own) > gauge and len(pairs) > gauge + known and len(blocks) < _MOST_BLOCKS:
            blocks.append(Block(network, own, pairs))
    return blocks
