"""Zeros that stand for nothing, radii that are given twice, and rows that must not be merged."""

from dataclasses import replace

import pytest

import kingfit
from kingfit import InputError, KingfitWarning, KnownRadius
from tests.methods.radii.chain import TOO_GOOD

SHIFTS = "pair,a (MHz),dr2 (fm^2),err\n42-40,425.706(94),0.210,0.007\n44-40,849.534(74),{}\n"
CALCIUM = SHIFTS.format("0.290,0.009") + "48-40,1705.389(60),{}\n"


@pytest.mark.parametrize("cells", ["0,0", "0.000,0.000", "0(0),", "-0.005,0"])
def test_a_zero_error_makes_no_radius_exact(load, cells):
    with pytest.warns(KingfitWarning, match="line 4.*an error of 0 is not used"):
        data = load(CALCIUM.format(cells), "Ca")
    assert data == load(CALCIUM.format("?,?"), "Ca")


def test_zeros_in_place_of_an_rms_radius(load):
    with pytest.warns(KingfitWarning, match="line 2.*is not used"):
        assert not load("pair,a (MHz),R (fm),err\n64-68,-141(1),0,0\n").known_radii


@pytest.mark.parametrize(
    "text", [SHIFTS.format("0,0.009"), "pair,a (MHz),err\n42-40,42,9\n44-40,0,9\n"]
)
def test_a_zero_with_an_error_is_pointed_out(load, text):
    with pytest.warns(KingfitWarning, match="line 3.*exactly 0 is taken as measured"):
        load(text, "Ca")


def test_exact_results_have_no_rounding_noise(load):
    data = load("pair,a (MHz)\n42-40,425.706(94)\n44-40,849.534(74)\n48-40,1705.389(60)\n", "Ca")
    fit = kingfit.radii(data, known_radii={"42-40": "0.21(1)", "48-40": "0", 40: "3.4776"})
    assert (fit.radii[-1].value, fit.radii[-1].error, *fit.covariance[-1]) == (0,) * 5
    assert (fit.absolute[-1].value, fit.absolute[-1].error) == (3.4776, 0)
    (own,) = kingfit.radii(data, field_shift={"a": "28000(300)"}, mass_shift={"a": "0"}).factors
    assert (own.K_GHz_u, own.K_error, own.correlation, own.K_shifted_error) == (0, 0, 0, 0)


def test_a_radius_on_the_reversed_pair_counts_once(load):
    data = load(CALCIUM.format("-0.005,0.006"), "Ca")
    known = data.known_radii
    turned = KnownRadius(40, 42, -0.210, 0.007)
    other = load("pair,b (MHz),dr2 (fm^2)\n40-42,2349.974(99),-0.210(7)\n", "Ca")
    for twice in (
        load(CALCIUM.format("-0.005,0.006") + "40-48,?,0.005,0.006\n", "Ca"),
        kingfit.load(data, known_radii={"40-42": "-0.210(7)"}),
        replace(data, known_radii=(*known, turned)),
        data.extended(other),
    ):
        assert twice.known_radii == known
    assert len(replace(data, known_radii=(*known, replace(turned, value=0.210))).known_radii) == 4


@pytest.mark.parametrize(
    "more", [{"44-42": "0.080(11)"}, {"40-42": "-0.21(1)"}, {40: "3.478(2)", 42: "3.508(2)"}]
)
@pytest.mark.filterwarnings(TOO_GOOD)
def test_a_radius_that_follows_from_others_is_pointed_out(load, more):
    with pytest.warns(KingfitWarning, match="also follows from the other known radii"):
        kingfit.radii(load(CALCIUM.format("?,?"), "Ca"), known_radii=more)


def two_rows(title, first, second, pair="69-68"):
    return f"state,pair,{title},shift_MHz\n3D,69-68,{first},19(2)\n3D,{pair},{second},20(2)\n"


@pytest.mark.parametrize(
    ("title", "cells"), [("I", ("1/2", "")), ("spin", ("1/2", "?")), ("isomer", ("g", "?"))]
)
def test_a_state_that_only_some_rows_give_is_refused(load, title, cells):
    with pytest.raises(InputError, match=r"line 3.*in line 2, so these may be two states"):
        load(two_rows(title, *cells))


def test_beside_an_isomer_a_blank_is_the_ground_state(load):
    assert [str(s.isotope) for s in load(two_rows("isomer", "", "m")).shifts] == ["69", "69m"]


@pytest.mark.parametrize("pair", ["69-68", "68-69"])
@pytest.mark.parametrize("title", ["J", "J'", "F", "lower", "J_upper", "Ex (keV)", "half-life"])
def test_repeats_on_other_levels_or_states_are_refused(load, title, pair):
    with pytest.raises(InputError, match="line 2 and line 3 differ in the column"):
        load(two_rows(title, 1, 2, pair))
    assert len(load(two_rows(title, 1, 1, pair)).shifts) == 2


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (two_rows("branch", "x", "y"), "are averaged"),
        (two_rows("ion", "Zn", "Zn+"), "are averaged"),
        (two_rows("mass (u)", 68.9266, 68.9270), "are averaged"),
        ("pair,kind,a (MHz),b (MHz)\n69-68,x,1(1),2(1)\n69-68,y,1(1),2(1)\n", "are averaged"),
        (two_rows("J", 1, 2, "70-68"), "count as one transition"),
    ],
)
def test_any_other_column_that_tells_rows_apart_is_pointed_out(load, text, doubt):
    with pytest.warns(KingfitWarning, match=f"line 2 and line 3 differ.*{doubt}"):
        load(text)


def test_runs_and_notes_need_no_warning(load):
    assert "count as repeats" in "".join(load(two_rows("run", 1, 2)).remarks)
    assert len(load(two_rows("note", 1, 2)).shifts) == 2


@pytest.mark.parametrize("name", ["d1", "D1.", "D 1", "\uff24\uff11"])
def test_a_name_that_is_spelled_two_ways_is_pointed_out(load, name):
    with pytest.warns(KingfitWarning, match="'D1' in line 2 and .* line 3 count as two"):
        load(f"transition,pair,shift_MHz\nD1,64-68,1(1)\n{name},66-68,2(1)\n")
