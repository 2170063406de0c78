"""Tables that name less than the plain one, come from a manuscript, or hold placeholders."""

import gzip
import re

import pytest

from kingfit import fit_line
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.tables import read_table


@pytest.fixture
def read(tmp_path):
    def read(text, element="Cd", **options):
        (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_table(tmp_path / "t.csv", element=element, **options)

    return read


def shifts_of(dataset):
    return [(s.pair, s.value, s.error) for s in dataset.shifts]


EXPECTED = [((110, 114), 914_300_000, 500_000), ((112, 114), -1_407_100_000, 1_200_000)]
ROWS = "110Cd-114Cd,914.3,0.5\n112Cd-114Cd,-1407.1,1.2\n"
TABULAR = r"""\documentclass{article} % \begin{tabular}{c} old & draft \\
\begin{table}\caption{Shifts, 1 & 2}
\begin{tabular}[t]{l@{\quad}cS[table-format=4.1]}\toprule
Transition & Pair & $\delta\nu$ (MHz) \\ \midrule
\multirow{2}{*}{326} & $^{110}$Cd--$^{114}$Cd & \phantom{$-$}$914.3 \pm 0.5$ \\[2pt]
% 326 & 111-114 & 5(1) \\
    & ${}^{112}\mathrm{Cd}-{}^{114}\mathrm{Cd}$
    & $-$1\,407.1(12)\footnotemark[1] \\
326 & 116-114 & \ldots \\ \bottomrule
\end{tabular}\end{table}
"""
ONE_TRANSITION = {
    "no transition": "pair,IS_MHz,IS_unc_MHz\n" + ROWS,
    "unknown heading": "comparison,shift (MHz),err\n" + ROWS,
    "unknown heading, tabs": ("run\tcompared\tIS_MHz\terr\n" + ROWS).replace(",", "\t")
    .replace("\n1", "\nMay pair 1\t1"),
    "unknown heading, wide": "Isotopenpaar,326 (MHz),err\n" + ROWS.replace("Cd", ""),
    "another quantity": "pair,shift_MHz,err,chi2\n110-114,914.3,0.5,1.1\n112-114,-1407.1,1.2,0.9\n",
    "a zero for the reference": "species,shift_MHz\n114Cd,0\n110Cd,914.3(5)\n112Cd,-1407.1(12)\n",
    "underscores": "A,A_ref,shift_MHz\n110_Cd,114_Cd,914.3(5)\nCd_112,114_cd,-1407.1(12)\n",
    "pairs with underscores": "pair,shift_MHz\n110_Cd-114_Cd,914.3(5)\n112_Cd_114_Cd,-1407.1(12)\n",
    "level": "level,pair,printedValue\n3D1,110-114,914.3(5) MHz\n3D1,112-114,-1407.1(12) MHz\n",
    "terms in rows": "Term,110-114 (MHz),112-114 (MHz)\n3P1,914.3(5),-1407.1(12)\n",
    "called A": "transition,110-114 (MHz),err,112-114 (MHz),err\nA,914.3,0.5,-1407.1,1.2\n",
    "Markdown": "|pair|a MHz|\n|-|-|\n|110-114|914.3$\\pm$0.5|\n|112-114|$-1{,}407.1 \\pm 1.2$|\n",
    "tabular": TABULAR,
    "tabular beside another": TABULAR + r"\begin{tabular}{cc} Laser & Power \\ \end{tabular}",
    "bare rows": "$A$ & $A^\\prime$ & \\multicolumn{2}{c}{326 nm (MHz)} \\\\\n"
    "& & value & error \\\\\n\\hline\n110 & 114 & \\textbf{914.3} & 0.5\\\\\n"
    "112 & 114 & --1407.1 & \\num{1.2}\\\\\n",
}  # fmt: skip


@pytest.mark.parametrize("name", ONE_TRANSITION)
def test_every_spelling_gives_one_transition_exactly(read, name):
    dataset = read(ONE_TRANSITION[name])
    assert (shifts_of(dataset), len(dataset.names)) == (EXPECTED, 1)


@pytest.mark.parametrize("title", ["state", "Level", "term", "upper state"])
def test_a_state_names_the_transition_unless_another_column_does(read, title):
    rows = "1P1,110-114,5(1),a\n3D1,112-114,7(1),b\n"
    assert read(f"{title},pair,shift_MHz,note\n{rows}").names == ("1P1", "3D1")
    assert read(f"{title},pair,shift_MHz,line\n{rows}").names == ("a", "b")


def test_repeats_with_no_transition_get_a_warning(read):
    with pytest.warns(KingfitWarning, match="line 4 is taken for a second measurement of line 2"):
        assert read(f"pair,IS_MHz,err\n{ROWS}114-110,-914.9,0.5\n").names == ("t",)


@pytest.mark.parametrize(
    "unit",
    ["mK", "millikayser", "10^-3 cm^-1", "10^{-3} cm^{-1}", "10⁻³ cm⁻¹", "10−3 cm−1", "1e-3 cm-1"],
)
@pytest.mark.parametrize(
    "table",
    [
        "line,pair,shift ({}),error\n326,110-114,20,0.1\n",
        "pair 326 ({})\n110-114 20.0(1)\n",
        "line,pair,shift,error\n,,{0},{0}\n326,110-114,20,0.1\n",
        "line,pair,shift,unit\n326,110-114,20.0(1),{}\n",
        "# unit: {}\nline,pair,shift\n326,110-114,20.0(1)\n",
    ],
)
def test_a_millikayser_is_a_thousandth_of_a_wavenumber(read, table, unit):
    assert shifts_of(read(table.format(unit))) == [((110, 114), 599_584_916, 2_997_924.58)]


@pytest.mark.parametrize("cell", ["20.0(1) mK", "2.00(1)e-2 cm-1", "20e-3 ± 1e-4 cm-1"])
def test_a_factor_in_a_cell_belongs_to_its_number(read, cell):
    assert read(f"pair,shift\n110-114,{cell}\n").values[0] == 599_584_916


def test_a_temperature_is_no_shift(read):
    assert read("pair,326 (MHz),T (mK)\n110-114,914.3(5),2.0(1)\n").names == ("326",)


ABSOLUTE = "A,a (MHz),err,b (MHz),err\n110,9e8,1,8e8,0.10\n112,900000400,1,800000700,0.10\n"


@pytest.mark.parametrize("title", ["a (MHz)", "a frequency (MHz)", "a value (MHz)"])
@pytest.mark.parametrize("zeros", ["0,0,0,0", "0.00,,-0.0,", "0(0),,?,?", "0,0,0,0\n116,0,0,0,0"])
def test_zeros_among_frequencies_were_not_measured(read, title, zeros):
    dataset = read(ABSOLUTE.replace("a (MHz)", title) + f"114,{zeros}")
    assert shifts_of(dataset) == shifts_of(read(ABSOLUTE))
    assert "a zero among frequencies" in " ".join(dataset.remarks)


def test_shifts_as_large_as_optical_frequencies_keep_their_reference(read):
    dataset = read("isotope,shift_THz\n114,0\n112,20(1)\n110,41(1)\n")
    assert [s.reference for s in dataset.shifts] == [114, 114]


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("A,nu_MHz\n110,765(1)\n112,1191(1)\n114,1614(1)\n116,0\n", "line 5.*out of line"),
        ("A,nu_MHz\n110,9192(1)\n112,9195(1)\n116,0\n", "line 4.*out of line"),
        (f"pair,shift_MHz,err\n{ROWS}116-114,0,0.5\n", "line 4: a shift of exactly 0"),
    ],
)
def test_a_zero_that_may_be_a_placeholder_gets_a_warning(read, rows, doubt):
    with pytest.warns(KingfitWarning, match=doubt):
        read(rows)


