"""Known radii are read as shifts are, beside them or from a table of their own."""

from dataclasses import astuple

import pytest
from uncertainties import ufloat

import kingfit
from kingfit import InputError, KingfitWarning

SHIFTS = "pair,397 (MHz)", "42-40,425.7(1)", "44-40,849.5(1)"
MANY_ELEMENTS = """z,symbol,n,a,radius_val,radius_unc,radius_preliminary_val,radius_preliminary_unc
0,n,1,1,-0.11,0.01,,
19,K,21,40,3.44,0.003,3.45,0.01
20,Ca,20,40,3.48,0.002,,
20,Ca,21,41,,,,
20,Ca,22,42,3.51,0.003,,
"""


def radii_of(dataset):
    return [pytest.approx(astuple(known)) for known in dataset.known_radii]


def test_flip_reverses_changes_of_radius_and_no_rms_radius(load):
    lines = "pair,397 (MHz),dr2,R (fm)", "40-42,425(1),0.21(1),3.48(1)"
    data = load(*lines, flip=True)
    assert data.values[0] == -425e6
    assert radii_of(data) == [(40, 42, -0.21, 0.01, 0), (40, None, 3.48, 0.01, 0)]
    assert load(*lines, columns={"397 (MHz)": "-shift"}).known_radii[0].value == 0.21


@pytest.mark.parametrize(
    ("titles", "cells", "error", "common"),
    [
        ("stat,syst,error", "0.003,0.004,0.005", 0.003, 0.004),
        ("dr2_total_err,dr2_syst", "0.005,0.004", 0.003, 0.004),
        ("Δδ⟨r²⟩ (fm²)", "0.003", 0.003, 0),
        ("err", "1.5%", 0.003, 0),
    ],
)
def test_the_errors_of_a_radius(load, titles, cells, error, common):
    data = load(f"pair,397 (MHz),δ⟨r²⟩ (fm²),{titles}", f"42-40,425(1),0.2,{cells}")
    assert radii_of(data) == [(42, 40, 0.2, error, common)]


@pytest.mark.parametrize("title", ["dr2_err (%)", "err (2σ)", "rel_err"])
def test_an_error_that_is_not_plain_is_refused_as_a_shift_s_is(load, title):
    with pytest.raises(InputError, match="cannot use"):
        load(f"pair,397 (MHz),dr2,{title}", "42-40,425(1),0.2,3")


@pytest.mark.parametrize("title", ["δ⟨r²⟩^{A,40} (fm^2)", "dr2_A40", "dr2 vs 40Ca"])
def test_a_column_of_radii_may_have_a_reference_of_its_own(load, title):
    with pytest.warns(KingfitWarning, match="taken against 40, as its heading says"):
        data = load(f"A;A_ref;397 (MHz);{title}", "42;44;-424(1);0.21(1)")
    assert radii_of(data) == [(42, 40, 0.21, 0.01, 0)]


def test_a_zero_may_give_radii_another_reference_than_the_shifts(load):
    data = load("A,397 (MHz),dr2", "40,-849(1),0", "44,0,0.29(1)")
    assert radii_of(data) == [(44, 40, 0.29, 0.01, 0)]


def test_a_barrett_radius_is_divided_by_v2(load):
    header = r"pair,397 (MHz),$R_{k\alpha}^\mu$ (fm),$V_2$"
    expected = ufloat(4.5018, 0.0008) / ufloat(1.2835, 0.0002)
    data = load(header, "42-40,425(1),4.5018(8),1.2835(2)")
    assert radii_of(data) == [(42, None, expected.n, expected.s, 0)]
    with pytest.warns(KingfitWarning, match="not used without its V2"):
        assert not load(header, "42-40,425(1),4.5018(8),").known_radii


