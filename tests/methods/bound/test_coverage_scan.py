"""The table of docs/coverage.md: `pytest -m slow -s tests/methods/bound/test_coverage_scan.py`."""

import itertools
from functools import cache

import numpy as np
import pytest

import kingfit
from kingfit.engine.profile import Fitted
from tests import batches
from tests.world import World

pytestmark = pytest.mark.slow

MASSES = (1, 3e3, 1.26e4, 1e5, 1e6, 1e7)
SOURCES = (0, 0.3, 1, 3, 10)
WEIGHTS = (None, (1, -2, 0.5, 3, -1))
NOMINAL = 0.9545
SETS = {
    "Ca": ("ca-2024", {}),
    "Ca?": ("ca-2024", {"unexplained": True}),
    "Yb?": ("yb-2024", {"unexplained": True, "spurions": 1}),
    "Ca14?": ("ca-2025-subtracted", {"unexplained": True}),
}


@cache
def world(name, mass, x_error=None):
    source, options = SETS[name]
    return World(kingfit.load(source, x_error=x_error, **options), mass)


@cache
def sensitivity(name, mass):
    """The limit that noise alone gives, with X exact."""
    exact = world(name, mass, 0)
    limits = batches.quoted([exact.draw(0.0, 21, np.random.default_rng(0))], exact.mass)
    return np.median(np.maximum(limits.upper, -limits.lower))


def coupling(name, mass, times):
    """Capped where 30 times the limit of Ca+ would swamp the field shift itself."""
    return min(times * sensitivity(name, mass), 5e-8 if mass < 1e5 else 1e-2)


def scan(label, cells, toys):
    """Each cell is (names, mass, x_error, alpha, source over alpha, weights, whose X is off)."""
    random, fractions, failed = np.random.default_rng(1), [], 0
    for names, mass, x_error, alpha, source, weights, off in cells:
        worlds = [world(name, mass, x_error) for name in names]
        sizes = [source * alpha * (w.data.unexplained or len(worlds) == 1) for w in worlds]
        drawn = [
            w.draw(alpha, toys, random, size, weights, scatter_x=off == "truth")
            for w, size in zip(worlds, sizes, strict=True)
        ]
        limits = batches.quoted(drawn, worlds[0].mass, random=random if off == "table" else None)
        fractions.append(batches.covered(limits, alpha).mean())
        failed += np.sum(~limits.converged)
    worst = int(np.argmin(fractions))
    print(
        f"\n| {label} | {len(cells)} x {toys} | {fractions[worst]:.1%} | {np.mean(fractions):.1%} "
        f"| {failed} |  worst at {cells[worst]}"
    )
    assert fractions[worst] >= NOMINAL - 3 * np.sqrt(NOMINAL * (1 - NOMINAL) / toys)
    assert failed < 1e-3 * toys * len(cells)


@pytest.mark.parametrize("name", ["Ca?", "Yb?", "Ca14?"])
@pytest.mark.parametrize(("x_error", "off"), [(0, "truth"), (None, "truth"), (None, "table")])
def test_a_set_with_an_unexplained_source(name, x_error, off):
    cells = [
        ([name], mass, x_error, coupling(name, mass, times), source, weights, off)
        for mass, times, source, weights in itertools.product(MASSES, (1.5, 30), SOURCES, WEIGHTS)
        if source or weights is None
    ]
    scan(f"{name}, X {'exact' if x_error == 0 else f'off in the {off}'}", cells, 1000)


@pytest.mark.parametrize("off", ["truth", "table"])
def test_a_linear_set(off):
    cells = [
        (["Ca"], mass, None, times * sensitivity("Ca", mass), 0, None, off)
        for mass, times in itertools.product((*MASSES, 1.12e4), (0, 1, 4))
    ]
    scan(f"Ca, X off in the {off}", cells, 500)


def test_a_source_that_was_not_declared():
    cells = [
        (["Ca"], mass, 0, 100 * sensitivity("Ca", mass), source, None, "truth")
        for mass, source in itertools.product((1, 1e5), SOURCES)
    ]
    scan("Ca, with a source that is not declared", cells, 1000)


@pytest.mark.parametrize("names", [("Ca", "Yb?"), ("Ca14?", "Yb?"), ("Ca", "Yb?", "Ca14?")])
@pytest.mark.parametrize("x_error", [0, None])
def test_a_joint_fit(names, x_error):
    cells = [
        (names, mass, x_error, times * sensitivity("Ca", mass), source, None, "table")
        for mass, times, source in itertools.product((1, 1.26e4, 1e6), (0.5, 2), (0, 1, 10))
    ]
    scan(f"{' + '.join(names)}, X {'exact' if x_error == 0 else 'off'}", cells, 500)


@pytest.mark.parametrize("names", [("Yb?",), ("Ca14?",), ("Ca", "Yb?", "Ca14?")])
def test_the_profile_fits_beside_those_limits_converge(names):
    random, failed, count = np.random.default_rng(2), 0, 0
    for mass, source in itertools.product(MASSES, (0, 1, 10)):
        worlds, alpha = [world(name, mass) for name in names], coupling(names[0], mass, 1)
        drawn = [w.draw(alpha, 60, random, source * alpha * w.data.unexplained) for w in worlds]
        fitted = Fitted.of([batches.with_x(toys, worlds[0].mass).profile for toys in drawn], 2)
        failed, count = failed + np.sum(~fitted.found.converged), count + 60
    print(f"\n{' + '.join(names)}: {failed} of {count} profile fits failed")
    assert failed < 1e-3 * count
