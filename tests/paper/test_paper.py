import json

import numpy as np
import pytest

import kingfit
from kingfit.montecarlo.table import PUBLISHED
from kingfit.paper import appendices, old_chi2, symmetry
from kingfit.paper.__main__ import main
from kingfit.paper.exhibits import paper_set
from kingfit.presentation.figures import style

FIGURES = {
    *("search_phase", "experiment_phase", "blocking_plot", "Ca24_detlogrid", "Ca24_globalogrid"),
    *("Ca24min", "Ca", "CapYb", "X_vs_mass", "compare_KP_lin", "Compare_KP_nonlin_1"),
    *("Compare_KP_nonlin_2", "llsymmtest", "thetadiff", "ddiffn", "ddiffm", "oldchisq"),
    *("validation_sim_num_exp", "validation_sim_num_alphasamples_exp"),
    *("validation_sim_num_elemsamples_exp", "validation_sim_min_percentile"),
}


def test_one_command_draws_every_figure_and_both_tables(tmp_path, monkeypatch, capsys):
    save = style.save_figure
    # Rendering is most of the time, and one format shows that a figure can be drawn.
    monkeypatch.setattr(style, "save_figure", lambda figure, stem, _: save(figure, stem, ["pdf"]))
    assert main(["--out", str(tmp_path), "--quick"]) == 0
    assert {path.stem for path in tmp_path.glob("*.pdf")} == {f"fig_{name}" for name in FIGURES}
    assert (tmp_path / "tab_fitvsalg.txt").read_text() in capsys.readouterr().out

    def rows(stem):
        return json.loads((tmp_path / f"{stem}.json").read_text())["rows"]

    coefficients = [row for row in rows("tab_el_coeffs") if "energy" not in row["quantity"]]
    assert len(coefficients) == 9
    for row in coefficients:
        assert row["computed"] == pytest.approx(row["published"], rel=0.02)
    table = {row["name"]: row for row in rows("tab_fitvsalg")}
    assert set(table) == set(PUBLISHED)
    ours, theirs = table["Ca24min"]["computed"], table["Ca24min"]["published"]
    # In units of the formula's error, the size of X drops out.
    for key in ("alpha", "lower", "upper"):
        assert ours[key] / ours["sigma"] == pytest.approx(theirs[key] / theirs["sigma"], rel=0.1)


def test_a_folder_that_cannot_be_written_exits_with_2(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["--out", str(tmp_path / "file")]) == 2
    assert "cannot write" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["Ca_PTB_2015", "Camin", "Ca24min"])
def test_with_the_paper_s_x_the_formula_gives_the_published_value(reference, name):
    table = kingfit.load(reference / "kifit_data" / name).coefficients
    dataset = paper_set(name)
    theirs = kingfit.Coefficients(dataset.names, table.mediator_masses, table.values)
    found = kingfit.algebraic(kingfit.load(dataset, coefficients=theirs), "kp", 1, samples=20)
    published = PUBLISHED[name].alpha, PUBLISHED[name].sigma
    assert (found.alpha[0, 0], found.sigma[0, 0]) == pytest.approx(published, rel=0.02, abs=0)


def test_dd_gives_the_best_bound_then_732_then_397_nm():
    dipole, near, fine = appendices.mock_limits().values()
    # Near 10 keV each choice has its own blind mass.
    away = (appendices.MASSES < 8e3) | (appendices.MASSES > 2e4)
    assert np.all(fine < near)
    assert np.all(near[away] < dipole[away])


def test_errors_of_x_cost_most_at_high_mass():
    exact, uncertain = appendices.measured_limits().values()
    cost = uncertain / exact
    assert cost[appendices.MASSES <= 1e3].max() < 1.05
    assert cost[appendices.MASSES >= 1e7].min() > 5


def test_the_formula_s_limits_keep_x_fixed_as_the_paper_does():
    exact = appendices.measured_limits()["data, X exact"]
    fixed = kingfit.algebraic(paper_set("Ca_WT_Aarhus_2020"), "kp", appendices.MASSES[-1])
    assert exact[-1] == pytest.approx(np.nanmin(np.abs(fixed.alpha) + 2 * fixed.sigma), rel=1e-4)


def test_the_older_chi2_is_the_printed_formula():
    """A point 5 above a line of slope 3/4 is 4 from it, with components 12/5 and 16/5."""
    points, errors = np.array([[0.0, 5.0]]), np.array([[1.2, 0.8]])
    old = old_chi2.OldChi2(points, errors, gamma=np.array([2.0]), x=np.array([4.0, 5.0]))
    line = np.array([0.75, 0.0])
    assert old.pulls(0.0, line) ** 2 == pytest.approx(2**2 + 4**2)
    assert old.pulls(1.25, line) == pytest.approx(0)


def test_the_older_chi2_is_too_narrow_only_while_its_line_is_fixed():
    dataset = paper_set("Ca_PTB_2015")
    old, point = old_chi2.OldChi2.of(dataset, 1.0), kingfit.fit(dataset, 1, sigmas=1).points[0]
    fixed, refitted = (old_chi2.interval(old.curve(refit=r), point.error) for r in (False, True))
    assert refitted == pytest.approx((point.lower, point.best, point.upper), abs=0.02 * point.error)
    assert fixed[2] - fixed[0] < point.error / 100


def test_only_the_symmetric_mean_makes_the_order_of_transitions_immaterial():
    symmetric, weighted = (symmetry.delta_chi2(m, exact=False) for m in ("symmetric", "weighted"))
    for drawn in ("12", "21"):
        assert symmetric["12", drawn] == pytest.approx(symmetric["21", drawn], abs=1e-6)
        assert np.abs(weighted["12", drawn] - weighted["21", drawn]).max() > 0.1


def test_both_orders_draw_alike_only_with_the_exact_covariance():
    as_in_kifit, exact = (symmetry.delta_chi2("symmetric", exact=e) for e in (False, True))
    assert exact["21", "21"].max() == pytest.approx(exact["12", "12"].max(), rel=0.25)
    assert as_in_kifit["21", "21"].max() < as_in_kifit["12", "12"].max() / 10
