"""How wording is set for print, and what is said about each kind of limit."""

from dataclasses import replace

import pytest

import kingfit
from kingfit.base.text import notation, phrase
from kingfit.base.units import Coupling
from kingfit.data.other_limits import Landscape, OtherLimit
from kingfit.methods.bound.result import Bound, Carrier, FitPoint
from kingfit.presentation.figures.exclusion import exclusion_plot
from kingfit.presentation.figures.style import footnote, own_style
from kingfit.presentation.report.exports import bounds_latex
from kingfit.presentation.typeset import as_html, as_latex, as_mathtext, as_unicode, rounded
from kingfit.presentation.wording import carriers, caveats, limits, sets
from kingfit.presentation.wording.limits import NamedBound

MASSES = (1.0, 1e3, 1e6)


@pytest.mark.parametrize(
    ("wording", "printed"),
    [
        ("-2.3e-10 at 2 sigma", "−2.3 × 10⁻¹⁰ at 2σ"),
        ("chi2 of 1.4(4.7)e+05, p < 1e-300", "χ² of 1.4(4.7) × 10⁵, p < 10⁻³⁰⁰"),
        ("d<r^2> of 168-170 in fm^2", "δ⟨r²⟩ of 168–170 in fm²"),
        ("Ca14+/Ca+ (ca-2025), arXiv:2506.07303", "Ca¹⁴⁺/Ca⁺ (ca-2025), arXiv:2506.07303"),
    ],
)
def test_symbols_and_numbers_are_set(wording, printed):
    assert as_unicode(notation(wording)).replace("\u00a0", " ") == printed
    assert as_unicode(wording) == wording


def test_a_users_names_are_not_set():
    wording = phrase("{} of $Ca+$ at ${} sigma$", "alpha <1e5> $", 2)
    assert as_unicode(wording) == "alpha <1e5> $ of Ca⁺ at 2σ"
    assert as_html(wording) == "alpha &lt;1e5&gt; $ of Ca<sup>+</sup> at 2σ"
    assert as_mathtext(wording) == r"alpha <1e5> \$ of Ca$^{{+}}$ at 2$\sigma$"
    assert as_latex(wording).endswith(r" \$ of Ca$^{+}$ at 2$\sigma$")


def test_numbers_keep_two_digits():
    values = (2.349e-10, -9.96e-3, 0.5, 9.96, 5588.1, 31226990.6, 0)
    assert list(map(rounded, values)) == ["2.3e-10", "-0.010", "0.50", "10", "5600", "3.1e7", "0"]


def fit_of(name, parts=(), last=None, **fields):
    """A fit that quotes 1e-9 from an interval up to 1e-10; `last` is for its last mass alone."""
    common = {"lower": -1e-10, "upper": 1e-10, "quoted_lower": -1e-9, "quoted_upper": 1e-9}
    common |= {"verdict": "ok", "dof": 1, "basis": "interval"} | fields
    extras = ({}, {}, last or {})
    points = (FitPoint(m, "bounded", **common | e) for m, e in zip(MASSES, extras, strict=True))
    return Bound(name, tuple(points), 2.0, Coupling(), "model", "next", parts)


def three_sets(landscape=None):
    parts = (
        fit_of("a"),
        fit_of("b", basis="unexplained", verdict="excludes_zero", last={"x_mismatch": True}),
        fit_of("c", basis="unexplained", last={"x_mismatch": True, "marginal": True}),
    )
    joint = fit_of("all", parts, {"basis": "tension", "tension_sigmas": 3.4}, basis="unexplained")
    return NamedBound(joint, ("A", "B", "C"), landscape or Landscape())


def test_each_caveat_is_said_once_with_whom_and_where_it_concerns():
    named = three_sets()
    text = " ".join([*caveats.grounds(named), *caveats.cautions(named)])
    for words in (
        "For A the limit assumes",
        "For B and C the limit allows for an unexplained source",
        "the boson's shift does would hide",
        "No such source was declared for B, but its model does not account for the bend",
        "X given for B and C (at 1 MeV) does not agree with the measured slopes",
        "many times weaker. This holds for C (at 1 MeV).",
        "disagree on the coupling by over 3 sigma at 1 MeV",
        "combined limit at 1 MeV allows in every set for such a source",
        "at most 3.4 sigma (at 1 MeV)",
        "no evidence",
        "no confidence limit",
    ):
        assert text.count(words) == 1, words


def test_a_plain_interval_needs_only_its_assumption():
    named = NamedBound(fit_of("a"), ("A",), Landscape())
    assert len([*caveats.grounds(named), *caveats.cautions(named)]) == 1


