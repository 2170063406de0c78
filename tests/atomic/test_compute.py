"""Solving, caching and shipping, and X for a data set."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kingfit
from kingfit.atomic import BeyondSolverError, cache, compute_coefficients, solver
from kingfit.atomic.configuration import parse_species
from kingfit.atomic.mbpt import second_order
from kingfit.atomic.plan import Plan
from kingfit.atomic.terms import parse_level
from kingfit.atomic.theories import Request
from kingfit.catalogue.coefficients import with_computed_coefficients
from kingfit.data import Dataset, Shift, Transition
from kingfit.errors import InputError, KingfitWarning
from tests.atomic.tables import INVERSE_CM_PER_EV, rows_of, stored


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KINGFIT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def dataset(element, isotopes, **lines):
    shifts = [Shift(name, a, isotopes[0], 1e9, 10.0) for name in lines for a in isotopes[1:]]
    named = [
        Transition(name, *(text.split(" ", 1) if text else ())) for name, text in lines.items()
    ]
    return replace(Dataset.from_shifts(element, shifts), transitions=tuple(named))


@pytest.mark.parametrize("theory", ["brueckner", pytest.param("ccsd", marks=pytest.mark.slow)])
def test_part_of_the_shipped_calcium_table_is_recomputed(theory):
    lines = ["4s:3d5/2", "3d3/2:3d5/2"]
    plan = Plan([Request.parse(levels, "Ca+", levels) for levels in lines], theory)
    fresh = plan.assemble(dict(solver.solve(plan.jobs, workers=2)))
    shipped = compute_coefficients("Ca+", lines, theory=theory, progress=pytest.fail)
    assert [line.theory for line in fresh.transitions] == [theory] * 2
    for ours, theirs in zip(fresh.transitions, shipped.transitions, strict=True):
        assert ours.energy == pytest.approx(theirs.energy, rel=1e-6)
        assert ours.field_shift == pytest.approx(theirs.field_shift, rel=1e-4)
    difference = np.abs(fresh.coefficients.values - shipped.coefficients.values)
    assert np.all(difference < 1e-3 * shipped.errors)


def test_the_shipped_open_shell_of_ytterbium_is_recomputed():
    jobs = Plan([Request.parse("467", "Yb+", "6s:4f13 6s2")], "dhf").jobs[:2]
    fresh = dict(solver.solve(jobs))
    ours = fresh[jobs[0]] - fresh[jobs[1]]
    theirs = stored(jobs[0]) - stored(jobs[1])
    assert ours.field_shift == pytest.approx(theirs.field_shift, rel=1e-4)
    assert ours.x[::20] == pytest.approx(theirs.x[::20], rel=1e-4)


def test_correlation_brings_the_lithium_line_to_the_energy_of_coupled_cluster(reference):
    lower, upper = (
        rows_of(
            reference,
            "coupled_cluster",
            "coupled_cluster",
            species="Li",
            level=level,
            method="ccsd_t",
        )[-1]
        for level in ("2s", "2p1/2")
    )
    energy = (float(upper["energy_cm-1"]) - float(lower["energy_cm-1"])) / INVERSE_CM_PER_EV
    relaxed, brueckner = (
        compute_coefficients("Li", "2s:2p1/2", theory=theory).transitions[0].energy
        for theory in ("relaxed", "brueckner")
    )
    assert abs(brueckner - energy) < 0.002 < abs(relaxed - energy)


def test_the_error_of_f_covers_that_of_the_default_radius():
    (default,) = compute_coefficients("U91+", "1s:2s").transitions
    given, larger = (
        compute_coefficients("U91+", "1s:2s", rms_radius=default.rms_radius * factor).transitions[0]
        for factor in (1, 1.02)
    )
    assert given.field_shift == default.field_shift
    added = np.sqrt(default.field_shift_error**2 - given.field_shift_error**2)
    # The error takes F as a power of the radius, which leaves out the fixed skin.
    assert added == pytest.approx(abs(larger.field_shift - given.field_shift), rel=0.1)


def test_the_cache_is_used_keyed_and_repaired(empty_cache):
    def run(**settings):
        steps = []
        result = compute_coefficients(
            "He+", "1s:2p1/2", progress=lambda *s: steps.append(s), **settings
        )
        return result, steps

    first, steps = run()
    assert steps == [(done, 4) for done in range(5)]
    assert run() == (first, [])
    assert run(rms_radius=2.0)[1]
    entries = sorted(empty_cache.glob("levels/*"))
    damages = [b"", b"[]", b"\xff{", entries[3].read_bytes().replace(b"1", b"2")]
    for number, entry in enumerate(entries):
        entry.write_bytes(damages[number % 4])
    assert run() == (first, steps)
    assert run() == (first, [])


def test_a_new_solver_version_misses_the_cache(empty_cache, monkeypatch):
    job = Plan([Request.parse("", "Ca+", "4s:3d5/2")]).jobs[0]
    cache.store(job, stored(job))
    assert cache.load(job) == stored(job)
    monkeypatch.setattr("kingfit.atomic.levels.SOLVER_VERSION", -1)
    assert cache.load(job) is None


def test_an_entry_without_the_higher_order_factors_still_answers_for_x(empty_cache):
    shutil.copytree(Path(__file__).parent / "samples" / "cache_907e4a5", empty_cache / "levels")
    plain, higher = (
        Plan([Request.parse("", "H", "1s:2s")], "relaxed", higher_order=wanted).jobs[0]
        for wanted in (False, True)
    )
    assert cache.load(higher) is None
    ((_, fresh),) = solver.solve([higher])
    assert cache.load(plain).x == pytest.approx(fresh.x, rel=1e-6)
    assert cache.load(plain).field_shift == pytest.approx(fresh.field_shift, rel=1e-6)


def test_a_cache_that_cannot_be_written_only_warns(empty_cache):
    empty_cache.write_text("a file where the folder should be")
    with pytest.warns(KingfitWarning, match="cannot cache"):
        assert compute_coefficients("H", "1s:2s").transitions[0].energy > 10


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (("Yb", "6s2:6s6p"), {"theory": "brueckner"}, "one electron above closed shells"),
        (("Ca14+", "2p2:2p1/2 2p3/2"), {}, "does not tell the terms"),
        (("Ca+", "4s:4s"), {}, "one configuration"),
        (("Ca+", "4s:3d5/2"), {"theory": "bruckner"}, "did you mean 'brueckner'"),
        (("Ca+", "4s:3d5/2"), {"rms_radius": float("nan")}, "radius"),
        (("Ca+", "4s:3d5/2"), {"workers": 0}, "workers"),
        (("Ca+", ["4s:3d5/2"] * 2), {}, "twice"),
        (("Ca+", []), {}, "at least one"),
        (("Ca15+", "2p1/2:3s"), {"theory": "brueckner"}, "among the excitations of the core"),
    ],
)
def test_refusals(arguments, settings, cause):
    with pytest.raises(InputError, match=cause):
        compute_coefficients(*arguments, **settings)


def test_an_orbital_that_touches_the_wall_is_refused():
    hydrogen = parse_species("H")
    with pytest.raises(BeyondSolverError, match="not bound within"):
        solver.Atom(hydrogen, 0.84, 60.0).level(parse_level(hydrogen, "6s"), "dhf")


def test_a_data_set_gets_shipped_x_under_its_own_names():
    lines = {"a": "Yb+ 6s:5d5/2", "b": "Yb+ 6s:4f13 6s2", "c": "Yb 6s2:6s6p", "d": "Yb 6s2:5d6s"}
    table = with_computed_coefficients(dataset("Yb", [172, 174], e=None, **lines), solve=False)
    table = table.coefficients
    assert table.transitions == ("e", "a", "b", "c", "d")
    assert table.rescale
    assert table.mediator_masses[::20].tolist() == [10.0**n for n in range(9)]
    assert np.isnan(table.column("e")).all()
    assert np.isfinite(table.values[:, 1:4]).all()
    assert np.array_equal(np.isnan(table.column("d")), table.mediator_masses < 1e4)


def test_a_data_set_is_solved_only_when_asked():
    lithium = dataset("Li", [6, 7], Lyman="Li2+ 1s:2p1/2")
    assert with_computed_coefficients(lithium, solve=False) is lithium
    solved = with_computed_coefficients(lithium, solve=True)
    assert solved.coefficients.values[0, 0] > 1e14
    assert with_computed_coefficients(solved, solve=True) is solved


def test_a_transition_beyond_the_solver_has_no_x_and_a_warning(empty_cache, monkeypatch):
    monkeypatch.setattr(second_order, "MIN_POLE_DISTANCE", 100.0)
    lithium = dataset("Li", [6, 7], a="Li 2s:3p3/2", b="Li2+ 1s:2s", c="Li+ 1s2p:1s2p3/2")
    with pytest.warns(KingfitWarning) as caught:
        table = with_computed_coefficients(lithium, solve=True).coefficients
    assert np.isnan(table.values[0]).tolist() == [True, False, True]
    assert ["terms" in str(w.message) for w in caught] == [True, False]


@pytest.mark.parametrize(
    ("levels", "cause"),
    [("Ca+ 4s:3d", "'a'.*needs its j"), ("Sr+ 5s:4d5/2", "set of Ca"), ("Ca+ 3d5/2:4s", "higher")],
)
def test_wrong_levels_in_a_data_set_are_refused(levels, cause):
    with pytest.raises(InputError, match=cause):
        with_computed_coefficients(dataset("Ca", [40, 42], a=levels), solve=False)


def test_a_level_among_core_excitations_is_flagged(empty_cache):
    # Only the flag is at stake, so Yb+ levels stand in for the solver's.
    plan = Plan([Request.parse("a", "Hg+", "6s:6p3/2")])
    stand_ins = Plan([Request.parse("a", "Yb+", "6s:5d3/2")]).jobs
    for job, stand_in in zip(plan.jobs, stand_ins, strict=True):
        cache.store(job, stored(stand_in))
    with pytest.warns(KingfitWarning, match="6p3/2 may mix with excitations of the core"):
        with_computed_coefficients(dataset("Hg", [200, 202], a="Hg+ 6s:6p3/2"), solve=True)


def test_the_shipped_path_does_not_import_scipy():
    program = (
        "import sys; from kingfit.atomic import compute_coefficients;"
        "compute_coefficients('Ca+', '4s:3d5/2');"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_the_calcium_bound_is_the_same_from_732_nm_and_from_the_fine_structure():
    # nu(A) - nu(40) in Hz: Knollmann et al. at 729 nm, Chang et al. at 732 nm.
    at_729 = {42: (2771872467.6, 7.6), 44: (5340887394.6, 7.8), 48: (9990382525.0, 4.9)}
    at_732 = {42: (2775392374.8, 6.0), 44: (5347679835.4, 5.9), 48: (10003129115.1, 5.7)}
    measured = {"729": at_729, "other": at_732}
    shifts = [Shift(n, a, 40, *line[a]) for n, line in measured.items() for a in line]
    direct = Dataset.from_shifts("Ca", shifts)
    subtract = np.kron([[1, 0], [1, -1]], np.eye(3))
    derived = direct.with_values(subtract @ direct.values)
    derived = derived.with_covariance(subtract @ direct.covariance @ subtract.T)
    masses = [1, 1e3, 1e4, 1e5, 1e6]
    ends = []
    for data, levels in ((direct, "4s:3d3/2"), (derived, "3d3/2:3d5/2")):
        named = (Transition("729", "Ca+", "4s:3d5/2"), Transition("other", "Ca+", levels))
        data = with_computed_coefficients(replace(data, transitions=named), solve=False)
        bound = kingfit.fit(data, masses=masses)
        ends.append(
            [end for mass in masses for end in (bound.at(mass).lower, bound.at(mass).upper)]
        )
    assert None not in ends[0]
    direct_ends, derived_ends = np.array(ends)
    smaller = np.minimum(np.abs(direct_ends), np.abs(derived_ends))
    assert np.all(np.abs(derived_ends - direct_ends) < 0.15 * smaller)
