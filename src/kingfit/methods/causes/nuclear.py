"""From a bend to the nuclear values that would cause it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kingfit.atomic.higher_order import Factor
from kingfit.base.arrays import Floats, triangular_root
from kingfit.data.nuclear_models import NuclearQuantity
from kingfit.methods.causes.bend import Bend, KingPlots
from kingfit.methods.causes.result import VisibleChange

# The shares of the lines depend on the size of the result only weakly.
_ROUNDS = 4


@dataclass(frozen=True)
class NuclearPattern:
    """`values` (directions,) in the quantity's unit, and their error `modes` (directions, modes).

    scale_error: the relative error that the electronic factor adds to all of them.
    """

    values: Floats
    modes: Floats
    scale_error: float

    @property
    def scatter(self) -> float:
        """The likeliest standard deviation of values that are independent for each isotope."""
        return float(np.sqrt(np.mean(self.values**2)))


def nuclear_pattern(plots: KingPlots, bend: Bend, factor: Factor) -> NuclearPattern:
    """The one pattern that, times the `factor` of each transition, gives each line's bend.

    The lines are averaged by least squares, which no choice of the reference transition changes.
    For their shares, each factor is given the same independent error: the few modes of the true
    errors leave some sums of lines looking exact, and those would take over.
    """
    lines, directions = bend.values.shape
    weights, typical_error = plots.weights(factor), np.sqrt(np.mean(factor.errors**2))
    doubts = plots.weights(Factor(factor.values, typical_error * np.eye(len(factor.values))))
    noise, size = bend.modes.reshape(lines, -1) / np.sqrt(directions), 0.0
    for _ in range(_ROUNDS):
        root = triangular_root(np.hstack([noise, size * doubts.error_modes]).T)
        shares = np.linalg.solve(root, np.linalg.solve(root.T, weights.values))
        shares /= shares @ weights.values
        values = shares @ bend.values
        size = float(np.sqrt(np.mean(values**2)))
    scale_error = float(np.linalg.norm(shares @ weights.error_modes))
    return NuclearPattern(values, np.tensordot(shares, bend.modes, axes=1), scale_error)


def visible_changes(
    plots: KingPlots, quantity: NuclearQuantity, pattern: NuclearPattern
) -> tuple[VisibleChange, ...]:
    """The pattern on the pairs of neighbouring isotopes, each the lighter less the heavier."""
    to_pairs = plots.on_neighbours() @ plots.patterns
    values, own = to_pairs @ pattern.values, np.linalg.norm(to_pairs @ pattern.modes, axis=1)
    numbers = np.column_stack([values, np.hypot(own, pattern.scale_error * values), own]).tolist()
    return tuple(
        VisibleChange(quantity, str(lighter), str(heavier), *row)
        for (lighter, heavier), row in zip(pairwise(plots.isotopes), numbers, strict=True)
    )
