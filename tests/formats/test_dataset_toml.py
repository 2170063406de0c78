import json
import tomllib
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kingfit.base.files import strict_json
from kingfit.data import (
    Coefficients,
    Dataset,
    IsotopeMass,
    Masses,
    Measured,
    NuclearTerm,
    Shift,
    Transition,
)
from kingfit.errors import InputError
from kingfit.formats.dataset_toml import (
    dataset_document,
    dataset_from_document,
    dataset_toml_text,
    read_dataset_toml,
)

SAMPLE = Path(__file__).parent / "samples" / "dataset_v1.toml"
SMALL = """format = "kingfit-dataset"
version = 1
element = "Ca"
[[measurements]]
transition = "a"
unit = "MHz"
shifts = [{ A = 42, A_ref = 40, value = "1.50(3)" }, { A = 44, A_ref = 40, value = "3.00(4)" }]
"""
RATIOS = """[masses]
kind = "ratio"
values = [{ A = 40, value = 1 }, { A = 42, value = "1.049961066498(15)" }]
"""
COVARIANCE = '[covariance]\nunit = "kHz^2"\nmatrix = [[900, 600], [600, 1600]]\n'
INLINE_X = '[coefficients]\ntransitions = ["a"]\nunit = "eV"\nrows = [["1 keV", 2]]\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return read_dataset_toml(tmp_path / "mine.toml", **options)

    return read


def test_the_sample_of_version_1():
    data = read_dataset_toml(SAMPLE)
    assert (data.name, data.element, data.names) == ("Ca+ sample", "Ca", ("397", "866"))
    assert data.shifts[2] == Shift("397", 48, 40, 1705389000, 60000, "Gebert 2015", "the largest")
    assert data.shifts[3] == Shift("866", 42, 40, -2349974000, 99000, "Gebert 2015")
    assert data.transitions[0] == Transition(
        "397", "Ca+", "4s:4p1/2", Measured(-282e6, 7e6), Measured(-408.7e9, 4e8), "the cooling line"
    )
    assert data.masses.entries[0] == IsotopeMass(40, 39.962590866, 2.2e-8, "AME2016")
    assert (data.masses.electrons, data.masses.entries[3].source) == (20, "AME2020")
    assert data.covariance[1, 0] == 0.25 * 94e3 * 74e3
    assert data.terms == (NuclearTerm.second_order_mass_shift({"397": Measured(1.5e9, 5e8)}),)
    assert np.array_equal(
        data.coefficients.values, [[354e12, 1236e12], [268e12, np.nan]], equal_nan=True
    )
    assert np.sqrt(data.coefficients.covariance[0, 1, 1]) == pytest.approx(123.6e12)
    assert "nu(42) - nu(40)" in " ".join(data.remarks)


def test_the_sample_of_version_3(read):
    data = read_dataset_toml(SAMPLE.with_name("dataset_v3.toml"))
    assert data.systematic_covariance[2, 3] == pytest.approx(0.5 * 0.4e6**2)
    recoil, shape = data.terms
    modes = recoil.error_modes(data.names) / 1e9
    assert modes @ modes.T == pytest.approx(np.array([[25, 12], [12, 25]]))
    assert data.nuclear_models[0].on([40, 48])[0].tolist() == [0, -0.5]
    assert shape.weight_modes([48, 42]).tolist() == [[0.2], [0.1]]
    assert read(dataset_toml_text(data)) == data
    assert dataset_from_document(json.loads(json.dumps(dataset_document(data))), "JSON") == data


def test_the_sample_of_version_2(read):
    data = read_dataset_toml(SAMPLE.with_name("dataset_v2.toml"))
    assert (data.unexplained, data.atomic_masses) == (True, True)
    assert data.coefficients.rescale == "additive"
    assert data.shifts[0] == Shift("481", 64, 68, -141.2e6, 0.5e6, syst=0.4e6, common=True)
    assert data.shifts[1] == Shift("481", "79m", 68, 320.6e6, 2.5e6, syst=2e6, common=True)
    assert data.covariance[0, 1] == pytest.approx(-0.4e6 * 2e6)
    assert data.masses.entries[-1] == IsotopeMass("79m", 78.94382, 2e-5)
    change, rms = data.known_radii
    assert astuple(change) == pytest.approx((64, 68, -0.279, 0.004, 0.003))
    assert astuple(rms) == (68, None, 3.9658, 0.0005, 0.0013)
    shifted, correlated = data.transitions
    assert astuple(shifted.mass_shift) == pytest.approx((-49e9, 50e9))
    assert (shifted.factor_correlation, correlated.factor_correlation) == pytest.approx((0.6, -0.5))
    assert read(dataset_toml_text(data)) == data
    assert dataset_from_document(json.loads(json.dumps(dataset_document(data))), "JSON") == data


def test_the_defaults_are_the_file_name_and_ame2020(read):
    data = read(SMALL)
    assert (data.name, data.masses) == ("mine", Masses.ame2020("Ca", [40, 42, 44]))
    assert read(SMALL.replace('element = "Ca"', ""), element="ca") == data


