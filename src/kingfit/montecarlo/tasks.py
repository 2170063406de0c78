"""The pieces of work that go to workers. They import this module, so it needs NumPy alone."""

from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.montecarlo.build import Geometry
from kingfit.montecarlo.experiments import run_experiment
from kingfit.montecarlo.kernel import Kernel
from kingfit.montecarlo.likelihood import CovarianceMethod, Decomposition, Likelihood


@dataclass(frozen=True, eq=False)
class Problem:
    """The data sets at one mediator mass (eV), each with its X, and the seed."""

    geometries: tuple[Geometry, ...]
    coefficients: tuple[Floats, ...]
    mediator_mass: float
    decomposition: Decomposition
    covariance: CovarianceMethod
    regulator: float
    seed: int

    def likelihood(self) -> Likelihood:
        kernels = tuple(map(Kernel.at, self.geometries, self.coefficients))
        return Likelihood(kernels, self.decomposition, self.covariance, self.regulator)

    def bits(self, stream: int) -> np.random.BitGenerator:
        """Stream 0 is the search's and stream e + 1 that of experiment e, wherever they run."""
        # Nine digits, so that a mass has the same numbers whether it is named or found by row.
        mass = int(np.float64(f"{self.mediator_mass:.8e}").view(np.uint64))
        return np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=(mass, stream)))


@dataclass(frozen=True, eq=False)
class SearchTask:
    """The scan of one mass."""

    problem: Problem
    alphas: Floats
    samples: int

    def run(self) -> Floats:
        """(2, alphas): each alpha, and -log L there."""
        least = self.problem.likelihood().least(self.alphas, self.samples, self.problem.bits(0))
        return np.array([self.alphas, least])


@dataclass(frozen=True, eq=False)
class ExperimentsTask:
    """Consecutive experiments at one mass."""

    problem: Problem
    numbers: range
    centre: float
    spread: float
    points: int
    samples: int

    def run(self) -> Floats:
        """(experiments, 2, points): each alpha, and -log L there."""
        likelihood = self.problem.likelihood()
        draw = self.centre, self.spread, self.points, self.samples
        return np.array(
            [run_experiment(likelihood, *draw, self.problem.bits(e + 1)) for e in self.numbers]
        )
