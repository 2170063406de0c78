"""One invented table of Cd shifts, in every spelling; and the tables that must be refused."""

import re

import pytest

from kingfit import fit_line
from kingfit.base import limits
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.tables import read_table

PLAIN = """transition,A,A_ref,shift_MHz,error_MHz
326,110,114,914.305,0.050
326,112,114,-1407.112,0.125
229,110,114,826.018,0.015
229,112,114,392.500,0.250
"""
EXPECTED = [
    ("229", (110, 114), 826_018_000, 15_000),
    ("229", (112, 114), 392_500_000, 250_000),
    ("326", (110, 114), 914_305_000, 50_000),
    ("326", (112, 114), -1_407_112_000, 125_000),
]
HEADER, *ROWS = PLAIN.splitlines()
BODY = PLAIN.partition("\n")[2]
WIDE = "110,114,914.305,0.050,826.018,0.015\n112,114,-1407.112,0.125,392.500,0.250\n"
INLINE = "110,114,914.305(50),826.018(15)\n112,114,-1407.112(125),392.50(25)\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def with_column(title, *cells):
    cells = [title, *(cells * 4)[:4]]
    return "".join(f"{row},{cell}\n" for row, cell in zip([HEADER, *ROWS], cells, strict=True))


def headed(header):
    return f"{header}\n{BODY}"


def shifts_of(dataset):
    return sorted((s.transition[:3], s.pair, s.value, s.error) for s in dataset.shifts)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", element="Cd", **options):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "t.csv", element=element, **options)

    return read


SPELLINGS = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "aligned with tabs": PLAIN.replace(",", "\t").replace("\t11", "\t\t11"),
    "spaces": PLAIN.replace(",", "   "),
    "space after commas": PLAIN.replace(",", ", "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', PLAIN),
    "decimal commas": GERMAN,
    "decimal commas and grouping points": GERMAN.replace("1407", "1.407"),
    "decimal commas between spaces": GERMAN.replace(";", " "),
    "grouping commas": PLAIN.replace("-1407.112", '"-1,407.112"'),
    "thin spaces and minus": PLAIN.replace("-1407", "−1\u2009407"),
    "markdown": "```\n|"
    + PLAIN.replace(",", " | ").replace("\n", "|\n|---|---|\n|", 1).replace("\n3", "|\n|3")
    .replace("\n2", "|\n|2")
    + "```\n",
    "no last line end": PLAIN.rstrip(),
    "trailing separators": PLAIN.replace("\n", ",,\n") + ",,,,,,\n" * 3,
    "titles and notes": f"sep=,\nIsotope,shifts of Cd 2031,,,\n\n{PLAIN}\nMeasured in the spring\n",
    "title between spaces": "Isotope shifts at 326 and 229\n" + PLAIN.replace(",", " "),
    "comments": f'# a "quote\n% b\n{HEADER}\n{ROWS[0]} # good, I think\n"# x, y",,,,\n'
    + "\n".join(ROWS[1:]),
    "header in a comment": "# Cd\n# " + PLAIN.replace(",", " "),
    "header repeated": PLAIN.replace("\n229,110", f"\n{HEADER}\n229,110"),
    "capitals": PLAIN.upper(),
    "words": headed("Line,Isotope,Reference isotope,Isotope shift in MHz,Uncertainty"),
    "symbols": headed("λ (nm),A,A′,δν / MHz,σ"),
    "camel case": headed("transition,A,Aref,shiftMHz,shift_err"),
    "full-width brackets": headed("transition,A,A_ref,shift（MHz）,error"),
    "row of units": headed("transition,A,A_ref,shift,error\nnm,-,,[MHz],[MHz]"),
    "unit twice": headed(f"{HEADER}\n,,,MHz,MHz"),
    "unit column": with_column("unit", "MHz").replace("_MHz", ""),
    "unit in a comment": "# unit: MHz\n" + PLAIN.replace("_MHz", ""),
    "reversed": "".join(",".join(row.split(",")[::-1]) + "\n" for row in [HEADER, *ROWS]),
    "pandas": "".join(f"{n or ''},{row}\n" for n, row in enumerate([HEADER, *ROWS])),
    "mass numbers as floats": PLAIN.replace("114", "1.140000e+02").replace("110", "110.0"),
    "labels": PLAIN.replace("110", "110Cd").replace(",112", ",Cd-112").replace("114", "¹¹⁴Cd+"),
    "pairs": PLAIN.replace("A,A_ref", "pair").replace("0,114", "0–114").replace(",114", "Cd-Cd114"),
    "other columns": with_column("mass (u),mass error,year", "1.5,0.1,2031"),
    "error of another column": with_column("frequency_THz,error_THz", "919.1,0.1"),
    "notes left out": f"{HEADER},note\n{BODY}",
    "ditto marks": with_column("note", "fine", '"', '"', '"'),
    "line break in a note": with_column("note", '"one,\ntwo"', "run #3"),
    "citations": with_column("Ref.", "[12]"),
    "missing": PLAIN + "326,116,114,?,?\n229,116,114,,\n229,108,114,NaN,nan\n229,106,114,–,–\n",
    "the reference itself": PLAIN + "326,114,114,0,0\n",
    "stat and syst": "line,A,A_ref,shift_GHz,stat_kHz,syst. error (kHz)\n"
    "326,110,114,0.914305,30,40\n"
    "326,112,114,-1.407112,125,0\n229,110,114,0.826018,9,12\n229,112,114,0.3925,150,200\n",
    "wide": "A,A_ref,326 [MHz],err,229 [MHz],err\n" + WIDE,
    "wide, numbered errors": "A,A_ref,326_MHz,err,229_MHz,err.1\n" + WIDE,
    "wide, named errors": "A,A_ref,IS_326_MHz,326 sigma,shift 229 nm (MHz),err_229\n" + WIDE,
    "wide, errors last": "A,A_ref,326_MHz,229_MHz,err_229,err_326\n"
    "110,114,914.305,826.018,0.015,0.05\n112,114,-1407.112,392.5,0.25,0.125\n",
    "wide, names above": ",,326 nm,,229 nm,\nA,A_ref,shift_MHz,error,shift_MHz,error\n" + WIDE,
    "wide, words below": "A,A_ref,326 (MHz),,229 (MHz),\n,,value,error,value,error\n" + WIDE,
    "wide, brackets": "A,A_ref,326 nm (MHz),229 nm (MHz)\n" + INLINE + "116,114,?,\n",
    "wide, spaces in names": "A A_ref 326 nm (MHz) 229 nm / MHz\n" + INLINE.replace(",", " "),
    "wide, runs of spaces": "A  A ref  326 line, MHz  229 line, MHz\n" + INLINE.replace(",", "  "),
    "wide, plus-minus": "pair 326_MHz 229_MHz\n110-114 914.305 ± 0.05 826.018 +/- 0.015\n"
    "112-114 -1407.112 ±0.125 392.50 (15)(20)\n",
    "wide, units in cells": "A,A_ref,326,229\n110,114,914305(50) kHz,826.018(15) MHz\n"
    "112,114,-1.407112(125) GHz,392.50(25)MHz\n",
    "wide, zero for the reference": "isotope,abundance,326 (MHz),229 (MHz)\n114,28.7,0,0\n"
    "110,12.5,914.305(50),826.018(15)\n112,24.1,-1407.112(125),392.50(25)\n",
    "a column a pair": "transition,110-114 (MHz),112-114 (MHz)\n"
    "326,914.305(50),-1407.112(125)\n229,826.018(15),392.50(25)\n",
}  # fmt: skip


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_shifts_exactly(read, name):
    assert shifts_of(read(SPELLINGS[name])) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac-roman"])
