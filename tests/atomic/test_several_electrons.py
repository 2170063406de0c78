"""The default configuration interaction, against experiment and larger calculations."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kingfit
from kingfit.atomic import BeyondSolverError, compute_coefficients, solver
from kingfit.atomic.configuration import closed_shells, parse_species
from kingfit.atomic.levels import Eigenstate, Space
from kingfit.atomic.plan import Plan
from kingfit.atomic.shipped import shipped_levels
from kingfit.atomic.terms import parse_level
from kingfit.atomic.theories import Request, ladder
from kingfit.base.constants import ELECTRON_MASS_U, HZ_PER_EV, HZ_PER_HARTREE
from kingfit.catalogue.electronic import printed_factors
from kingfit.engine.electronic import common_scale
from tests.atomic.helium import s_levels
from tests.atomic.tables import INVERSE_CM_PER_EV, rows_of, stored, two_electron_levels, x_columns

slow = pytest.mark.slow
LINE_570 = "2p2 3P0:2p2 3P1"


def shipped(species, *lines, **options):
    return compute_coefficients(species, lines, progress=pytest.fail, **options)


def line(species, levels):
    return shipped(species, levels).transitions[0]


@pytest.mark.parametrize(
    ("atom", "energy_tolerance"),
    [
        pytest.param("Mg", 0.01, marks=slow),
        *((atom, 0.035) for atom in ("Ca", "Zn", "Sr", "Cd")),
        ("Yb", 0.065),
    ],
)
def test_two_electron_atoms_meet_the_large_calculation_and_nist(reference, atom, energy_tolerance):
    rows = rows_of(reference, "two_valence_large", atom=atom, code="trial")
    lines = [":".join(two_electron_levels(atom, row["transition"])) for row in rows]
    result = compute_coefficients(atom, lines, point_source=True)
    for row, ours in zip(rows, result.transitions, strict=True):
        assert ours.theory == "ci+mbpt"
        measured = float(row["experiment_cm-1"])
        assert ours.energy * INVERSE_CM_PER_EV == pytest.approx(measured, rel=energy_tolerance)
        assert ours.field_shift / 1e6 == pytest.approx(float(row["F_MHz_per_fm2"]), rel=0.03)
        masses, x = x_columns(row)
        # Below 10 keV, X of 1D2 is what is left of a cancellation.
        clear = masses >= (1e4 if "1D2" in ours.name else 0)
        our_x = result.coefficients.at(masses).column(ours.name)
        assert our_x[clear] == pytest.approx(x[clear], rel=0.03)


def test_570_nm_meets_its_measured_energy_and_slope_in_z():
    result = shipped("Ca14+", LINE_570)
    (ours,) = result.transitions
    assert (ours.theory, ours.breit) == ("ci", True)
    assert ours.energy * INVERSE_CM_PER_EV == pytest.approx(17559, rel=0.01)
    assert result.coefficients.values[0, 0] == pytest.approx(1.449e14, rel=0.015)
    # The one J = 1 level of p2 has the g factor of pure LS coupling.
    assert ours.eigenstates[1].g_factor == pytest.approx(1.50116, abs=1e-4)


def test_570_nm_meets_the_king_line():
    king = kingfit.fit_line(kingfit.load("ca-2025")).lines[0]
    ours, known = line("Ca14+", LINE_570), printed_factors()["729"]
    field_shift = king.slope * known.published_field_shift.value
    mass_shift = king.intercept + king.slope * known.mass_shift.value
    assert ours.field_shift == pytest.approx(field_shift, rel=0.12)
    assert ours.mass_shift == pytest.approx(mass_shift, rel=0.12)
    assert abs(ours.field_shift - field_shift) < 2 * ours.field_shift_error
    assert abs(ours.mass_shift - mass_shift) < 2 * ours.mass_shift_error


def test_570_nm_meets_ambit_within_its_errors(reference):
    case = {"model": "B: V^N 6spdf5g", "interaction": "Coulomb+Breit"}
    (row,) = rows_of(reference, "hci_large", **case)
    masses, x = x_columns(row)
    result = shipped("Ca14+", LINE_570, point_source=True).at(masses)
    assert result.coefficients.values[:, 0] == pytest.approx(x, rel=0.03)
    assert np.all(np.abs(result.coefficients.values[:, 0] - x) < result.errors[:, 0])


@pytest.mark.parametrize(
    ("first", "second", "ratio", "error"),
    [
        (("Yb", "6s2:6s6p 3P0"), ("Yb+", "6s:5d5/2"), 0.6117, 0),
        (("Yb", "6s2:5d6s 1D2"), ("Yb+", "6s:5d5/2"), 0.8176, 0),
        (("Yb+", "6s:4f13 6s2"), ("Yb+", "6s:5d5/2"), -2.221, 0),
        (("Yb", "6s2:6s6p 3P2"), ("Yb", "6s2:6s6p 3P0"), 1.0130, 0),
        (("Cd", "5s2:5s5p 1P1"), ("Cd", "5s2:5s5p 3P1"), 0.868, 0.030),
        (("Zn", "4s2:4s4p 3P1"), ("Zn", "4s2:4s4p 1P1"), 1.17, 0.05),
    ],
)
def test_measured_ratios_of_field_shifts(first, second, ratio, error):
    ours = line(*first).field_shift / line(*second).field_shift
    assert ours == pytest.approx(ratio, rel=0.05, abs=2 * error)


@pytest.mark.parametrize(
    ("name", "levels"), [("729", "4s:3d5/2"), ("732", "4s:3d3/2"), ("397", "4s:4p1/2")]
)
def test_the_errors_of_f_and_k_cover_the_published_values_of_calcium(name, levels):
    ours, theirs = line("Ca+", levels), printed_factors()[name]
    # The published F is a calculation too, and its error of 5% is now the larger one.
    error = np.hypot(ours.field_shift_error, theirs.published_field_shift.error)
    assert abs(ours.field_shift - theirs.published_field_shift.value) < error
    assert abs(ours.mass_shift - theirs.mass_shift.value) < 2 * ours.mass_shift_error
    assert ours.field_shift_error < 0.02 * abs(ours.field_shift)


def test_the_errors_of_k_cover_the_king_lines_of_ytterbium():
    data = kingfit.load("yb-2024")
    first, *others = (line(t.species, t.levels) for t in data.transitions)
    for king, ours in zip(kingfit.fit_line(data).lines, others, strict=True):
        error = np.hypot(ours.mass_shift_error, king.slope * first.mass_shift_error)
        assert abs(ours.mass_shift - king.slope * first.mass_shift - king.intercept) < 2 * error


def test_361_nm_keeps_an_x_with_an_absolute_error():
    table = kingfit.load("yb-2024").coefficients
    column = table.transitions.index("361")
    assert np.isfinite(table.values).all()
    error = np.linalg.norm(table.error_modes[0, column])
    assert abs(table.values[0, column]) < error == pytest.approx(7e13, rel=0.4)


def test_only_one_species_in_one_theory_has_a_common_scale():
    for table in (kingfit.load("ca-2024").coefficients, shipped("Sr", "5s2:5s5p 3P0").coefficients):
        assert common_scale(table)[1] > 0.01
    for name in ("ca-2025", "yb-2024"):
        assert common_scale(kingfit.load(name).coefficients)[1] == 0


def test_the_errors_of_two_species_are_independent_for_a_light_boson():
    covariance = kingfit.load("ca-2025").coefficients.covariance[0]
    assert abs(covariance[0, 1]) < 1e-6 * np.sqrt(covariance[0, 0] * covariance[1, 1])


@pytest.mark.parametrize(("atom", "n"), [("Sr", 5), ("Cd", 5), ("Yb", 6), ("Hg", 6)])
def test_g_factors_show_the_mixing_that_breaks_the_interval_rule(atom, n):
    p0, p1, p2, singlet = (
        line(atom, f"{n}s2:{n}s{n}p {term}") for term in ("3P0", "3P1", "3P2", "1P1")
    )
    # The singlet pushes 3P1 down from a third of the way between 3P0 and 3P2.
    push = p0.energy + (p2.energy - p0.energy) / 3 - p1.energy
    singlet_weight = push / (singlet.energy - p1.energy)
    pure_triplet = 1.50116
    lowering = pure_triplet - p1.eigenstates[1].g_factor
    assert lowering == pytest.approx((pure_triplet - 1) * singlet_weight, rel=0.3)


def test_correlation_puts_the_4f_hole_above_the_ground_state():
    best, plain = (shipped("Yb+", "6s:4f13 6s2", theory=t).transitions[0] for t in (None, "dhf"))
    assert best.theory == "ccsd"
    assert plain.energy < 0
    assert best.energy == pytest.approx(1e7 / 467 / INVERSE_CM_PER_EV, abs=0.2)


@slow
@pytest.mark.parametrize(("ion", "levels"), [("Zn+", "4s:3d9 4s2"), ("Hg+", "6s:5d9 6s2")])
def test_a_d_hole_has_the_field_shift_of_the_mean_field_within_its_error(ion, levels):
    best, plain = (
        compute_coefficients(ion, levels, theory=t).transitions[0] for t in ("dhf+mbpt", "dhf")
    )
    assert best.energy > 0
    assert 0 < abs(best.field_shift - plain.field_shift) < plain.field_shift_error


@pytest.mark.parametrize("name", ["2s", "2p1/2", "2p3/2"])
def test_one_electron_has_the_second_order_mass_shift_of_its_reduced_mass(name):
    ion = parse_species("Ca19+")
    level = solver.Atom(ion, 3.478, 3.0).level(parse_level(ion, name), "relaxed", second_order=True)
    exact = level.energy * HZ_PER_EV * ELECTRON_MASS_U**2
    assert level.second_order_mass_shift == pytest.approx(exact, rel=0.01)


def test_helium_has_the_mass_polarisation_of_hylleraas_to_second_order():
    helium = parse_species("He")
    space = Space(closed_shells(0), (18, 16, 14, 12, 10))
    level = solver.Atom(helium, 1.68, 9.0).level(
        parse_level(helium, "1s2"), space, second_order=True
    )
    # E = (mu/m) (E0 + a mu/M + b (mu/M)^2), expanded in m/M.
    step = 1e-3
    below, energy, above = (s_levels(mass_polarisation=s)[0] for s in (-step, 0, step))
    a, b = (above - below) / (2 * step), (above - 2 * energy + below) / (2 * step**2)
    unit = HZ_PER_HARTREE * ELECTRON_MASS_U
    assert level.specific_mass_shift / unit == pytest.approx(a, rel=0.01)
    curvature = level.second_order_mass_shift / (unit * ELECTRON_MASS_U)
    assert curvature - energy + 2 * a == pytest.approx(b, rel=0.01)


@slow
def test_the_second_order_mass_shift_of_570_nm_has_converged():
    ion = parse_species("Ca14+")
    levels = [parse_level(ion, name) for name in LINE_570.split(":")]
    box, best, *_ = ladder(ion, levels, "ci")
    atom = solver.Atom(ion, 3.478, box, breit=True, knot_step=0.28)
    larger = replace(best, orbitals=(16, 16, 14, 7), screened=(6, 6, 5, 2))
    lower, upper = (atom.level(level, larger, second_order=True) for level in levels)
    ours = line("Ca14+", LINE_570)
    assert (upper - lower).second_order_mass_shift == pytest.approx(
        ours.second_order_mass_shift, rel=0.05
    )


@slow
def test_the_second_order_shift_of_729_nm_is_recomputed_and_its_error_spans_the_other_theories():
    ion = parse_species("Ca+")
    atom = solver.Atom(ion, 3.478, 44.0)

    def shift(theory):
        lower, upper = (
            atom.level(parse_level(ion, name), theory, second_order=True)
            for name in ("4s", "3d5/2")
        )
        return (upper - lower).second_order_mass_shift

    plan = Plan([Request.parse("729", "Ca+", "4s:3d5/2")], "brueckner", second_order=True)
    (table,) = plan.assemble({job: stored(job) for job in plan.jobs}).transitions
    value, error = table.second_order_mass_shift, table.second_order_mass_shift_error
    assert value == pytest.approx(shift("brueckner"), rel=1e-3)
    assert abs(value - shift("relaxed")) < error
    # The catalogue subtracts that of coupled cluster.
    (subtracted,), _ = kingfit.load("ca-2025-subtracted").terms[0].known(["729"])
    assert abs(value - subtracted) < error


@slow
def test_other_highly_charged_ions_meet_the_energies_of_nist():
    (argon,) = compute_coefficients("Ar12+", LINE_570).transitions
    assert argon.energy * INVERSE_CM_PER_EV == pytest.approx(9853.4, rel=0.01)
    # X of a light boson is the slope of the energy with Z, here from Ar13+ to Ti17+.
    table = compute_coefficients("Ca15+", "2p1/2:2p3/2").coefficients
    assert table.values[0, 0] == pytest.approx(2.483e14, rel=0.015)


def test_every_level_of_the_tables_script_is_shipped_and_no_other():
    script = runpy.run_path(Path(__file__).parents[2] / "scripts" / "make_coefficient_tables.py")
    keys = {job.key for element in script["LEVELS"] for job in script["jobs_of"](element)}
    assert keys == set(shipped_levels())


@pytest.mark.parametrize(
    ("species", "levels", "chosen"),
    [
        ("Ca14+", LINE_570, slice(2, 6, 3)),  # The smallest space.
        pytest.param("Ca14+", LINE_570, slice(0, 6, 3), marks=slow),
        pytest.param("Yb", "6s2:6s6p 3P0", slice(0, 6, 3), marks=slow),
        pytest.param("Yb+", "6s:4f13 6s2", slice(2, 4), marks=slow),
    ],
)
def test_part_of_the_shipped_tables_is_recomputed(species, levels, chosen):
    jobs = Plan([Request.parse("", species, levels)], higher_order=True).jobs[chosen]
    fresh = dict(solver.solve(jobs, workers=2))
    ours = fresh[jobs[1]] - fresh[jobs[0]]
    theirs = stored(jobs[1]) - stored(jobs[0])
    for name in ("energy", "field_shift", "mass_shift", "x"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-4, abs=0)
    for name in ("quartic_shift", "quadratic_shift", "polarisation"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-3, abs=0)
    if jobs[0].second_order:
        assert ours.second_order_mass_shift == pytest.approx(
            theirs.second_order_mass_shift, rel=1e-2
        )


def test_a_name_that_is_spread_over_several_levels_is_refused():
    plan = Plan([Request.parse("a", "Sr", "5s2:5s5p 1P1")])
    solved = {job: stored(job) for job in plan.jobs}
    own = plan.jobs[3]
    solved[own] = replace(solved[own], eigenstate=Eigenstate("5s 5p 1P1", 2, 0.45, 1.0))
    with pytest.raises(BeyondSolverError, match=r"5s 5p 1P1 is ambiguous.*45%"):
        plan.assemble(solved)


@pytest.mark.parametrize(
    ("species", "levels", "size"),
    [
        ("Ca14+", "2p2 3P0:2p9g 3G3", r"[\d,]{10} determinants"),
        ("Sr", "5s2:9s9g 1G4", r"[\d,]+ MB of matrices"),
    ],
)
def test_a_request_too_large_is_refused_at_once_with_its_size(species, levels, size):
    with pytest.raises(BeyondSolverError, match=size):
        compute_coefficients(species, levels, progress=pytest.fail)
