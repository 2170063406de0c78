"""Experiment phase: alphas drawn around the search's best, and an interval from each draw."""

from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.montecarlo.likelihood import Likelihood


def run_experiment(
    likelihood: Likelihood,
    centre: float,
    spread: float,
    points: int,
    samples: int,
    bits: np.random.BitGenerator,
) -> Floats:
    """(2, points): normal draws of alpha, and -log L at each from `samples` fresh samples."""
    alphas = np.random.Generator(bits).normal(centre, spread, points)
    return np.array([alphas, likelihood.least(alphas, samples, bits)])


@dataclass(frozen=True, eq=False)
class Experiments:
    """`alphas` and `delta_chi2`, each (experiments, points), and the Delta chi2 that accepts."""

    alphas: Floats
    delta_chi2: Floats
    critical: float

    @classmethod
    def of(
        cls, alphas: Floats, negative_log_likelihoods: Floats, percentile: float, critical: float
    ) -> "Experiments":
        """Delta chi2 is counted from the given percentile of each experiment's -log L."""
        floor = np.percentile(negative_log_likelihoods, percentile, axis=1, keepdims=True)
        return cls(alphas, 2 * (negative_log_likelihoods - floor), critical)

    @property
    def best(self) -> Floats:
        """Each experiment's most likely alpha."""
        return np.take_along_axis(self.alphas, self.delta_chi2.argmin(axis=1)[:, None], 1)[:, 0]

    @property
    def intervals(self) -> Floats:
        """(experiments, 2): the extreme accepted alphas; NaN where fewer than two are accepted."""
        accepted = self.delta_chi2 < self.critical
        lower = self.alphas.min(axis=1, where=accepted, initial=np.inf)
        upper = self.alphas.max(axis=1, where=accepted, initial=-np.inf)
        return np.where(accepted.sum(axis=1)[:, None] >= 2, np.transpose([lower, upper]), np.nan)

    @property
    def open_ended(self) -> bool:
        """Whether most experiments accept their outermost alpha, so that no end was found."""
        outermost = np.transpose([self.alphas.min(axis=1), self.alphas.max(axis=1)])
        return bool(((self.intervals == outermost).mean(axis=0) > 0.5).any())
