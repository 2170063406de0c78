"""The Monte Carlo fit of arXiv:2506.07303, with the interface of its authors' program, kifit."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kingfit.kifit.coverage_study import CoverageStudy, coverage
    from kingfit.kifit.runner import Runner
    from kingfit.kifit.settings import RunParams, Settings

__all__ = ["CoverageStudy", "RunParams", "Runner", "Settings", "coverage"]

_MODULES = {
    "CoverageStudy": "coverage_study",
    "RunParams": "settings",
    "Runner": "runner",
    "Settings": "settings",
    "coverage": "coverage_study",
}


def __getattr__(name: str) -> Any:
    # On demand, since worker processes import this package for the kernel alone.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
