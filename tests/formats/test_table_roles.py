"""Each column has one role: what is inferred, what is doubted, and how the user settles it."""

import re
import shlex
from pathlib import Path

import openpyxl
import pytest

import kingfit
from kingfit import InputError, KingfitWarning


def megahertz(dataset):
    return [(s.pair, s.value / 1e6, s.error / 1e6) for s in dataset.shifts]


ONE = [((42, 40), 425, 5)]


def test_the_output_shows_the_role_of_every_column(load):
    data = load("iso,ref,397 (MHz),err,dr2,Δdr2,operator,I", "42,40,425,5,0.2,0.1,Ann,0")
    assert {
        "columns: 'iso' = isotope; 'ref' = reference; '397 (MHz)' = shift; 'err' = error of "
        "'397 (MHz)'; 'dr2' = dr2; 'Δdr2' = error of 'dr2'; 'I' = spin",
        "columns ignored: 'operator'",
    } <= set(data.remarks)


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("statErr,systErr", "3,4"),
        ("dstat,σ_{sys}", "3,4"),
        ("Δshift", "5"),
        ("u(shift)", "5"),
        ("delta_shift", "5"),
        ("ShiftError", "5"),
        ("fit_unc,voltage_unc,total_unc", "1,2,5"),
        ("error (total),syst", "5,4"),
        ("A_l (MHz),err,shift_err", "-800,1,5"),
    ],
)
@pytest.mark.filterwarnings("ignore:the column 'A_l")
def test_spellings_of_errors(load, titles, cells):
    assert megahertz(load(f"pair,shift_MHz,{titles}", f"42-40,425,{cells}")) == ONE


@pytest.mark.parametrize(
    ("title", "sign"),
    [
        ("δν^{A,40} (MHz)", 1),
        (r"$\delta\nu_{397}^{40,A'}$ (MHz)", 1),
        ("shift rel. to Ca-40 (MHz)", 1),
        ("397 nm vs 40 / MHz", 1),
        ("ν(A) - ν(40) (MHz)", 1),
        ("ν_40 − ν_A (MHz)", -1),
        ("IS (40-A) (MHz)", -1),
    ],
)
def test_a_heading_may_give_the_reference_and_the_sign(load, title, sign):
    assert megahertz(load(f"A;{title}", f"42;{sign * 425}(5)")) == ONE


def test_a_reversed_heading_needs_a_column_to_say_which_isotope_is_which(load):
    assert megahertz(load("A,A',IS (A'-A) (MHz)", "42,40,-425(5)")) == ONE
    with pytest.warns(KingfitWarning, match="the other way round"):
        assert megahertz(load("A,IS (A'-A) (MHz)", "40,0", "42,425(5)")) == ONE


@pytest.mark.parametrize("title", ["Fehler", "voltage", "calibration (MHz)", "scan_sd"])
def test_an_unused_column_that_could_be_an_error_is_pointed_out(load, title):
    lines = f"pair,shift_MHz,stat,{title}", "42-40,425,3,4"
    with pytest.warns(KingfitWarning, match=f"{re.escape(title)}' is not used: if it is an error"):
        assert megahertz(load(*lines)) == [((42, 40), 425, 3)]
    assert megahertz(load(*lines, columns={title: "syst"})) == ONE
    assert megahertz(load(*lines, columns={title: "ignore"})) == [((42, 40), 425, 3)]


@pytest.mark.parametrize("shift", ["IS 397 (MHz)", "397 (MHz)"])
@pytest.mark.parametrize("name", ["A", "B2", "A_l", "Bu", "A(4S1/2)", "A_{hfs}", "a_gs", "A_P"])
def test_a_hyperfine_constant_is_never_a_transition_in_silence(load, name, shift):
    lines = f"pair,{name} (MHz),{shift}", "43-40,-806(1),425(5)"
    with pytest.warns(KingfitWarning, match=re.escape(f"{name} (MHz)")):
        data = load(*lines)
    assert "IS" not in shift or data.names == ("397",)
    assert load(*lines, columns={f"{name} (MHz)": "ignore"}).names == ("397",)
    assert load(*lines, columns={f"{name} (MHz)": "shift"}).names == (name, "397")


