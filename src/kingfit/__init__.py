"""King plots, their linearity, charge radii, and bounds on a new boson from isotope shifts.

The names in `__all__` are the public interface, with those of `kingfit.kifit` and
`kingfit.planning`. They are imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kingfit.base.version import __version__
from kingfit.errors import ConvergenceError, InputError, KingfitError, KingfitWarning

if TYPE_CHECKING:
    from kingfit.analysis.results import Results
    from kingfit.api import algebraic, coverage, decompose, fit, fit_line, radii
    from kingfit.atomic import compute_coefficients
    from kingfit.data import (
        Coefficients,
        Dataset,
        IsotopeMass,
        KnownRadius,
        Masses,
        Measured,
        NuclearTerm,
        Shift,
        Transition,
    )
    from kingfit.engine.toys import inject
    from kingfit.loading import load, save
    from kingfit.methods.algebraic import AlgebraicBound
    from kingfit.methods.bound.coverage_study import CoverageStudy
    from kingfit.methods.bound.result import Bound
    from kingfit.methods.line.decomposition import Decomposition
    from kingfit.methods.line.result import LineFit
    from kingfit.methods.radii import RadiiFit
    from kingfit.runs import run

__all__ = [
    "AlgebraicBound",
    "Bound",
    "Coefficients",
    "ConvergenceError",
    "CoverageStudy",
    "Dataset",
    "Decomposition",
    "InputError",
    "IsotopeMass",
    "KingfitError",
    "KingfitWarning",
    "KnownRadius",
    "LineFit",
    "Masses",
    "Measured",
    "NuclearTerm",
    "RadiiFit",
    "Results",
    "Shift",
    "Transition",
    "__version__",
    "algebraic",
    "compute_coefficients",
    "coverage",
    "decompose",
    "fit",
    "fit_line",
    "inject",
    "load",
    "radii",
    "run",
    "save",
]

_HOMES = {
    "AlgebraicBound": "methods.algebraic",
    "Bound": "methods.bound.result",
    "CoverageStudy": "methods.bound.coverage_study",
    "Decomposition": "methods.line.decomposition",
    "LineFit": "methods.line.result",
    "RadiiFit": "methods.radii",
    "Results": "analysis.results",
    "algebraic": "api",
    "compute_coefficients": "atomic",
    "coverage": "api",
    "decompose": "api",
    "fit": "api",
    "fit_line": "api",
    "inject": "engine.toys",
    "load": "loading",
    "radii": "api",
    "run": "runs",
    "save": "loading",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'kingfit' has no attribute {name!r}")
    return getattr(import_module(f"kingfit.{_HOMES.get(name, 'data')}"), name)


def __dir__() -> list[str]:
    return __all__
