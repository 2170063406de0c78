"""The causes of a bend, against the measured Ca and Yb, and against worlds whose cause is known."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import kingfit
import kingfit.planning
from kingfit import KingfitWarning, Measured, NuclearTerm
from kingfit.catalogue.factors import higher_order_factors
from kingfit.methods.causes.bend import KingPlots
from kingfit.methods.causes.search import find_causes
from tests.methods.causes.ytterbium import ISOTOPES, R4, RADII, visible, world
from tests.mock import mock


def causes_of(source, **options):
    return find_causes(kingfit.load(source, **options), solve=False)


measured = cache(causes_of)


def numbers(changes):
    return np.array([(change.value, change.error) for change in changes]).T


def test_the_unfitted_ratio_of_g4_is_that_of_ytterbiums_bends():
    causes = measured("yb-2024")
    line = [own.transition for own in causes.seen.lines].index("578")
    r4, polarisability = (reading.candidate for reading in causes.readings)
    assert (causes.reference, causes.leading) == ("411", "467")
    assert causes.seen.ratios[line].value == pytest.approx(0.442, abs=0.003)
    assert r4.ratios[line].value == pytest.approx(0.442, rel=0.1)
    assert (r4.ratio_verdict, polarisability.ratio_verdict) == ("fits", "untested")
    assert {own.size_verdict for own in causes.computed} == {"too_small"}
    assert "favour an irregular <r^4>, but cannot rule out an irregular polar" in str(causes)


def test_the_visible_r4_of_ytterbium():
    changes = measured("yb-2024").readings[0].changes
    assert [(own.isotope, own.reference) for own in changes[:2]] == [("168", "170"), ("170", "172")]
    values, errors = numbers(changes)
    # From a separate program, which takes 467 nm alone, with a second-order G4 of 34.55 kHz/fm^4.
    factors = higher_order_factors(kingfit.load("yb-2024"))
    combination = factors.king_combination(factors.quartic, "411").values
    rescaled = values * combination[factors.transitions.index("467")] / 34.55e3
    assert values == pytest.approx(rescaled, rel=0.1)
    assert rescaled == pytest.approx([0.14, -0.11, -0.74, 0.72], abs=0.06)
    assert 0.08 < errors[2] / -values[2] < 0.25


def test_a_smooth_polarisability_is_a_small_part_of_calciums_bend():
    causes = measured("ca-2025")
    assert causes.seen.lines[0].size.value == pytest.approx(1160, abs=5)
    assert causes.smooth_polarisation == pytest.approx((40, 140), rel=0.1)
    assert causes.computed[-1].size_verdict == "too_small"
    reading = causes.readings[1]
    assert 0.003 < reading.scatter / reading.smooth_value < 0.03
    assert "cannot tell the two apart" in str(causes)
    assert "order of magnitude" in str(causes)


def test_the_bend_that_is_seen_has_the_chi2_of_the_line_fit():
    assert measured("ca-2025").seen.chi2 == pytest.approx(kingfit.fit_line("ca-2025").chi2, 1e-3)


def test_a_straight_king_plot_is_given_no_cause():
    causes = measured("ca-2024")
    assert not causes.seen.ratios
    assert "no cause to name" in str(causes)
    assert "866" in causes.notes[0]


def test_the_nuclear_values_depend_on_no_choice_of_reference_or_of_what_was_subtracted():
    usual = numbers(measured("yb-2024").readings[0].changes)
    for options in ({"reference": "578"}, {"subtract": ["quadratic", "mass2", "polarisation"]}):
        other = numbers(causes_of("yb-2024", **options).readings[0].changes)
        assert other == pytest.approx(usual, abs=1e-4)


def test_a_set_that_subtracts_a_cause_is_told_that_it_is_put_back():
    assert any("before any of the computed" in note for note in measured("ca-global").notes)
    assert not any("before any of the computed" in note for note in measured("ca-2025").notes)


def test_an_injected_r4_comes_back():
    values, errors = numbers(causes_of(world()).readings[0].changes)
    # Not exactly: the radii of a King plot hold a little of <r^4>, which tilts what is removed.
    assert values == pytest.approx(visible(R4), abs=0.3 * errors.max())


@pytest.mark.slow
def test_the_errors_of_an_injected_r4_cover():
    toys = 600
    random, pulls, wrongly_refused = np.random.default_rng(21), [], 0
    for _ in range(toys):
        r4 = 69.7 * RADII + random.choice([0.02, 0.5]) * random.normal(size=len(ISOTOPES))
        causes = find_causes(world(random, r4=r4), solve=False)
        reading = causes.readings[0]
        values, errors = numbers(reading.changes)
        pulls.append(np.abs(values - visible(r4)) / errors)
        wrongly_refused += causes.rules_out(reading)
    assert np.mean(np.array(pulls) < 1) == pytest.approx(0.683, abs=0.06)
    assert np.mean(np.array(pulls) < 2) > 0.93
    assert wrongly_refused <= 0.01 * toys


def test_a_bend_with_other_ratios_is_not_put_down_to_r4():
    bump = NuclearTerm.prediction("bump", {a: a == 172 for a in ISOTOPES}, {"578": Measured(1e5)})
    bent = kingfit.planning.mock(world(), nonlinearity=[bump]).dataset
    causes = causes_of(bent)
    assert causes.readings[0].candidate.ratio_verdict == "differs"
    assert "<r^4> cannot be the only cause" in str(causes)


def bent_in_578(of_pattern):
    """The world, with a further bend of 578 nm that is made from what <r^4> does to 467 nm."""
    data = world()
    plots = KingPlots(data)
    of_r4 = (plots.seen - KingPlots(world(r4=69.7 * RADII)).seen).values[0]
    frequencies = np.outer([0, 0, 1], plots.patterns @ of_pattern(of_r4))
    return causes_of(data.with_values(data.values - np.diff(frequencies).ravel()))


def test_one_pattern_with_other_ratios_rules_out_r4_alone():
    causes = bent_in_578(lambda bend: -0.9 * bend)
    assert not causes.needs_two_causes
    assert "<r^4> cannot be the only cause" in str(causes)


def test_two_patterns_are_not_put_down_to_one_cause_whose_ratios_match():
    causes = bent_in_578(lambda bend: 0.2 * np.array([-bend[1], bend[0]]))
    assert causes.readings[0].candidate.ratio_verdict == "fits"
    assert "No single cause can explain" in str(causes)
    assert "favour" not in str(causes)
    assert str(causes).count("The transitions disagree") == 2


def test_the_fit_of_one_pattern_is_that_of_one_spurion():
    data = kingfit.load("yb-2024", transitions=["411", "467", "578"])
    causes = causes_of(data)
    line = kingfit.fit_line(data, spurions=1, subtract=["mass2", "quadratic", "polarisation"])
    assert causes.one_pattern_dof == line.dof
    assert causes.one_pattern_chi2 == pytest.approx(line.chi2, abs=0.05)


@pytest.mark.parametrize("source", ["yb-2024", "ca-2025"])
def test_shifts_of_the_other_sign_get_a_warning(source):
    assert not measured(source).doubts
    reversed_ = kingfit.load(source).flipped()
    with pytest.warns(KingfitWarning, match="expect the other sign"):
        assert "Caution: the shifts look like" in str(causes_of(reversed_))
    with pytest.warns(KingfitWarning, match="expect the other sign"):
        kingfit.load(reversed_, subtract="mass2")


def test_levels_that_are_not_those_of_the_shifts_get_a_warning():
    first, second, third = world().transitions
    mistaken = replace(world(), transitions=(first, replace(second, levels="6s:5d3/2"), third))
    with pytest.warns(KingfitWarning, match="check each transition's levels"):
        find_causes(mistaken, solve=False)


def test_the_computed_terms_are_named_where_they_are_all_there_is():
    causes = causes_of(world(r4=69.7 * RADII))
    assert causes.seen.significant
    assert "the computed terms together can account for the bend" in str(causes)


def test_the_true_nuclear_model_fits_and_a_wrong_one_does_not():
    table = {"A": ISOTOPES, "r4 true (fm^4)": R4, "r4 mirrored (fm^4)": 2000 + 139.4 * RADII - R4}
    partial = {"A": ISOTOPES[:3], "r4 partial (fm^4)": R4[:3]}
    causes = causes_of(world(), nuclear_models=[table, partial])
    true, mirrored = causes.readings[0].models
    assert numbers(true.changes)[0] == pytest.approx(
        numbers(causes.readings[0].changes)[0], rel=0.01
    )
    assert (true.candidate.size_verdict, mirrored.candidate.size_verdict) == (
        "fits",
        "wrong_pattern",
    )
    assert "'partial' does not give the change of r4 from 168 to 174" in causes.notes[-1]
    assert "against the measured radii, not its own" in str(causes)
    figure = causes.plot_nuclear()
    legend = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert legend == ["King plot", "true", "mirrored"]
    assert "is not measured" in str(figure.caption)


def test_a_set_without_levels_is_told_how_to_get_the_causes():
    result = kingfit.decompose(mock("ab"))
    assert result.as_dict()["nuclear"] == []
    assert "name the levels" in result.notes[-1]
    twice = kingfit.decompose(mock("ab"), levels=dict.fromkeys("ab", "Ca+ 4s:3d5/2"))
    assert "the same levels" in twice.notes[-1]
    unshipped = replace(world().transitions[0], levels="6s:7s")
    data = replace(world(), transitions=(unshipped, *world().transitions[1:]))
    assert "shipped tables lack" in kingfit.decompose(data).notes[-1]


def test_the_command_gives_the_nuclear_values_and_their_plots(cli, tmp_path):
    document = json.loads(cli("decompose", "ca-2025", "--json", "--out", str(tmp_path)).out)
    assert [own["quantity"] for own in document["nuclear"]] == ["r4"] * 4 + ["polarisability"] * 4
    assert {"isotope", "reference", "value", "error"} < set(document["nuclear"][0])
    assert {"causes.pdf", "nuclear.pdf"} < {path.name for path in tmp_path.iterdir()}
