from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from uncertainties import ufloat, ufloat_fromstr

from kingfit.errors import InputError
from kingfit.formats.tables import parse_number


@pytest.mark.parametrize(
    ("text", "value", "error"),
    [
        ("-1.5e-3", "-0.0015", None),
        ("1.5D+03", "1500", None),
        ("1.23(4)", "1.23", "0.04"),
        ("1.230 (45)", "1.23", "0.045"),
        ("1.23(3)(4)", "1.23", "0.05"),
        ("1.23(3)stat(4)sys", "1.23", "0.05"),
        ("870.0(6.3)", "870", "6.3"),
        ("870(6.3)", "870", "6.3"),
        ("1.23(4)e6", "1230000", "40000"),
        ("1.23(4) × 10⁻²", "0.0123", "0.0004"),
        ("(1.23 ± 0.04)e6", "1230000", "40000"),
        ("1.23e6 +/- 4e4", "1230000", "40000"),
        ("1.23 +- 4e-05", "1.23", "0.00004"),
        ("1.23 ± 0.03 (stat) ± 0.04 (syst)", "1.23", "0.05"),
        ("−2\u2009349.974 ± 0.099", "-2349.974", "0.099"),
        ("1,234,567.5", "1234567.5", None),
        ("1'234.5", "1234.5", None),
        ("１２.５", "12.5", None),
        ("411 042 129 776 393.201 7(11)", "411042129776393.2017", "0.0011"),
    ],
)
def test_notations(text, value, error):
    number = parse_number(text)
    assert (number.value, number.error) == (Decimal(value), error and Decimal(error))


@pytest.mark.parametrize(
    "text",
    [
        "",
        ".",
        "-",
        "nan",
        "inf",
        "1e9999",
        "1,234",
        "1,5",
        "12,34.5",
        "1 23",
        "1.2.3",
        "(1.5)",
        "1.5-",
        "1.5(",
        "1.5(-1)",
        "1.5 ± -1",
        "1.5 ±",
        "1.23 ± 0.04e6",
        "1.23 ± 4 × 10^6",
        "1.23e6(4)",
        "425.7¹",
        "1.5*",
        "~1.5",
        "<1.5",
        "5%",
        "0x10",
        "1.5 0.2",
    ],
)
def test_what_is_not_plainly_a_number_is_refused(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_a_decimal_comma():
    assert parse_number("1.234,5(1,5)", ",") == parse_number("1234.5(15)")


@given(st.floats(-1e9, 1e9), st.floats(1e-4, 1e6), st.sampled_from([".2uS", ".1ueS", ".2uf", "eP"]))
def test_agrees_with_the_uncertainties_package(value, error, style):
    text = format(ufloat(value, error), style)
    expected, number = ufloat_fromstr(text), parse_number(text)
    assert float(number.value) == pytest.approx(expected.n, rel=1e-14)
    assert float(number.error) == pytest.approx(expected.s, rel=1e-14)