@pytest.mark.parametrize(("verdict", "shown"), [("excludes_zero", True), ("poor_fit", False)])
def test_the_far_end_is_always_shown_and_the_best_value_unless_the_fit_is_poor(verdict, shown):
    bound = fit_of("a", basis="unexplained", verdict=verdict, best=5e-11, lower=0.0, upper=7e-11)
    named = NamedBound(bound, ("A",), Landscape())
    table = str(sets.fit_table(named, bound).rows)
    assert ("5.0e-11" in table, "7.0e-11" in table) == (shown, True)
    assert ("5e-11" in str(bound), "7e-11" in str(bound)) == (shown, True)
    assert "no confidence limit" in bounds_latex(named)
    assert "no-cancellation value" in sets.own_limit(named, bound, 1.0)


@pytest.mark.parametrize("declared", [True, False])
def test_only_a_set_that_declares_no_source_is_told_that_it_got_one_and_what_to_try(declared):
    own = replace(fit_of("a", basis="unexplained", verdict="poor_fit"), declared_source=declared)
    joint = fit_of("all", (own, fit_of("b")), basis="unexplained", verdict="poor_fit")
    for bound in (own, joint):
        notes = " ".join(bound.notes())
        told = ("none was declared" in notes, "Next, try" in notes, "Poor fit" in notes)
        assert told == (not declared,) * 3
        assert ("as expected" in notes) == declared
    grounds = " ".join(caveats.grounds(NamedBound(joint, ("A", "B"), Landscape())))
    assert ("No such source was declared for A" in grounds) != declared


@pytest.mark.parametrize(
    ("name", "options", "mass", "reason"),
    [
        ("ca-global", {}, "30 MeV", "mistaken for a change of the charge radii"),
        ("ca-global", {"x_error": "80%"}, 1, "may be zero within its errors"),
        ("Ca24min", {}, "100 MeV", "can absorb the boson's shift"),
        ("ca-global", {"spurions": 1}, 1, "the spurion could cancel a boson"),
    ],
)
def test_no_limit_comes_with_its_one_reason(name, options, mass, reason):
    bound = kingfit.fit(name, mass, **options)
    assert bound.points[0].quoted_magnitude is None
    named = NamedBound.of(bound)
    for sentences in (bound.notes(), [*caveats.grounds(named), *caveats.cautions(named)]):
        (said,) = (sentence for sentence in sentences if "no limit" in sentence.lower())
        assert reason in said


def test_a_limit_stands_where_only_the_search_for_the_best_fit_failed():
    bound = fit_of("a", basis="unexplained")
    kept = FitPoint(1e3, "not_converged", quoted_lower=-1e-9, quoted_upper=1e-9)
    points = bound.points[0], replace(kept, basis="unexplained"), FitPoint(1e6, "not_converged")
    named = NamedBound(replace(bound, points=points), ("A",), Landscape())
    text = " ".join(caveats.cautions(named))
    assert "For A (at 1 keV), the search for the best coupling did not converge" in text
    assert "did not converge at 1 MeV, so there is no result" in text
    rows = sets.fit_table(named, named.bound).rows
    assert [row[1] for row in rows] == ["[-1.0e-9, 1.0e-9]", "[-1.0e-9, 1.0e-9]", "no result"]
    assert [row[-1] for row in rows] == ["good", "did not converge", "did not converge"]
    (curve,) = (line for line in exclusion_plot(named).axes[0].lines if line.get_label() == "A")
    assert list(curve.get_ydata() > 0) == [True, True, False]


@own_style()
def test_long_small_print_stays_under_the_axis_label():
    figure = exclusion_plot(three_sets())
    footnote(figure, [str(figure.caption)] * 3)
    figure.draw_without_rendering()
    label, small_print = figure.axes[0].xaxis.label, figure.texts[-1]
    assert small_print.get_window_extent().y0 > 0
    assert small_print.get_window_extent().y1 < label.get_window_extent().y0


def test_the_standing_says_where_others_are_stronger():
    named = three_sets(Landscape((OtherLimit("rival", (1, 1e6), (1e-11, 1e-5)),)))
    ahead, behind = limits.standing(named).split(". ")
    assert ahead.startswith("This limit is stronger")
    assert ahead.endswith("from 1 keV to 1 MeV")
    assert behind == "Other laboratory experiments are stronger at 1 eV."
    compared = [row[3] for row in limits.standing_table(named).rows]
    assert compared == ["100× weaker", "10× stronger", "1.0e4× stronger"]


@pytest.mark.parametrize("spurions", [0, 1])
def test_a_fit_explains_the_terms_that_it_uses(spurions):
    text = str(replace(fit_of("a"), spurions=spurions))
    assert text.count("relative to the electric force") == 1
    assert text.count("X is a transition's sensitivity") == 1
    assert text.count("A spurion is a nuclear effect") == spurions


def test_a_carrier_is_a_combination_of_x_with_its_error():
    carrier = Carrier("a", (("729", -0.00148), ("DD", 1.0), ("397", 0.0)), 2.8e12, 1.4e11)
    assert carriers.carried_by(carrier) == "X(DD) - 0.00148 X(729) = 2.8e12 Hz, known to 5.0%"
