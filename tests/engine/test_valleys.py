"""The minimiser finds the deepest valley, also one that lies beyond an infinite slope."""

from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit.engine.baseline import fit_baseline
from kingfit.engine.mass_scan import MassScan
from tests.mock import NUCLEAR, STAR, mock
from tests.world import World


def without_a_cell_and_without_its_transition(data):
    """With one spurion, three pairs fix the line of 578 nm and test nothing."""
    holed = data.where(lambda shift: shift.transition != "578" or 168 not in shift.pair)
    return holed, data.where(lambda shift: shift.transition != "578")


@pytest.mark.parametrize("rescale", [None, False])
def test_a_transition_that_tests_nothing_changes_nothing(rescale):
    data = kingfit.load("yb-2024", spurions=1, rescale=rescale)
    first, second = (
        kingfit.fit(part, "1 keV").points[0]
        for part in without_a_cell_and_without_its_transition(data)
    )
    for name in ("best", "lower", "upper", "chi2"):
        assert getattr(first, name) == pytest.approx(getattr(second, name), rel=1e-3, abs=0)


@pytest.mark.parametrize("count", [4, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("spurion", [1, 0.01])
def test_nor_in_toys(count, spurion):
    world = World(kingfit.load("yb-2024", spurions=1, x_error=0), 1e3, spurion)
    toys = world.draw(1e-11, count, np.random.default_rng(0), source=2e-11)
    for toy in range(count):
        first, second = (
            kingfit.fit(part, 1e3).points[0]
            for part in without_a_cell_and_without_its_transition(toys.dataset(toy))
        )
        assert first.chi2 == pytest.approx(second.chi2, abs=1e-2)
        ends = np.array([(point.lower, point.upper) for point in (first, second)], float)
        assert ends[0] == pytest.approx(ends[1], rel=1e-2, abs=1e-14, nan_ok=True)


def _whitened(data, alpha):
    """The shifts less a boson, beside mu and in units of their common error."""
    mu = np.array([1 / NUCLEAR[a] - 1 / NUCLEAR[b] for a, b in STAR])
    shifts = kingfit.inject(data, -alpha, 1).values.reshape(-1, 4) / data.errors[0]
    return shifts @ np.linalg.svd(mu[:, None])[0][:, 1:]


@pytest.mark.parametrize("count", [10, pytest.param(500, marks=pytest.mark.slow)])
def test_a_weak_spurion_against_the_singular_values(count):
    """With equal errors and exact masses, the least chi2 is the last singular value squared."""
    for seed in range(count):
        size = np.random.default_rng(seed).uniform(0, 60)
        data = mock("abcd", seed=seed, extra=lambda n, a, s=size: s * (n == "c") * (a == 44))
        exact = data.masses.with_nuclear(list(NUCLEAR), np.array([*NUCLEAR.values()]), np.zeros(7))
        data = replace(data, spurions=1, masses=exact)
        alpha = np.array([0, 1e-14, -1e-13, 1e-12])
        expected = [np.linalg.svd(_whitened(data, a))[1][-1] ** 2 for a in alpha]
        assert fit_baseline(data).chi2 == pytest.approx(expected[0], abs=2e-3)
        profile = MassScan(data, np.ones(1)).profile(np.zeros(1, int))
        assert profile(np.zeros(4, int), alpha).chi2 == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("count", [20, pytest.param(1000, marks=pytest.mark.slow)])
def test_errors_as_large_as_the_spread_against_a_scan_of_the_angle(count):
    angles = np.linspace(0, np.pi, 20_001)[:, None]
    mu = np.array([1 / NUCLEAR[a] - 1 / NUCLEAR[b] for a, b in STAR])
    for seed in range(count):
        random = np.random.default_rng(seed)
        errors = random.uniform(0.3, 3, (2, 4)) * 1e6
        values = random.normal(0, errors) + random.normal(0, 1e6, 4) * random.normal(size=(2, 1))
        shifts = [
            kingfit.Shift(name, *pair, values[i, j], errors[i, j])
            for i, name in enumerate("xy")
            for j, pair in enumerate(STAR)
        ]
        spread = np.hypot(np.cos(angles) * errors[0], np.sin(angles) * errors[1])
        across, line = (
            (np.cos(angles) * values[0] + np.sin(angles) * values[1]) / spread,
            mu / spread,
        )
        chi2 = np.sum(across**2, 1) - np.sum(across * line, 1) ** 2 / np.sum(line**2, 1)
        found = fit_baseline(kingfit.Dataset.from_shifts("Ca", shifts)).chi2
        assert found == pytest.approx(chi2.min(), abs=1e-3), seed
