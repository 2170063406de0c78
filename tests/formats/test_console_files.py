"""Files that a command writes to a standard output whose encoding is not Unicode."""

import io
import sys

import numpy as np
import pytest

from kingfit.cli.output import show_file
from kingfit.data import Coefficients
from kingfit.formats.coefficient_table import coefficient_table_text, read_coefficients

NAMES = ("²S→²D", "δ 729", "raie à 397")
TABLE = Coefficients(NAMES, np.array([1.0]), np.array([[1e14, 2e14, 3e14]]))


def test_a_redirected_file_is_utf8(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", stream)
    show_file("δν")
    assert stream.buffer.getvalue() == "δν".encode()


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text.encode("cp1252", "backslashreplace"),
        lambda text: text.encode("ascii", "replace"),
        lambda text: text.encode().decode("cp850").encode("utf-16"),  # PowerShell's >
    ],
)
def test_a_table_of_x_keeps_its_names_through_any_console(tmp_path, damage):
    (tmp_path / "x.csv").write_bytes(damage(coefficient_table_text(TABLE)))
    table = read_coefficients(tmp_path / "x.csv", NAMES[::-1])
    assert table.values.tolist() == [[3e14, 2e14, 1e14]]


def test_remarks_stay_out_of_the_results_when_standard_error_is_closed(cli, tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_text("line,pair,shift_MHz\na,42Ca-40Ca,1.5(1)\n")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert cli("data", "convert", "t.csv", "t.toml", "--json").json["shifts"] == 1
