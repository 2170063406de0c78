"""Isomers, known radii, masses and the parts of errors, as tables hold them."""

import json
from dataclasses import asdict, astuple

import numpy as np
import pytest
from pydantic import TypeAdapter

import kingfit
from kingfit import InputError, KingfitWarning, LineFit, Shift
from kingfit.base.files import strict_json
from kingfit.base.states import state
from tests.methods.radii.chain import chain
from tests.mock import with_x


def labels(data):
    return [str(shift.isotope) for shift in data.shifts]


@pytest.mark.parametrize("label", ["79m", "79mZn", "Zn-79m", "79 m", "⁷⁹ᵐZn", "$^{79m}$Zn", "79m1"])
def test_the_spellings_of_an_isomer(load, label):
    assert labels(load(f"A,A_ref,shift_MHz\n79g,68,259(1)\n{label},68,320(3)\n")) == ["79", "79m"]


@pytest.mark.parametrize(("label", "element"), [("26mg", "Mg"), ("74ge", "Ge"), ("55mn", "Mn")])
def test_an_element_is_no_isomer(load, label, element):
    data = load(f"A,A_ref,shift_MHz\n{label},{int(label[:2]) - 2},1(1)\n", None)
    assert (data.element, labels(data)) == (element, [label[:2]])


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("I", ("1/2", "9/2"), ["69(I=1/2)", "69(I=9/2)"]),
        ("spin", ("0.5", "4.5"), ["69(I=1/2)", "69(I=9/2)"]),
        ("$I^\\pi$", ("1/2-", "(1/2+)"), ["69(I=1/2-)", "69(I=1/2+)"]),
        ("I", ("1/2-", "1/2"), ["69", "69"]),
        ("state", ("gs", "m"), ["69", "69m"]),
        ("isomer", ("0", "1"), ["69", "69m"]),
    ],
)
def test_a_column_tells_states_apart(load, title, cells, expected):
    rows = "".join(f"481,69,{cell},68,{20 + n}(2)\n" for n, cell in enumerate(cells))
    assert labels(load(f"transition,A,{title},A_ref,shift_MHz\n{rows}")) == expected


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("69,1/2,68,1(1)\n69,9/2,68,2(1)\n69,,68,2(1)", "line 4, column 'I'.*no spin"),
        ("69,01-Feb,68,1(1)\n69,09-Feb,68,2(1)", "'01-Feb' is no spin"),
        ("69,1/2,68,1(1)\n69,9/2,68,2(1)\n70,0,69,2(1)", r"line 4.*write it as 69\(I=1/2\) or"),
    ],
)
def test_a_doubtful_state_is_refused(load, rows, cause):
    with pytest.raises(InputError, match=cause):
        load(f"A,I,A_ref,shift_MHz\n{rows}\n")


def test_isomers_and_systematic_errors_survive_saving(load, tmp_path):
    rows = "a,69,1/2,68,19.5,2,1\na,69,9/2,68,35,0,1\na,79m,,68,3,1,0\n"
    data = load(f"transition,A,I,A_ref,shift_MHz,stat,syst\n{rows}")
    for name in ("copy.csv", "copy.toml"):
        kingfit.save(data, tmp_path / name)
        assert kingfit.load(tmp_path / name).shifts == data.shifts


def test_every_method_keeps_an_isomer_apart():
    moved = {"a": -6.1e9 * 0.03, "b": 1.2e9 * 0.03}
    more = [Shift(n, "111m", 111, moved[n], 1e6) for n in "ab"]
    data = with_x(chain().extended(more), [[1e14, 3e14]])
    line = kingfit.fit_line(data)
    assert (line.chi2, line.dof) == (pytest.approx(0, abs=1e-6), 5)
    assert json.loads(json.dumps(line.as_dict()))["residuals"][-1]["pair"] == ["111m", 111]
    assert line.points[-1].pair == (state("111m"), 114)
    stored = TypeAdapter(LineFit).validate_python(json.loads(strict_json(asdict(line))))
    assert stored == line
    injected = kingfit.inject(data, 1e-6, 1.0)
    assert kingfit.fit(injected).points[0].best == pytest.approx(1e-6, rel=1e-4)
    assert kingfit.decompose(injected).pairs


@pytest.mark.parametrize(
    "text",
    [
        "pair,a (MHz),dr2 (fm^2)\n64-68,-141(1),-0.279(4)(3)\n66-68,-63(1),",
        "pair,a (MHz),δ⟨r²⟩ (fm²),stat,syst\n64-68,-141(1),-0.279,0.004,0.003",
        "A,shift_MHz,dr2_fm2,dr2_err,dr2_syst\n64,-141(1),-0.279,0.004,0.003\n68,0,0,0,0",
        "line,A,A_ref,dr2,shift_MHz,error\na,64,68,-0.279(4)[3],1,1\nb,64,68,-0.279(4)[3],2,1",
        "pair;a (MHz);$\\delta\\langle r^2\\rangle$ [fm$^2$]\n64-68;-141,2(1);-0,279(4)(3)",
    ],
)
def test_known_changes_of_radius(load, text):
    (known,) = load(text + "\n").known_radii
    assert astuple(known) == (64, 68, -0.279, 0.004, 0.003)


