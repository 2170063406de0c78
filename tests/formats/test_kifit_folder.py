import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.kifit_folder import read_kifit_folder

# Made-up shifts and X on the strontium chain.
FILES = {
    "isotopes": (
        "# A, mass, error, A', mass, error\n"
        "84 86 87\n83.913419 85.909261 86.908877\n1e-6 2e-6 3e-6\n"
        "88 88 88\n87.905612 87.905612 87.905612\n4e-6 4e-6 4e-6\n"
    ),
    "nu": (
        "# shifts [Hz]. red line, blue line\n"
        "-351.5e6 -270.8e6\n-163.8e6 -124.8e6 # a remark\n-62.2e6 -46.3e6\n"
    ),
    "sig_nu": "10 40\n20 50\n30 60\n",
    "binding_energies": "# eV, error\n5.7 0.1\n11.0 0.1\n",
    "Xcoeffs": "1e3 3e14 4e14\n1 1e15 2e15\n",
    "sig_Xcoeffs": "never read",
}
RATIOS = "84 86 87\n0.954575 0.977284 0.988658\n1e-6 1e-6 1e-6\n88 88 88\n1 1 1\n0 0 0\n"


def write(parent, name="Sr_lab", encoding="utf-8", **changes):
    folder = parent / name
    folder.mkdir()
    for kind, text in {**FILES, **changes}.items():
        if text is not None:
            (folder / f"{kind}_{name}.dat").write_bytes(text.encode(encoding))
    return folder


def test_a_folder_is_read_as_written(tmp_path):
    data = read_kifit_folder(write(tmp_path))
    assert (data.name, data.element, data.names) == ("Sr_lab", "Sr", ("0", "1"))
    assert [t.description for t in data.transitions] == ["red line", "blue line"]
    cells = {(s.transition, s.pair): (s.value, s.error) for s in data.shifts}
    assert len(cells) == 6
    assert cells["0", (87, 88)] == (-62.2e6, 30)
    assert cells["1", (86, 88)] == (-124.8e6, 50)
    assert data.coefficients.column("1").tolist() == [2e15, 4e14]
    assert data.coefficients.error_modes.size == 0
    assert "nu(84) - nu(88)" in " ".join(data.remarks)


def test_each_row_takes_off_an_electron_and_adds_its_binding_energy(tmp_path):
    masses, errors = read_kifit_folder(write(tmp_path)).masses.nuclear([86])
    assert masses[0] == pytest.approx(85.909261 - 2 * 5.48579909e-4 + 16.7 / 931.494e6, abs=1e-11)
    assert errors[0] == 2e-6


def test_zero_binding_energies_leave_the_masses_as_they_are(tmp_path):
    data = read_kifit_folder(write(tmp_path, binding_energies="0 0\n0 0\n"))
    assert data.masses.nuclear([86])[0][0] == 85.909261


@pytest.mark.parametrize(("name", "scale"), [("Sr_lab", 87.88486), ("lab", 88)])
def test_ratios_are_scaled_to_the_reference_isotope(tmp_path, name, scale):
    data = read_kifit_folder(write(tmp_path, name, isotopes=RATIOS, binding_energies="0 0"))
    assert data.masses.kind == "ratio"
    assert data.masses.nuclear([84, 88])[0] == pytest.approx([0.954575 * scale, scale], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "element"), [("sr2024", "Sr"), ("Kr_lab", None), ("Ca_lab", None), ("mine", None)]
)
def test_the_name_gives_the_element_only_where_the_masses_agree(tmp_path, name, element):
    assert read_kifit_folder(write(tmp_path, name)).element == element


def test_a_given_element_is_used_and_doubted_if_the_masses_differ(tmp_path):
    folder = write(tmp_path, "mine")
    assert read_kifit_folder(folder, element="sr").element == "Sr"
    with pytest.warns(KingfitWarning, match="not those of Kr"):
        assert read_kifit_folder(folder, element="Kr").element == "Kr"


def test_without_xcoeffs_there_is_no_x(tmp_path):
    assert read_kifit_folder(write(tmp_path, Xcoeffs=None)).coefficients is None


def test_a_header_that_does_not_split_describes_nothing(tmp_path):
    data = read_kifit_folder(write(tmp_path, nu=FILES["nu"].replace("red line", "red, narrow")))
    assert [t.description for t in data.transitions] == ["", ""]


def test_a_renamed_folder_is_still_read(tmp_path):
    folder = write(tmp_path)
    expected = read_kifit_folder(folder)
    assert read_kifit_folder(folder.rename(tmp_path / "Sr copy")).shifts == expected.shifts


def test_two_candidate_files_are_not_guessed_between(tmp_path):
    folder = write(tmp_path)
    (folder / "nu_old.dat").write_text("1 2\n3 4\n5 6\n")
    assert read_kifit_folder(folder).values[0] == -351.5e6
    with pytest.raises(InputError, match="cannot choose among"):
        read_kifit_folder(folder.rename(tmp_path / "copy"))


