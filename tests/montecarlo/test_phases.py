"""The search, the experiments and the blocking, and the paper's table."""

import numpy as np
import pytest
from scipy import stats

from kingfit.errors import InputError
from kingfit.kifit import Settings
from kingfit.montecarlo.consolidation import consolidate
from kingfit.montecarlo.experiments import Experiments
from kingfit.montecarlo.monte_carlo import MonteCarlo
from kingfit.montecarlo.search import Search, algebraic_grid, global_grid
from kingfit.montecarlo.table import PUBLISHED
from kingfit.parallel import Pool
from tests.kifit.mock import mock


def fitted(datasets, masses=1, **keys):
    with Pool(1) as pool:
        return list(MonteCarlo(datasets, masses, Settings(**keys)).run(pool))


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_papers_table(cli, reference, name):
    flags = "--data-dir", reference / "kifit_data", "--element_list", name, "--workers", 1
    (row,) = cli("kifit", "--paper-table", *flags, "--json").json["rows"]
    ours, theirs = row["computed"], row["published"]
    width = theirs["upper"] - theirs["lower"]
    assert ours["lower"] == pytest.approx(theirs["lower"], abs=0.15 * width)
    assert ours["upper"] == pytest.approx(theirs["upper"], abs=0.15 * width)
    assert ours["alpha"] == pytest.approx(theirs["alpha"], abs=0.02 * theirs["sigma"])
    # The paper's two errors for Ca10pointTEST differ by 3%; 2,000 samples give 1.6% each.
    assert ours["sigma"] == pytest.approx(theirs["sigma"], rel=0.035, abs=0)
    assert ours["sigma_mc"] == pytest.approx(theirs["sigma_mc"], rel=0.07, abs=0)


def test_the_global_grid_grows_with_the_mass():
    np.testing.assert_allclose(global_grid(1, 2), [-1e-6, -1e-15, 1e-15, 1e-6])
    np.testing.assert_allclose(global_grid(1e8, 4)[4:], [1e-15, 1e-10, 1e-5, 1])


def test_the_algebraic_grid_widens_each_sign():
    grid = algebraic_grid(np.array([-1e-9, 1e-10, 1e-8, np.nan]), 1, 6)
    np.testing.assert_allclose(grid, [-1e-8, -1e-9, -1e-10, 1e-11, 1e-9, 1e-7])
    np.testing.assert_allclose(algebraic_grid(np.array([1e-9]), 1, 4), [-1e-8, -1e-10, 1e-10, 1e-8])
    with pytest.raises(InputError, match="globalogrid"):
        algebraic_grid(np.array([np.nan]), 1, 4)


def test_the_window_lies_below_the_threshold():
    alphas = np.arange(-4.0, 5.0)
    shallow = Search.of(alphas, 7 + (alphas - 1) ** 2)
    assert (shallow.threshold, shallow.window, shallow.best, shallow.spread) == (25, (-2, 4), 1, 3)
    steep = Search.of(alphas, 100 * alphas**2)
    assert (steep.threshold, steep.window) == (200, (-1, 1))


def test_experiments_accept_below_the_critical_value_from_the_percentile():
    alphas = np.tile(np.arange(-2.0, 3.0), (2, 1))
    least = np.array([[9, 1, 0, 3, 9], [50, 50, 0, 50, 50]]) + 100.0
    np.testing.assert_array_equal(
        Experiments.of(alphas, least, 0, 5).intervals, [[-1, 0], [np.nan, np.nan]]
    )
    np.testing.assert_array_equal(Experiments.of(alphas, least, 25, 5).intervals[0], [-1, 1])
    assert not Experiments.of(alphas, least, 0, 5).open_ended
    assert Experiments.of(alphas, least, 0, 500).open_ended


def test_blocking_by_example():
    ends = [(-1, 2), (-3, 1), (-5, 4), (-9, 9), (-7, 5), (-2, 6), (-20, 20)]
    alphas = np.array([[-99, lower, upper, 99] for lower, upper in ends], dtype=float)
    delta_chi2 = np.tile([9.0, 1, 0, 9], (7, 1))
    delta_chi2[3, 1] = 9
    found = consolidate(Experiments(alphas, delta_chi2, 4), 2, 2)
    # The blocks are (-3, 2), (-5, 4) and (-7, 6); the fourth experiment is dropped.
    assert (found.lower, found.lower_error, found.upper, found.upper_error) == (-9, 2, 8, 2)
    assert (found.blocks, found.dropped, found.best) == (3, 1, 4.5)
    assert found.best_error == pytest.approx(np.std([2, 1, 4, 5, 6, 20], ddof=1))
    nothing = consolidate(Experiments(alphas, delta_chi2, 0.5), 2, 2).as_dict()
    assert (nothing["LB"], nothing["blocks"], nothing["dropped_experiments"]) == (None, 0, 7)


def test_experiments_draw_around_the_search_with_the_right_degrees_of_freedom():
    (fit,) = fitted([mock(), mock(transitions=3, seed=1)])
    pulls = (fit.experiments.alphas.ravel() - fit.search.best) / fit.search.spread
    assert stats.kstest(pulls, "norm").pvalue > 1e-3
    level = 1 - 2 * stats.norm.sf(2)
    assert fit.experiments.critical == pytest.approx(stats.chi2.ppf(level, 1 + 2 + 4))


def test_a_mass_has_its_own_numbers_whichever_others_run():
    (alone,), (first, second) = fitted([mock()], 2), fitted([mock()], [1, 2])
    np.testing.assert_array_equal(alone.experiments.delta_chi2, second.experiments.delta_chi2)
    assert len({alone.interval, first.interval, fitted([mock()], 2, seed=1)[0].interval}) == 3
    assert len(np.unique(alone.experiments.alphas)) == alone.experiments.alphas.size


def test_both_searches_give_the_same_bounds():
    keys = {"num_exp": 30, "num_alphasamples_exp": 400}
    narrow, wide = (
        fitted([mock()], search_mode=mode, logrid_frac=2, **keys)[0].interval
        for mode in ("detlogrid", "globalogrid")
    )
    width = narrow.upper - narrow.lower
    assert (wide.lower, wide.upper) == pytest.approx((narrow.lower, narrow.upper), abs=0.15 * width)


def test_the_exact_covariance_narrows_the_last_row(cli, reference):
    folder = reference / "kifit_data" / "Ca_WT_Aarhus_PTB_2024"
    flags = "--x0_fit 0 --num_sigmas 1 --logrid_frac 2 --num_exp 20 --num_alphasamples_exp 500"
    flags += " --num_elemsamples_exp 500 --no-plots --workers 1 --json --exact-covariance"
    (point,) = cli("kifit", "--element_list", folder, *flags.split()).json["points"]
    assert (point["LB"], point["UB"]) == pytest.approx((-0.6e-9, 0.6e-9), abs=0.15e-9)
