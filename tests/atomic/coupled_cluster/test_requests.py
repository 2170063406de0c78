"""Where coupled cluster is the default, what is shipped, and what is refused."""

import numpy as np
import pytest

from kingfit.atomic import BeyondSolverError, compute_coefficients, solver
from kingfit.atomic.configuration import closed_shells, parse_configuration, parse_species
from kingfit.atomic.coupled_cluster import iteration, states
from kingfit.atomic.coupled_cluster.extent import Extent, extents
from kingfit.atomic.plan import Plan
from kingfit.atomic.theories import Request
from tests.atomic.coupled_cluster.small import S1

S_ABOVE = {"Li": 2, "Be+": 2, "Na": 3, "Mg+": 3, "Zn+": 4, "Ag": 5, "Cd+": 5}
WITH_D = {"K": 4, "Ca+": 4, "Rb": 5, "Sr+": 5, "Cs": 6, "Ba+": 6, "Yb+": 6, "Fr": 7, "Ra+": 7}


@pytest.fixture
def tiny(monkeypatch, tmp_path):
    """Few orbitals for a core of two electrons, and a cache of their own."""
    monkeypatch.setenv("KINGFIT_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(states, "SECOND_ORDER_MAX_L", 1)
    monkeypatch.setattr(solver, "extents", lambda _: (Extent((S1,), (4, 4)), Extent((S1,), (2, 2))))


@pytest.mark.parametrize(
    ("species", "levels", "theories"),
    [
        ("Cu", "4s:4p3/2", ("ccsd", "ccsd")),
        ("Au", "6s:6p1/2", ("ccsd", "ccsd")),
        ("Al", "3p1/2:4s", ("ccsd", "ccsd")),
        ("Ga", "4p3/2:5s", ("ccsd", "ccsd")),
        ("C3+", "2s:2p1/2", ("ccsd", "ccsd")),
        ("Ca17+", "2s:3p1/2", ("ccsd", "ccsd")),
        ("Sc2+", "3d3/2:4s", ("ccsd", "ccsd")),
        ("Hg+", "6s:5d9 6s2", ("ccsd", "ccsd")),
        ("Cu", "4s:3d9 4s2", ("ccsd", "dhf")),
        ("O3+", "2p1/2:3s", ("ccsd", "dhf")),
        ("Ar13+", "2p1/2:2p3/2", ("ci", "ci")),
        ("He+", "1s:2s", ("dhf", "dhf")),
    ],
)
def test_the_default_theory(species, levels, theories):
    assert Request.parse("", species, levels).theories(None) == theories


@pytest.mark.parametrize(
    ("species", "levels"),
    [
        *((s, f"{n}s {n}p1/2 {n}p3/2") for s, n in S_ABOVE.items()),
        *((s, f"{n}s {n}p1/2 {n}p3/2 {n - 1}d3/2 {n - 1}d5/2") for s, n in WITH_D.items()),
        ("In", "5p1/2 5p3/2 6s"),
        ("Tl", "6p1/2 6p3/2 7s"),
    ],
)
def test_each_line_from_a_ground_state_is_shipped(species, levels):
    ground, *others = levels.split()
    for upper in others:
        result = compute_coefficients(species, f"{ground}:{upper}", progress=pytest.fail)
        (line,) = result.transitions
        assert line.theory == "ccsd"
        # The p levels of Ag lie below those of 4d9 5s 5p, and mix with them.
        assert bool(line.cautions) == (species == "Ag")
        assert line.energy > 0
        assert np.all(result.errors > 0)


def test_a_4f_shell_is_correlated_with_the_6s_shell_above_it():
    closed = parse_configuration(parse_species("Yb"), "6s2")
    assert min(shell.n for shell in extents(closed)[0].shells) == 4
    assert min(shell.n for shell in extents(closed_shells(80))[0].shells) == 5


def test_a_level_of_all_electrons_stands_on_the_ground_state_of_coupled_cluster():
    jobs = Plan([Request.parse("", "Cu", "3d9 4s2:4p3/2")]).jobs
    assert {job.theory for job in jobs if str(job.level) == "4s"} >= {"ccsd", "dhf"}


def test_a_request_too_large_is_refused_at_once_with_its_size():
    lines = [f"6s:{n}{shell}" for n in (6, 7, 8, 9) for shell in ("p3/2", "d5/2", "f7/2", "g9/2")]
    with pytest.raises(BeyondSolverError, match=r"20 levels of Yb\+ needs about [\d,]+ MB"):
        compute_coefficients("Yb+", lines, progress=pytest.fail)


def test_one_electron_is_refused():
    with pytest.raises(BeyondSolverError, match="no core"):
        compute_coefficients("He+", "1s:2s", theory="ccsd")


def test_other_levels_show_each_step_and_are_cached(tiny):
    steps = []
    first = compute_coefficients("C3+", "2s:2p1/2", workers=2, progress=lambda *s: steps.append(s))
    jobs = Plan([Request.parse("", "C3+", "2s:2p1/2")]).jobs
    assert steps == [(done, len(jobs) + 8) for done in range(len(jobs) + 9)]
    assert compute_coefficients("C3+", "2s:2p1/2", progress=pytest.fail) == first
    assert first.transitions[0].energy == pytest.approx(
        compute_coefficients("C3+", "2s:2p1/2", theory="relaxed").transitions[0].energy, rel=0.02
    )


def test_equations_that_do_not_converge_are_a_refusal(tiny, monkeypatch):
    monkeypatch.setattr(iteration, "MAX_ITERATIONS", 2)
    with pytest.raises(BeyondSolverError, match="does not converge"):
        compute_coefficients("C3+", "2s:2p1/2")
