"""A whole analysis from Python, and the order in which its results come."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import kingfit
from kingfit.analysis.running import joint_fit, without_bound
from kingfit.analysis.specification import GLOBAL_ANALYSIS, read_analysis
from kingfit.analysis.storage import results_document
from kingfit.cli.commands import run as command
from kingfit.parallel import Background
from kingfit.presentation.report import figures
from kingfit.runs import run_and_write

ANALYSIS = """
format = "kingfit-analysis"
version = 3
title = "Mine"
masses = ["1 eV", "1 keV"]
[[data]]
source = "ca-2024"
transitions = ["729", "DD"]
algebraic = []
"""
FACTORS = {"field_shift": {"397": "-285(3)"}, "mass_shift": {"397": "-408.7(4)"}}


class Drawn(Exception):
    pass


@pytest.fixture
def analysis(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(ANALYSIS)
    return tmp_path / "mine.toml"


@pytest.fixture
def no_drawing(monkeypatch):
    def refuse(*_, **__):
        raise Drawn

    monkeypatch.setattr(figures, "_picture", refuse)


def test_without_a_folder_nothing_is_drawn_or_written(analysis, no_drawing):
    results = kingfit.run(analysis)
    assert list(analysis.parent.iterdir()) == [analysis]
    alone = kingfit.fit("ca-2024", ["1 eV", "1 keV"], transitions=["729", "DD"])
    assert results.bound.points == alone.points
    assert "Mine" in results._repr_html_()


def test_keywords_overrule_the_settings_of_an_analysis(analysis):
    chosen = {"masses": "3 keV", "sigmas": 3, "model": "b-l"}
    alone = kingfit.fit("ca-2024", transitions=["729", "DD"], **chosen)
    assert kingfit.run(analysis, **chosen).bound.points == alone.points
    assert alone.points[0].g_limit > 0


def test_a_spin_takes_the_place_of_the_files_model_and_may_come_from_numpy(analysis):
    analysis.write_text('model = "b-l"' + ANALYSIS)
    results = kingfit.run(analysis, spin=np.int64(0), sigmas=np.int64(3))
    alone = kingfit.fit("ca-2024", [1, 1e3], transitions=["729", "DD"], spin=0, sigmas=3)
    assert results.bound.points == alone.points
    assert json.loads(json.dumps(results_document(results)))["settings"]["spin"] == 0


def test_the_tables_of_a_run_name_a_set_alike():
    results = kingfit.run(["Ca24min", "ca-2024"], masses=1)
    assert set(results.to_frame("lines").data_set) == set(results.to_frame("parts").data_set)


def test_limits_are_searched_for_once(monkeypatch):
    staged = joint_fit(read_analysis(GLOBAL_ANALYSIS).overruled(masses=(1.0,)))
    early = staged.quoted()
    monkeypatch.setattr("kingfit.methods.bound.points.quote", None)
    assert staged.bound().points[0].quoted == early.points[0].quoted


def test_results_plot_their_limit(analysis):
    results = kingfit.run(analysis)
    ax = Figure().add_subplot()
    assert results.plot(ax=ax) is ax.figure
    (curve,) = (line for line in ax.lines if line.get_label().startswith("Ca"))
    limits = [0.0917012 * point.quoted_magnitude for point in results.bound.points]
    drawn = curve.get_ydata()
    assert drawn[np.isfinite(drawn)] == pytest.approx(limits, rel=1e-5, abs=0)


@pytest.mark.parametrize(("factors", "axis"), [({}, "GHz u"), (FACTORS, "neutron")])
def test_without_x_results_plot_the_radii_or_else_the_king_line(factors, axis):
    ca = replace(kingfit.load("ca-2024"), transitions=(), coefficients=None)
    results = kingfit.run(ca, **factors)
    ax = Figure().add_subplot()
    results.plot(ax=ax)
    assert axis in ax.get_xlabel()


def test_data_stand_in_for_an_analysis(analysis):
    ca = replace(kingfit.load("ca-2024"), transitions=(), coefficients=None, name="own")
    results = kingfit.run(ca)
    assert results.title == "Isotope shifts of own"
    assert results.sets[0].linear.chi2 == kingfit.fit_line(ca).chi2


@pytest.mark.parametrize(
    ("given", "cause"), [([], "no data set"), ("absent.toml", "absent.toml"), ("ca-204", "ca-2024")]
)
def test_bad_input_is_refused_before_a_folder_is_made(analysis, given, cause):
    with pytest.raises(kingfit.InputError, match=cause):
        kingfit.run(given, "out")
    assert list(analysis.parent.iterdir()) == [analysis]


def test_a_script_needs_no_guard_to_write_a_report(analysis):
    script = analysis.with_name("script.py")
    script.write_text("import kingfit\nprint('begun')\nkingfit.run('mine.toml', 'out', workers=2)")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "begun\n"
    out = analysis.with_name("out")
    for name in ("report.html", "exclusion.pdf", "exclusion.png", "bounds.csv"):
        assert (out / name).stat().st_size
    stored = json.loads((out / "results.json").read_text())["fit"]["points"][0]
    expected = kingfit.run(analysis).bound.points[0]
    assert stored["quoted_upper"] == pytest.approx(expected.quoted_upper, rel=1e-9, abs=0)


@pytest.mark.parametrize("flags", [[], ["--unexplained"]])
def test_the_command_prints_before_it_draws(cli, capsys, analysis, no_drawing, flags):
    with pytest.raises(Drawn):
        cli("run", analysis, "--workers", 1, *flags)
    assert "For a boson of 1 eV" in capsys.readouterr().out


def test_a_reader_that_stops_early_does_not_stop_the_report(cli, analysis, no_drawing, monkeypatch):
    def closed(_):
        raise BrokenPipeError

    monkeypatch.setattr(command, "show_summary", closed)
    with pytest.raises(Drawn):
        cli("run", analysis, "--workers", 1)


def test_the_early_summary_is_that_of_the_whole_fit(tmp_path, no_drawing):
    shipped = read_analysis(GLOBAL_ANALYSIS)
    settings = replace(shipped.settings, masses=(1.0, 1e4, 1e6, 1e8))
    analysis, early = replace(shipped, settings=settings, variants=(), methods=((), ())), []
    with Background(1) as background, pytest.raises(Drawn):
        run_and_write(analysis, tmp_path, background, on_summary=early.append)
    whole = replace(early[0], bound=joint_fit(analysis).bound())
    assert early[0].bound.points[0].chi2 is None
    assert whole.bound.points[0].chi2 > 0
    assert early[0].summary() == whole.summary()
    assert [p.quoted for p in early[0].bound.points] == [p.quoted for p in whole.bound.points]


@pytest.mark.parametrize("rescale", ["additive", False])
def test_a_fit_in_two_stages_and_two_processes_is_the_fit_in_one(rescale):
    shipped = read_analysis(GLOBAL_ANALYSIS).overruled(masses=(1.0, 1e4, 1e6, 3e6), spin=1)
    datasets = tuple(kingfit.load(own, rescale=rescale) for own in shipped.datasets)
    staged = joint_fit(replace(shipped, datasets=datasets))
    staged.quoted()
    whole = pickle.loads(pickle.dumps(staged)).bound()
    at_once = kingfit.fit(datasets, shipped.settings.masses, spin=1)
    assert whole == at_once
    assert whole.p_value(1e-11, 1.0) == at_once.p_value(1e-11, 1.0)


def test_figures_begun_in_stages_are_those_of_the_final_results(analysis, monkeypatch):
    def named(entry):
        begun.append(entry[2])
        return figures.Picture(*entry[:-1], {}, None)

    begun, chosen = [], read_analysis(analysis)
    monkeypatch.setattr(figures, "_picture", named)
    early, final = without_bound(chosen), kingfit.run(analysis)
    with Background(1) as background:
        drawings = figures.Drawings(background)
        drawings.start_of_sets(early)
        drawings.start_of_sets(final)
        drawings.start_of_bound(final)
        stems = [picture.stem for picture in drawings.finished(final)]
    assert sorted(begun) == sorted(stems)
    assert "king" in begun[0]
    assert (stems[0], stems[-1]) == ("exclusion", "figures/1-ca-2024-budget")
