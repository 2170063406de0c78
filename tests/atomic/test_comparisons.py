"""The solver against ampsci and AMBiT, and its errors against the differences."""

import csv
from itertools import combinations

import numpy as np
import pytest

import kingfit
from kingfit.atomic import MEDIATOR_MASSES
from kingfit.atomic.configuration import parse_configuration, parse_species
from kingfit.atomic.levels import Job, box_radius, default_rms_radius
from kingfit.atomic.plan import Plan
from kingfit.atomic.terms import NamedLevel
from kingfit.atomic.theories import Request
from kingfit.base.constants import HZ_PER_EV, HZ_PER_INVERSE_CM
from kingfit.data import Coefficients
from kingfit.engine.correction import Contact
from tests.atomic.tables import stored

MASSES = [1, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8]
# In the order of the reference files' columns.
CA = {"729": "Ca+ 4s:3d5/2", "DD": "Ca+ 3d3/2:3d5/2", "397": "Ca+ 4s:4p1/2"}
CA["866"] = "Ca+ 3d3/2:4p1/2"
YB = {"578": "Yb 6s2 1S0:6s6p 3P0", "411": "Yb+ 6s:5d5/2", "436": "Yb+ 6s:5d3/2"}
YB |= {"467": "Yb+ 6s:4f136s2", "361": "Yb 6s2 1S0:5d6s 1D2"}
FOLDERS = {"Ca": "Ca_WT_Aarhus_PTB_2024", "Yb": "Yb_Kyoto_MIT_GSI_2022"}
LINES = {"Ca": CA, "Yb": YB}


def shipped(lines, point_source=False, theory=None):
    plan = Plan(
        [Request.parse(name, *text.split(" ", 1)) for name, text in lines.items()],
        theory,
        point_source=point_source,
    )
    return plan.assemble({job: stored(job) for job in plan.jobs})


def ambit(reference, element):
    folder = FOLDERS[element]
    table = np.loadtxt(reference / "kifit_data" / folder / f"Xcoeffs_{folder}.dat")
    return Coefficients(tuple(LINES[element]), table[:, 0], table[:, 1:])


def combinations_of(table, size, spurion=(0.3, 1.0, 2.5, -1.0, 0.7)):
    """The weights of each combination of `size` transitions without F, and without a spurion."""
    contact = table.values[-1]
    for columns in map(list, combinations(range(contact.size), size)):
        weights = np.zeros(contact.size)
        cancelling = [1, -1] if size == 2 else np.cross(np.ones(3), np.take(spurion, columns))
        weights[columns] = cancelling / contact[columns]
        yield columns, weights[columns]