@pytest.mark.parametrize("name", ["a5D4-z5P3", "b3P2", "Cd_clock", "blue"])
def test_a_term_is_no_hyperfine_constant(load, name):
    assert load(f"pair,{name} (MHz),397 (MHz)", "42-40,1(1),2(1)").names == (name, "397")


def test_citations_are_never_isotopes_in_silence(load):
    rows = "42,425(5),41", "44,850(5),43"
    with pytest.warns(KingfitWarning, match="may hold citations"):
        load("A,shift_MHz,reference", *rows)
    assert load("A,shift_MHz,ref", *rows, columns={"ref": "A_ref"}).pairs == ((42, 41), (44, 43))
    assert load("A,shift vs 40 (MHz),Ref.", *rows).pairs == ((42, 40), (44, 40))


DOUBTS = {
    "an error and a part": "pair,shift_MHz,err,systErr\n42-40,425,3,4",
    "a named error": "pair,shift_MHz,stat,laser error\n42-40,425,3,4",
    "two errors": "pair,shift_MHz,err,err\n42-40,425,5,1",
    "an unknown error": "pair,shift_MHz,Fehler\n42-40,425,5",
    "an error twice": "pair,shift_MHz,err\n42-40,425(5),5",
    "a percentage": f"pair,shift_MHz,err (%)\n42-40,425,{500 / 425!r}",
    "citations": "A,shift_MHz,Ref.\n40,0,\n42,425(5),44",
    "several citations": "A;shift_MHz;ref\n40;0;\n42;425(5);12,13",
    "no isotopes": "Kern,A_ref,shift_MHz\n42,40,425(5)",
    "two isotopes": "A,isotope,shift_MHz\n42,40,425(5)",
    "two references": "A,A_ref,A0,shift_MHz\n42,40,20,425(5)",
    "no shifts": "transition,pair,Δ = Wert (MHz)\na,42-40,425(5)",
    "two shifts": "state,pair,rawValue,value2,unit\nx,42-40,425(5),425,MHz\ny,42-40,?,?,",
    "no name": "pair,shift_MHz,\n42-40,425(5),7",
    "a state": "state,pair,shift_MHz\n9/2,42-40,425(5)",
    "groups": "Zustand,pair,shift_MHz\nx,42-40,425(5)\ny,44-40,?",
    "another unit": "pair,397 (MHz),K (eV)\n42-40,425(5),3(1)",
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_refusal_ends_with_the_flag_that_settles_it(cli, name):
    Path("t.csv").write_text(DOUBTS[name] + "\n", encoding="utf-8")
    command, flags = ["data", "convert", "t.csv", "t.toml", "--element", "Ca"], []
    while (outcome := cli(*command, *flags)).code and len(flags) < 4:
        flags += shlex.split(
            re.search(r"\((--column '[^']*')\)$", " ".join(outcome.err.split()))[1]
        )
    assert flags
    assert megahertz(kingfit.load("t.toml")) == [((42, 40), 425, pytest.approx(5))]


def test_the_library_names_its_keyword(load):
    with pytest.raises(InputError, match=re.escape("(columns={'Fehler': 'error'})")):
        load(DOUBTS["an unknown error"])


def test_a_role_may_give_a_unit_a_name_a_reference_and_a_sign(load):
    roles = {"kern": "A", "x": "-shift 397 vs 40 (GHz)", "y": "error_MHz"}
    data = load("Kern,x,y", "42,-0.425,5", columns=roles)
    assert (data.names, megahertz(data)) == (("397",), ONE)
    by_number = {"#1": "A", "#2": "A_ref", "#3": "shift_MHz", "#4": "error"}
    assert megahertz(load("42 40 425 5", columns=by_number)) == ONE


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({"eror": "stat"}, "did you mean 'error'"), ({"error": "sat"}, "did you mean 'stat'")],
)
def test_a_slip_in_a_role_or_a_heading_is_refused(load, columns, cause):
    with pytest.raises(InputError, match=cause):
        load("pair,shift_MHz,error", "42-40,425,5", columns=columns)
    with pytest.raises(InputError, match="there is no table"):
        kingfit.load("ca-2024", columns=columns)


