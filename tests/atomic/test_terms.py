"""Naming levels by their terms, and the eigenstates that the names find."""

import numpy as np
import pytest

from kingfit.atomic import BeyondSolverError, compute_coefficients
from kingfit.atomic.ci.naming import is_miscounted, member_of_series
from kingfit.atomic.configuration import Subshell, closed_shells, parse_species
from kingfit.atomic.levels import Space
from kingfit.atomic.solver import Atom
from kingfit.atomic.terms import ls_terms, parse_level, parse_transition, split_name
from kingfit.atomic.theories import Request, ladder
from kingfit.errors import InputError
from tests.atomic.helium import s_levels


@pytest.mark.parametrize(
    ("species", "spellings", "meaning"),
    [
        ("Sr", ["5s2 1S0", "5s2 1S", "5s² ¹S₀", "5s21S0", "$5s^2\\,{}^1S_0$", "5S2 1S0"], "5s2"),
        ("Sr", ["5s5p 3P0", "5s5p3P0", "5s5p 3p0", "5s5p ³P°₀", "5s5p 3Po0"], "5s 5p 3P0"),
        ("Sr", ["5s.5p 3P* 0", "5s5p 3P° J=0", "5s5p(3P0)", "5s5p 3P0o"], "5s 5p 3P0"),
        ("Sr", ["5s5p ^3P^o_0", "5s5p\\ ^{3}\\mathrm{P}^{\\circ}_{0}", "5s5p1/2 3P0"], "5s 5p 3P0"),
        (
            "Yb",
            ["5d6s 1D2", "4f14.5d.6s 1D 2", "[Xe]4f14 6s5d 1D2", "4f14(1S)5d6s 1D2"],
            "5d 6s 1D2",
        ),
        ("Ca14+", ["2p2 3P2", "2s2.2p2 3P 2", "1s22s22p2 3P2"], "2p2 3P2"),
        ("Ca14+", ["2p1/2 2p3/2 J=1", "2s2 2p1/2 2p3/2, J = 1"], "2p1/2 2p3/2 J=1"),
        ("Ca+", ["3d 2D5/2", "3p6.3d 2D 5/2", "3d ²D₅/₂", "3d J=5/2", "3d5/2 2D5/2"], "3d5/2"),
        ("Ca+", ["4s 2S1/2", "4s 2S", "4S1/2"], "4s"),
        ("Yb+", ["4f13.(2F*).6s2 2F* 7/2", "4f13 6s2 2F7/2"], "4f5/2^6 4f7/2^7 6s2"),
        ("Yb+", ["4f13 6s2 2F5/2"], "4f5/2^5 4f7/2^8 6s2"),
        # These read as shells, as they always have.
        ("Ca14+", ["2p2 3p2", "2P2 3P2"], "2p1/2^2 3p1/2^2"),
        ("Be", ["2p2 1S2"], "2p1/2^2"),
        ("Be", ["2s 3S1", "2s3s"], "2s 3s"),
        ("Mg", ["3p2"], "3p1/2^2"),
        ("Mg", ["3S2"], "3s2"),
        ("Na", ["3P1/2", "2p6 3P1/2"], "3p1/2"),
    ],
)
def test_spellings(species, spellings, meaning):
    for text in [*spellings, meaning]:
        assert str(parse_level(parse_species(species), text)) == meaning, text


@pytest.mark.parametrize("arrow", [":", " - ", "->", " → ", "–"])
def test_what_may_stand_between_the_levels(arrow):
    levels = parse_transition(parse_species("Sr"), f"5s2 1S0{arrow}5s5p 3P1")
    assert list(map(str, levels)) == ["5s2", "5s 5p 3P1"]


def test_the_sign_of_j_is_not_that_of_a_name():
    assert split_name("5s2:5s5p 3P J=0") == ("5s2:5s5p 3P J=0",) * 2
    assert split_name("clock=5s2:5s5p 3P J=0") == ("clock", "5s2:5s5p 3P J=0")
    assert split_name("J=4s:3d5/2") == ("J", "4s:3d5/2")


def test_the_terms_of_equivalent_electrons_are_the_textbook_ones():
    assert ls_terms(((1, 2),)) == {(1, 0): 1, (3, 1): 1, (1, 2): 1}
    assert ls_terms(((2, 3),))[2, 2] == 2
    assert sum(ls_terms(((3, 7),)).values()) == 119


@pytest.mark.parametrize(
    ("species", "levels", "theory", "cause"),
    [
        ("Sr", "5s2:5s5p 3P", None, "ambiguous without its J: 3P0 or 3P1 or 3P2"),
        ("Sr", "5s2:5s5p 3P3", None, "has no such J"),
        ("Sr", "5s2:5s5p 3D1", None, "no term 3D; it has 1P, 3P"),
        ("Sr", "5s2:5s4d 3D°1", None, "is even"),
        ("Sr", "5s2:5s5p J=1", None, "J alone is ambiguous"),
        ("Sr", "5s2:5s5p1/2 J=2", None, "has no level with J=2"),
        ("Sr", "1S0:3P0", None, "a term needs its configuration"),
        ("Mg", "3s2:3P2", None, "3P2 may be a term or a shell.* as 3p2"),
        ("Ca", "4s2:³D₂", None, "3D2 may be a term or a shell"),
        ("Sr", "5s5p:5s5p 3P1", None, "ambiguous, since it has several levels"),
        ("Sr", "5s2:5s5p", "ci+mbpt", "add a term"),
        ("Sr", "5s2:5s5p 3P0", "dhf", "does not tell terms"),
        ("Sr", "5s2 1S0:5s2", None, "the same level"),
        ("Ca14+", "2p2 3P0:2s2p2 3s 3P1", None, "has 2 such terms"),
        ("Ca+", "4s:3d3/2 2D5/2", None, "no level with the J"),
        ("Ca+", "4s:3d J=7/2", None, "no level with J=7/2"),
        ("Ca+", "4s:3d5/2", "ci", "does not apply"),
        ("Ca+", "4s:3d5/2", "dhf+mbpt", "is for Zn"),
        ("C", "2p2 3P0:2p2 3P1", None, "C has 4"),
        ("Ca12+", "2p4 3P2:2p4 3P1", None, "has 6"),
        ("Yb", "6s2:4f13 5d 6s2 3P2", None, "a hole in the core"),
    ],
)
def test_refusals_name_the_cause(species, levels, theory, cause):
    with pytest.raises(InputError, match=cause):
        compute_coefficients(species, levels, theory=theory, progress=pytest.fail)


