from pathlib import Path

import numpy as np
import pytest

from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.coefficient_table import coefficient_table_text, read_coefficients

SAMPLE = Path(__file__).parent / "table_samples" / "coefficients_v1.csv"
WRITTEN = SAMPLE.read_text()
BODY = "1,3e14,-2e14\n1100,1.5e14,-1e14\n"
VALUES = [[3e14, -2e14], [1.5e14, -1e14]]
NAMES = ("326", "229 nm")


@pytest.fixture
def read(tmp_path):
    def read(text, transitions=NAMES):
        (tmp_path / "x.csv").write_text(text, encoding="utf-8")
        return read_coefficients(tmp_path / "x.csv", transitions)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "mass_eV,326,229\n" + BODY,
        "Mass (eV),326 nm (Hz),X_229_Hz\n" + BODY,
        "m_phi [eV],X(326),x229\n" + BODY,
        "# mass_eV X_326 X_229\n" + BODY.replace(",", " "),
        "Computed X\nmass,326,229\neV,Hz,Hz\n" + BODY,
        "mass_keV,229,326\n1.1,-1e14,1.5e14\n0.001,-2e14,3e14\n",
        "326 (THz);mass_MeV;229 (GHz)\n300;1e-6;−200 000\n150;0,0011;-100 000\n",
        "mass,326,229,by,361\n1 eV,3e14,-2e14,me,1\n1.1keV,1.5e14,-1e14,me,2\n",
    ],
)
def test_every_spelling_gives_the_same_table(read, text):
    table = read(text)
    assert table.transitions == NAMES
    assert table.mediator_masses.tolist() == [1, 1100]
    assert table.values.tolist() == VALUES
    assert (table.error_modes.size, table.rescale) == (0, False)


def test_names_lose_their_prefix_and_unit_and_blanks_mean_no_x(read):
    table = read("mass_eV,X_326_Hz,229 nm\n1,3,\n10,?,2\n", None)
    assert table.transitions == NAMES
    np.testing.assert_array_equal(table.values, [[3, np.nan], [np.nan, 2]])


@pytest.mark.parametrize(
    "text",
    [
        "mass_eV,326,err,229,err\n1,30,2,50,3\n",
        "mass_eV,X_326,X_229,sigma_X_229,X_326_error_kHz\n1,30,50,3,0.002\n",
        "mass_eV,326,229\n1,30(2),50 ± 3\n",
    ],
)
def test_errors_are_independent(read, text):
    assert read(text).covariance.tolist() == [[[4, 0], [0, 9]]]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("", NAMES),
        ("# mass(eV); Xcoeff(Hz): S-P\n", NAMES),
        ("mass_eV,X1,X2\n", NAMES),
        ("mass_eV,X1,X2\n", ("0", "1")),
        ("mass_eV,326,229\n", ("0", "1")),
    ],
)
def test_columns_are_taken_by_position_only_without_names_and_with_a_warning(read, header, names):
    with pytest.warns(KingfitWarning, match="by position"):
        table = read(header + BODY, names)
    assert (table.transitions, table.values.tolist()) == (names, VALUES)


def test_a_transition_with_no_column_has_no_x_and_a_warning(read):
    with pytest.warns(KingfitWarning, match="no column for '361', '480'"):
        table = read("mass_eV,326,229\n" + BODY, ["361", "229", "480", "326"])
    np.testing.assert_array_equal(table.values[0], [np.nan, -2e14, np.nan, 3e14])


