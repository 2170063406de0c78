"""Analysis files, the samples of each stored version, and runs that go wrong."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import pytest

import kingfit
from kingfit.analysis.labels import name_labels, set_labels
from kingfit.analysis.running import run_analysis
from kingfit.analysis.specification import read_analysis
from kingfit.analysis.storage import read_results, results_document
from kingfit.cli.advice import with_flags
from kingfit.presentation.typeset import as_unicode

SAMPLES = Path(__file__).parent / "samples"
TITLES = {
    "KP": "King plot formula",
    "NIKP": "nuclear-input King plot",
    "GKP (4 pairs)": "generalised King plot (4 pairs)",
    "GKP (4 pairs), X exact": "generalised King plot (4 pairs), exact X",
}
HEAD = 'format = "kingfit-analysis"\nversion = 1\n'
QUICK = ("run", "Ca24min", "--mass", 1, "--workers", 1)


@pytest.fixture
def unrendered(monkeypatch):
    """Spares a test that is not about figures the time to draw them."""
    blank = ({".svg": b""}, None)
    monkeypatch.setattr("kingfit.presentation.report.figures._rendered", lambda *_, **__: blank)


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
        "shipped_limits": True,
        "model": None,
    }
    results = run_analysis(analysis)
    expected = kingfit.fit(analysis.datasets, [1, 1e3, 1e4], sigmas=3, spin=1)
    assert results.bound == expected
    assert results.headline().startswith("For a boson of 1 keV")


def test_an_analysis_of_version_2_opens_whole():
    analysis = read_analysis(SAMPLES / "analysis_v2.toml")
    assert not analysis.settings.shipped_limits
    models = [(data.unexplained, data.coefficients.rescale) for data in analysis.datasets]
    assert models == [(False, "additive"), (True, "additive")]


def test_an_analysis_of_version_3_opens_whole():
    analysis = read_analysis(SAMPLES / "analysis_v3.toml")
    (data,), ((variant,),) = analysis.datasets, analysis.variants
    assert (variant.label, variant.options) == ("without 44", {"drop": ["44"]})
    assert [(shift.error, shift.syst) for shift in data.shifts] == [(5e5, 4e5)] * 3
    assert [known.isotope for known in data.known_radii] == [40, 42, 44]
    assert [model.name for model in data.nuclear_models] == ["models"]


def like(stored, again):
    """`again`, without the keys that were added after `stored` was written."""
    if isinstance(stored, dict):
        return {key: like(stored[key], again[key]) for key in stored}
    if isinstance(stored, list):
        return [like(*entries) for entries in zip(stored, again, strict=True)]
    # Version 1 wrote the command's flags into its advice, and they are now kept beside it.
    return with_flags(again) if isinstance(again, str) and again != stored else again


@pytest.mark.parametrize("sample", ["results_v1.json", "results_v2.json", "results_v3.json"])
def test_stored_results_of_every_version_open_whole(sample):
    stored = json.loads((SAMPLES / sample).read_text())
    results = read_results(SAMPLES / sample)
    again = json.loads(json.dumps(results_document(results)))
    again |= {"fit": asdict(results.bound), "sets": [asdict(own) for own in results.sets]}
    for key in ("settings", "fit", "sets", "other_limits", "headline_mass_eV", "title"):
        assert like(stored[key], again[key]) == stored[key]
    for before, after in zip(stored["inputs"], again["inputs"], strict=True):
        assert after | {"version": before["version"]} == before


@pytest.mark.parametrize("sample", ["results_v1.json", "results_v2.json", "results_v3.json"])
def test_stored_results_gain_what_later_versions_added(sample):
    results = read_results(SAMPLES / sample)
    assert as_unicode(results.labels[0]) in ("Ca⁺", "calcium")
    assert as_unicode(results.datasets[0].transitions[0].description).startswith("Ca⁺ ")
    assert as_unicode(results.datasets[0].coefficients.source).endswith("(Brueckner)")
    assert {e.label: e.title for e in results.envelopes}.items() <= TITLES.items()
    assert all(point.basis for point in results.bound.points)


def test_stored_results_of_the_earlier_rule_say_what_they_rest_on():
    old, new = (read_results(SAMPLES / f"results_v{version}.json") for version in (2, 3))
    assert "tightest of its parts, each widened" in " ".join(old.assumptions())
    assert "one test of all sets" not in old.details().as_text()
    assert "widened" not in " ".join(new.assumptions())
    assert "in all (--spurions 1), or" in with_flags(old.sets[1].linear.next_model)
    declared = [data.unexplained for data in old.datasets]
    assert [part.declared_source for part in old.own_bounds] == declared


def test_a_set_is_called_after_its_ions_unless_a_user_named_it():
    calcium, ytterbium = (kingfit.load(name, solve=False) for name in ("ca-2024", "yb-2024"))
    first, second, *others = calcium.transitions
    charged = replace(
        calcium, name="trap", transitions=(first, replace(second, species="Ca14+"), *others)
    )
    sets = [calcium, ytterbium, charged, replace(calcium, name="ours")]
    assert set_labels(sets, [Path("data/trap.csv")]) == ("Ca+", "Yb", "Ca14+/Ca+", "ours")
    assert name_labels(["yb-2022", "yb-2024"]) == ("Yb (yb-2022)", "Yb (yb-2024)")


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
        (HEAD.replace("1", "99"), "upgrade kingfit"),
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


def test_an_input_is_never_overwritten(cli, tmp_path, unrendered):
    limits = tmp_path / "bounds.csv"
    limits.write_text("mass_eV,alpha\n1,1e-9\n")
    outcome = cli(*QUICK, "--limits", limits, "--out", ".")
    assert (outcome.code, "is an input" in outcome.err) == (2, True)
    assert limits.read_text() == "mass_eV,alpha\n1,1e-9\n"
    assert not (tmp_path / "results.json").exists()


def test_new_results_never_stand_beside_an_old_page(cli, tmp_path, unrendered):
    """The page is written last, and here it cannot be."""
    earlier = tmp_path / "results" / "results.json"
    (earlier.parent / "report.html").mkdir(parents=True)
    earlier.write_text("earlier")
    outcome = cli(*QUICK)
    assert (outcome.code, "report.html: cannot be written" in outcome.err) == (2, True)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [earlier]
    assert earlier.read_text() == "earlier"


@pytest.mark.parametrize(
    "during", ["kingfit.presentation.report.figures._rendered", "pathlib.Path.replace"]
)
def test_an_interruption_leaves_earlier_results_intact(
    cli, tmp_path, monkeypatch, unrendered, during
):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    earlier = tmp_path / "results" / "results.json"
    earlier.parent.mkdir()
    earlier.write_text("earlier")
    monkeypatch.setattr(during, interrupt)
    outcome = cli(*QUICK)
    assert (outcome.code, "interrupted" in outcome.err) == (130, True)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [earlier]
    assert earlier.read_text() == "earlier"
