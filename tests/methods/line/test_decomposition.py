from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit import Measured, NuclearTerm, Transition
from tests.mock import NUCLEAR, RADII, STAR, F, K, X, mock

WIDE = [(a, 40) for a in (39, 42, 44, 46, 48, 50)]
OWN = {39: 2.0, 40: 0.0, 42: 3.0, 44: -2.0, 46: 7.0, 48: 1.0, 50: -4.0}
H = {"a": 1e3, "b": -3e2, "c": 9e3, "d": 0.0}
SHAPES = {
    "new physics": lambda a: a,
    "second-order mass shift": lambda a: 1e6 / NUCLEAR[a] ** 2,
    "squared field shift": lambda a: 10 * RADII[a] ** 2,
    "own": OWN.get,
}


def prepared(data):
    known = Transition("a", field_shift=Measured(F["a"]), mass_shift=Measured(K["a"]))
    return replace(data, transitions=(known,), terms=[NuclearTerm.prediction("own", OWN)])


@pytest.mark.parametrize("pairs", [STAR, WIDE], ids=["four pairs", "six pairs"])
@pytest.mark.parametrize("source", SHAPES)
def test_one_source_puts_every_point_on_its_line(source, pairs):
    data = mock("abc", pairs, error=0.1, extra=lambda name, a: H[name] * SHAPES[source](a))
    result = kingfit.decompose(prepared(data))
    (hypothesis,) = (h for h in result.hypotheses if h.name == source)
    for point in result.coordinates:
        cosine = np.dot(point.values, hypothesis.direction) / np.linalg.norm(point.values)
        assert abs(cosine) == pytest.approx(1, abs=1e-6)
    # Not zero, since the squared field shift is itself estimated from the data.
    assert hypothesis.chi2 == min(h.chi2 for h in result.hypotheses)
    assert hypothesis.chi2 < 1e-8 * result.counts[0].chi2
    assert result.sources_needed == 1


def test_the_coefficients_h_are_the_injected_ones():
    result = kingfit.decompose(mock("abc", alpha=1e-8))
    for name, found in result.hypotheses[0].coefficients:
        expected = 1e-8 * (X[name] - F[name] / F["a"] * X["a"])
        assert found.value == pytest.approx(expected, abs=1e-3 * found.error)


def test_four_pairs_use_the_papers_basis_and_rebuild_the_data():
    data = mock("ab", seed=1, error=1e3)
    mu = np.array([1 / NUCLEAR[a] - 1 / NUCLEAR[b] for a, b in STAR])
    x, y = data.values.reshape(2, 4) / mu
    plus = np.array([x[2] - x[1], x[0] - x[3], x[3] - x[0], x[1] - x[2]])
    minus = np.array([x[3] - x[1], x[0] - x[2], x[1] - x[3], x[2] - x[0]])
    basis = [np.ones(4), x - x.mean(), plus / np.linalg.norm(plus), minus / np.linalg.norm(minus)]
    (point,) = kingfit.decompose(data).coordinates
    assert point.values == pytest.approx(np.linalg.solve(np.transpose(basis), y)[2:], rel=1e-6)


@pytest.mark.parametrize("pairs", [STAR, WIDE], ids=["four pairs", "six pairs"])
def test_the_ellipse_is_as_far_from_the_origin_as_the_line_fit_says(pairs):
    data = mock("ac", pairs, seed=2, error=30)
    (point,) = kingfit.decompose(data).coordinates
    distance = np.dot(point.values, np.linalg.solve(point.covariance, point.values))
    assert distance == pytest.approx(kingfit.fit_line(data).chi2, rel=1e-4)


@pytest.mark.parametrize("sources", [0, 1, 2])
def test_the_table_counts_the_sources(sources):
    def extra(name, a):
        return sum([H[name] * OWN[a], 1e-10 * X[name] * a][:sources])

    result = kingfit.decompose(mock("abcd", WIDE, seed=3, extra=extra))
    assert result.sources_needed == sources
    assert [count.dof for count in result.counts] == [12, 6, 2][: sources + 2]


def test_ytterbium_needs_more_sources_than_it_can_test():
    result = kingfit.decompose(kingfit.load("yb-2024"))
    assert result.sources_needed is None
    assert "at least 2 sources" in str(result)


def test_a_subtracted_term_is_still_tested_as_the_shape_of_what_is_left():
    data = mock("ab", error=0.5, extra=lambda name, a: -5e7 * (name == "b") / NUCLEAR[a] ** 2)
    term = NuclearTerm.second_order_mass_shift({"b": Measured(-2e7)})
    result = kingfit.decompose(replace(data, terms=[term]))
    (hypothesis,) = (h for h in result.hypotheses if h.name == term.name)
    ((_, left),) = hypothesis.coefficients
    assert left.value == pytest.approx(-3e7, abs=0.01 * left.error)