GOOD = "transition,pair,shift_MHz,error,source", "a,42-40,425,5,X", "a,44-40,850,5,X"


@pytest.mark.parametrize(
    ("row", "selection"),
    [
        ("b,42-40,oops,1,X", {"transitions": "a"}),
        ("b,4x,1,1,X", {"transitions": "a"}),
        ("b,42-40,1", {"transitions": "a"}),
        ("b,88Sr-86Sr,1,1,X", {"transitions": "a"}),
        ("a,99-40,1,1,X", {"isotopes": [40, 42, 44]}),
        ("a,99-40,1,1,X", {"drop": 99}),
        ("a,48-40,1,0,Y", {"sources": "x"}),
        ("a,48-40,1,,X", {"drop": "a:48-40"}),
    ],
)
def test_a_row_that_is_left_out_cannot_block_the_table(load, row, selection):
    data = load(*GOOD, row, **selection)
    assert data == load(*GOOD)
    assert "line 4" in next(remark for remark in data.remarks if "selection" in remark)
    with pytest.raises(InputError, match="line 4"):
        load(*GOOD, row, drop=44)


def test_a_shift_against_a_dropped_reference_is_still_needed(load):
    with pytest.raises(InputError, match="line 4: the error is missing"):
        load(*GOOD, "a,48-40,1,,X", drop=40)


def test_a_column_that_is_left_out_cannot_block_the_table(load):
    lines = "A,a (MHz),b (MHz),dr2", "40,0,0,0", "42,425(5),oops,oops"
    assert megahertz(load(*lines, transitions="a", drop="radius")) == ONE


@pytest.mark.parametrize(
    "row",
    [
        r"42--40 & 425(5)$^{a}$ \\",
        r"42--40$^{b,c}$ & $425(5)^\dagger$~\cite[p.~3]{one,two} \\",
        r"\rowcolor[gray]{0.9} 42--40 & \textcolor{red}{425(5)}\textsuperscript{*} \\",
        r"42--40 & 425(5) \\% 44--40 & 850(5) \\",
    ],
)
def test_marks_colours_and_comments_in_latex(load, row):
    lines = r"\begin{tabular}{cc}", r"Pair & 397 (MHz)$^a$ \\", row, r"\end{tabular}"
    assert (load(*lines).names, megahertz(load(*lines))) == (("397",), ONE)


def test_a_star_on_an_isotope_is_not_passed_over(load):
    with pytest.raises(InputError, match="as an isotope"):
        load("A,A_ref,shift_MHz", "42$^*$,40,425(5)")


@pytest.mark.parametrize(
    ("stored", "code", "error"),
    [
        (0.02, "0%", 8.5),
        (2, '0.0" %"', 8.5),
        (94, '0 "kHz"', 0.094),
        (94, r"General\ \k\H\z", 0.094),
        (94_000, '0.0," kHz"', 0.094),
        (5, '"±"0.00;[Red]-0.00', 5),
        (5, '0" meV"', None),
        (5, '[>999]0," MHz";0" kHz"', None),
    ],
)
def test_a_workbook_s_cell_is_what_it_shows(tmp_path, stored, code, error):
    book = openpyxl.Workbook()
    book.active.append(["pair", "shift (MHz)", "error"])
    book.active.append(["42-40", 425, stored])
    book.active["C2"].number_format = code
    book.save(path := tmp_path / "t.xlsx")
    if error is None:
        with pytest.raises(InputError, match="row 2, column 'error'"):
            kingfit.load(path, element="Ca")
    else:
        assert megahertz(kingfit.load(path, element="Ca")) == [((42, 40), 425, error)]


