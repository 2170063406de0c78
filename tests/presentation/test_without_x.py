"""`kingfit run` on data that have no X: King plots, linearity and charge radii."""

import re

import pytest

import kingfit
from kingfit.analysis.storage import read_results
from tests.mock import RADII, F, K, mock

FACTORS = ("--field-shift", f"a={F['a'] / 1e6}(4)", "--mass-shift", f"a={K['a'] / 1e9}(1)")


def table(folder, names):
    """The mock shifts as a plain table, with an isomer of 44."""
    shifts = [s for s in mock("ac", error=1e4, seed=0).shifts if s.transition in names]
    rows = [f"{s.transition},{s.isotope},40,{s.value},{s.error}" for s in shifts]
    rows += [f"{name},44m,40,{K[name] * -2.277e-3 + 0.3 * F[name]},1e7" for name in names]
    (folder / "ours.csv").write_text("\n".join(["transition,A,A_ref,shift_Hz,error_Hz", *rows, ""]))
    return "ours.csv", "--element", "Ca", "--workers", 1


def figures(folder):
    return {path.stem.removeprefix("1-ours-") for path in folder.rglob("*.pdf")}


def test_king_plots_and_radii_are_reported_stored_and_drawn_again(cli, tmp_path):
    outcome = cli("run", *table(tmp_path, "ac"), *FACTORS)
    assert "The isotope shifts of Ca are linear, and give 5 changes" in outcome.out
    assert "no bound on a boson" in outcome.out
    folder = tmp_path / "results"
    assert figures(folder) == {"king-1-c", "decomposition", "radii", "calibration"}
    assert not list(folder.glob("bounds.*"))
    results = read_results(folder / "results.json")
    (own,) = results.sets
    assert (results.bound, own.radii) == (None, kingfit.radii(results.datasets[0]))
    assert "44m" in {str(point.pair[0]) for point in own.linear.points}
    radius = next(radius for radius in own.radii.radii if radius.isotope == "42")
    assert radius.value == pytest.approx(RADII[42], abs=radius.error)
    assert (folder / "1-ours-radii.csv").read_bytes().decode() == own.radii.csv()
    page = (folder / "report.html").read_text("utf-8")
    assert "Charge radii" in page
    assert not re.search(r"\(--\w", page)
    assert cli("report", folder, "--out", "again", "--workers", 1).out == outcome.out
    assert (tmp_path / "again" / "report.html").read_text("utf-8") == page


def test_one_transition_gives_radii_alone_and_nothing_without_factors(cli, tmp_path):
    refused = cli("run", *table(tmp_path, "a"))
    assert (refused.code, "too few data" in refused.err) == (2, True)
    assert cli("run", *table(tmp_path, "a"), *FACTORS, "--json").json["fit"] is None
    assert figures(tmp_path / "results") == {"radii", "calibration"}


def test_a_set_without_x_is_not_quietly_left_out_of_a_joint_bound(cli, tmp_path):
    outcome = cli("run", "Ca24min", *table(tmp_path, "ac"))
    assert (outcome.code, "ours: a bound needs" in outcome.err) == (2, True)
