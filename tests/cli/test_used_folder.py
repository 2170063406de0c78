"""What an earlier run left in an output folder is named, and nobody's file is touched."""

import re
import shutil
from fnmatch import fnmatch
from pathlib import Path

import pytest

from tests.presentation.test_without_x import FACTORS, table

WITH_X = "Ca24min", "--mass", "1eV", "--workers", 1
ENDINGS = ".pdf", ".svg", ".png", ".caption.txt", ".caption.tex"


@pytest.fixture(autouse=True)
def _undrawn(monkeypatch):
    blank = dict.fromkeys(ENDINGS, b""), None
    monkeypatch.setattr("kingfit.presentation.report.figures._rendered", lambda *_, **__: blank)


def files(folder):
    found = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def named(outcome, folder):
    """The files of `folder` that the warning names."""
    assert outcome.code == 0, outcome.err
    warning = re.search(r"earlier run's results: (.*?)\. Delete", " ".join(outcome.err.split()))
    patterns = warning[1].split(", ") if warning else []
    return {name for name in files(folder) if any(fnmatch(name, one) for one in patterns)}


@pytest.mark.parametrize("x_first", [True, False])
def test_exactly_the_files_of_the_earlier_run_are_named(cli, tmp_path, x_first):
    without_x = *table(tmp_path, "ac"), *FACTORS
    first, second = (WITH_X, without_x) if x_first else (without_x, WITH_X)
    for _ in range(2):
        assert not named(cli("run", *first), "results")
    cli("run", *second, "--out", "fresh")
    left = files("results").keys() - files("fresh").keys()
    assert ({"bounds.csv", "exclusion.pdf"} if x_first else {"1-ours-radii.csv"}) < left
    for name in ("notes.txt", "figures/mine.pdf", "exclusion.old.pdf", min(left)):
        Path("results", name).write_text("the user's")
    before = files("results")
    assert named(cli("run", *second), "results") == left
    assert files("results") == before | files("fresh")


def test_a_report_names_the_results_of_another_run_but_not_its_own(cli, tmp_path):
    cli("run", *WITH_X)
    shutil.copy("results/results.json", "copy.json")
    for source in ("results", "copy.json"):
        assert not named(cli("report", source, "--out", "results", "--workers", 1), "results")
    cli("run", *table(tmp_path, "ac"), "--out", "other")
    outcome = cli("report", "other", "--out", "results", "--workers", 1)
    assert {"results.json", "bounds.csv", "exclusion.pdf"} < named(outcome, "results")


def test_an_input_with_one_of_our_names_is_not_named(cli, tmp_path):
    source, *flags = table(tmp_path, "ac")
    Path(source).rename("bounds.csv")
    assert not named(cli("run", "bounds.csv", *flags, "--out", "."), ".")


def test_radii_name_the_calibration_plot_of_an_earlier_run(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("kingfit.presentation.figures.style.render_all", lambda *_: {"pdf": b""})
    data = table(tmp_path, "ac")[:3]
    assert not named(cli("radii", *data, *FACTORS, "--out", "out"), "out")
    without_k = cli("radii", *data, *FACTORS[:2], "--out", "out")
    assert named(without_k, "out") == {"calibration.pdf"}


def test_an_imported_table_names_the_plot_of_a_computed_one(cli):
    Path("x.csv").write_text("mass_eV,a\n1,2\n10,1\n")
    Path("out").mkdir()
    for name in ("coefficients.json", "coefficients.pdf"):
        Path("out", name).write_text("earlier")
    flags = "--convention", "alpha", "--potential", "repulsive", "--unit", "eV", "--out", "out"
    outcome = cli("import-coefficients", "x.csv", *flags)
    assert named(outcome, "out") == {"coefficients.json", "coefficients.pdf"}