def test_encodings_and_line_ends(read, encoding):
    text = SPELLINGS["wide, plus-minus"].replace("\n", "\r")
    assert shifts_of(read(text, encoding)) == EXPECTED


def swapped(old, new, text=PLAIN):
    assert old in text
    return text.replace(old, new, 1)


KILOHERTZ = "transition;A;A_ref;shift_kHz;error\n326;110;114;914.305;50\n"
REFUSALS = {
    "the file is empty": "\n\n# nothing\n",
    "no header found .line 1": BODY,
    "no rows of data": HEADER,
    "every value is missing": f"{HEADER}\n326,110,114,?,?\n",
    "line 1 looks like data": f"{ROWS[0]}\n{PLAIN}",
    "line 6 looks like a second header": f"{PLAIN}# {HEADER.replace('M', 'k')}\n{BODY}",
    "line 2.*name the unit": PLAIN.replace("_MHz", ""),
    "no unit is given": swapped("shift_MHz", "shift", "Shifts in MHz\n" + PLAIN),
    "'mhz' is ambiguous": PLAIN.lower(),
    "header says MHz, but the unit column says kHz": with_column("unit", "kHz"),
    "unknown frequency unit 'eV'": with_column("unit", "eV").replace("_MHz", ""),
    "cannot use 'K Hz'": "A,A_ref,326 (K Hz),229 (K Hz)\n" + INLINE,
    r"cannot use '326 \(100 kHz\)'": "A,A_ref,326 (100 kHz),229 (MHz)\n" + INLINE,
    r"cannot use '229 \(GHz u\)'": "A,A_ref,326 (MHz),229 (GHz u)\n" + INLINE,
    r"cannot use '326 \(MHz\) \(kHz\)'": "A,A_ref,326 (MHz),229 (MHz)\n,,kHz,MHz\n" + INLINE,
    "cannot use '%'": swapped("error_MHz", "error%"),
    "cannot use '2 sigma'": swapped("error_MHz", "error (2 sigma)"),
    "cannot use 'rel'": swapped("error_MHz", "rel_error"),
    "line 2: the error is zero": swapped("0.050", "0"),
    "line 2.*'-0.050'.*positive": swapped("0.050", "-0.050"),
    "line 2: the error is missing": swapped("0.050", "nan"),
    "line 2.*the value is NaN": swapped("914.305", "NaN"),
    "line 2.*the value is blank": swapped("914.305", ""),
    "line 2.*cannot read 'inf'": swapped("914.305", "inf"),
    "line 2.*cannot read '#N/A'": swapped("914.305", "#N/A"),
    "line 2.*not a finite shift": swapped("914.305", "1e400"),
    "line 2.*has an error, and so has": swapped("914.305", "914.305(3)"),
    "'error_MHz' and 'syst' all give": with_column("syst", "0.1"),
    "part of the error is missing": with_column("syst", "").replace("error", "stat"),
    "whether the column 'laser error'": with_column("laser error", "0.1"),
    "line 2.*'914.305' could be 914.305 or 914305": KILOHERTZ,
    "'914,305' could be": swapped("914.305", '"914,305"'),
    "'914.305' could be": swapped("914,305", "914.305", GERMAN),
    "'0.050' .line 2.*one decimal mark": swapped("0,050", "0.050", GERMAN),
    "line 3 has 6 cells": swapped("1407", "1,407"),
    "line 3 has 7 cells": swapped("1407", "1,407", with_column("note", "")),
    "line 2 has 5 cells": swapped(",0.050", "", with_column("run", "7")),
    "column 6 holds numbers": swapped("1407", "1,407", PLAIN.replace("\n", ",\n")),
    "line 5 has 4 cells": PLAIN[:-7],
    "line 5 has 1 cell ": PLAIN[:-23],
    "line 5: the file seems cut off": PLAIN[:-3],
    "line 6 has 1 cell ": PLAIN + "clock line 110 114 1.5 0.1\n",
    "line 6.*cannot read '#N/A'": PLAIN + "clock line,Cd-110,Cd-114,#N/A,#N/A\n",
    "line 4 holds only 'now in kHz'": swapped("229,", "now in kHz,,,,\n229,"),
    "line 3: the transition is blank": swapped("326,112", ",112"),
    "line 2: unknown isotope 11Cd": swapped("110", "11"),
    "line 2.*cannot read '110.5' as an isotope": swapped("110", "110.5"),
    "line 2.*pairs an isotope with itself": swapped("110", "114"),
    "line 2: isotope 110 has no reference": swapped("114", ""),
    "you named says Cd and line 2 says Sn": swapped("110", "110Sn"),
    "you named says Cd and line 3 says Sn": with_column("element", "Cd", "Sn"),
    "reference isotope is not given": PLAIN.replace(",114", "").replace(",A_ref", ""),
    "looks like an absolute frequency": swapped("shift_MHz", "frequency_THz"),
    "give different isotopes": swapped("A_ref", "isotope"),
    "column 'Übergang' may name": swapped("transition", "Übergang"),
    "'line' may name transitions": headed("line,A,A_ref,Verschiebung (MHz),error"),
    "'Übergang' may name transitions": headed("Übergang,A,A_ref,Wert (MHz),error"),
    "each hold values": with_column("shift_kHz", "5"),
    "needs a name of its own": "A,A_ref,326_MHz,326_MHz\n" + INLINE,
    "errors in column 'err_230'": "A,A_ref,326_MHz,err_326,229_MHz,err_230\n" + WIDE,
    "column '229'.*no unit": "A,A_ref,326_MHz,229\n" + INLINE,
    "2,001 rows is past the limit": HEADER + f"\n{ROWS[0]}" * (limits.MEASUREMENTS + 1),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_doubt_is_refused_with_its_place_and_cause(read, cause):
    with pytest.raises(InputError, match=f"t.csv: .*{cause}"):
        read(REFUSALS[cause])


def test_a_point_groups_digits_only_where_its_column_shows_it(read):
    dataset = read(KILOHERTZ + "326;112;114;-1.407.112;125\n")
    assert shifts_of(dataset) == EXPECTED[2:]
    assert read(KILOHERTZ.replace("914.305", "914.305e0")).values[0] == 914_305


def test_the_unit_argument_fills_in_but_never_overrides(read):
    bare = PLAIN.replace("_MHz", "")
    for text in (bare, PLAIN, PLAIN.lower(), "Shifts in MHz\n" + bare):
        assert shifts_of(read(text, unit="MHz")) == EXPECTED
    for text in (PLAIN, swapped("shift_MHz", "shift"), "Shifts in MHz\n" + bare):
        with pytest.raises(InputError, match=r"says MHz.*you named says kHz|says kHz.*says MHz"):
            read(text, unit="kHz")


@pytest.mark.parametrize(
    ("unit", "hertz"),
    [("mHz", 0.0011), ("kHz", 1100), ("THz", 1.1e12), ("cm-1", 32977170380), ("1/cm", 32977170380)],
)
def test_units_scale_without_rounding(read, unit, hertz):
    assert read(f"line,pair,shift ({unit})\n326,110-114,1.1(1)\n").values[0] == hertz


def test_the_element_comes_from_labels_or_a_column_or_is_asked_for(read):
    for text in (SPELLINGS["labels"], with_column("element", "cd"), with_column("ion", "Cd II")):
        assert read(text, element=None).element == "Cd"
    with pytest.raises(InputError, match="name the element"):
        read(PLAIN, element=None)


@pytest.mark.parametrize("names", [("A", "B"), ("SD", "DF"), ("D1", "D2"), ("411 THz", "F7/2")])
def test_names_of_transitions_are_not_taken_for_keywords(read, names):
    assert read(PLAIN.replace("326", names[0]).replace("229", names[1])).names == names
    assert read("A,A_ref,{} (MHz),{} (MHz)\n".format(*names) + INLINE).names == names


def test_remarks_say_how_the_file_was_understood(read):
    text = "Title\n" + with_column("operator,source", "x,Lab").replace(",", ";").replace(".", ",")
    dataset = read(text + "326;116;114;?;;;\n" + "326;110;114;914,305;0,05;x;Lab\n", "utf-16")
    remarks = "\n".join(dataset.remarks)
    for fact in [
        "UTF-16",
        "semicolons",
        "header in line 2",
        "passed over: line 1",
        "a row a measurement",
        "MHz, with a decimal comma",
        "ignored: 'operator'",
        "no value in line 7",
        "line 8 repeats line 3",
        "nu(A) - nu(A_ref)",
        "nu(110) - nu(114)",
        "AME2020",
    ]:
        assert fact in remarks
    assert {shift.source for shift in dataset.shifts} == {"Lab"}


def test_unused_columns_that_may_matter_and_rounded_exports_get_a_warning(read):
    for title in ("offset_MHz", "correlation"):
        with pytest.warns(KingfitWarning, match=title):
            read(with_column(title, "0.3"))
    with pytest.warns(KingfitWarning, match="rounded"):
        read("line,pair,shift_Hz,error\n729,110-114,2.77187E+09,0.5\n")


def test_a_last_number_that_may_be_cut_off_gets_a_warning(read):
    text = "line,pair,shift_Hz,error\n326,110-114,5,0.25\n326,112-114,3,0.2"
    with pytest.warns(KingfitWarning, match="line 3: the file seems cut off"):
        assert read(text) == read(text + "\n")


def test_the_reference_tables(reference):
    paths = sorted((reference / "user_tables").iterdir())
    for path in paths:
        if not path.name.startswith("refuse"):
            fit = fit_line(read_table(path, element="Ca")).as_dict()
            (line,) = fit["lines"]
            assert fit["chi2"] == pytest.approx(0.352, abs=5e-4), path.name
            assert line["slope"] == pytest.approx(-0.3122, abs=5e-5), path.name
            assert line["slope_error"] == pytest.approx(0.0010, abs=5e-5), path.name
    assert len(paths) == 10


@pytest.mark.parametrize(
    ("name", "cause"), [("no_unit", "--unit"), ("zero_error", "line 4"), ("two_pairs", "pairs")]
)
def test_the_reference_refusals(reference, cli, name, cause):
    outcome = cli("line", reference / "user_tables" / f"refuse_{name}.csv", "--element", "Ca")
    assert outcome.code == 2
    assert cause in " ".join(outcome.err.split()).replace(name, "")


@pytest.mark.parametrize("species", ["Ca", "Ca+", "CaII", "CA II", "Ca XV", "Ca14+"])
def test_a_column_of_species_gives_the_element(tmp_path, species):
    path = tmp_path / "a.csv"
    path.write_text(f"species,transition,A,A_ref,shift_MHz\n{species},a,42,40,1.5(1)\n")
    assert read_table(path).element == "Ca"
