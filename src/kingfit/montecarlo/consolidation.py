"""Consolidation phase: the experiments' intervals, combined by blocking."""

from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.summary import finite
from kingfit.montecarlo.experiments import Experiments


@dataclass(frozen=True)
class Interval:
    """The result at one mass, in alpha_NP/alpha_EM; NaN if no block has an interval.

    lower, upper: the mean over the blocks, moved outwards by N of their standard deviations.
    lower_error, upper_error: those standard deviations; zero where there is a single block.
    dropped: the experiments that accepted fewer than two alphas.
    open_ended: an end is only where the drawn alphas stop, and so is no bound.
    """

    best: float
    best_error: float
    lower: float
    lower_error: float
    upper: float
    upper_error: float
    blocks: int
    dropped: int
    open_ended: bool

    def as_dict(self) -> dict[str, float | None]:
        """Under kifit's keys."""
        return {
            "best_alpha": finite(self.best),
            "sig_best_alpha": finite(self.best_error),
            "LB": finite(self.lower),
            "sig_LB": finite(self.lower_error),
            "UB": finite(self.upper),
            "sig_UB": finite(self.upper_error),
            "blocks": self.blocks,
            "dropped_experiments": self.dropped,
            "open_ended": self.open_ended,
        }


def block_intervals(intervals: Floats, block_size: int) -> Floats:
    """(blocks, 2): the outermost ends in each whole block that has an interval."""
    whole = len(intervals) // block_size * block_size
    lower, upper = intervals[:whole].T.reshape(2, -1, block_size)
    ends = np.transpose([np.fmin.reduce(lower, axis=1), np.fmax.reduce(upper, axis=1)])
    return np.asarray(ends[~np.isnan(ends[:, 0])])


def spread(values: Floats) -> Floats:
    """The sample standard deviation along the first axis; zero for a single value."""
    return np.asarray(values.std(axis=0, ddof=min(1, len(values) - 1)))


def consolidate(experiments: Experiments, block_size: int, sigmas: float) -> Interval:
    """The final interval, and the median of the experiments' best values."""
    intervals = experiments.intervals
    blocks, kept = block_intervals(intervals, block_size), ~np.isnan(intervals[:, 0])
    if not len(blocks):
        nan = float("nan")
        return Interval(nan, nan, nan, nan, nan, nan, 0, int((~kept).sum()), open_ended=False)
    (lower, upper), (lower_error, upper_error) = blocks.mean(axis=0), spread(blocks)
    return Interval(
        best=float(np.median(experiments.best[kept])),
        best_error=float(spread(experiments.best[kept])),
        lower=float(lower - sigmas * lower_error),
        lower_error=float(lower_error),
        upper=float(upper + sigmas * upper_error),
        upper_error=float(upper_error),
        blocks=len(blocks),
        dropped=int((~kept).sum()),
        open_ended=experiments.open_ended,
    )