REFUSALS = {
    r"\('326', '361'\) do not match.*\('326', '229 nm'\)": "mass_eV,326,361\n" + BODY,
    "3 with no names": "1,2,3,4\n",
    r"\('X1'\) do not match": "mass_eV,X1\n1,2\n",
    "one to one": "mass_eV,229,229nm\n" + BODY,
    "two columns hold X of '326'": "mass_eV,326,X_326\n" + BODY,
    "mass has no unit": "mass,326,229\n" + BODY,
    "'mev' is ambiguous": "mass_mev,326,229\n" + BODY,
    "line 1 mentions keV": "# masses in keV\n" + BODY,
    "no header found": "energy,326,229\n" + BODY,
    "cannot use 'a.u.'": "mass_eV,326 (a.u.),229\n" + BODY,
    "line 4.*also in line 2": f"mass_eV,326,229\n{BODY}1.0,1,1\n",
    "line 2.*must be positive": "mass_eV,326,229\n0,1,1\n",
    "line 2.*cannot read 'inf'": "mass_eV,326,229\n1,inf,1\n",
    "line 2.*too large": "mass_eV,326,229\n1,1e400,1\n",
    "line 2.*'1,100' could be": 'mass_eV,326,229\n"1,100",1,1\n',
    "line 3 has 2 cells": "mass_eV,326,229\n1,1,1\n2,1\n",
    "line 4: the file seems cut off": f"mass_eV,326,229\n{BODY}1e4,1e13,-1e1",
    "line 3.*no error here": "mass_eV,326,err,229\n1,1,1,1\n2,1,,1\n",
    "line 2.*positive number": "mass_eV,326,err,229\n1,1,-1,1\n",
    "no value of X": "mass_eV,326,229\n1,,\n",
    "'version 99'.*update kingfit": WRITTEN.replace("version 1", "version 99"),
    "cut off: the error modes": WRITTEN.partition("# modes at")[0],
    "not for 2 keV": WRITTEN.replace("\n1000.0", "\n2000.0"),
    "line 10.*damaged": WRITTEN.replace(" 0.0\n", "\n"),
    "must include 'rescale": WRITTEN.partition("# error modes: 1\n")[2],
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_doubt_is_refused_with_its_place_and_cause(read, cause):
    with pytest.raises(InputError, match=f"x.csv: .*{cause}"):
        read(REFUSALS[cause])


def test_the_sample_of_version_1():
    table = read_coefficients(SAMPLE)
    assert (table.source, table.rescale) == ("invented, for a test", True)
    assert table.error_modes.tolist() == [[[3e12], [-4e12]], [[1e12], [0]]]
    assert coefficient_table_text(table) == WRITTEN.replace("version 1", "version 2")


def test_error_modes_follow_rows_and_columns_that_a_spreadsheet_has_moved(read):
    above, _, rest = WRITTEN.partition("mass_eV")
    moved = "mass_eV,229,326 nm\n1000,,1.5E+14\n1,-2E+14,3E+14\n"
    text = above.replace("\n", ",,\n") + moved + rest[rest.index("#") :].replace("\n", ",,\n")
    assert read(text) == read_coefficients(SAMPLE, NAMES)


def test_kifit_files_agree_with_numpy(reference):
    paths = sorted(reference.glob("kifit_data/*2024/Xcoeffs_*.dat"))
    assert paths
    for path in paths:
        expected = np.loadtxt(path)
        with pytest.warns(KingfitWarning, match="no header"):
            table = read_coefficients(path)
        assert np.array_equal(np.column_stack([table.mediator_masses, table.values]), expected)


@pytest.mark.parametrize(
    "text",
    [
        "# unit: MHz\nmass_eV,326\n1,3e8\n",
        "Our X(m) in MHz, for masses in eV\nmass_eV,326\n1,3e8\n",
        "mass_eV,326,unit\n1,3e5,GHz\n",
        "# mass in eV, X in Hz\nmass_eV,326\n1,3e14\n",
        "# converted from X in eV\nmass_eV,X_326_Hz\n1,3e14\n",
    ],
)
def test_a_unit_that_is_stated_outside_the_heading_counts(read, text):
    assert read(text, ["326"]).values.tolist() == [[3e14]]


@pytest.mark.parametrize("comment", ["unit: eV", "X in hartree", "X [a.u.]"])
def test_x_that_is_said_to_be_an_energy_is_not_taken_for_hertz(read, comment):
    with pytest.raises(InputError, match=r"line 1 says .*import-coefficients"):
        read(f"# {comment}\nmass_eV,326\n1,1.1\n", ["326"])


def test_columns_that_are_named_by_their_levels_say_how_to_name_them(read):
    with pytest.raises(InputError, match="NAME=5s:5p3/2"):
        read("mass_eV,5s:5p3/2\n1,3e14\n", ["214", "226"])


def test_the_sample_of_version_2():
    sample = SAMPLE.with_name("coefficients_v2.csv")
    table = read_coefficients(sample, ["326 nm", "229"])
    assert table.rescale == "additive"
    assert coefficient_table_text(table) == sample.read_text()
