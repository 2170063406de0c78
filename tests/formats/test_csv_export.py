import csv
import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kingfit.formats.csv_export import csv_text, unguarded


def parsed(text, **options):
    return list(csv.reader(io.StringIO(text, newline=""), **options))


def test_numbers_stay_numbers_at_full_precision():
    row = [-0.1 - 0.2, np.float64(-1e-300), np.int64(-3), None, np.nan, "-3"]
    assert csv_text([row]) == "-0.30000000000000004,-1e-300,-3,,,'-3\n"


def test_a_semicolon_or_a_tab_in_a_name_starts_no_formula():
    for separator in ";\t":
        assert parsed(csv_text([[f"a{separator}=1"]]), delimiter=separator) == [[f"a{separator}=1"]]


@given(st.lists(st.text("=+-@\t\r\n'\", a#"), min_size=2))
def test_no_text_starts_a_formula_and_all_comes_back(names):
    (cells,) = parsed(csv_text([names]))
    assert not any(cell.startswith(tuple("=+-@\t\r")) for cell in cells)
    assert list(map(unguarded, cells)) == names