@pytest.mark.parametrize(
    ("species", "levels", "theories"),
    [
        ("Yb", "6s2:6s6p", ("dhf", "dhf")),
        ("Yb", "6s2:6s6p 3P0", ("ci+mbpt", "ci+mbpt")),
        ("Al+", "3s2:3s3p 3P0", ("ci+mbpt", "ci+mbpt")),
        ("Ca15+", "2p1/2:2p3/2", ("ci", "ci")),
        ("Ca17+", "2s:2p1/2", ("ccsd", "ccsd")),
        ("Ca15+", "2p1/2:5p1/2", ("dhf", "dhf")),
        ("Ca19+", "1s:2s", ("dhf", "dhf")),
        ("Ca+", "4s 2S1/2:3d 2D5/2", ("ccsd", "ccsd")),
        ("Hg+", "6s:5d9 6s2", ("ccsd", "ccsd")),
    ],
)
def test_each_theory_is_the_default_where_it_applies(species, levels, theories):
    assert Request.parse("", species, levels).theories(None) == theories


def eigenstates(species, box, space, *names):
    parsed = parse_species(species)
    levels = [parse_level(parsed, name) for name in names]
    atom = Atom(parsed, 4.0, box, levels=levels, knot_step=0.6)
    return [atom.state(level, space) for level in levels]


def test_the_members_of_a_series_come_in_order_of_n():
    names = ("1s2", "1s2s 1S0", "1s3s 1S0", "1s2s 3S1", "1s3s 3S1")
    found = eigenstates("He", 50.0, Space(closed_shells(0), (14, 4)), *names)
    assert [taken.number for _, taken in found] == [1, 2, 3, 1, 2]
    exact = [*s_levels(0.8, degree=11)[1:3], *s_levels(0.8, degree=11, triplet=True)[:2]]
    assert [state.energy for state, _ in found[1:]] == pytest.approx(exact, abs=0.01)
    assert found[3][1].g_factor == pytest.approx(2.0023, abs=1e-4)


@pytest.mark.parametrize(
    ("weights", "below", "index"),
    [
        ([0.0, 0.8, 0.0, 0.8, 0.7, 0.7], 2, 4),  # What each member lacks does not add up.
        ([0.0, 0.8, 0.0, 0.8, 0.7, 0.7, 0.9], 3, None),  # Four levels may hold three members.
        ([0.8, 0.4, 0.4, 0.8, 0.8], 2, None),  # The second member is split in two.
        ([0.9, 0.45, 0.45, 0.9], 1, 2),  # So it is here, and the low weight is reported.
    ],
)
def test_a_member_of_a_series_is_counted_or_refused(weights, below, index):
    found = member_of_series(np.array(weights), below)
    refused = is_miscounted(np.array(weights[:found]), below)
    assert (None if refused else found) == index


@pytest.mark.slow
def test_the_perturbed_singlet_series_of_calcium_is_followed_as_far_as_it_can_be():
    calcium = parse_species("Ca")
    fifth, sixth, seventh = (parse_level(calcium, f"4s{n}p 1P1") for n in (5, 6, 7))
    box, space, *_ = ladder(calcium, [sixth], "ci+mbpt")
    atom = Atom(calcium, 3.478, box, levels=[sixth])
    limit = atom.valence(space, sixth, atom.hamiltonian).orbital_energy(Subshell(4, -1))
    energies = np.array([atom.state(level, space)[0].energy for level in (fifth, sixth)])
    # By Rydberg's formula the effective quantum number grows by about one for each n.
    assert np.diff((2 * (limit - energies)) ** -0.5) == pytest.approx(1, abs=0.25)
    with pytest.raises(BeyondSolverError, match="4s 7p 1P1 is ambiguous"):
        atom.state(seventh, space)


def test_a_heavy_ion_has_the_weights_and_g_factors_of_jj_coupling():
    space = Space(closed_shells(2), (1, 1), ((2, 0), (2, 1)))
    names = ("2p1/2 2p3/2 J=2", "2p3/2^2 J=2", "2p2 1D2", "2p2 3P2")
    taken = [state for _, state in eigenstates("U86+", 0.4, space, *names)]
    assert [state.number for state in taken] == [1, 2, 1, 2]
    assert [state.weight for state in taken] == pytest.approx([1, 1, 2 / 3, 2 / 3], abs=0.02)
    assert np.array([state.g_factor for state in taken[:2]]) == pytest.approx(
        [7 / 6, 4 / 3], abs=0.01
    )


def test_a_level_beyond_the_search_is_refused(monkeypatch):
    monkeypatch.setattr("kingfit.atomic.ci.naming.MAX_LEVELS", 3)
    with pytest.raises(BeyondSolverError, match="not among the lowest 3 levels"):
        eigenstates("He", 50.0, Space(closed_shells(0), (10, 4)), "2p2 1S0")
