"""The shipped levels of coupled cluster, against another program and against experiment."""

import numpy as np
import pytest

import kingfit
from kingfit.atomic import MEDIATOR_MASSES, compute_coefficients
from kingfit.atomic.compute import solve_missing
from kingfit.atomic.plan import Plan
from kingfit.atomic.shipped import shipped_levels
from kingfit.atomic.theories import Request
from kingfit.catalogue.electronic import printed_factors
from kingfit.catalogue.published import published
from kingfit.data import Dataset
from tests.atomic.tables import INVERSE_CM_PER_EV, rows_of

LIGHT = ("Li", "Be+", "Na", "Mg+", "Ca+")
HEAVY = ("Zn+", "Rb", "Sr+", "Ag", "In", "Ba+", "Yb+", "Tl", "Fr")
UNSHIPPED = [pytest.param(species, marks=pytest.mark.slow) for species in ("Al", "Cu")]


def shipped(species, *lines, **settings):
    return compute_coefficients(species, lines, progress=pytest.fail, **settings)


def line(species, levels, **settings):
    return shipped(species, levels, **settings).transitions[0]


def parts(species, lower, upper):
    """The transition in each of the theories that make up `ccsd`, by name."""
    jobs = Plan([Request.parse("", species, f"{lower}:{upper}")]).jobs
    jobs = [job for job in jobs if job.together]
    solved = solve_missing(jobs, shipped_levels())
    ends = {(job.theory, str(job.level)): solved[job] for job in jobs}
    return {job.theory: ends[job.theory, upper] - ends[job.theory, lower] for job in jobs}


def other_program(reference, species, method):
    """Its transitions from the first level, in its usual basis. Li 3s is not shipped."""
    rows = rows_of(reference, "coupled_cluster", "coupled_cluster", species=species, method=method)
    first, *others = (r for r in rows if r["natural_orbitals"] == rows[0]["natural_orbitals"])
    for row in others:
        if (species, row["level"]) != ("Li", "3s"):
            numbers = [key for key in row if key.endswith(("-1", "fm2", "_u", "THz"))]
            yield (
                first["level"],
                row["level"],
                {k: float(row[k]) - float(first[k]) for k in numbers},
            )


@pytest.mark.parametrize("method", ["second_order", "ccsd"])
@pytest.mark.parametrize("species", [*LIGHT, *HEAVY, *UNSHIPPED])
def test_the_other_program_is_met(reference, species, method):
    relative, in_mass_shift = (1e-3, 2.0) if species in (*LIGHT, "Al") else (1e-2, 30.0)
    for lower, upper, theirs in other_program(reference, species, method):
        level = parts(species, lower, upper)[method.replace("_", " ")]
        ours = {
            "energy_cm-1": level.energy * INVERSE_CM_PER_EV,
            "F_MHz_per_fm2": level.field_shift / 1e6,
            "K_GHz_u": level.mass_shift / 1e9,
            "K_SMS_GHz_u": level.specific_mass_shift / 1e9,
            "X_1keV_THz": level.x[MEDIATOR_MASSES == 1e3].item() / 1e12,
            "X_100keV_THz": level.x[MEDIATOR_MASSES == 1e5].item() / 1e12,
        }
        for name, value in theirs.items():
            allowed = in_mass_shift if name.startswith("K") else relative * abs(value)
            assert ours[name] == pytest.approx(value, abs=allowed), (upper, name)


@pytest.mark.parametrize("species", ["Li", "Be+"])
def test_above_two_electrons_the_value_has_the_triples(reference, species):
    for lower, upper, theirs in other_program(reference, species, "ccsd_t"):
        ours = line(species, f"{lower}:{upper}")
        assert ours.mass_shift / 1e9 == pytest.approx(theirs["K_GHz_u"], abs=0.5)
        assert any("includes the triples" in note for note in ours.notes)


def measured(reference):
    """The benchmarks of one valence electron whose source was opened, with our value and error."""
    for row in rows_of(reference, "benchmarks", "coupled_cluster", trust="opened"):
        if row["species"] in ("Li", "Ca+", "Rb"):
            ours = line(row["species"], row["transition"])
            if row["factor"] == "K":
                yield row, ours.mass_shift / 1e9, ours.mass_shift_error / 1e9
            else:
                yield row, ours.field_shift / 1e6, ours.field_shift_error / 1e6


def test_measured_factors_lie_within_the_errors(reference):
    pulls = [
        (value - float(row["reference"])) / np.hypot(error, float(row["reference_error"]))
        for row, value, error in measured(reference)
    ]
    assert len(pulls) == 7
    assert np.abs(pulls).max() < 1


