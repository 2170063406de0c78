"""The figure of mock data."""

from matplotlib.figure import Figure

from kingfit.methods.line.fit import fit_line
from kingfit.planning.mock_data import Mock
from kingfit.presentation.figures.king import king_plot


def mock_plot(mock: Mock) -> Figure:
    """The King plots of the mock data."""
    return king_plot(fit_line(mock.dataset))
