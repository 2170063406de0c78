"""The Monte Carlo fit as a method whose coverage can be studied."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kingfit.engine.toys import Toys
from kingfit.errors import ConvergenceError
from kingfit.methods.bound.coverage import Coverage
from kingfit.montecarlo.monte_carlo import MonteCarlo
from kingfit.montecarlo.settings import Settings
from kingfit.parallel import Pool


@dataclass(frozen=True)
class MonteCarloMethod:
    """The paper's fit with these `settings`, and a fresh seed for each toy."""

    settings: Settings
    name: str = "kifit"
    toys_per_task: int = 5

    @property
    def recorded(self) -> object:
        return self.settings.model_dump()

    def count(self, toys: Sequence[Toys], sigmas: float, random: np.random.Generator) -> Coverage:
        alpha, count = toys[0].alpha, len(toys[0].shifts)
        covered = failed = 0
        with Pool(1) as pool:
            for toy in range(count):
                own = self.settings.changed(num_sigmas=sigmas, seed=int(random.integers(2**63)))
                try:
                    (fit,) = MonteCarlo([part.dataset(toy) for part in toys], None, own).run(pool)
                    covered += fit.interval.lower <= alpha <= fit.interval.upper
                    failed += not fit.interval.blocks
                except ConvergenceError:
                    failed += 1
        return Coverage(alpha, count, covered, failed)
