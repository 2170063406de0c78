"""Variants of an analysis's data, against whole fits of data sets that are changed by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit.analysis.running import run_analysis
from kingfit.analysis.specification import read_analysis, shipped_variants
from kingfit.analysis.storage import read_results, results_document
from kingfit.methods.bound.replacing import LimitAtMass
from kingfit.presentation.typeset import rounded

HEAD = 'format = "kingfit-analysis"\nversion = 3\nmasses = [1]\nsamples = 100\n'
TERM = "second-order mass shift"


def shipped(words):
    return next(variant for variant in shipped_variants("ca-global") if words in variant.label)


def analysis(tmp_path, text):
    (tmp_path / "a.toml").write_text(HEAD + text)
    return read_analysis(tmp_path / "a.toml")


def test_knollmanns_value_also_enters_the_splitting_that_is_derived_from_it():
    data = kingfit.load("ca-global")
    swapped = shipped("Knollmann").applied(data)
    assert len(swapped.shifts) == len(data.shifts)
    rows = [row for row, shift in enumerate(swapped.shifts) if shift not in data.shifts]
    # Knollmann's 729 nm, and that less Chang's 732 nm, as arXiv:2506.07303 tabulates them
    assert swapped.values[rows] == pytest.approx(
        [2771872467.6, 2771872467.6 - 2775392374.8], abs=0.01
    )
    expected = [[7.6**2, 7.6**2], [7.6**2, 7.6**2 + 6.0**2]]
    assert swapped.covariance[np.ix_(rows, rows)] == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("words", "source"), [("Solaro alone", "Solaro"), ("Chang alone", "Wilz")])
def test_one_of_the_two_splittings_is_kept(words, source):
    shifts = shipped(words).applied(kingfit.load("ca-global")).shifts
    (kept,) = (shift for shift in shifts if (shift.transition, shift.pair) == ("DD", (42, 40)))
    assert kept.source.startswith(source)


def test_a_term_is_omitted_freed_or_given_larger_errors():
    data = kingfit.load("ca-global")

    def term(words):
        return {t.name: t for t in shipped(words).applied(data).terms}.get(TERM)

    before = next(t for t in data.terms if t.name == TERM)
    assert term("not subtracted") is None
    assert term("fitted, not computed").free
    old, new = before.error_modes(data.names), term("3 times its").error_modes(data.names)
    assert new @ new.T == pytest.approx(9 * old @ old.T)
    assert term("3 times its").known(data.names)[0] == pytest.approx(before.known(data.names)[0])


@pytest.mark.parametrize("declared", [True, False])
def test_the_limit_with_a_set_replaced_is_that_of_a_whole_fit(declared, monkeypatch):
    other = kingfit.load("yb-2024", transitions=["411", "467"], unexplained=declared)
    sets = [other, kingfit.load("ca-global")]
    changed = shipped("Knollmann").applied(sets[1])
    expected = kingfit.fit([other, changed], 1e3, sigmas=2.5).points[0].quoted_magnitude
    if declared:
        monkeypatch.setattr("kingfit.engine.profile.Fitted.of", None)
    found = LimitAtMass(sets, 1e3, 2.5).replacing(1, changed)
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("comparison", ["true", "false"])
@pytest.mark.parametrize("alpha", [-3e-11, 3e-11])
def test_with_a_model_a_variant_gives_the_limit_on_g(tmp_path, comparison, alpha):
    """A small boson makes the two ends of the limit differ, and g has only one of them."""
    data = kingfit.inject(kingfit.load("ca-2024", transitions=["729", "DD"]), alpha, 1)
    kingfit.save(data, tmp_path / "ca.toml")
    text = f"""model = "b-l"
    [[data]]
    source = "ca.toml"
    [[data.variants]]
    label = "a rough X"
    comparison = {comparison}
    x_error = 0.01
    """
    results = run_analysis(analysis(tmp_path, text))
    (point,) = kingfit.fit(data, 1, model="b-l", x_error=0.01).points
    assert abs(point.quoted_lower / point.quoted_upper) != pytest.approx(1, rel=0.05)
    (row,) = (line for line in str(results.details()).splitlines() if "a rough X" in line)
    assert rounded(point.g_limit) in row
    assert rounded(point.g_limit) != rounded(point.quoted_upper**0.5)


@pytest.mark.parametrize("transitions", [["411", "436", "467"], None])
def test_with_a_model_the_no_cancellation_value_takes_the_negative_end(tmp_path, transitions):
    chosen = f"transitions = {json.dumps(transitions)}" if transitions else ""
    text = f"""model = "b-l"
    [[data]]
    source = "yb-2024"
    unexplained = true
    algebraic = []
    [[data.variants]]
    label = "with a spurion too"
    comparison = true
    spurions = 1
    {chosen}
    """
    results = run_analysis(analysis(tmp_path, text))
    point = results.sets[0].variants[0].comparison
    (row,) = (line for line in str(results.details()).splitlines() if "spurion too" in line)
    assert point.upper > abs(point.lower)
    assert (point.lower < 0) == bool(transitions)
    assert (rounded((-point.lower) ** 0.5) if transitions else "no limit") in row


def test_a_users_variants_are_fitted_shown_and_stored(tmp_path):
    text = """spin = 1
    [[data]]
    source = "ca-2024"
    transitions = ["729", "DD"]
    [[data.variants]]
    label = "no $48$"
    drop = ["48"]
    [[data.variants]]
    label = "with a source"
    comparison = true
    unexplained = true
    """
    results = run_analysis(analysis(tmp_path, text))
    (data,) = results.datasets
    doubt, comparison = results.sets[0].variants
    for variant, options in ((doubt, {"drop": "48"}), (comparison, {"unexplained": True})):
        expected = kingfit.fit(kingfit.load(data, **options), 1, spin=1).points[0].quoted_magnitude
        assert variant.limit == pytest.approx(expected, rel=1e-9, abs=0)
    assert "With 1 other choice of inputs" in str(results)
    assert "no $48$" in results.details().as_text()
    (tmp_path / "results.json").write_text(json.dumps(results_document(results)))
    assert read_results(tmp_path / "results.json").sets[0].variants == (doubt, comparison)


def test_a_comparison_that_has_no_limit_shows_its_far_end_as_such(tmp_path):
    results = run_analysis(analysis(tmp_path, '[[data]]\nsource = "yb-2024"\nalgebraic = []'))
    (published,) = results.sets[0].variants
    assert published.limit is None
    far_end = rounded(0.0917012 * kingfit.fit("yb-2024", 1, spurions=1).points[0].abs_limit)
    assert f"{far_end}, if no nuclear effect cancels the boson" in results.details().as_text()


def test_variants_of_data_with_no_x_are_not_passed_over_in_silence(tmp_path):
    given = analysis(tmp_path, '[[data]]\nsource = "Ca24min"\n[[data.variants]]\nlabel = "a"')
    without_x = replace(given.datasets[0], coefficients=None)
    with pytest.warns(kingfit.KingfitWarning, match="variants are left out"):
        run_analysis(replace(given, datasets=(without_x,)))


def test_a_set_of_the_catalogue_brings_its_variants_unless_others_are_declared(tmp_path):
    entry = '[[data]]\nsource = "ca-global"\n'
    assert analysis(tmp_path, entry).variants == (shipped_variants("ca-global"),)
    assert analysis(tmp_path, entry + "variants = []").variants == ((),)


def test_run_on_a_named_set_shows_the_variants_that_still_apply(cli, monkeypatch):
    monkeypatch.setattr("kingfit.presentation.report.figures._whole_plan", lambda _: [])
    monkeypatch.setattr("kingfit.presentation.report.figures.Drawings._start", lambda *_: None)
    flags = ("--mass", 1, "--workers", 1, "--drop", "DD:42-40@Solaro 2020", "--json")
    (own,) = cli("run", "ca-global", *flags).json["sets"]
    labels = " | ".join(variant["label"] for variant in own["variants"])
    assert ("Knollmann" in labels, "Chang alone" in labels) == (True, False)
    assert any("Chang alone: ca-global: there is no" in note for note in own["notes"])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('drop = ["DD:43-40"]', "to leave out"),
        ('change_terms = { "second order mass shift" = "free" }', f"did you mean '{TERM}'"),
        (f'change_terms = {{ "{TERM}" = -1 }}', "change_terms"),
        ('add_published = ["729:42-40"]', "name one"),
        ('add_published = ["DD:42-40@Chang 2024"]', "count twice"),
        ('add_published = ["729:42-40@Wilzewski 2024"]', "count twice"),
        ("spurion = 1", "did you mean 'spurions'"),
    ],
)
def test_a_bad_variant_is_refused_before_anything_is_fitted(tmp_path, keys, cause):
    text = f'[[data]]\nsource = "ca-global"\n[[data.variants]]\nlabel = "mine"\n{keys}'
    with pytest.raises(kingfit.InputError, match=rf"a\.toml.*{cause}"):
        analysis(tmp_path, text)
