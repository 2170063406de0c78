import re

import numpy as np
import pytest

from kingfit.atomic import compute_coefficients
from kingfit.base.constants import ELECTRON_MASS_U, HZ_PER_EV
from kingfit.formats.coefficient_table import read_coefficients
from kingfit.presentation.figures.coefficients import plot_coefficients


def test_json_has_the_documented_keys(cli):
    document = cli(
        "coefficients", "Ca+", "4s:3d5/2", "--mass", "1keV", "--mass", "3", "--json"
    ).json
    (line,) = document["transitions"]
    assert document["mass_eV"] == [3, 1000]
    assert line["name"] == "4s:3d5/2"
    assert line["energy_eV"] == pytest.approx(1.70, rel=0.08)
    assert line["F_Hz_per_fm2"] == pytest.approx(-3.765e8, rel=0.025)
    assert line["X_Hz"] == pytest.approx([-8.77e14, -7.08e14], rel=0.025)
    assert line["K_specific_Hz_u"] < 0
    # The rest of K is nearly the frequency times the electron's mass.
    normal = -line["energy_eV"] * HZ_PER_EV * ELECTRON_MASS_U
    assert line["K_Hz_u"] - line["K_specific_Hz_u"] == pytest.approx(normal, rel=0.1)
    (own,) = compute_coefficients("Ca+", "4s:3d5/2").transitions
    assert line["F_at_fixed_r4_Hz_per_fm2"] == own.field_shift_at_fixed_r4 < own.field_shift
    for name, unit, value in (
        ("G4", "fm4", own.quartic_shift),
        ("G2", "fm4", own.quadratic_shift),
        ("polarisation", "fm3", own.polarisation),
    ):
        assert 0 < line[f"{name}_error_Hz_per_{unit}"] < line[f"{name}_Hz_per_{unit}"] == value


def test_the_summary_shows_the_higher_order_factors_and_names_the_model(cli):
    text = " ".join(cli("coefficients", "Ca14+", "570=2p2 3P0:2p2 3P1", "--mass", "1").out.split())
    assert re.search(r"570 0\.39\d?\(\d+\) 1\.3\d\(\d+\) -6\(\d+\)", text)
    assert "without transverse photons" in text


def test_a_range_without_x_is_null_and_explained(cli):
    arguments = ("coefficients", "Yb", "6s2:5d6s", "--mass", "1keV", "--mass", "1MeV")
    assert [x is None for x in cli(*arguments, "--json").json["transitions"][0]["X_Hz"]] == [1, 0]
    assert "no X below 10 keV" in cli(*arguments).out


def test_the_written_table_keeps_every_mass_and_the_errors(cli, tmp_path):
    lines = ["674=5s:4d5/2", "5s:5p1/2"]
    outcome = cli("coefficients", "Sr+", *lines, "--mass", "1keV", "--out", "x")
    assert outcome.code == 0
    assert "ccsd" in outcome.out
    expected = compute_coefficients("Sr+", lines).coefficients
    assert read_coefficients(tmp_path / "x/coefficients.csv") == expected
    assert (tmp_path / "x/coefficients.pdf").read_bytes().startswith(b"%PDF")


def test_no_file_changes_if_one_cannot_be_written(cli, tmp_path):
    (tmp_path / "x/coefficients.png").mkdir(parents=True)
    (tmp_path / "x/coefficients.csv").write_text("earlier")
    outcome = cli("coefficients", "Ca+", "4s:3d5/2", "--out", "x")
    assert outcome.code == 2
    assert "coefficients.png" in outcome.err
    assert (tmp_path / "x/coefficients.csv").read_text() == "earlier"
    assert not (tmp_path / "x/coefficients.json").exists()


def test_theory_and_radius_reach_the_solver(cli):
    command = ("coefficients", "U91+", "1s:2s", "--theory", "relaxed", "--fresh", "--json")
    small, large = (cli(*command, "--radius", r).json["transitions"][0] for r in (5, 6))
    assert small["theory"] == "relaxed"
    # The density at the nucleus goes as R^(2 gamma - 2), and gamma is 0.741.
    ratio = large["F_Hz_per_fm2"] / small["F_Hz_per_fm2"]
    assert ratio == pytest.approx(1.2 ** (2 * 0.741 - 2), rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["4s:3d"], "needs its j"), (["4s:3d5/2", "--mass", "1GeV"], "outside the table")],
)
def test_bad_input_exits_with_two(cli, arguments, cause):
    outcome = cli("coefficients", "Ca+", *arguments, "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_the_plot_draws_each_sign_of_x_in_its_own_style():
    table = compute_coefficients("Ca+", "4s:3d5/2").coefficients
    positive, negative = plot_coefficients(table).axes[0].lines[:2]
    x = table.values[:, 0]
    assert (positive.get_linestyle(), negative.get_linestyle()) == ("-", "--")
    assert np.array_equal(positive.get_ydata(), np.where(x > 0, x, np.nan), equal_nan=True)
    assert np.array_equal(negative.get_ydata(), np.where(x < 0, -x, np.nan), equal_nan=True)


def test_a_level_that_does_not_converge_is_named_and_gives_no_number(cli, monkeypatch):
    monkeypatch.setattr("kingfit.atomic.mean_field.hartree_fock.MAX_ITERATIONS", 1)
    outcome = cli("coefficients", "Be", "2s2:2s2p", "--fresh", "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert "Be: Dirac-Hartree-Fock for 2s" in outcome.err
    assert "has not converged" in outcome.err


def test_a_term_gives_k_the_errors_and_the_eigenstate_that_was_taken(cli):
    arguments = ("coefficients", "Sr", "698=5s2 1S0:5s5p 3P0", "5s2 1S0:5s5p 1P1", "--mass", "1")
    clock, cooling = cli(*arguments, "--json").json["transitions"]
    assert (clock["name"], clock["theory"], clock["K2_Hz_u2"]) == ("698", "ci+mbpt", None)
    assert 0 < clock["F_error_Hz_per_fm2"] < -0.1 * clock["F_Hz_per_fm2"]
    assert clock["K_Hz_u"] < 0 < clock["K_error_Hz_u"]
    assert [state["number"] for state in cooling["eigenstates"]] == [1, 2]
    assert re.search(r"5s 5p 1P1 +2 +8\d\.\d% +1\.000", cli(*arguments).out)


def test_breit_and_the_point_source_reach_the_solver(cli):
    command = ("coefficients", "Ca17+", "2p1/2:2p3/2", "--theory", "relaxed", "--json")
    usual, coulomb = (cli(*command, *more).json["transitions"][0] for more in ([], ["--no-breit"]))
    assert (usual["breit"], coulomb["breit"]) == (True, False)
    # The Breit interaction screens the spin-orbit coupling, by a part of order 1/Z.
    assert 0.5 < 20 * (1 - usual["energy_eV"] / coulomb["energy_eV"]) < 2
    command = ("coefficients", "Yb+", "6s:5d5/2", "--mass", "1keV", "--mass", "100MeV", "--json")
    spread, point = (
        np.array(cli(*command, *more).json["transitions"][0]["X_Hz"])
        for more in ([], ["--point-source"])
    )
    assert spread[0] == pytest.approx(point[0], rel=1e-4)
    assert 0.9 < spread[1] / point[1] < 0.97