def test_relaxed_levels_are_within_three_per_mille_of_ampsci(reference):
    with (reference / "relaxed_dhf.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 12
    for row in rows:
        species = parse_species(row["ion"])
        configuration = parse_configuration(species, row["level"])
        box = box_radius(species, [configuration])
        job = Job(species, NamedLevel(configuration), "relaxed", default_rms_radius(species), box)
        level = stored(job)
        ours = [
            level.energy * HZ_PER_EV / HZ_PER_INVERSE_CM,
            level.field_shift / 1e6,
            *level.point_x[np.isin(MEDIATOR_MASSES, MASSES)],
        ]
        assert ours == pytest.approx([float(cell) for cell in list(row.values())[3:]], rel=3e-3)


def test_calcium_reproduces_the_papers_table_of_electronic_coefficients():
    result = shipped({**CA, "732": "Ca+ 4s:3d3/2"}, point_source=True).at([1e3, 1e7])
    printed = {
        "397": (-1.19e-6, 1.11, 1.29e-4),
        "732": (-1.559e-6, -2.95, 1.71e-4),
        "729": (-1.557e-6, -2.93, 1.70e-4),
    }
    for line in result.transitions:
        if line.name in printed:
            ours = np.array([line.field_shift, *result.coefficients.column(line.name)])
            assert ours / HZ_PER_EV == pytest.approx(printed[line.name], rel=0.025)


@pytest.mark.parametrize(
    ("element", "line", "tolerance"),
    [
        ("Ca", "729", 0.025),
        ("Ca", "397", 0.025),
        ("Ca", "866", 0.05),
        ("Ca", "DD", 0.15),
        ("Yb", "411", 0.18),
        ("Yb", "436", 0.18),
        ("Yb", "578", 0.10),
        ("Yb", "361", 0.10),
        ("Yb", "467", 0.25),
    ],
)
def test_x_agrees_with_ambit(reference, element, line, tolerance):
    masses = [mass for mass in MASSES if (line, mass) != ("467", 1e4)]  # It crosses zero there.
    masses = [mass for mass in masses if line != "361" or mass >= 1e4]
    # AMBiT treats the core at second order, and for Ca+ the comparison is close enough to tell.
    theory = "brueckner" if element == "Ca" else None
    ours = shipped(LINES[element], True, theory).coefficients.at(masses).column(line)
    assert ours == pytest.approx(ambit(reference, element).at(masses).column(line), rel=tolerance)


@pytest.mark.parametrize("line", ["729", "397", "866"])
def test_the_errors_of_coupled_cluster_cover_ambit(reference, line):
    # At 100 MeV AMBiT leaves its own trend against every theory here, by 1.2% in all lines.
    masses = MASSES[:-1]
    ours, column = shipped(CA, point_source=True).at(masses), list(CA).index(line)
    difference = ours.coefficients.column(line) - ambit(reference, "Ca").at(masses).column(line)
    assert np.all(np.abs(difference) < 2 * ours.errors[:, column])


@pytest.mark.parametrize("element", ["Ca", "Yb"])
@pytest.mark.parametrize("size", [2, 3])
def test_the_errors_of_combinations_are_in_line_with_the_differences(reference, element, size):
    masses = np.append(np.geomspace(1e2, 1e6, 17), 1e8)
    ours = shipped(LINES[element], point_source=True).coefficients.at(masses)
    theirs = ambit(reference, element).at(masses)
    pulls = []
    pairs = zip(combinations_of(ours, size), combinations_of(theirs, size), strict=True)
    for (columns, weights), (_, their_weights) in pairs:
        difference = ours.values[:, columns] @ weights - theirs.values[:, columns] @ their_weights
        error = np.linalg.norm(weights @ ours.error_modes[:, columns], axis=1)
        pulls += list(difference[:-1] / np.where(np.isnan(difference), 1, error)[:-1])
    assert np.nanmax(np.abs(pulls)) < 3
    assert 0.25 < np.sqrt(np.nanmean(np.square(pulls))) < 1


@pytest.mark.parametrize(
    ("element", "theory", "scale"),
    [("Ca", "brueckner", 0.10), ("Ca", None, 0.01), ("Yb", None, 0.01)],
)
@pytest.mark.parametrize("size", [2, 3])
def test_no_combination_is_better_than_the_scale_nor_exact_at_a_zero(element, theory, scale, size):
    table = shipped(LINES[element], theory=theory).coefficients
    crossings = 0
    for columns, weights in combinations_of(table, size):
        values = table.values[:, columns] @ weights
        known = np.isfinite(values)
        values = values[known]
        errors = np.linalg.norm(weights @ table.error_modes[known][:, columns], axis=1)
        assert np.all(errors >= 0.999 * scale * np.abs(values))
        for row in np.flatnonzero(values[:-21] * values[1:-20] < 0):
            crossings += 1
            # The zero is uncertain by a quarter of a step of 12% in mass, or by 0.6% in `ccsd`.
            assert errors[row] > (0.25 if theory else 0.05) * abs(values[row + 1] - values[row])
    assert crossings


@pytest.mark.parametrize(
    "lines",
    [
        {n: CA[n] for n in ("729", "397")},
        {n: YB[n] for n in ("411", "578")},
        {"729": CA["729"], "570": "Ca14+ 2p2 3P0:2p2 3P1"},
    ],
)
def test_the_error_does_not_swamp_the_combination_where_x_aligns_with_f(lines):
    result = shipped(lines).at([1e6, 1e7, 1e8])
    first, second = (line.field_shift for line in result.transitions)
    weights = np.array([-second / first, 1])
    combination = result.coefficients.values @ weights
    assert abs(combination[-1]) < 2e-3 * np.abs(result.coefficients.values[-1]).max()
    errors = np.linalg.norm(weights @ result.coefficients.error_modes, axis=1)
    assert np.all(errors < 0.4 * np.abs(combination))


@pytest.mark.parametrize("name", ["ca-2025", "yb-2024"])
def test_the_measured_slopes_keep_the_combinations_of_a_set_that_mixes_theories(name):
    """Each line's F is off by its own few per cent, which must not show as a combination."""
    data, masses = kingfit.load(name), np.array([1e6, 1e7])
    computed = data.coefficients.at([*masses, 1e8])
    corrected = Contact(data, data.coefficients, additive=True).corrected(computed)
    for (columns, weights), (_, fitted) in zip(
        combinations_of(computed, 2), combinations_of(corrected, 2), strict=True
    ):
        expected = computed.values[:2, columns] @ weights
        error = np.linalg.norm(weights @ computed.error_modes[:2, columns], axis=1)
        assert np.all(np.abs(corrected.values[:2, columns] @ fitted - expected) < error), columns


@pytest.mark.parametrize(
    "texts",
    [
        ("Ca+ 4s:3d5/2", "Ca+ 4s:3d3/2", "Ca+ 3d3/2:3d5/2"),
        ("Yb+ 6s:4f136s2", "Yb+ 6s:5d3/2", "Yb+ 5d3/2:4f136s2"),
    ],
)
def test_a_closed_loop_adds_up_with_its_errors(texts):
    table = shipped(dict(zip("abc", texts, strict=True))).coefficients
    loop, size = np.array([1, -1, -1]), np.abs(table.values).max(axis=1)
    assert np.all(np.abs(table.values @ loop) < 1e-12 * size)
    assert np.all(np.linalg.norm(loop @ table.error_modes, axis=1) < 1e-11 * size)


def test_the_mixed_levels_of_ytterbium_have_the_larger_errors():
    lines = {"411": "Yb+ 6s:5d5/2", "369": "Yb+ 6s:6p1/2", "329": "Yb+ 6s:6p3/2"}
    result = shipped(lines).at([1.0])
    pure, mixed, most_mixed = np.abs(result.errors[0] / result.coefficients.values[0])
    assert most_mixed > 1.5 * mixed > 1.5**2 * pure
    assert all("mixes with 4f13 5d 6s," in line.notes[0] for line in result.transitions[1:])