def test_the_units_of_an_ecsv_file(load):
    head = "# %ECSV 1.0", "# ---", "# datatype:", "# - {name: pair}", "# - name: shift"
    rest = "#   unit: GHz", "# - {name: error, description: 'unit: Hz',", "#     unit: MHz}"
    table = "pair shift error", "42-40 0.425 5"
    assert megahertz(load(*head, *rest, *table)) == ONE
    with pytest.raises(InputError, match="own unit says GHz"):
        load(*head, *rest, *table, unit="MHz")
    with pytest.raises(InputError, match="ECSV header is damaged"):
        load(*head, *rest[:2], *table)


@pytest.mark.parametrize(
    "lines",
    [
        ("A,A_ref,−δν (MHz)", "42,40,-425(5)"),
        (r"pair,$-\delta\nu$ (MHz)", "42-40,-425(5)"),
        ("A,A_ref,nu_ref - nu (MHz)", "42,40,-425(5)"),
        ("A,f40 - f (MHz)", "42,-425(5)"),
        ("A,ν(40Ca) − ν(ACa) (MHz)", "42,-425(5)"),
        ("pair,-1/2 line (MHz)", "42-40,425(5)"),
    ],
)
def test_a_heading_says_its_sign(load, lines):
    assert megahertz(load(*lines)) == ONE


def test_a_minus_before_the_radii_reverses_them(load):
    assert load("pair,shift_MHz,-dr2", "42-40,425(5),-0.2(1)").known_radii[0].value == 0.2


@pytest.mark.parametrize(
    ("lines", "name"),
    [
        (("pair,397 vs 40 (MHz)", "42-40,425(5)"), "397 vs 40"),
        (("A,397 (A-40) (MHz)", "42,425(5)", "40,0"), "397 (A-40)"),
        (("A,A_ref,δν^{A}(A-A') (MHz)", "42,40,425(5)"), "^{A}(A-A')"),
        (("A,397 vs 40 (MHz)", "42,425(5)"), "397"),
    ],
)
def test_a_name_loses_its_reference_only_where_nothing_else_gives_it(load, lines, name):
    assert load(*lines).names == (name,)


@pytest.mark.parametrize("title", ["sigma2", "error/shift", "error (95%)"])
def test_what_may_be_no_standard_error_is_refused(load, title):
    with pytest.raises(InputError) as refusal:
        load(f"pair,shift_MHz,{title}", "42-40,425,5")
    assert "percentages" not in str(refusal.value)


@pytest.mark.parametrize(
    ("lines", "doubt"),
    [
        (("pair,shift_MHz,total error,syst", "42-40,425,5,7"), "larger than its total"),
        (("pair,397 (MHz),a_4s (MHz)", "42-40,425(5),-806(1)"), "hyperfine constants"),
        (("A,shift_MHz,Ref", "42,425(5),(43)"), "may hold citations"),
    ],
)
def test_further_doubts(load, lines, doubt):
    with pytest.warns(KingfitWarning, match=doubt):
        load(*lines)


def test_units_as_siunitx_writes_them(load):
    header = r"pair & shift (\si{\mega\hertz}) & error (\unit{\kHz})\\"
    assert megahertz(load(header, r"42-40 & 425 & 5000\\")) == ONE


@pytest.mark.parametrize("title", ["mass calibration error", "abundance unc"])
def test_an_error_of_something_that_the_table_lacks_is_not_ignored_in_silence(title):
    columns = {"transition": ["a", "a"], "A": [42, 44], "A_ref": [40, 40]}
    columns |= {"shift_MHz": [1.0, 2.0], "error_MHz": [0.1, 0.1], title: [0.3, 0.4]}
    with pytest.warns(kingfit.KingfitWarning, match=f"'{title}' is not used: if it is an error"):
        kingfit.load(columns, element="Ca")
    kingfit.load(columns | {title.rpartition(" ")[0]: [1.5, 2.5]}, element="Ca")