def test_rms_radii_even_of_isotopes_with_no_shift(load):
    rows = "64,68,-141(1),3.9283,0.0015\n68,68,0,3.9658,0.0014\n70,68,,3.9845,0.0019\n"
    data = load(f"A,A_ref,shift_MHz,R (fm),error\n{rows}")
    assert [astuple(r)[:4] for r in data.known_radii] == [
        (64, None, 3.9283, 0.0015),
        (68, None, 3.9658, 0.0014),
        (70, None, 3.9845, 0.0019),
    ]


@pytest.mark.parametrize(
    ("title", "cell", "doubt"),
    [("lambda2 (fm^2)", "0.2(1)", "is not used"), ("dr2 (fm^2)", "0.2", "no error is not used")],
)
def test_radii_that_are_not_used_are_pointed_out(load, title, cell, doubt):
    with pytest.warns(KingfitWarning, match=doubt):
        assert not load(f"pair,a (MHz),{title}\n64-68,-141(1),{cell}\n").known_radii


def test_a_row_of_radii_is_not_taken_for_a_transition(load):
    with pytest.raises(InputError, match="give known radii in a column"):
        load("transition,64-68,66-68\na,1(1),2(1)\ndr2 (fm^2),0.2(1),0.1(1)\n", unit="MHz")


def test_a_mass_that_ame2020_lacks(load):
    text = "A,A_ref,shift_MHz,mass (u)\n64,68,-141(1),63.9\n90,68,700(9),{}\n"
    with pytest.raises(InputError, match=r"line 3: unknown isotope 90Zn.*give its atomic mass"):
        load(text.format("?"))
    by_column = load(text.format("90.01(1)"))
    by_option = load(text.format("?"), isotope_masses={90: "90.01(1)"})
    for data in (by_column, by_option):
        assert [entry.value for entry in data.masses.entries[::2]] == [
            pytest.approx(63.92914, abs=1e-5),
            90.01,
        ]
    with pytest.raises(InputError, match="unknown isotope '91'"):
        load(text.format("90.01(1)"), isotope_masses={91: 91.0})


@pytest.mark.parametrize(
    "columns",
    ["\n64-68,5(3)[4]", ",stat,syst\n64-68,5,3,4", ",error,stat,syst\n64-68,5,5,3,4"],
)
def test_the_systematic_part_is_kept(load, columns):
    (shift,) = load(f"pair,shift_MHz{columns}\n").shifts
    assert (shift.error, shift.syst) == (5e6, 4e6)


def test_a_systematic_error_is_common_to_a_transition_or_a_source(load):
    rows = "a,70-68,1(3)(4),X\na,68-72,1(3)(2),Y\nb,70-68,1(3)(1),X\n"
    text = f"transition,pair,shift_MHz,source\n{rows}"
    for group, expected in (("transition", [-8, 0, 0]), ("source", [0, 4, 0])):
        covariance = load(text, common_syst=group).covariance
        assert covariance[np.triu_indices(3, 1)] / 1e12 == pytest.approx(expected)
    with pytest.raises(InputError, match="no shift has a systematic error"):
        load("pair,shift_MHz\n64-68,5(3)\n", common_syst="transition")
    with pytest.raises(InputError, match="correlated already"):
        load("A,nu_THz\n64,500.1(1)(1)\n66,500.2(1)(1)\n68,500.3(1)(1)\n", common_syst="transition")


def test_one_error_for_all_and_none_at_all(load):
    data = chain(seed=4)
    rows = "".join(f"{s.transition},{s.isotope},114,{s.value}\n" for s in data.shifts)
    text = f"transition,A,A_ref,shift_Hz\n{rows}"
    weighted = kingfit.fit_line(load(text, "Cd", error="1 MHz"))
    assert weighted.chi2 == pytest.approx(kingfit.fit_line(data).chi2)
    unweighted = load(text, "Cd", unweighted=True, hyperfine_warning=False)
    (line,), (expected,) = kingfit.fit_line(unweighted).lines, weighted.lines
    assert line.slope == pytest.approx(expected.slope, abs=1e-3 * line.slope_error)
    scatter = np.sqrt(weighted.chi2 / weighted.dof)
    assert line.slope_error == pytest.approx(expected.slope_error * scatter, rel=1e-3)
    with pytest.raises(InputError, match="a bound needs measured errors"):
        with_x(unweighted, [[1e14, 3e14]])
    with pytest.raises(InputError, match="has no unit"):
        load(text, "Cd", error=1)
