import json
import re
from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit.catalogue.electronic import printed_coefficients, printed_factors
from kingfit.catalogue.measurements import citations, load, names
from kingfit.catalogue.published import ELEMENTS, published
from kingfit.data import Dataset, Measured, Shift
from kingfit.engine.network import Network
from kingfit.errors import InputError
from kingfit.formats.kifit_folder import read_kifit_folder
from kingfit.methods.algebraic import algebraic
from kingfit.methods.line.fit import fit_line
from tests.helpers import require

PAPER_LINES = {
    "Wilzewski": ("ca-2025", ["729", "570"]),
    "Counts": ("yb-2022", ["411", "436"]),
}


def line_of(authors):
    name, transitions = PAPER_LINES[authors]
    return fit_line(load(name).select(transitions=transitions))


@pytest.mark.parametrize("authors", PAPER_LINES)
def test_the_reference_lines_marked_paper(reference, authors):
    entries = json.loads((reference / "values.json").read_text())["line"]
    (expected,) = (e for e in entries if e["data"].startswith("paper") and authors in e["data"])
    result, (slope, error) = line_of(authors), expected["slopes"][0]
    assert (result.chi2, result.dof) == (pytest.approx(expected["chi2"], rel=1e-4), expected["dof"])
    assert result.lines[0].slope == pytest.approx(slope, abs=1e-3 * error)
    assert result.lines[0].slope_error == pytest.approx(error, rel=1e-3)


def test_the_counts_data_have_their_published_three_sigma():
    assert line_of("Counts").significance == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize(
    ("name", "alpha", "sigma", "last_digit"),
    [
        ("Ca_PTB_2015", 0.65e-8, 1.10e-8, 1e-10),
        ("Camin", 1.36e-9, 1.12e-9, 1e-11),
        ("Ca24min", 1.36e-10, 4.70e-10, 1e-12),
        ("Ca_WT_Aarhus_PTB_2024", 1.36e-10, 4.70e-10, 1e-12),
    ],
)
def test_the_papers_linear_algebraic_results_with_the_opposite_sign(
    reference, name, alpha, sigma, last_digit
):
    data = load(name)
    table = read_kifit_folder(reference / "kifit_data" / name).coefficients
    data = replace(data, coefficients=replace(table, transitions=data.names))
    best = min(algebraic(data, "kp", [1.0]).points[0].subsets, key=lambda subset: subset.sigma)
    assert (best.alpha, best.sigma) == pytest.approx((-alpha, sigma), abs=last_digit)


def test_the_papers_sets_equal_kifits_folders_but_for_the_noted_differences(reference):
    differing = {}
    for name in names():
        if not (reference / "kifit_data" / name).is_dir() or name == "Yb_PTB_MPIK_2024":
            continue
        ours, theirs = load(name), read_kifit_folder(reference / "kifit_data" / name)
        assert (ours.correlation, ours.masses.kind) == (None, theirs.masses.kind)
        assert [set(s.pair) for s in ours.shifts] == [set(s.pair) for s in theirs.shifts]
        same_way = [a.pair == b.pair for a, b in zip(ours.shifts, theirs.shifts, strict=True)]
        assert set(same_way) == {ours.element == "Yb"}
        assert ours.values == pytest.approx(theirs.values, rel=0, abs=0.11)
        masses = [
            [(m.value, m.error) for m in d.masses.entries if m.isotope in d.isotopes]
            for d in (ours, theirs)
        ]
        assert np.array(masses[0]) == pytest.approx(np.array(masses[1]), rel=0, abs=1.1e-12)
        rows = np.flatnonzero((ours.values != theirs.values) | (ours.errors != theirs.errors))
        differing[name] = {ours.shifts[row].transition for row in rows}
    assert differing.pop("Yb_Kyoto_MIT_GSI_2022") == {"578"}
    assert list(differing.values()) == [set()] * 6


def test_every_number_of_the_papers_appendix_is_there(reference):
    paper = reference.parent / "paper.tex"
    require(paper.exists(), "the paper's source is not beside the reference material")
    appendix = paper.read_text(encoding="utf-8").partition(r"\label{sec:data}")[2]
    printed = [float(n.replace(" ", "")) for n in re.findall(r"(\d[\d .]{5,})\(", appendix)]
    held = set()
    for table in map(published, ELEMENTS):
        held |= {mass.value for masses in table.masses.values() for mass in masses.entries}
        for shift in (entry.shift for entry in table.entries):
            held.add(abs(shift.value) / (1e3 if "kHz" in shift.note else 1))
    assert len(printed) == 150
    assert held ^ set(printed) == {1, 9990381870, 531.11e6}


def test_ca_2024_is_linear():
    result = fit_line(load("ca-2024"))
    assert result.dof == 5
    assert result.p_value > 0.05


def test_the_slopes_of_ca_2024_obey_the_level_scheme():
    # 729 = DD + 397 - 866 holds for the field shifts too. With Gebert's 397 nm it fails.
    def miss(name):
        result, signs = fit_line(load(name)), np.array([1, 1, -1])
        covariance = np.array(result.covariance)[::2, ::2]
        total = signs @ [line.slope for line in result.lines]
        return abs(total - 1) / np.sqrt(signs @ covariance @ signs)

    assert miss("ca-2024") < 2
    assert miss("Ca_WT_Aarhus_PTB_2024") > 5


