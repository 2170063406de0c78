"""What is written comes back exactly, and no file raises anything but an InputError."""

import csv
import io
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from kingfit.data import Coefficients, Dataset, Shift, Transition
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.coefficient_table import coefficient_table_text, read_coefficients
from kingfit.formats.tables import read_table, table_text


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "Ca.csv"


AWKWARD = [
    "=1+1",
    "-",
    "@a",
    "'=a",
    "#1",
    "a # b",
    "%",
    "?",
    "A",
    "error",
    "mass_eV",
    "1,5",
    "a\tb",
]
NAMES = st.sampled_from(AWKWARD) | st.text(
    st.characters(exclude_categories=["Cc", "Cs"]) | st.sampled_from(" ,;|\"'#=+1"), min_size=1
).map(str.strip).filter(lambda name: name not in ("", '"'))
PAIRS = st.lists(st.sampled_from([40, 42, 44, 48]), min_size=2, max_size=2, unique=True)
SHIFTS = st.builds(
    lambda name, pair, *rest: Shift(name, *pair, *rest),
    NAMES,
    PAIRS,
    st.floats(-9e21, 9e21),
    st.floats(1e-12, 9e21),
    st.just("") | NAMES,
    st.just("") | NAMES,
)


def starts_no_formula(text):
    cells = (cell for row in csv.reader(io.StringIO(text)) for cell in row)
    return all(cell[:1] not in ("=", "+", "@") and (cell[:1] != "-" or float(cell) <= 0)
               for cell in cells)  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*a shift of exactly 0")
@given(st.lists(SHIFTS, min_size=1, max_size=5))
def test_a_data_set_comes_back_exactly(path, shifts):
    dataset = Dataset.from_shifts("Ca", shifts)
    text = table_text(dataset)
    path.write_bytes(text.encode())
    assert read_table(path) == dataset
    assert starts_no_formula(text)


@st.composite
def coefficients(draw):
    names = draw(st.lists(NAMES, min_size=1, max_size=3, unique=True))
    powers = draw(st.lists(st.integers(-30, 90), min_size=1, max_size=4, unique=True))
    shape, size = (len(powers), len(names)), st.floats(-1e30, 1e30)
    values = draw(arrays(float, shape, elements=size | st.just(np.nan)))
    values[0, 0] = draw(size)
    modes = draw(arrays(float, (*shape, draw(st.integers(0, 2))), elements=size))
    masses = 10 ** (np.array(powers) / 10)
    return Coefficients(names, masses, values, modes, draw(st.booleans()), draw(st.text()))


@given(coefficients())
def test_coefficients_come_back_exactly(path, table):
    text = coefficient_table_text(table)
    path.write_bytes(text.encode())
    assert read_coefficients(path) == table
    assert read_coefficients(path, table.transitions) == table.select(table.transitions)
    assert starts_no_formula(text)


def test_what_a_table_cannot_hold_is_refused_or_named(path):
    dataset = Dataset.from_shifts("Ca", [Shift("a", 42, 40, 1, 1), Shift("b", 42, 40, 2, 1)])
    with pytest.raises(InputError, match="correlated"):
        table_text(dataset.with_covariance([[1, 0.5], [0.5, 1]]))
    with pytest.raises(InputError, match="line break"):
        table_text(dataset.extended([Shift("a\nb", 42, 40, 1, 1)]))
    with pytest.warns(KingfitWarning, match="leaves out the spurions"):
        path.write_text(table_text(replace(dataset, spurions=1, transitions=(Transition("b"),))))
    assert read_table(path).names == ("b", "a")


def read_or_refuse(path, content):
    """How many of the two readers take the file."""
    path.write_bytes(content)
    taken = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", KingfitWarning)
        with suppress(InputError):
            taken += bool(np.all(read_table(path, element="Ca").errors > 0))
        with suppress(InputError):
            taken += read_coefficients(path, ["a", "b"]).transitions == ("a", "b")
    return taken


GOOD = [
    "transition,A,A_ref,shift_MHz,error\na,42,40,1.5,0.1\nb,44,40,-2.5,0.2\n",
    "isotope;a (THz);b (THz)\n40;411,1(1);300,5(2)\n42;411,2(1);300,7(2)\n",
    "pair a_Hz stat syst\n42-40 1 2 3\n",
    "mass_eV,a,err,b\n1,2,3,4\n5,6,7,8\n",
    coefficient_table_text(Coefficients(("a", "b"), [1], [[2, 3]], [[[4], [5]]])),
]
PIECES = [*',;\t |\n\r"#()±-.?09e²٣', "", "A", "err", "Hz", "unit", "Ca", "1e999", "1e-999", "nan"]


@settings(max_examples=400)
@given(
    st.sampled_from(GOOD),
    st.lists(
        st.tuples(st.integers(0, 170), st.integers(0, 4), st.sampled_from(PIECES)), max_size=3
    ),
)
def test_no_damage_to_a_table_raises_anything_but_an_input_error(path, text, edits):
    for start, length, piece in edits:
        start %= len(text)
        text = text[:start] + piece + text[start + length :]
    assert read_or_refuse(path, text.encode()) == 1 or edits


@given(st.sampled_from([b"", b"PK\x03\x04", b"\xff\xfe"]), st.binary() | st.text().map(str.encode))
def test_no_bytes_raise_anything_but_an_input_error(path, start, content):
    assert read_or_refuse(path, start + content) <= 1


@pytest.mark.parametrize(
    "piece", ['"', '",', " ", "1 ", "1,", "(", "± ", "# ", "A,", "\n", "1,2\n"]
)
def test_long_runs_of_one_thing_are_refused(path, piece):
    """A pattern that backtracks on these would not finish."""
    for header in ("", "pair,a_Hz\n42-40,", "mass_eV,a,b\n1,2,x"):
        assert read_or_refuse(path, (header + piece * 45_000).encode()) == 0
