"""The figure of mock data."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.methods.line.fit import fit_line
from kingfit.planning.mock_data import Mock
from kingfit.presentation.figures.king import king_plot


def mock_plot(mock: Mock, *, ax: Axes | None = None) -> Figure:
    """The King plots of the mock data."""
    return king_plot(fit_line(mock.dataset), ax=ax)