def test_dd_in_ca_2024_carries_exactly_what_chang_measured():
    data = load("ca-2024")
    chang = load("ca-all").select(transitions=["732"])
    for measured in chang.shifts:
        weights = np.array(
            [
                {"729": 1, "DD": -1}.get(s.transition, 0) * (s.pair == measured.pair)
                for s in data.shifts
            ]
        )
        at_729 = np.maximum(weights, 0)
        assert weights @ data.values == pytest.approx(measured.value, rel=0, abs=1e-5)
        assert weights @ data.covariance @ weights == pytest.approx(measured.error**2)
        assert weights @ data.covariance @ at_729 == pytest.approx(0, abs=1e-10)


def test_derived_values_follow_from_their_parts_and_are_not_measurements():
    derived = [entry for entry in published("Ca").entries if entry.status == "derived"]
    assert len(derived) == 8
    for entry in derived:
        rounding = 10 if entry.shift.source.startswith("Chang") else 0.1
        assert entry.shift.value == pytest.approx(entry.unrounded.value, rel=0, abs=rounding)
    assert {s.source for s in load("ca-all").shifts if s.transition == "DD"} == {"Solaro 2020"}
    assert (168, 172) not in load("yb-all").select(transitions=["361"]).pairs


@pytest.mark.parametrize(
    ("left", "right", "total"),
    [("732", "DD", "729"), ("732", "866", "397"), ("732", "850", "393"), ("729", "854", "393")],
)
def test_the_calcium_signs_obey_the_level_scheme(left, right, total):
    # Gebert's 397 nm misses its loop of levels, as test_checks.py shows.
    data = load("ca-all").where(lambda s: (s.transition, s.source) != ("397", "Gebert 2015"))
    columns = [data.names.index(name) for name in (left, right, total)]
    shifts, modes = Network(data).cells([(42, 40), (44, 40), (48, 40)], columns)
    signs = np.array([1, 1, -1])
    assert np.all(np.abs(shifts @ signs) < 5 * np.linalg.norm(signs @ modes, axis=1))


def test_the_ytterbium_signs_and_units_follow_the_field_shift():
    # A line that empties 6s falls in frequency as the nucleus grows; one that empties 4f rises.
    for shift in load("yb-all").shifts:
        per_neutron = shift.value / (shift.isotope - shift.reference)
        direction = 1 if shift.transition in ("467", "431") else -1
        assert 2e8 < direction * per_neutron < 2.5e9, shift


@pytest.mark.parametrize("name", names())
def test_every_set_names_its_sources_and_has_a_plain_model(name):
    data = load(name)
    assert all(re.fullmatch(r"\D+ \d{4}", shift.source) for shift in data.shifts)
    assert all(mass.source for mass in data.masses.entries)
    assert (data.name, data.spurions, data.coefficients) == (name, 0, None)
    has_terms = name in ("ca-global", "ca-2025-subtracted")
    assert (bool(data.terms), data.unexplained) == (has_terms, name == "ca-global")


def test_the_computed_second_order_mass_shift_is_subtracted_from_both_lines():
    plain, subtracted = load("ca-2025"), load("ca-2025-subtracted")
    assert (subtracted.shifts, subtracted.masses) == (plain.shifts, plain.masses)
    (term,) = subtracted.terms
    values, errors = term.known(["729", "570"])
    assert values[1] == pytest.approx(1.0e9, rel=0.3)  # The size in arXiv:2412.10277.
    # The triples alone move the value of 729 nm by nearly half.
    assert 0.4 < errors[0] / -values[0] < 0.7
    assert 0.05 < errors[1] / values[1] < 0.3
    # The measured nonlinearity confirms the sign: the term lessens it, its opposite adds to it.
    chi2 = [
        kingfit.fit_line(kingfit.load("ca-2025", terms=[exact])).chi2
        for sign in (1, -1)
        for exact in [term.second_order_mass_shift({"570": Measured(sign * values[1])})]
    ]
    assert chi2[0] < 0.5 * kingfit.fit_line(plain).chi2 < 0.25 * chi2[1]


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'ca-2024'"):
        load("ca2024")


def test_citations_follow_the_selection_and_the_parts_of_derived_values():
    cited = citations(load("ca-2024").select(transitions=["DD"], isotopes=[40, 42]))
    assert cited[:3] == ("Chang 2024, arXiv:2311.17337", "AME2020", "Knollmann 2019")
    assert [("arXiv:2506.07303" in line) for line in cited[3:]] == [True]
    own = Dataset.from_shifts("Ca", [Shift("a", 42, 40, 1, 1, "our lab")])
    assert citations(own) == ("our lab", "AME2020")


def test_the_printed_factors_predict_the_measured_shifts():
    data, factors = load("ca-all"), printed_factors()
    masses = data.masses.nuclear([44, 40])[0]
    radius_change = 0.283  # <r^2>(44) - <r^2>(40) in fm^2
    for name, row in factors.items():
        mass_shift = row.mass_shift.value * (1 / masses[0] - 1 / masses[1])
        (measured, *_) = data.select(transitions=[name], isotopes=[40, 44]).values
        assert mass_shift + row.field_shift * radius_change == pytest.approx(measured, rel=0.1)
        assert row.field_shift == pytest.approx(row.published_field_shift.value, rel=0.01)
        assert 1239.84 / row.measured_energy == pytest.approx(int(name), abs=1)


def test_the_printed_x_agrees_with_the_reference_tables(reference):
    table = read_kifit_folder(reference / "kifit_data" / "Ca_WT_Aarhus_PTB_2024").coefficients
    expected, printed = table.at([1e3, 1e7]), printed_coefficients()
    at_732 = expected.column("0") - expected.column("1")
    for name, column in (
        ("729", expected.column("0")),
        ("732", at_732),
        ("397", expected.column("2")),
    ):
        assert printed.column(name) == pytest.approx(column, rel=5e-3)
