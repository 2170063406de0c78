"""A run's limit as two columns, as a grid of p, and as a HEPData submission."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
import yaml

from kingfit.analysis.running import run_analysis
from kingfit.analysis.specification import read_analysis
from kingfit.analysis.storage import read_results
from kingfit.errors import InputError
from kingfit.formats.other_limits import read_other_limits
from kingfit.presentation.report.limit_files import LIMIT_FILES, limit_files
from kingfit.presentation.report.writing import write_report
from kingfit.presentation.wording.analysis import named_bound

E_SQUARED = 4 * math.pi / 137.035999
TITLE = '!!python/object/apply:os.getcwd [] # "a": {b}'
ANALYSIS = f"""
format = "kingfit-analysis"
version = 3
title = '{TITLE}'
masses = ["1 eV", "1 keV", "10 keV", "100 keV", "100 MeV"]
model = "b-l"

[[data]]
source = "ca-2024"
name = "1e3"
algebraic = []
"""


@pytest.fixture(scope="module")
def for_model(tmp_path_factory):
    """The results of an analysis for a model, and the folder with its files."""
    folder = tmp_path_factory.mktemp("model")
    (folder / "analysis.toml").write_text(ANALYSIS)
    results = run_analysis(read_analysis(folder / "analysis.toml"))
    write_report(results, [], folder)
    return results, folder


def grid_of(folder):
    """The header, and the numbers as (masses, couplings, 3)."""
    header, *rows = csv.reader((folder / "p_values.csv").read_text().splitlines())
    numbers = np.array(rows, dtype=float)
    return header, numbers.reshape(len(set(numbers[:, 0])), -1, 3)


def values(variable):
    return [entry["value"] for entry in variable["values"]]


def test_the_two_columns_read_back_as_the_quoted_limit(global_run):
    bound = read_results(global_run / "results.json").bound
    quoted = {p.mass_eV: p.quoted_magnitude for p in bound.points if p.quoted_magnitude}
    masses, products = np.loadtxt(global_run / "limit.txt").T
    assert masses == pytest.approx(list(quoted))
    assert products / E_SQUARED == pytest.approx(list(quoted.values()), rel=1e-6, abs=0)
    (other,) = read_other_limits(global_run / "limit.txt")
    assert other.limits == pytest.approx(list(quoted.values()), rel=1e-6, abs=0)


def test_a_gap_is_not_bridged(for_model, tmp_path):
    results, _ = for_model
    points = list(results.bound.points)
    points[2] = replace(points[2], g_limit=None)
    results = replace(results, bound=replace(results.bound, points=tuple(points)))
    path = tmp_path / "limit.txt"
    path.write_text(limit_files(results, named_bound(results))["limit.txt"])
    assert np.isinf(np.loadtxt(path)[:, 1]).tolist() == [False, False, True, False]
    assert [other.masses for other in read_other_limits(path)] == [(1, 1e3), (1e5,)]


def test_a_limit_on_g_reads_back_for_its_own_model_only(for_model):
    results, folder = for_model
    others = read_other_limits(folder / "limit.txt")
    named = named_bound(replace(results, other_limits=others))
    g = [named.from_alpha(alpha) for alpha in named.landscape.limits[-1].limits]
    assert g == pytest.approx([point.g_limit for point in results.bound.points[:4]])
    with pytest.raises(InputError, match="holds for no other boson"):
        replace(results, other_limits=others, settings=replace(results.settings, model=None))


def test_a_run_states_its_result_in_g(for_model):
    results, folder = for_model
    g = results.bound.at("1 eV").g_limit
    assert "B-L boson of 1 eV" in results.headline()
    assert float(results.headline().split("g < ")[1].split()[0]) == float(f"{g:.1e}")
    assert "+1 for the proton" in " ".join(results.assumptions())
    row = next(csv.DictReader((folder / "bounds.csv").read_text().splitlines()))
    assert float(row["g_limit"]) == g
    assert r"on $g$ from" in (folder / "bounds.tex").read_text()


def test_the_grid_of_p_crosses_the_level_at_the_limit(global_run):
    bound = read_results(global_run / "results.json").bound
    header, grid = grid_of(global_run)
    assert header == ["mass_eV", "alpha_NP/alpha_EM", "p_value"]
    assert grid.shape == (33, 31, 3)
    for masses, alphas, p_values in grid.transpose(0, 2, 1):
        size = np.abs(alphas) / (bound.at(masses[0]).quoted_magnitude or np.inf)
        assert np.all(p_values[size > 1.01] < 0.0455)
        assert np.all(p_values[size < 0.99] > 0.0455)


def test_the_grid_of_a_model_is_in_g(for_model):
    results, folder = for_model
    header, grid = grid_of(folder)
    assert header[1] == "g"
    masses, g, p_values = grid[2].T
    assert np.all(np.diff(g) > 0)
    assert p_values == pytest.approx(results.bound.p_value(-(g**2), masses[0]), abs=1e-4)
    at_limit = np.isclose(g, results.bound.at(masses[0]).g_limit, atol=0)
    assert p_values[at_limit] == pytest.approx([0.0455], rel=0.01)


def test_stored_results_give_the_same_files(for_model, tmp_path):
    _, folder = for_model
    write_report(read_results(folder / "results.json"), [], tmp_path, store=False)
    for name in LIMIT_FILES:
        assert (tmp_path / name).read_text() == (folder / name).read_text()


def test_released_results_give_all_but_the_grid(released):
    written = [name for name in LIMIT_FILES if (released / name).exists()]
    assert written == ["limit.txt", "hepdata/submission.yaml", "hepdata/limit.yaml"]


def test_hepdata_holds_the_limit_and_keeps_users_text_as_text(for_model):
    results, folder = for_model
    about, *entries = yaml.safe_load_all((folder / "hepdata/submission.yaml").read_text())
    assert about["comment"].startswith(TITLE)
    assert "assumes that nothing bends the King plot" in entries[0]["description"]
    limit, grid = (
        yaml.safe_load((folder / "hepdata" / entry["data_file"]).read_text()) for entry in entries
    )
    g, lower, _ = limit["dependent_variables"]
    assert g["qualifiers"][0] == {"name": "Data", "value": "1e3"}
    assert values(g) == [point.g_limit or "-" for point in results.bound.points]
    assert values(lower)[0] == pytest.approx(-(values(g)[0] ** 2), rel=1e-9, abs=0)
    columns = [*grid["independent_variables"], *grid["dependent_variables"]]
    assert np.array_equal(np.transpose(list(map(values, columns))), np.vstack(grid_of(folder)[1]))
