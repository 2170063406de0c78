import zipfile

import openpyxl
import pytest

from kingfit import limits
from kingfit.errors import InputError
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