@pytest.mark.parametrize(
    "value",
    [
        '"1.50 ± 0.03"',
        '"1.50 +- 0.03"',
        '"1.50 (0.03)"',
        '"150(3)e-2"',
        '"1.500(18)(24)"',
        '"1.5", error = 0.03',
        "1.5, error = 0.03",
    ],
)
def test_a_value_may_be_spelt_as_printed(read, value):
    shift = read(SMALL.replace('"1.50(3)"', value)).shifts[0]
    assert (shift.value, shift.error) == (1.5e6, pytest.approx(3e4, rel=1e-14))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(read, encoding):
    text = SMALL + 'source = "Müller"\n'
    assert read(text.replace("\n", "\r\n"), encoding) == read(text)


def test_ratios_take_their_scale_from_the_element(read):
    masses = read(SMALL + RATIOS).masses.nuclear([42, 44])[0]
    assert masses == pytest.approx(Masses.ame2020("Ca", [42, 44]).nuclear([42, 44])[0], abs=1e-6)


def test_a_covariance_gives_errors_and_correlation(read):
    expected = np.array([[900, 600], [600, 1600]]) * 1e6
    without_errors = SMALL.replace('"1.50(3)"', "1.5").replace('"3.00(4)"', "3")
    correlation = "[correlation]\nmatrix = [[1, 0.5], [0.5, 1]]"
    for text in (SMALL + COVARIANCE, without_errors + COVARIANCE, SMALL + correlation):
        assert read(text).covariance == pytest.approx(expected)


def test_x_inline_may_be_in_electronvolts(read):
    assert read(SMALL + INLINE_X).coefficients.at(1e3).values == pytest.approx(4.835978e14)


def test_x_from_a_file_beside_the_set(read, tmp_path):
    (tmp_path / "x.csv").write_text("mass_eV,a\n1000,3e14\n1,5e14\n")
    text = SMALL + '[coefficients]\nfile = "x.csv"\n'
    assert read(text).coefficients.column("a").tolist() == [5e14, 3e14]
    with pytest.raises(InputError, match=r"results\.json: coefficients: .* give X inline"):
        dataset_from_document(tomllib.loads(text), "results.json")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SMALL.replace("version = 1", "version = 99\nnew = 1"), "version 99, and this kingfit"),
        (SMALL.replace("version = 1", ""), "needs version = 3"),
        (SMALL.replace("kingfit-dataset", "other"), "not a data set"),
        (SMALL.replace('unit = "MHz"', ""), "the key 'unit' is missing"),
        (SMALL.replace("MHz", "mhz"), "ambiguous"),
        (SMALL.replace("A_ref", "Aref", 1), "did you mean 'A_ref'"),
        (SMALL.replace('"3.00(4)"', "3.0"), "shifts, entry 2: there is no error"),
        (SMALL.replace('"3.00(4)"', '"3.00"'), "shifts, entry 2: there is no error"),
        (SMALL.replace('"3.00(4)"', '"3.00(4)", error = 1'), "given twice"),
        (SMALL.replace('"3.00(4)"', '"3,000(4)"'), "shifts, entry 2"),
        (SMALL.replace('"3.00(4)"', "3, error = 0"), "must be positive"),
        (SMALL.replace('"3.00(4)"', "nan, error = 1"), "finite"),
        (SMALL.replace('"3.00(4)"', "true, error = 1"), "valid number"),
        (SMALL.replace("44", "94"), "unknown isotope 94Ca"),
        (SMALL.replace('element = "Ca"', ""), "name the element"),
        (SMALL + RATIOS.replace("value = 1 ", "value = 1.001, error = 0 "), "reference isotope"),
        (SMALL + RATIOS.replace('"1.049961066498(15)"', "1.05"), "isotope 42: 1.05 has no error"),
        (SMALL + RATIOS.replace("1.049961066498", "41.9586"), "not a mix"),
        (SMALL + COVARIANCE.replace("kHz^2", "kHz"), "as in 'MHz^2'"),
        (SMALL + COVARIANCE.replace("kHz", "Hz"), "but the covariance gives 30 Hz"),
        (SMALL + COVARIANCE.replace("[900, 600], [600", "[900, 1300], [1300"), "positive definite"),
        (SMALL + COVARIANCE + "[correlation]\nentries = []", "not both"),
        (SMALL + "[correlation]\nmatrix = [[1]]", "must be 2 by 2"),
        (SMALL + "[correlation]\nentries = [[0, 1, 0.5]]", "from 1 to 2"),
        (SMALL + "[correlation]\nentries = [[1, 2, 0.5], [2, 1, 0.4]]", "given twice"),
        (SMALL + INLINE_X.replace('unit = "eV"', ""), "transitions, unit and rows"),
        (SMALL + INLINE_X.replace(", 2]", "]"), "rows, entry 1: it needs a mass, and X"),
        (SMALL + INLINE_X.replace('"a"', '"b"'), "the table of X has the transitions b"),
        (SMALL + '[coefficients]\nfile = "absent.csv"', "absent.csv: cannot be read"),
        (SMALL + '[[terms]]\nname = "deformation"', "the key 'nuclear' is missing"),
        (SMALL + "[[terms]]\nnuclear = [{ A = 40, value = 1 }]", "no value for isotope 42"),
        (
            SMALL + '[[transitions]]\nname = "a"\nmass_shift = { value = "1(1)", unit = "GHz" }',
            "mass_shift: the unit 'GHz' should be written as in 'MHz u'",
        ),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_fault_is_refused_with_its_file_and_cause(read, text, cause):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert "mine.toml" in str(refusal.value)
    assert cause in str(refusal.value)