@pytest.mark.parametrize(
    ("encoding", "old", "new"),
    [
        ("utf-8-sig", "\n", "\r\n"),
        ("utf-16", "\n", "\n\n"),
        ("cp1252", "a remark", "± µ"),
        ("utf-8", "\n", "\r"),
        ("utf-8", "-", "−"),
        ("utf-8", "e6", "D+06"),
    ],
)
def test_other_spellings_give_the_same_set(tmp_path, encoding, old, new):
    (tmp_path / "other").mkdir()
    changed = {kind: text.replace(old, new) for kind, text in FILES.items()}
    respelt = write(tmp_path / "other", encoding=encoding, **changed)
    assert read_kifit_folder(respelt) == read_kifit_folder(write(tmp_path))


@pytest.mark.parametrize(
    ("kind", "old", "new", "cause"),
    [
        ("isotopes", "87.905612\n", "87.905613\n", "column 3: isotope 88 has the mass 87.905613"),
        ("isotopes", "4e-6\n", "5e-6\n", "isotope 88 has the mass"),
        ("isotopes", "83.913419 85.909261 86.908877\n1e-6", "0.95 0.97 0.98\n1e-6", "mixes a mass"),
        ("isotopes", "4e-6 4e-6 4e-6\n", "", "5 rows, where six"),
        ("isotopes", "84 86", "84.5 86", "84.5 is not a mass number"),
        ("isotopes", "83.913419", "85.913419", "far from its mass number"),
        ("nu", "-62.2e6", "nan", "line 4: 'nan' is not a finite number"),
        ("nu", "-62.2e6", "-62,2e6", "write decimal points"),
        ("nu", " -46.3e6", "", "line 4: 1 number, but the rows above have 2"),
        ("nu", "-62.2e6 -46.3e6\n", "", "2 rows, but the isotopes file has 3 pairs"),
        ("nu", "[Hz]", "[MHz]", "the header says MHz"),
        ("sig_nu", "50", "0", "row 2: the error of the shift 86-88 of '1' is 0"),
        ("sig_nu", "30 60\n", "", "2 by 2 errors for 3 by 2 shifts"),
        ("binding_energies", "5.7", "-5.7", "binding energy in eV"),
        ("binding_energies", "5.7 0.1\n", "5.7 0.1\n" * 38, "at most 38 electrons"),
        ("Xcoeffs", "1e3 3e14 4e14\n1 1e15 2e15", "1 1e15", "2 columns, where"),
        ("Xcoeffs", "1e3", "1", "given twice"),
        ("Xcoeffs", "1e3", "# mphi[keV]; Xcoeffs [Hz]\n1e3", "the header says keV"),
    ],
)
def test_a_fault_is_refused_with_its_file_and_cause(tmp_path, kind, old, new, cause):
    with pytest.raises(InputError) as refusal:
        read_kifit_folder(write(tmp_path, **{kind: FILES[kind].replace(old, new)}))
    assert f"{kind}_Sr_lab.dat" in str(refusal.value)
    assert cause in str(refusal.value)


def test_ratios_with_binding_energies_are_refused(tmp_path):
    with pytest.raises(InputError, match="binding energies must be zeros"):
        read_kifit_folder(write(tmp_path, isotopes=RATIOS))


def test_a_missing_file_or_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no file sig_nu_Sr_lab\.dat"):
        read_kifit_folder(write(tmp_path, sig_nu=None))
    with pytest.raises(InputError, match="absent: cannot be read"):
        read_kifit_folder(tmp_path / "absent")


@given(
    st.sampled_from(sorted(FILES)),
    st.integers(0, 200),
    st.one_of(st.text(max_size=8), st.floats().map(repr), st.integers().map(str)),
)
def test_no_text_raises_anything_but_an_input_error(kind, position, text):
    cells = FILES[kind].split(" ")
    cells[position % len(cells)] = text
    with tempfile.TemporaryDirectory() as parent, warnings.catch_warnings():
        warnings.simplefilter("ignore", KingfitWarning)
        try:
            data = read_kifit_folder(write(Path(parent), **{kind: " ".join(cells)}))
        except InputError:
            return
    assert np.isfinite(data.values).all()


def test_kifits_own_folders(reference):
    for folder in (reference / "kifit_data").iterdir():
        if folder.name == "Yb_PTB_MPIK_2024":
            with pytest.raises(InputError, match=r"mixes a mass in u \(171.9.*with mass ratios"):
                read_kifit_folder(folder)
            continue
        data = read_kifit_folder(folder)
        shifts, table = (np.loadtxt(folder / f"{k}_{folder.name}.dat") for k in ("nu", "Xcoeffs"))
        assert data.element == folder.name[:2]
        assert np.array_equal(data.values, shifts.T.ravel())
        assert np.array_equal(data.coefficients.values, table[:, 1:])
