"""The paper's plots, as functions from results to Matplotlib figures."""

from kingfit.kifit.figures.phases import blocking_plot, experiments_plot, search_plot
from kingfit.kifit.figures.results import bounds_plot, coverage_plot, scan_plot

__all__ = [
    "blocking_plot",
    "bounds_plot",
    "coverage_plot",
    "experiments_plot",
    "scan_plot",
    "search_plot",
]
