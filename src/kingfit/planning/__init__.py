"""Plan the next measurement: sensitivity, mock data, forecasts, error budgets and sparsity.

Wherever a function takes data, it takes what `kingfit.load` does, a design file, or the name of a
shipped example: 'example-ca' or 'example-ba'. It also takes the options of `kingfit.load`.
"""

from kingfit.planning.budget import ErrorBudget, error_budget
from kingfit.planning.choices import Sensitivity, sensitivity
from kingfit.planning.designs import design
from kingfit.planning.extensions import NewIsotope, NewTransition
from kingfit.planning.forecasts import Forecast, forecast
from kingfit.planning.mock_data import Mock, mock
from kingfit.planning.sparse_data import Sparsity, sparsity
from kingfit.planning.steps import NextSteps, next_steps

__all__ = [
    "ErrorBudget",
    "Forecast",
    "Mock",
    "NewIsotope",
    "NewTransition",
    "NextSteps",
    "Sensitivity",
    "Sparsity",
    "design",
    "error_budget",
    "forecast",
    "mock",
    "next_steps",
    "sensitivity",
    "sparsity",
]
