"""Analysis files, the samples of each stored version, and runs that go wrong."""

import json
from pathlib import Path

import pytest

import kingfit
from kingfit.analysis.running import run_analysis
from kingfit.analysis.specification import read_analysis
from kingfit.analysis.storage import read_results, results_document

SAMPLES = Path(__file__).parent / "samples"
HEAD = 'format = "kingfit-analysis"\nversion = 1\n'
QUICK = ("run", "Ca24min", "--mass", 1, "--workers", 1)


def test_an_analysis_of_version_1_opens_whole():
    analysis = read_analysis(SAMPLES / "analysis_v1.toml")
    calcium, ytterbium = analysis.datasets
    assert (calcium.name, calcium.names, calcium.terms[0].free) == ("calcium", ("DD", "729"), True)
    assert calcium.coefficients.covariance[0] == pytest.approx(
        (0.05 * calcium.coefficients.values[0]) ** 2 * [[1, 0], [0, 1]]
    )
    assert (ytterbium.spurions, ytterbium.coefficients.rescale) == (1, False)
    assert analysis.methods == (("nikp",), ())
    assert vars(analysis.settings) == {
        "masses": (1, 1e4),
        "headline_mass": 1e3,
        "sigmas": 3,
        "spin": 1,
        "seed": 7,
        "samples": 500,
    }
    results = run_analysis(analysis)
    expected = kingfit.fit(analysis.datasets, [1, 1e3, 1e4], sigmas=3, spin=1)
    assert results.bound == expected
    assert results.headline().startswith("For a boson of 1 keV")


def test_results_of_version_1_open_whole():
    stored = json.loads((SAMPLES / "results_v1.json").read_text())
    again = json.loads(json.dumps(results_document(read_results(SAMPLES / "results_v1.json"))))
    for key in ("settings", "fit", "sets", "other_limits", "inputs", "headline_mass_eV", "title"):
        assert again[key] == stored[key]


def test_on_a_kifit_folder_it_draws_the_whole_curve(cli, reference, tmp_path):
    document = cli("run", reference / "kifit_data" / "Ca24min", "--json", "--workers", 1).json
    points = document["fit"]["points"]
    assert len(points) == 801
    assert points[0]["upper"] == pytest.approx(1.075099e-09, rel=1e-4, abs=0)
    assert json.loads((tmp_path / "results" / "results.json").read_text()) == document


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[data]]\nsource = "ca-2024"', "not an analysis"),
        (HEAD.replace("1", "2"), "upgrade kingfit"),
        (HEAD, "data"),
        (HEAD + '[[data]]\nsource = "ca-2024"\nspurion = 1', "did you mean 'spurions'"),
        (HEAD + '[[data]]\nsource = "ca-2024"\n[[data]]\nsource = "no.csv"', "number 2"),
        (HEAD + 'masses = ["1 kg"]\n[[data]]\nsource = "ca-2024"', "mass unit"),
        (HEAD + 'limits = ["a.toml"]\n[[data]]\nsource = "ca-2024"', "mass_eV"),
    ],
)
def test_a_bad_analysis_is_refused_with_file_and_cause(cli, tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    outcome = cli("run", "a.toml")
    assert outcome.code == 2
    assert "a.toml" in outcome.err
    assert cause in outcome.err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda d: d.update(version=99), "upgrade kingfit"),
        (lambda d: d.pop("fit"), "fit"),
        (lambda d: d["fit"].update(points=[]), "incomplete"),
        (lambda d: d["fit"]["points"][0].update(verdict="great"), "verdict"),
    ],
)
def test_damaged_results_are_refused(cli, tmp_path, damage, cause):
    document = json.loads((SAMPLES / "results_v1.json").read_text())
    damage(document)
    (tmp_path / "results.json").write_text(json.dumps(document))
    outcome = cli("report", "results.json")
    assert (outcome.code, cause in outcome.err) == (2, True)


def test_an_output_folder_that_cannot_be_written_is_refused(cli, tmp_path):
    (tmp_path / "taken").write_text("mine")
    outcome = cli(*QUICK, "--out", "taken/results")
    assert (outcome.code, "cannot write" in outcome.err) == (2, True)
    assert (tmp_path / "taken").read_text() == "mine"


def test_an_input_is_never_overwritten(cli, tmp_path):
    limits = tmp_path / "bounds.csv"
    limits.write_text("mass_eV,alpha\n1,1e-9\n")
    outcome = cli(*QUICK, "--limits", limits, "--out", ".")
    assert (outcome.code, "is an input" in outcome.err) == (2, True)
    assert limits.read_text() == "mass_eV,alpha\n1,1e-9\n"
    assert not (tmp_path / "results.json").exists()


@pytest.mark.parametrize(
    "during", ["kingfit.presentation.report.figures.render_all", "pathlib.Path.replace"]
)
def test_an_interruption_leaves_earlier_results_intact(cli, tmp_path, monkeypatch, during):
    def interrupt(*_):
        raise KeyboardInterrupt

    earlier = tmp_path / "results" / "results.json"
    earlier.parent.mkdir()
    earlier.write_text("earlier")
    monkeypatch.setattr(during, interrupt)
    outcome = cli(*QUICK)
    assert (outcome.code, "interrupted" in outcome.err) == (130, True)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [earlier]
    assert earlier.read_text() == "earlier"
