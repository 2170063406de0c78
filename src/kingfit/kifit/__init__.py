"""The Monte Carlo fit of arXiv:2506.07303, with the interface of its authors' program, kifit."""

from kingfit.api import coverage
from kingfit.kifit.runner import Runner
from kingfit.methods.bound.coverage_study import CoverageStudy
from kingfit.montecarlo.settings import RunParams, Settings

__all__ = ["CoverageStudy", "RunParams", "Runner", "Settings", "coverage"]