def test_another_element_than_the_files_is_refused(read):
    with pytest.raises(InputError, match="the element is Ca, not Sr"):
        read(SMALL, element="Sr")


texts = st.text(max_size=6) | st.sampled_from(["[\n 1,\n]", "=1", "1.0", '"""'])
numbers = st.floats(-1e20, 1e20)
quantities = st.builds(Measured, numbers, st.floats(0, 1e20))


@st.composite
def masses(draw, isotopes):
    kind = draw(st.sampled_from(["atomic", "nuclear", "ratio"]))
    scale = draw(st.floats(39, 41)) if kind == "ratio" else 1.0
    excess, error = st.floats(-0.1, 0.1), st.floats(0, 1e-3)
    entries = (
        IsotopeMass(a, (a + draw(excess)) / scale, draw(error), draw(texts)) for a in isotopes
    )
    electrons = (draw(st.integers(0, 20)), draw(st.floats(0, 1e5))) if kind == "atomic" else (0, 0)
    return Masses(kind, tuple(entries), *electrons, scale)


@st.composite
def datasets(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    isotopes = range(40, 44)
    names = draw(st.lists(texts.filter(str.strip), min_size=1, max_size=3, unique=True))
    pairs = st.permutations(isotopes).map(lambda order: order[:2])
    shifts = [
        Shift(name, *draw(pairs), draw(numbers), draw(st.floats(1e-12, 1e20)), *draw(labels))
        for labels in [st.tuples(texts, texts)]
        for name in draw(
            st.permutations(names + draw(st.lists(st.sampled_from(names), max_size=4)))
        )
    ]
    levels = st.tuples(texts, st.none() | texts) | st.just((None, None))
    factor = st.none() | quantities
    transitions = [
        Transition(name, *draw(levels), draw(factor), draw(factor), draw(texts)) for name in names
    ]
    root = np.eye(len(shifts)) + np.tril(rng.normal(size=(len(shifts),) * 2), -1) * (
        rng.random((len(shifts),) * 2) < draw(st.sampled_from([0, 0.2, 1]))
    )
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    values = np.where(rng.random((3, len(names))) < 0.2, np.nan, rng.normal(size=(3, len(names))))
    modes = rng.normal(size=(*values.shape, draw(st.integers(0, 2))))
    table = Coefficients(
        tuple(names), 10 ** rng.uniform(-3, 9, 3), values, modes, draw(st.booleans()), draw(texts)
    )
    nuclear = st.none() | st.tuples(*(st.tuples(st.just(a), numbers) for a in isotopes))
    known = st.none() | st.tuples(st.tuples(st.sampled_from(names), quantities))
    return Dataset(
        draw(texts),
        shifts,
        draw(masses(isotopes)),
        draw(st.sampled_from([None, "Ca"])),
        tuple(transitions),
        root @ root.T,
        draw(st.sampled_from([None, table])),
        draw(
            st.lists(
                st.builds(NuclearTerm, texts, nuclear, known, texts),
                max_size=2,
                unique_by=lambda term: term.name,
            )
        ),
        draw(st.integers(0, 3)),
        draw(st.lists(texts, max_size=2)),
    )


@settings(max_examples=150)
@given(data=datasets())
def test_writing_then_reading_returns_any_set_exactly(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "round_trip.toml"
    path.write_bytes(dataset_toml_text(data).encode())
    assert read_dataset_toml(path) == data
    assert dataset_from_document(json.loads(strict_json(dataset_document(data))), "x") == data


def _places(node):
    for key, child in list(node.items() if isinstance(node, dict) else enumerate(node)):
        yield node, key
        if isinstance(child, dict | list):
            yield from _places(child)


@pytest.mark.parametrize("written", [False, True])
def test_no_value_anywhere_raises_anything_but_an_input_error(written):
    document = tomllib.loads(SAMPLE.read_text(encoding="utf-8"))
    if written:
        document = dataset_document(read_dataset_toml(SAMPLE))
    odd = [None, 0, -1, 10**200, 1e308, 5e-324, np.nan, "", "1e999(1)", "?", [], [[]], {}]
    refusals = 0
    for node, key in _places(document):
        original = node[key]
        for node[key] in odd:
            try:
                dataset_from_document(document, "here")
            except InputError as error:
                refusals += str(error).startswith("here: ")
        node[key] = original
    assert refusals > 1000