@pytest.mark.slow
def test_copper_is_within_two_errors_of_its_measured_factors_and_has_a_caution(reference):
    (ours,) = compute_coefficients("Cu", "4s:4p3/2").transitions
    computed = {
        "F": (ours.field_shift / 1e6, ours.field_shift_error / 1e6),
        "K": (ours.mass_shift / 1e9, ours.mass_shift_error / 1e9),
    }
    rows = rows_of(reference, "benchmarks", "coupled_cluster", species="Cu", trust="opened")
    assert len(rows) == 2
    for row in rows:
        value, error = computed[row["factor"]]
        allowed = 2 * np.hypot(error, float(row["reference_error"]))
        assert value == pytest.approx(float(row["reference"]), abs=allowed)
    assert "may mix with excitations of the core" in ours.cautions[0]


def test_light_atoms_have_a_mass_shift_and_a_field_shift_that_can_be_used(reference):
    for row, value, error in measured(reference):
        if row["factor"] == "F":
            assert value == pytest.approx(
                float(row["reference"]), abs=float(row["reference_error"])
            )
        elif row["transition"] in ("2s:2p1/2", "4s:4p1/2"):
            assert value == pytest.approx(float(row["reference"]), abs=15)
            assert error < 25


def test_the_clock_line_of_calcium_has_its_energy():
    """The measured energy is the one that arXiv:2506.07303 prints."""
    expected = printed_factors()["729"].measured_energy
    assert line("Ca+", "4s:3d5/2").energy == pytest.approx(expected, rel=0.02)


def test_x_of_the_clock_line_is_good_to_three_percent_away_from_its_zero():
    result = shipped("Ca+", "4s:3d5/2")
    x, errors = result.coefficients.values[:, 0], result.errors[:, 0]
    (row,) = np.flatnonzero(x[:-1] * x[1:] < 0)
    away = np.abs(np.log(MEDIATOR_MASSES / MEDIATOR_MASSES[row])) > np.log(2)
    assert np.all(errors[away] < 0.03 * np.abs(x[away]))
    assert np.all(errors > 0.01 * np.abs(x))


def test_triples_that_cancel_by_accident_leave_an_error():
    """In Ag the two terms of the triples are each far larger than their sum."""
    theories = parts("Ag", "5s", "5p3/2")
    both, quadratic = (abs(theories[t].mass_shift) for t in ("triples", "quadratic triples"))
    assert both < 0.3 * quadratic < line("Ag", "5s:5p3/2").mass_shift_error


@pytest.fixture(scope="module")
def ytterbium():
    """The measured slopes against 411 nm, and the computed lines."""
    data = kingfit.load("yb-2024")
    slopes = {own.transition: own.slope for own in kingfit.fit_line(data).lines}
    assert data.names[0] == "411"
    return slopes, {t.name: line(t.species, t.levels) for t in data.transitions}


def test_the_errors_of_f_cover_the_slopes_of_ytterbium(ytterbium):
    slopes, lines = ytterbium
    for name, slope in slopes.items():
        expected = slope * lines["411"].field_shift
        assert abs(lines[name].field_shift - expected) < lines[name].field_shift_error, name


@pytest.mark.parametrize("name", ["369", "329", "556", "399"])
def test_each_older_line_of_ytterbium_meets_its_slope_or_has_a_caution(name):
    catalogue = published("Yb")
    shifts = [shift for shift in kingfit.load("yb-2024").shifts if shift.transition == "411"]
    measured_shifts = (entry.shift for entry in catalogue.entries if entry.status == "measured")
    shifts += [shift for shift in measured_shifts if shift.transition == name]
    (fitted,) = kingfit.fit_line(Dataset.from_shifts("Yb", shifts)).lines
    named = {t.name: (t.species, t.levels) for t in catalogue.transitions}
    reference, ours = line(*named["411"]), line(*named[name])
    error = np.hypot(ours.field_shift_error, fitted.slope_error * reference.field_shift)
    is_covered = abs(ours.field_shift - fitted.slope * reference.field_shift) < 1.5 * error
    assert is_covered != bool(ours.cautions)


def test_the_admixture_that_the_slope_of_369_nm_asks_for_covers_its_intercept_too():
    """Against 411 nm the catalogue's shifts have a slope of 0.749(2), and 1325(51) GHz u."""
    reference, ours = line("Yb+", "6s:5d5/2"), line("Yb+", "6s:6p1/2")
    assert abs(ours.mass_shift - 0.749 * reference.mass_shift - 1325e9) < ours.mass_shift_error


def test_coupled_cluster_betters_the_hole_of_ytterbium(ytterbium):
    slopes, lines = ytterbium
    better, worse = lines["467"], line("Yb+", "6s:4f13 6s2", theory="dhf+mbpt")
    energy, field_shift = 1239.84 / 467, slopes["467"] * lines["411"].field_shift
    assert (better.theory, worse.theory) == ("ccsd", "dhf+mbpt")
    assert abs(better.energy - energy) < abs(worse.energy - energy)
    assert abs(better.field_shift - field_shift) < abs(worse.field_shift - field_shift)
    assert abs(worse.field_shift - field_shift) < worse.field_shift_error
