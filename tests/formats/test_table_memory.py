"""Tables and numbers that a program holds."""

import subprocess
import sys
from decimal import Decimal

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable, Table
from uncertainties import correlated_values, covariance_matrix, ufloat

import kingfit
from kingfit import InputError, KingfitWarning
from kingfit.base import limits
from kingfit.joint_loading import load_each

PAIRS = {"A": [42, 44], "A_ref": 40}
FRAME = pd.DataFrame({**PAIRS, "shift_MHz": [425.706, 849.534], "error": [0.094, 0.074]})
SHIFTS = [(425.706, 0.094), (849.534, 0.074)]
GAP = {"A": [42, 48, 44], "A_ref": [40] * 3}
TABLES = {
    "frame": FRAME,
    "indexed": FRAME.set_index(["A", "A_ref"]),
    "single precision": FRAME.astype("float32"),
    "nullable": pd.DataFrame(
        {**GAP, "IS (MHz)": [425.706, None, 849.534], "σ": [0.094, None, 0.074]}
    ).convert_dtypes(),
    "records": FRAME.to_dict("records"),
    "named tuples": list(FRAME.itertuples(index=False)),
    "structured array": FRAME.to_records(index=False),
    "series in another order": {**FRAME, "error": FRAME["error"][::-1]},
    "pairs": {"pair": [(42, 40), (44, 40)], "shift_MHz": SHIFTS},
    "text": {**PAIRS, "shift": ["425.706(94) MHz", "849.534 ± 0.074 MHz"]},
    "uncertainties": {**PAIRS, "shift_MHz": [ufloat(*pair) for pair in SHIFTS]},
    "quantities": QTable(
        {"pair": ["42-40", "44-40"], "shift": [425.706, 849.534] * u.MHz, "error": [94, 74] * u.kHz}
    ),
    "pairs of quantities": {
        **PAIRS,
        "shift": [(425706 * u.kHz, 94 * u.kHz), (849534 * u.kHz, 74000 * u.Hz)],
    },
    "masked": Table(
        {
            **GAP,
            "shift": MaskedColumn([425.706, 9, 849.534], mask=[0, 1, 0], unit="MHz"),
            "error": MaskedColumn([94, 9, 74], mask=[0, 1, 0], unit="kHz"),
        }
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_every_kind_of_table_gives_the_same_shifts_exactly(name):
    data = kingfit.load(TABLES[name], element="Ca")
    assert [(s.pair, s.value, s.error) for s in data.shifts] == [
        ((42, 40), 425_706_000, 94_000),
        ((44, 40), 849_534_000, 74_000),
    ]


def test_numbers_keep_their_digits_and_correlations():
    values = correlated_values([425.706123456, 849.5], [[9.0, 4.0], [4.0, 16.0]])
    data = kingfit.load({**PAIRS, "shift_MHz": values}, element="Ca")
    assert data.values[0] == 425_706_123.456
    np.testing.assert_allclose(data.covariance / 1e12, [[9, 4], [4, 16]])


def test_correlated_frequencies_are_subtracted_as_uncertainties_does():
    comb = ufloat(7e8, 30)
    frequencies = [comb + ufloat(shift, 1 + n) for n, shift in enumerate((0, 425, 850))]
    data = kingfit.load({"A": [40, 42, 44], "frequency_MHz": frequencies}, element="Ca")
    expected = covariance_matrix([own - frequencies[0] for own in frequencies[1:]])
    np.testing.assert_allclose(data.covariance / 1e12, expected)


def test_a_double_cannot_hold_millihertz_but_a_decimal_can():
    digits = "411042129776393.201", "411044901648860.607"
    table = {"A": [40, 42], "error": 0.003}
    data = kingfit.load({**table, "frequency_Hz": list(map(Decimal, digits))}, element="Ca")
    assert data.values[0] == 2771872467.406
    with pytest.raises(InputError, match="keeps 15 digits"):
        kingfit.load({**table, "frequency_Hz": list(map(float, digits))}, element="Ca")


def test_the_result_frame_of_satlas2():
    rows = [
        (source, f"hfs_{source}", name, value, error, -np.inf, np.inf, True, None)
        for source, centroid in (("K39", 100.0), ("K41", 335.0), ("K43", 559.0))
        for name, value, error in (("Al", 231.0, 0.1), ("centroid", centroid, 3.0), ("p0", 9, None))
    ]
    titles = [
        "Source",
        "Model",
        "Parameter",
        "Value",
        "Stderr",
        "Minimum",
        "Maximum",
        "Vary",
        "Expression",
    ]
    data = kingfit.load(pd.DataFrame(rows, columns=titles), unit="MHz")
    assert (data.element, data.pairs) == ("K", ((41, 39), (43, 39)))
    np.testing.assert_allclose(data.values / 1e6, [235, 459])
    np.testing.assert_allclose(data.covariance / 1e12, [[18, 9], [9, 18]])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({**PAIRS, "shift_MHz": [1, 2, 3]}, "'A' has 2 values, and the longest has 3"),
        ({**PAIRS, "shift_MHz": [(1, -1), (1, 1)]}, "row 0.*error below zero"),
        ({**PAIRS, "shift_MHz": [(1, 1), (np.nan, 1)]}, "row 1.*an error but no value"),
        ({**PAIRS, "shift_MHz": [np.inf, 1], "error": 1}, "cannot read 'inf'"),
        ({**PAIRS, "shift_MHz": [1, 2] * u.kHz, "error": 1}, "says kHz.*says MHz"),
        ({**PAIRS, "shift_MHz": [1, 2], "error": [1, 2] * u.km}, "unknown frequency unit 'km'"),
        ({**PAIRS, "shift": [(1 * u.MHz, 1)] * 2}, "units of one kind"),
        ([*FRAME.to_dict("records"), 3], "row 2 is '3', and no dictionary"),
        (FRAME[:0], "no rows"),
        (FRAME["A"], "cannot read data from this Series"),
        ({"A": range(10**12), "shift_MHz": 1}, "rows is past the limit"),
        (pd.concat([FRAME] * limits.MEASUREMENTS), "4,000 rows is past the limit"),
        ([{"A": 42}] * 10**6, "rows is past the limit"),
        ({str(n): [1] for n in range(501)}, "501 columns is past the limit"),
        ({**PAIRS, "note": "x" * 10**6}, "characters in one cell is past the limit"),
        ({"A": [42] * 2000, "note": "x" * 10**5}, "characters is past the limit"),
        ({"pair": ["42-40"] * 1001, "a_MHz": "1(1)", "b_MHz": "1(1)"}, "2,002 measurements"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(table, cause):
    with pytest.raises(InputError, match=cause):
        kingfit.load(table, element="Ca")


def test_tables_that_name_no_transition_are_not_taken_for_repeats():
    other = FRAME.assign(shift_MHz=[-2350.0, -4498.9]).to_dict("records")
    assert kingfit.load(FRAME, element="Ca", add=other).names == ("table", "table 2")


def test_one_table_or_several_in_a_fit():
    data = kingfit.load("ca-2024").select(transitions=["729", "DD"])
    rows = [
        {"line": s.transition, "pair": s.pair, "shift_Hz": s.value, "u1": s.error}
        for s in data.shifts
    ]
    options = {"element": "Ca", "coefficients": data.coefficients, "columns": {"u1": "error"}}
    alone = kingfit.fit(rows, "1 keV", **options).points[0]
    renamed = pd.DataFrame(rows).rename(columns={"u1": "error"}).to_dict("list")
    both = kingfit.fit([rows, renamed], "1 keV", **options).points[0]
    assert both.chi2 == pytest.approx(2 * alone.chi2, rel=1e-3)


CADMIUM = {"transition": ["ion"], "pair": "106-114", "shift_MHz": [(2991.119, 6.6)]}


def radius(field, mass, **options):
    factors = {"field_shift": {"ion": field}, "mass_shift": {"ion": mass}}
    own = kingfit.radii(CADMIUM, element="Cd", **factors, **options).radii[0]
    return own.value, own.error


@pytest.mark.filterwarnings("ignore:.*F is known only to")
def test_factors_may_be_any_kind_of_number():
    expected = radius("-6157.8(1803.7)", "-1968.7(1915.3)")
    for factors in (
        (ufloat(-6157.8, 1803.7), ufloat(-1968.7, 1915.3)),
        ((-6157.8, 1803.7), [-1968.7, 1915.3]),
        ((-6.1578, 1.8037) * u.GHz / u.fm**2, (-1.9687, 1.9153) * u.THz * u.u),
    ):
        assert radius(*factors) == pytest.approx(expected, rel=1e-12)


@pytest.mark.filterwarnings("ignore:.*F is known only to")
def test_correlated_factors_keep_their_correlation():
    errors = np.array([1803.7, 1915.3])
    covariance = np.array([[1, 0.998], [0.998, 1]]) * np.outer(errors, errors)
    field, mass = correlated_values([-6157.8, -1968.7], covariance)
    expected = radius("-6157.8(1803.7)", "-1968.7(1915.3)", factor_correlation={"ion": 0.998})
    assert radius(field, mass) == pytest.approx(expected, rel=1e-9)
    with pytest.warns(KingfitWarning, match="'729' and 'DD' are correlated"):
        kingfit.load("ca-2024", field_shift={"729": field, "DD": mass})


def test_known_radii_may_be_any_kind_of_number():
    shared = ufloat(0, 0.004)
    known = {
        40: ufloat(3.47761, 0.003) + shared,
        "42": ufloat(3.5081, 0.003) + shared,
        (44, 42): (0.07 * u.fm**2, 0.01 * u.fm**2),
    }
    radii = kingfit.load(FRAME, element="Ca", known_radii=known).known_radii
    assert [(r.value, r.error, r.common) for r in radii] == [
        pytest.approx(own)
        for own in ((3.47761, 0.003, 0.004), (3.5081, 0.003, 0.004), (0.07, 0.01, 0))
    ]
    with pytest.warns(KingfitWarning, match="count as independent"):
        kingfit.load(FRAME, element="Ca", known_radii={**known, 48: 3.48 - shared})
    with pytest.raises(InputError, match="the unit is fm2, but must be fm"):
        kingfit.load(FRAME, element="Ca", known_radii={40: 12.1 * u.fm**2})


def test_radii_that_were_calculated_from_the_shifts_are_pointed_out():
    shifts = [ufloat(*pair) for pair in SHIFTS]
    table = {**PAIRS, "shift_MHz": shifts, "dr2": [shift / 2000 for shift in shifts]}
    with pytest.warns(KingfitWarning, match="the shifts and the known radii are correlated"):
        kingfit.load(table, element="Ca")


SCALE = ufloat(1, 0.01)
SCALED = {**PAIRS, "397 (MHz)": [ufloat(*pair) * SCALE for pair in SHIFTS]}
ALSO_SCALED = {**PAIRS, "866 (MHz)": [ufloat(-2350, 1) * SCALE, ufloat(-4499, 1) * SCALE]}


@pytest.mark.parametrize(
    ("table", "options", "inputs"),
    [
        (SCALED, {"field_shift": {"397": -285 * SCALE}}, "the table and F or K"),
        (SCALED, {"add": ALSO_SCALED}, "the table and table 2"),
        (SCALED, {"radii": {"pair": ["42-40"], "dr2": [0.2 * SCALE]}}, "the table of radii"),
        (
            FRAME,
            {"mass_shift": {"table": -409 * SCALE}, "known_radii": {"42-40": 0.2 * SCALE}},
            "F or K and `known_radii`",
        ),
    ],
)
def test_a_correlation_between_inputs_is_not_lost_in_silence(table, options, inputs):
    with pytest.warns(KingfitWarning, match=f"{inputs} are correlated, but count as independent"):
        kingfit.load(table, element="Ca", **options)


def test_nor_is_one_between_the_tables_of_a_joint_fit():
    with pytest.warns(KingfitWarning, match="table 1 and table 2 are correlated"):
        load_each([SCALED, ALSO_SCALED], {"element": "Ca"})


def test_satlas2s_backgrounds_and_shared_centroids_are_passed_over():
    rows = [
        ("s1", "K39", "centroid", 100.0, 3.0, None),
        ("s1", "background", "p0", 9.0, 1.0, None),
        ("s2", "K41", "centroid", 335.0, 4.0, None),
        ("s3", "K41", "centroid", 335.0, 4.0, "s2___K41___centroid"),
    ]
    titles = ["Source", "Model", "Parameter", "Value", "Stderr", "Expression"]
    data = kingfit.load(pd.DataFrame(rows, columns=titles), unit="MHz")
    assert [(s.pair, s.value, s.error) for s in data.shifts] == [((41, 39), 235e6, 5e6)]


@pytest.mark.slow
def test_neither_pandas_nor_astropy_is_needed():
    program = (
        "import sys; sys.modules.update(pandas=None, astropy=None); import kingfit; "
        "kingfit.load([{'pair': '42Ca-40Ca', 'shift_MHz': (425, 3)}])"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
