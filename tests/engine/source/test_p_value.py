"""The p-value with a source, on residuals that are drawn directly."""

import numpy as np
import pytest
from scipy import optimize, stats

from kingfit.engine.source.chance import SOURCE_SIZES, chance_within, hiding_factor
from kingfit.engine.source.limit import limit
from kingfit.engine.source.p_value import SourceTest
from kingfit.engine.source.residual import Residual

LEVEL = 2 * stats.norm.sf(2)


def residual(vectors, noise=1e-6, *, has_source=True, element=None):
    """`vectors` (cases, d) in units of alpha, with an exact X."""
    vectors = np.atleast_2d(vectors)
    ones = np.ones(len(vectors))
    return Residual(
        directions=np.full(len(vectors), vectors.shape[1]),
        along=vectors[:, 0],
        length=np.maximum(np.linalg.norm(vectors, axis=1), noise),
        noise=noise * ones,
        x_error=0 * ones,
        x_freedom=ones,
        scale_error=0 * ones,
        tilt=0 * ones,
        rivalry=0 * ones,
        weights=ones[:, None],
        has_source=has_source,
        element=element,
    )


def limits(*residuals, sigmas=2.0):
    return limit(SourceTest(residuals, sigmas))


@pytest.mark.parametrize("directions", [1, 2, 3, 12])
@pytest.mark.parametrize("length", [1e-6, 0.1, 0.8, 3.0])
def test_the_chance_of_a_short_residual_is_the_noncentral_chi2_s(directions, length):
    variances = SOURCE_SIZES[1:] ** 2 / directions
    expected = stats.ncx2.cdf(length**2 / variances, directions, 1 / variances)
    found = chance_within(directions, np.array(length), np.array(0.0))[1:]
    assert found == pytest.approx(expected, rel=5e-3, abs=1e-6 * expected.max())


@pytest.mark.parametrize("directions", [1, 2, 3, 4, 12])
@pytest.mark.parametrize("sigmas", [1, 2, 3, 5])
def test_at_the_limit_the_worst_source_hides_the_boson_with_the_stated_chance(directions, sigmas):
    (factor,) = limits(residual(np.eye(directions)[0], 1e-12), sigmas=sigmas)
    worst = optimize.minimize_scalar(
        lambda s: -stats.ncx2.logcdf((s * factor) ** -2, directions, s**-2), bounds=(0.01, 2)
    )
    assert np.exp(-worst.fun) == pytest.approx(2 * stats.norm.sf(sigmas), rel=0.03)
    assert hiding_factor(directions, sigmas) == pytest.approx(factor, rel=0.25)


def drawn(random, directions, size, noise=1e-6, askew=False, **more):
    """6000 residuals of a boson of coupling 1. The noise is all in one direction."""
    along = np.eye(directions)[0]
    source = size * random.normal(size=(6000, directions)) / np.sqrt(directions)
    scatter = noise * random.normal(size=(6000, 1)) * (np.ones(directions) if askew else along)
    return residual(along + source + scatter, noise, **more)


def failure_rate(*residuals):
    count = len(residuals[0].along)
    return np.mean(SourceTest(residuals, 2.0).p_value(np.arange(count), np.ones(count)) < LEVEL)


ALLOWED = LEVEL + 3 * np.sqrt(LEVEL / 6000)


@pytest.mark.parametrize("askew", [False, True])
@pytest.mark.parametrize(("size", "noise"), [(0, 0.36), (0.5, 0.3), (1, 0.2), (1, 0.01)])
def test_one_set_covers_with_noise_that_is_unlike_the_source(size, noise, askew):
    assert failure_rate(drawn(np.random.default_rng(1), 2, size, noise, askew)) < ALLOWED


@pytest.mark.parametrize(
    "sets",
    [
        [(2, 1), (2, 1)],
        [(2, 1), (2, 3)],
        [(1, 1), (2, 1)],
        [(1, 1), (1, 5), (4, 1)],
        [(2, 1)] * 5,
    ],
    ids=str,
)
def test_several_sets_cover_and_are_not_far_too_careful(sets):
    random = np.random.default_rng(2)
    assert 0.02 < failure_rate(*(drawn(random, *own) for own in sets)) < ALLOWED


@pytest.mark.parametrize("noise", [0.2, 0.5, 1, 3])
def test_complete_sets_beside_one_with_a_source_cover(noise):
    random = np.random.default_rng(3)
    complete = [drawn(random, 1, 0, noise, has_source=False) for _ in range(2)]
    assert failure_rate(drawn(random, 2, 1), *complete) < ALLOWED


def test_one_source_in_two_sets_covers_only_if_they_are_known_to_share_it():
    shared, apart = (drawn(np.random.default_rng(4), 2, 1, element=e) for e in ("Ca", None))
    assert failure_rate(shared, shared) < ALLOWED < failure_rate(apart, apart)


@pytest.mark.parametrize(("directions", "dearest"), [(2, 1.53), (1, 2.31)])
def test_what_a_second_set_gains_or_costs_as_its_residual_grows(directions, dearest):
    ratios, unit = np.geomspace(1, 300, 1200), np.eye(directions)[0]
    joint = limits(residual(np.tile(unit, (1200, 1))), residual(np.outer(ratios, unit)))
    cost = joint / limits(residual(unit))
    assert cost[0] < 0.85
    assert cost.max() < dearest
    assert cost[-1] == pytest.approx(1, abs=1e-6)
    assert np.abs(np.diff(np.log(cost))).max() < 0.06


@pytest.mark.parametrize(("others", "dearest"), [(2, 2.1), (4, 3.4), (9, 9.8)])
def test_what_many_weaker_sets_can_cost(others, dearest):
    ratios, unit = np.geomspace(2, 40, 100), np.eye(2)[0]
    weaker = [residual(np.outer(ratios, unit))] * others
    cost = limits(residual(np.tile(unit, (100, 1))), *weaker) / limits(residual(unit))
    assert cost.max() == pytest.approx(dearest, rel=0.03)
