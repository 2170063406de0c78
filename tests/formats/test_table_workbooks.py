import re
import zipfile

import openpyxl
import pytest

from kingfit.base import limits
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.coefficient_table import read_coefficients
from kingfit.formats.tables import read_table

ROWS = [
    ["transition", "A", "A_ref", "shift (MHz)", "error"],
    [326, 110, 114, 914.305, 0.05],
    [326, "112Cd", 114, "−1 407,112", "0,125"],
]


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    return book


@pytest.fixture
def path(tmp_path):
    return tmp_path / "t.xlsx"


def test_numbers_text_titles_merged_cells_and_other_sheets(book, path):
    book.active.insert_rows(1, 2)
    book.active.insert_cols(1)
    book.active["B1"] = "Cadmium"
    book.active.merge_cells("B4:B5")
    book.create_sheet("Read me", 0).append(["About these data"])
    book.save(path)
    dataset = read_table(path)
    assert (dataset.element, dataset.names) == ("Cd", ("326",))
    assert dataset.values.tolist() == [914_305_000, -1_407_112_000]
    assert dataset.errors.tolist() == [50_000, 125_000]
    assert "not read: 'Read me'" in dataset.remarks[0]


def test_a_table_of_x(path):
    book = openpyxl.Workbook()
    for row in (["mass_keV", 326, "229 nm"], [1, 1.234, None], [0.1, 3e14, -2e14]):
        book.active.append(row)
    book.save(path)
    assert read_coefficients(path, ["326"]).values.tolist() == [[3e14], [1.234]]


def test_two_tables_are_refused_unless_one_is_hidden(book, path):
    copy = book.copy_worksheet(book.active)
    book.save(path)
    with pytest.raises(InputError, match="each hold a table"):
        read_table(path)
    copy.sheet_state = "hidden"
    book.save(path)
    assert len(read_table(path).shifts) == 2


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"D2": "#DIV/0!", "E2": "#DIV/0!"}, "row 2.*a spreadsheet error"),
        ({"D2": "=1+1", "E2": "=2"}, "row 2.*a formula with no saved result"),
        ({"D2": 411042129.776393, "E2": 1e-9}, "row 2.*keeps 15 digits"),
        ({"D2": True}, "row 2.*cannot read 'True'"),
        ({"XFD1048576": 1}, "cells is past the limit"),
    ],
)
def test_cells_that_would_be_misread_are_refused(book, path, cells, cause):
    for address, value in cells.items():
        book.active[address] = value
    book.save(path)
    with pytest.raises(InputError, match=cause):
        read_table(path)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(book, path):
    book.save(path)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/media/image.bmp", "w") as member,
    ):
        for _ in range(100):
            member.write(bytes(limits.UNPACKED_WORKBOOK_BYTES // 100))
    with pytest.raises(InputError, match="unpacked workbook is past the limit"):
        read_table(path)


def test_damaged_and_old_workbooks_are_refused(book, path):
    book.save(path)
    whole = path.read_bytes()
    for content in (whole[:-30], whole[:900] + whole[950:], b"\xd0\xcf\x11\xe0" + bytes(600)):
        path.write_bytes(content)
        with pytest.raises(InputError, match="as xlsx or CSV"):
            read_table(path)


def edit(path, replacements):
    """Change the XML of a saved workbook, to write it as other programs do."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in replacements.items():
        assert any(re.search(old, text) for text in members.values())
        members = {name: re.sub(old, new, text) for name, text in members.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)


NO_RESULT, SETTINGS = r"<v ?/>|<v></v>", 'fullCalcOnLoad="1"'


@pytest.mark.parametrize("address", ["A2", "B2", "D2", "E2", "D1"])
@pytest.mark.parametrize(
    "settings", [SETTINGS, 'fullCalcOnLoad="true"', 'calcMode="manual" calcOnSave="0"']
)
def test_the_zero_of_an_uncalculated_formula_is_refused(book, path, address, settings):
    book.active[address] = "=1+1"
    book.save(path)
    edit(path, {NO_RESULT: "<v>0</v>", SETTINGS: settings})
    with pytest.raises(InputError, match=f"cell {address} holds a formula that was never calc"):
        read_table(path)


def test_saved_results_are_read_with_a_warning_if_they_await_recalculation(book, path):
    book.active["D2"] = "=900+14"
    book.save(path)
    edit(path, {NO_RESULT: "<v>914</v>"})
    with pytest.warns(KingfitWarning, match="may be out of date: row 2"):
        assert read_table(path).values[0] == 914e6
    edit(path, {SETTINGS: ""})
    assert read_table(path).values[0] == 914e6


def test_hidden_rows_and_columns_are_read_and_announced(book, path):
    book.active.insert_cols(1)
    book.active.row_dimensions[3].hidden = True
    book.active.column_dimensions["F"].hidden = True
    book.save(path)
    with pytest.warns(KingfitWarning) as caught:
        dataset = read_table(path)
    assert len(dataset.shifts) == 2
    assert [str(warning.message) for warning in caught] == [
        "hidden rows are read like the others: row 3",
        "hidden columns are read like the others: 'error'",
    ]
