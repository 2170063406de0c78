"""How results show themselves: their `wording`, their `figures`, and the `report`."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

# For each result: its module under `wording`, and the function under `figures` that plots it.
# They are named, not imported, so that printing a number does not load Matplotlib.
_PRESENTED = {
    "AlgebraicBound": ("algebraic", "signed:envelope_plot"),
    "Bound": ("bound", "exclusion:bound_plot"),
    "Checks": ("checks", None),
    "CoverageStudy": ("coverage", "coverage:coverage_plot"),
    "Decomposition": ("decomposition", "decomposition:decomposition_plot"),
    "ElectronicCoefficients": ("coefficients", None),
    "ErrorBudget": ("budget", "budget:budget_plot"),
    "Forecast": ("forecast", "forecast:forecast_plot"),
    "KifitResult": ("monte_carlo", None),
    "LineFit": ("line", "king:king_plot"),
    "Mock": ("mock", "mock:mock_plot"),
    "NextSteps": ("steps", "steps:steps_plot"),
    "PaperTable": ("paper_table", None),
    "RadiiFit": ("radii", "radii:overview_plot"),
    "Results": ("analysis", None),
    "Sensitivity": ("sensitivity", "sensitivity:sensitivity_plot"),
    "Sparsity": ("sparsity", "sparsity:sparsity_plot"),
}


def presenter(kind: type, method: str) -> Callable[..., Any]:
    """The function behind `method` of a result of this class, or of a subclass."""
    wording, figure = next(_PRESENTED[c.__name__] for c in kind.__mro__ if c.__name__ in _PRESENTED)
    place = f"figures.{figure}" if method == "plot" else f"wording.{wording}:{method}"
    found: Callable[..., Any] = resolve_name(f"{__name__}.{place}")
    return found