def test_a_difference_of_rms_radii_needs_the_radius_from_somewhere(load):
    start, step = ufloat(3.48, 0.02), ufloat(0.03, 0.001)
    change = (start + step) ** 2 - start**2
    lines = "A,397 (MHz),δR (fm)", "40,0,0", "42,425(1),0.030(1)"
    for data in (
        load("A,397 (MHz),R (fm),δR (fm)", "40,0,3.48(2),", "42,425(1),,0.030(1)"),
        load(*lines, known_radii={40: "3.48(2)"}),
        load(*lines, radii={"A": [40], "R": ["3.48(2)"]}),
        load(*SHIFTS, known_radii={"42-40": "0.030(1) fm", 40: "3.48(2)"}),
    ):
        assert radii_of(data) == [(40, None, 3.48, 0.02, 0), (42, 40, change.n, change.s, 0)]
    with pytest.warns(KingfitWarning, match="not used without the radius itself"):
        assert not load(*lines).known_radii


def test_one_radius_in_two_forms_counts_once(load):
    with pytest.warns(KingfitWarning, match="'R_ka .fm.' is not used in rows that give"):
        data = load("pair,397 (MHz),R (fm),R_ka (fm),V2", "42-40,425(1),3.51(1),4.50(1),1.28")
    assert radii_of(data) == [(42, None, 3.51, 0.01, 0)]


@pytest.mark.parametrize("option", ["radii", "add"])
@pytest.mark.parametrize(
    "text",
    [
        MANY_ELEMENTS,
        "Z A R(fm) ΔR(fm)\n19 40 3.44 0.003\n20 40 3.48 0.002\n20 42 3.51 0.003\n",
        "nuclide;rms\n40K;3.44(1)\n40Ca;3.48 ± 0.002\n42Ca;3.51 ± 0.003\n",
    ],
)
def test_known_radii_from_a_table_of_their_own(load, tmp_path, option, text):
    (path := tmp_path / "radii.csv").write_text(text, encoding="utf-8")
    data = load(*SHIFTS, flip=True, **{option: path})
    assert radii_of(data) == [(40, None, 3.48, 0.002, 0), (42, None, 3.51, 0.003, 0)]


def test_a_table_of_changes_is_not_flipped_with_the_shifts(load):
    data = load(
        *SHIFTS, flip=True, radii={"A": [40, 42], "x": [0, "0.21(1)"]}, columns={"x": "dr2"}
    )
    assert radii_of(data) == [(42, 40, 0.21, 0.01, 0)]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"A": ["40K"], "R": "3.44(1)"}, "no row is of Ca"),
        (
            {"el": ["K", None, "Ca"], "A": [39, 40, 42], "R": "3.44(1)"},
            "row 1.*name it in every row",
        ),
        ({"A": [40, 42], "dr2": [0, "0.21(1)"], "Ref.": [None, 44]}, "may hold citations"),
        ({"Z": [19, 20], "symbol": "Ca", "A": 40, "R": "3.44(1)"}, "row 0.*is not clear"),
        ({"A": [42], "size": 3.51}, "if 'size' holds rms radii.*'size': 'rms'"),
        ({"A": [42], "dr2": "0.21(1)"}, "needs a reference isotope.*'dr2 vs N'"),
    ],
)
def test_a_table_of_radii_that_leaves_something_open_is_refused(load, table, cause):
    with pytest.raises(InputError, match=cause):
        load(*SHIFTS, radii=table)


def test_radii_alone_are_no_data_set():
    with pytest.raises(InputError, match="only radii"):
        kingfit.load({"A": [42], "R (fm)": "3.51(1)"}, element="Ca")


def test_a_delta_marks_the_total_error_of_an_rms_radius():
    shifts = {"pair": ["42-40"], "shift_MHz": ["425(5)"]}
    radii = {"A": [40], "R (fm)": [3.478], "ΔR_tot (fm)": [0.002]}
    (known,) = kingfit.load(shifts, element="Ca", radii=radii).known_radii
    assert (known.value, known.error) == (3.478, 0.002)