REFUSALS = {
    "line 4.*0 Hz cannot be a frequency": ABSOLUTE + "114,0,1,0,1\n",
    "line 4.*-9.990*e.8 Hz cannot be a frequency": ABSOLUTE + "114,-999,999,?,?\n",
    "line 2 and line 4 are both zero": "A,shift_MHz\n114,0\n110,914.3(5)\n116,0\n",
    r"line 4: the error is zero.*write \?": f"pair,shift_MHz,err\n{ROWS}116-114,0,0\n",
    "line 2 and line 5 give the same isotopes": f"pair,IS_MHz,err\n{ROWS}# 229\n110-114,826,1\n",
    "'Zustand' may name": "Zustand,pair,shift_MHz\n3D1,110-114,5(1)\n3D2,112-114,7(1)\n",
    "'Å' may name": "Å,pair,shift_MHz\n3261,110-114,5(1)\n3261,112-114,7(1)\n2288,116-114,1(1)\n",
    "'state' may name": "line,state,pair,shift_MHz\na,x,111-114,5(1)\na,y,111-114,7(1)\n",
    "'9/2', which may be a state of the nucleus": "state,pair,shift_MHz\n9/2,111-114,5(1)\n",
    "'11/2-', which may be": "level,pair,shift_MHz\n11/2-,111-114,5(1)\n",
    "columns 'this', 'that' gives the isotope": "this,that,shift_MHz\n110Cd,114Cd,5(1)\n",
    "columns 'Kern', 'shift_MHz' gives the isotope": "Kern,shift_MHz\n110,5(1)\n",
    r"cannot use '10\^'": "pair,shift (10^-4 cm^-1)\n110-114,5(1)\n",
    "cannot use 'shift × 1": "pair,shift × 10^-3 cm^-1\n110-114,5(1)\n",
    "cannot use '1e3'": "pair,shift (1e3 cm-1)\n110-114,5(1)\n",
    "cannot use 'eV'": "line,pair,shift (eV)\na,110-114,5(1)\n",
    r"cannot read '5.1\$\^2\$'": "pair,shift_MHz,err\n110-114,5.1$^2$,1\n",
    r"line 5.*cannot read '914.3\^\{\+5\}": TABULAR.replace(r" \pm 0.5", "^{+5}_{-3}"),
    "line 7 has 4 cells": TABULAR.replace(r"\,", "&"),
    "line 3: this tabular has no end": TABULAR[:-40],
    "tabulars at line 4, line 14 each hold": 2 * TABULAR,
    "this is JSON.*reads CSV": '{\n "transition": "a",\n "data": [{"isotope": 110}]\n}\n',
    "this is JSON": '[{"pair": "110-114", "shift_MHz": 5}]'.encode("utf-16"),
    "this is HTML": "<!DOCTYPE html>\n<table></table>\n",
    "this is a compressed file": gzip.compress(ROWS.encode()),
    "this is a PDF": "%PDF-1.7\n",
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_its_real_cause(read, cause):
    with pytest.raises(InputError, match=f"t.csv: .*{cause}"):
        read(REFUSALS[cause])


def test_a_title_in_millikayser_contradicts_wavenumbers(read):
    with pytest.raises(InputError, match="line 1 says mK"):
        read("Shifts in 10^-3 cm^-1\npair,shift\n110-114,5(1)\n", unit="cm^-1")


@pytest.mark.filterwarnings("ignore:no column gives the transition")
@pytest.mark.parametrize(
    ("name", "element", "transitions", "pair", "megahertz", "error"),
    [
        ("unknown_heading.csv", None, 1, (34, 32), 581.2, 11.3),
        ("no_transition_column.csv", None, 1, (34, 32), 581.2, 11.3),
        ("state_column.csv", "Yb", 2, (170, 174), 1187.8, 2.7),
        ("underscore.csv", None, 1, (106, 114), 2991.1, 6.6),
        ("millikayser.csv", "Ni", 1, (60, 58), 507.85, 2.70),
        ("latex_pm.md", None, 1, (153, 151), -3163.96, 0.605),
    ],
)
def test_the_reference_cases(reference, name, element, transitions, pair, megahertz, error):
    dataset = read_table(reference / "cases" / name, element=element)
    first = dataset.shifts[0]
    assert (len(dataset.names), first.pair) == (transitions, pair)
    assert (first.value / 1e6, first.error / 1e6) == pytest.approx((megahertz, error), abs=0.005)


def test_the_reference_cases_with_placeholders(reference):
    (line,) = fit_line(read_table(reference / "cases/zero_placeholder.csv")).as_dict()["lines"]
    assert (line["slope"], line["slope_error"]) == pytest.approx((1.0008, 0.0020), abs=5e-5)
    for name, cause in {"uncalculated_formula.xlsx": "cell D4", "records.json": "is JSON"}.items():
        with pytest.raises(InputError, match=re.escape(cause)):
            read_table(reference / "cases" / name, element="Ca")
