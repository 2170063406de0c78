"""Subtracting the computed causes by name."""

from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit import InputError, KingfitWarning, Measured, NuclearTerm
from kingfit.catalogue.computed_terms import smooth_polarisabilities
from kingfit.engine.network import Network
from tests.methods.causes.ytterbium import IRREGULAR, ISOTOPES, R4, RADII, SMOOTH, world
from tests.mock import mock, transformed

EVERY = ["mass2", "quadratic", "polarisation", "r4"]
MODEL = {"A": ISOTOPES, "r4 (fm^4)": R4}


def residuals(data):
    """Of the King line in Hz, with the subtracted terms taken as exact."""
    exact = replace(data.with_values(Network(data).values), terms=())
    return np.array([own.residual_Hz for own in kingfit.fit_line(exact).residuals])


@pytest.mark.parametrize("origin", [0.0, RADII[-1]], ids=["about 168", "about 176"])
def test_subtracting_every_cause_straightens_the_king_plots(origin):
    data = world(origin=origin)
    straightened = kingfit.load(data, subtract=EVERY, nuclear_models=MODEL)
    assert np.abs(residuals(straightened)).max() < 0.01 * np.abs(residuals(data)).max()
    assert kingfit.fit_line(straightened).chi2 < 1


def test_an_irregular_polarisability_is_removed_beside_a_model_of_r4():
    smooth_r4, irregular = R4 - IRREGULAR, SMOOTH + IRREGULAR
    data = world(r4=smooth_r4, polarisability=irregular)
    models = {"A": ISOTOPES, "r4 (fm^4)": smooth_r4, "alpha_D (fm^3)": irregular}
    # With the true radii, so that their calibration leaves nothing of the quadratic field shift.
    radii = {f"{a}-168": Measured(r2, 1e-3) for a, r2 in zip(ISOTOPES[1:], RADII[1:], strict=True)}
    straightened = kingfit.load(data, subtract=EVERY, nuclear_models=models, known_radii=radii)
    assert np.abs(residuals(straightened)).max() < 0.01 * np.abs(residuals(data)).max()


def test_a_line_that_is_added_to_a_set_with_computed_terms_needs_them_too():
    line = {"pair": ["42-40", "44-40"], "397 (MHz)": ["425.7(1)", "849.5(1)"]}
    options = {"add": [line], "levels": {"397": "Ca+ 4s:4p1/2"}}
    with pytest.warns(KingfitWarning, match="mass shift .* counts as exactly zero in 397"):
        kingfit.load("ca-2025-subtracted", **options)
    (term,) = kingfit.load("ca-2025-subtracted", subtract="mass2", **options).terms
    assert term.known(["397"])[1] > 0


def test_each_term_is_needed_for_that():
    data = kingfit.load(world(), nuclear_models=MODEL)
    left = np.abs(residuals(kingfit.load(data, subtract=EVERY))).max()
    for term in ("mass2", "quadratic", "r4"):
        others = [name for name in EVERY if name != term]
        assert np.abs(residuals(kingfit.load(data, subtract=others))).max() > 2 * left


def test_the_quadratic_field_shift_is_free_of_the_reference_isotope_and_transition():
    chain = world()
    star = [replace(shift, reference=176) for shift in chain.shifts]
    to_star = np.kron(np.eye(3), np.triu(np.ones((4, 4))))
    sets = chain, transformed(chain, to_star, star), chain.with_reference("578")
    first, *others = (kingfit.fit_line(data, subtract="quadratic").chi2 for data in sets)
    assert others == pytest.approx([first, first], rel=1e-4)


def test_the_radii_come_from_the_user_before_the_solver():
    computed = kingfit.load(world(), subtract="quadratic")
    assert "computed F and K" in computed.notes[-1]
    exact = dict(zip(((a, 168) for a in ISOTOPES[1:]), RADII[1:], strict=True))
    known = {f"{a}-{b}": Measured(value, 1e-4) for (a, b), value in exact.items()}
    (term,) = kingfit.load(world(), subtract="quadratic", known_radii=known).terms
    assert term.weights(ISOTOPES) == pytest.approx((RADII - RADII.mean()) ** 2, abs=2e-4)
    spread = [np.linalg.norm(own.weight_modes(ISOTOPES)) for own in (term, *computed.terms)]
    assert spread[0] < 0.1 * spread[1]


