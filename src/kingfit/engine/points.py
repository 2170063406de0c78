"""The points of a King plot: shifts divided by mu, with their errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.states import neutrons_apart
from kingfit.engine.network import Network, NuclearVectors, Pair


@dataclass(frozen=True, eq=False)
class KingPoints:
    """Mass-normalised shifts nu/mu, with repeats and loops averaged.

    mu: (pairs,) in 1/u. values: (pairs, transitions) in Hz u. modes: (pairs, transitions, inputs),
    their response to one standard error of each independent input: the shifts, then the masses.
    """

    pairs: tuple[Pair, ...]
    mu: Floats
    values: Floats
    modes: Floats

    @property
    def covariances(self) -> Floats:
        """(pairs, transitions, transitions): each point's own covariance."""
        return self.modes @ self.modes.swapaxes(1, 2)


def common_pairs(network: Network, transitions: Sequence[int]) -> list[Pair]:
    """The measured pairs on which all of `transitions` are known, directly or by sums."""
    pairs = [pair for pair in network.dataset.pairs if neutrons_apart(pair)]
    # Two states of one isotope have no mu to divide by, so each is taken against a third.
    for same in (pair for pair in network.dataset.pairs if not neutrons_apart(pair)):
        thirds = [a for pair in pairs if {*pair} & {*same} for a in pair if int(a) != int(same[0])]
        known = {frozenset(pair) for pair in pairs}
        pairs += [(a, b) for a in same for b in thirds[:1] if {a, b} not in known]
    return [pair for pair in pairs if all(network.determines(i, pair) for i in transitions)]


def king_points(network: Network, pairs: Sequence[Pair], transitions: Sequence[int]) -> KingPoints:
    """The points of `transitions` on `pairs`, all of which the network must determine."""
    shifts, shift_modes = network.cells(pairs, transitions)
    inverse_mass = NuclearVectors.of((), network.isotopes, mass_shift=True)
    incidence = network.incidence(pairs)
    mu = inverse_mass.differences(network.masses, incidence)[0]
    mu_modes = incidence * inverse_mass.gradient(network.masses) * network.mass_errors
    values = shifts / mu[:, None]
    modes = np.concatenate([shift_modes, -values[..., None] * mu_modes[:, None]], axis=2)
    return KingPoints(tuple(pairs), mu, values, modes / mu[:, None, None])
