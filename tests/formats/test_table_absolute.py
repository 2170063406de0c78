"""Absolute frequencies: exact differences, their correlation, and no trace of the reference."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kingfit
from kingfit.errors import InputError
from kingfit.formats.tables import read_table

# Invented, near a King line. Isotope 40 is measured twice on 'a', and 46 is missing on 'b'.
ROWS = [
    "a,40,755222765.896,0.088",
    "a,40,755222765.990,0.120",
    "a,42,755223191.602,0.094",
    "a,44,755223615.430,0.074",
    "a,44,755223615.300,0.150",
    "a,46,755224066.000,0.300",
    "a,48,755224471.285,0.060",
    "b,40,346000234.867,0.096",
    "b,42,345997884.893,0.099",
    "b,44,345995735.984,0.080",
    "b,46,?,?",
    "b,48,345991937.098,0.081",
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("absolute") / "t.csv"

    def read(*rows, header="transition,A,frequency_MHz,error_MHz"):
        path.write_text("\n".join([header, *rows, ""]))
        return read_table(path, element="Ca")

    return read


def test_millihertz_survive_in_an_optical_frequency(read):
    dataset = read(
        "40,411.042129776393201(3)",
        "42,411.044901648860607(4)",
        "44,411.047470663788003(4)",
        header="isotope,729 nm (THz)",
    )
    assert dataset.pairs == ((42, 40), (44, 40))
    assert dataset.values.tolist() == [2771872467.406, 5340887394.802]
    np.testing.assert_allclose(dataset.covariance, [[25e-6, 9e-6], [9e-6, 25e-6]], rtol=1e-14)
    assert any("correlates" in remark for remark in dataset.remarks)


def test_repeats_of_the_reference_are_kept_with_their_correlation(read):
    dataset = read("a,40,10,1", "a,42,25,2", "a,40,11,3", header="line,A,frequency_Hz,error")
    assert [(s.pair, s.value) for s in dataset.shifts] == [((42, 40), 15), ((42, 40), 14)]
    np.testing.assert_allclose(dataset.covariance, [[5, 4], [4, 13]])


def test_a_far_less_precise_isotope_is_not_the_reference(read):
    dataset = read("a,40,4e8,1", "a,42,4.1e8,1e-9", "a,44,4.2e8,1e-9")
    assert dataset.pairs == ((40, 42), (44, 42))


def test_one_isotope_alone_is_refused(read):
    with pytest.raises(InputError, match=r"line 4: 'b'.*40 alone"):
        read("a,40,4e8,1", "a,42,4.1e8,1", "b,40,3e8,1")


def line_of(dataset):
    fit = kingfit.fit_line(dataset.select(transitions=["a", "b"])).as_dict()
    return [fit["chi2"], fit["dof"], fit["lines"][0]["slope"], fit["lines"][0]["slope_error"]]


@settings(max_examples=15)
@given(st.sampled_from([40, 42, 44, 48]), st.permutations(ROWS))
def test_slope_and_error_do_not_depend_on_the_reference(read, reference, rows):
    dataset = read(*sorted(rows, key=lambda row: row[2:4] != str(reference)))
    assert sum(shift.reference == reference for shift in dataset.shifts) >= 8
    assert line_of(dataset) == pytest.approx(line_of(read(*ROWS)), rel=1e-6)