def test_calcium_takes_muonic_radii_since_its_mass_shift_swamps_the_field_shift():
    data = kingfit.load("ca-2025", subtract="quadratic")
    assert "muonic" in data.notes[-1]
    assert not data.known_radii
    radii = np.array([0, 0.2160, 0.2824, 0.1260, -0.0044])  # as fitted to 397 and 866 nm
    assert data.terms[0].weights(data.isotopes) == pytest.approx(
        (radii - radii.mean()) ** 2, abs=1e-3
    )


def test_within_its_errors_the_quadratic_field_shift_can_be_ytterbiums_second_source():
    before = kingfit.fit_line("yb-2024", spurions=1)
    after = kingfit.fit_line("yb-2024", spurions=1, subtract="quadratic")
    assert (before.verdict, after.verdict) == ("poor_fit", "ok")


def test_the_sum_rule_gives_calcium_40_its_polarisability():
    assert smooth_polarisabilities("Ca", [40, 48])[0][0] == pytest.approx(1.55, abs=0.02)


def test_the_option_gives_the_catalogues_second_order_mass_shift():
    own = kingfit.fit_line("ca-2025", subtract="mass2").chi2
    assert own == pytest.approx(kingfit.fit_line("ca-2025-subtracted").chi2, rel=1e-9)


def test_a_users_polarisabilities_replace_the_smooth_ones_and_are_saved(tmp_path):
    table = {"A": [40, 42, 44, 46, 48], "alpha_D (fm^3)": ["1.9(1)", 2.0, 2.1, 2.0, 2.1]}
    smooth = kingfit.load("ca-2025", subtract="polarisation")
    data = kingfit.load(smooth, subtract="polarisation", nuclear_models=table)
    (term,) = data.terms
    assert term.weights([44, 40]) == pytest.approx([0.2, 0])
    assert np.abs(term.weight_modes([44])).tolist() == [[0.1]]
    assert "takes the place of" in data.remarks[-1]
    kingfit.save(data, tmp_path / "ca.toml")
    assert kingfit.load(tmp_path / "ca.toml") == data


TWO = {"A": ISOTOPES, "r4 a (fm^4)": R4, "r4 b (fm^4)": 2 * R4}


def test_one_of_several_models_is_chosen_by_name():
    (term,) = kingfit.load(world(), subtract="r4=b", nuclear_models=TWO).terms
    assert term.weights(ISOTOPES) == pytest.approx(2 * (R4 - R4[0]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subtract": "polarization"}, "did you mean 'polarisation'"),
        ({"subtract": "r4"}, "must come from nuclear theory"),
        ({"subtract": "r4", "nuclear_models": TWO}, "choose one, as in r4=a"),
        ({"subtract": "r4=c", "nuclear_models": TWO}, "unknown nuclear model for r4 'c'"),
        ({"subtract": ["r4=a", "r4=b"], "nuclear_models": TWO}, "only one nuclear model"),
        ({"subtract": "r4", "nuclear_models": {"A": [168], "r4 (fm^4)": [1]}}, "168 to 170"),
        ({"subtract": "mass2", "terms": [NuclearTerm.second_order_mass_shift()]}, "both fitted"),
        (
            {
                "subtract": "mass2",
                "terms": [NuclearTerm.second_order_mass_shift({"467": Measured(1e9)})],
            },
            "both given and to be computed",
        ),
    ],
)
def test_what_cannot_be_subtracted_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        kingfit.load(world(), **options)


def test_every_transition_needs_its_levels(cli, tmp_path):
    kingfit.save(replace(mock("ab"), coefficients=None), tmp_path / "ca.csv")
    command = "line", str(tmp_path / "ca.csv"), "--subtract", "mass2"
    one = ("--levels", "a=Ca+ 4s:3d5/2")
    with pytest.raises(InputError, match="for b, whose levels are not known"):
        kingfit.load(tmp_path / "ca.csv", subtract="mass2", levels={"a": "Ca+ 4s:3d5/2"})
    assert "shift subtracted" in cli(*command, *one, "--levels", "b=Ca+ 3d3/2:3d5/2").out
