"""The table of docs/coverage.md: `pytest -m slow -s tests/methods/bound/test_coverage_scan.py`."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import kingfit
from kingfit.analysis.specification import GLOBAL_ANALYSIS, read_analysis
from kingfit.engine.mass_scan import MassScan
from kingfit.engine.profile import Fitted
from tests import batches
from tests.world import World

pytestmark = pytest.mark.slow

MASSES = (1, 3e3, 1.26e4, 1e5, 1e6, 1e7)
SOURCES = (0, 0.3, 1, 3, 10)
OTHER_WEIGHTS = (1, -2, 0.5, 3, -1)
NOMINAL = 0.9545


@cache
def dataset(name, x_error):
    """A question mark stands for an unexplained source."""
    calcium, ytterbium = read_analysis(GLOBAL_ANALYSIS).datasets
    source, options = {
        "Ca?": (calcium, {}),
        "Yb?": (ytterbium, {}),
        "Ca+": ("ca-2024", {"transitions": ["729", "DD", "397"]}),
        "Ca+?": ("ca-2024", {"transitions": ["729", "DD", "397"], "unexplained": True}),
        "Ca14+?": ("ca-2025-subtracted", {"unexplained": True}),
    }[name]
    return kingfit.load(source, x_error=x_error, **options)


@cache
def world(name, mass, x_error=None):
    return World(dataset(name, x_error), mass)


@cache
def mass_scan(world):
    return MassScan(world.data, np.array([world.mass]))


@cache
def real_limit(names, mass):
    """The limit of the real data or, where they give none, their no-cancellation value."""
    (point,) = kingfit.fit([dataset(name, 0) for name in names], mass).points
    return point.quoted_magnitude or point.abs_limit


@cache
def noise_limit(name, mass):
    """The limit that noise alone gives, with X exact; infinite if there is none."""
    exact = world(name, mass, 0)
    limits = batches.quoted([exact.draw(0.0, 21, np.random.default_rng(0))], exact.mass)
    return np.median(np.maximum(limits.upper, -limits.lower))


class Cell(NamedTuple):
    """sources: each set's, over alpha. off: whether the `truth` or the `table` has X's errors."""

    names: tuple
    mass: float
    alpha: float
    sources: tuple
    off: str | None = None
    weights: tuple | None = None
    refitted: bool = False


def coverage(cell, toys, random, *, whole_fit):
    worlds = [world(name, cell.mass, None if cell.off else 0) for name in cell.names]
    patterns = {w.data.element: random.normal(size=(toys, 1, 5)) for w in worlds}
    # A refit turns F away from X, which an exact X with no source to blur it does not allow.
    truths = [
        w.refitted(cell.alpha) if cell.refitted and (cell.off or w.data.unexplained) else w
        for w in worlds
    ]
    drawn = [
        w.draw(
            cell.alpha,
            toys,
            random,
            source * cell.alpha,
            cell.weights,
            scatter_x=cell.off == "truth",
            pattern=patterns[w.data.element],
        )
        for w, source in zip(truths, cell.sources, strict=True)
    ]
    table_off = random if cell.off == "table" else None
    if not whole_fit:
        scans = [mass_scan(w) for w in worlds]
        return batches.accepted(drawn, scans, cell.alpha, random=table_off).mean()
    limits = batches.quoted(drawn, worlds[0].mass, random=table_off)
    assert np.mean(~limits.converged) < 0.01
    return batches.covered(limits, cell.alpha).mean()


def scan(label, cells, toys, *, whole_fit=False):
    """Among so many cells some fall low by chance, so the worst three are measured again."""
    random = np.random.default_rng([2, *label.encode()])
    fractions = np.array([coverage(cell, toys, random, whole_fit=whole_fit) for cell in cells])
    suspects = [cells[index] for index in np.argsort(fractions)[:3]]
    again = [coverage(cell, 4 * toys, random, whole_fit=whole_fit) for cell in suspects]
    print(
        f"\n| {label} | {len(cells)} x {toys} | {fractions.min():.1%} | {min(again):.1%} "
        f"| {fractions.mean():.1%} |  worst at {suspects[np.argmin(again)]}"
    )
    assert min(again) >= NOMINAL - 3 * stats.bernoulli.std(NOMINAL) / np.sqrt(4 * toys)


@pytest.mark.parametrize("name", ["Ca?", "Yb?", "Ca+?"])
@pytest.mark.parametrize("off", [None, "truth", "table"])
def test_a_set_with_an_unexplained_source(name, off):
    cells = []
    for mass in MASSES:
        limit = real_limit((name,), mass)
        couplings = (
            min(1.2 * noise_limit(name, mass), 0.3 * limit),
            limit,
            10 * limit,
            100 * limit,
        )
        for alpha, source in itertools.product(couplings, SOURCES):
            cells.append(Cell((name,), mass, alpha, (source,), off))
            cells.append(Cell((name,), mass, -alpha, (source,), off, OTHER_WEIGHTS, refitted=True))
    scan(f"{name}, X {f'off in the {off}' if off else 'exact'}", cells, 500)


@pytest.mark.parametrize(
    "names", [("Ca?", "Yb?"), ("Ca+", "Yb?"), ("Ca+?", "Ca14+?")], ids="+".join
)
@pytest.mark.parametrize("off", [None, "table"])
def test_a_joint_fit(names, off):
    cells = []
    sizes = [(0, 0), (1, 1), (1, 3), (1, 30), (10, 1)]
    for mass, times, (first, second) in itertools.product(MASSES, (1, 10, 100), sizes):
        sources = (first if names[0].endswith("?") else 0, second)
        alpha = times * real_limit(names, mass)
        cells.append(Cell(names, mass, alpha, sources, off))
        cells.append(Cell(names, mass, -alpha, sources, off, OTHER_WEIGHTS, refitted=True))
    cells = list(dict.fromkeys(cells))
    scan(f"{' + '.join(names)}, X {'off in the table' if off else 'exact'}", cells, 400)


@pytest.mark.parametrize("off", ["truth", "table"])
def test_a_linear_set(off):
    cells = [
        Cell(("Ca+",), mass, times * noise_limit("Ca+", mass), (0,), off)
        for mass, times in itertools.product((*MASSES, 1.12e4), (0, 1, 4))
    ]
    scan(f"Ca+, X off in the {off}", cells, 300, whole_fit=True)


def test_a_large_source_that_was_not_declared():
    cells = [
        Cell(("Ca+",), mass, 100 * noise_limit("Ca+", mass), (source,))
        for mass, source in itertools.product((1, 1e5), SOURCES)
    ]
    scan("Ca+, with a large source that is not declared", cells, 300, whole_fit=True)


@pytest.mark.parametrize("names", [("Yb?",), ("Ca?",), ("Ca?", "Yb?")], ids="+".join)
def test_the_profile_fits_beside_those_limits_converge(names):
    random, failed, count = np.random.default_rng(2), 0, 0
    for mass, source in itertools.product(MASSES, (0, 1, 10)):
        worlds, alpha = [world(name, mass) for name in names], real_limit(names, mass)
        drawn = [w.draw(alpha, 20, random, source * alpha) for w in worlds]
        fitted = Fitted.of([batches.with_x(toys, worlds[0].mass).profile for toys in drawn], 2)
        failed, count = failed + np.sum(~fitted.found.converged), count + 20
    print(f"\n{' + '.join(names)}: {failed} of {count} profile fits failed")
    assert failed < 0.01 * count
