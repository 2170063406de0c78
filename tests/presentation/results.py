"""One small result of every kind, each computed once."""

import functools

import pytest

import kingfit
from kingfit import planning
from kingfit.atomic import compute_coefficients
from kingfit.base.quiet import quietly
from kingfit.checks import check
from tests.mock import mock

MASSES = [1, 10, 100]
RESULTS = {
    "line": lambda: kingfit.fit_line(mock("abc", seed=1)),
    "line with a spurion": lambda: kingfit.fit_line(kingfit.load("yb-2024", spurions=1)),
    "radii": lambda: kingfit.radii(
        "ca-2024", field_shift={"729": "-350(5) MHz/fm^2"}, mass_shift={"729": "-2450(20) GHz u"}
    ),
    "bound": lambda: kingfit.fit("Ca24min", MASSES),
    "algebraic": lambda: kingfit.algebraic("Ca24min", masses=MASSES),
    "decomposition": lambda: kingfit.decompose("yb-2024"),
    "causes": lambda: result("decomposition").causes,
    "coverage": lambda: kingfit.coverage("Ca24min", alphas=[0], toys=4, mass=1, workers=1),
    "sensitivity": lambda: planning.sensitivity("Ca24min", masses=MASSES),
    "forecast": lambda: planning.forecast("Ca24min", masses=MASSES),
    "budget": lambda: planning.error_budget("Ca24min", 1),
    "steps": lambda: planning.next_steps("Ca24min", 1, transitions=[], isotopes=[]),
    "mock": lambda: planning.mock("Ca24min"),
    "sparsity": lambda: planning.sparsity(pairs=[3, 4], transitions=[2], samples=5),
    "checks": lambda: check(kingfit.load("yb-2024")),
    "coefficients": lambda: compute_coefficients("Ca+", ["4s:3d5/2"], theory="dhf"),
}


def cases(*left_out):
    """The names as a test's parameters. Two results take seconds to compute."""
    slow = {"steps": pytest.mark.slow, "coefficients": pytest.mark.slow}
    return [
        pytest.param(name, marks=slow.get(name, ())) for name in RESULTS if name not in left_out
    ]


@functools.cache
def result(name):
    with quietly():
        return RESULTS[name]()
