"""Plan the next measurement: sensitivity, mock data, forecasts, error budgets and sparsity."""

from kingfit.planning.budget import ErrorBudget, error_budget

__all__ = ["ErrorBudget", "error_budget"]
