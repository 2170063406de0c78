"""The pairs on which the King plots of a data set can be compared."""

from kingfit.base import remedies
from kingfit.engine.network import Network, Pair, spanning
from kingfit.engine.points import common_pairs
from kingfit.errors import InputError


def shared_pairs(network: Network) -> tuple[list[Pair], list[int]]:
    """The most pairs that the reference shares with a transition, and all that have them.

    Pairs are ordered by their isotopes, since the paper's basis depends on their order.
    """
    best: list[Pair] = []
    for other in range(1, network.shape[0]):
        shared = sorted(common_pairs(network, [0, other]), key=lambda p: (max(p), -int(min(p))))
        best = max(best, spanning(shared), key=len)
    if len(best) < 3:
        raise InputError(
            f"{network.dataset.name}: too few data: no transition shares three pairs with the "
            f"reference {network.dataset.names[0]!r}; " + remedies.ANOTHER_REFERENCE
        )
    every = range(network.shape[0])
    return best, [i for i in every if all(network.determines(i, pair) for pair in best)]
