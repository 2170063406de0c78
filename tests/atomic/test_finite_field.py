"""Each theory's derivatives against the finite-field method, which solves again in a weak field."""

from dataclasses import replace

import numpy as np
import pytest

from kingfit.atomic.ci import davidson
from kingfit.atomic.configuration import closed_shells, parse_species
from kingfit.atomic.dirac.nucleus import yukawa_potential
from kingfit.atomic.levels import Space
from kingfit.atomic.mean_field import hartree_fock, relaxation
from kingfit.atomic.solver import Atom
from kingfit.atomic.terms import parse_level
from kingfit.errors import ConvergenceError
from tests.atomic.helium import pauli_hartree_fock

MASSES = [1, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8]
# Sigma2 leaves out some of the orbitals, as it does by default.
PAIR = Space(closed_shells(10), (3, 2, 1), core_max_l=2, screened=(2, 1))
FOUR = Space(closed_shells(2), (2, 2, 1), ((2, 0), (2, 1)), core_max_l=2, screened=(1, 1))


def coarse(species, level, breit=False):
    parsed = parse_species(species)
    atom = Atom(parsed, 3.0, 25 / (1 + parsed.charge // 2), breit=breit, knot_step=0.7, max_l=2)
    return atom, parse_level(parsed, level)


def slope(atom, level, theory, step, **unit_change):
    """The derivative of the energy as one field of the Hamiltonian changes."""
    ((name, change),) = unit_change.items()
    start = getattr(atom.hamiltonian, name)
    up, down = (
        atom.state(level, theory, replace(atom.hamiltonian, **{name: start + s * change}))[0].energy
        for s in (step, -step)
    )
    return (up - down) / (2 * step)


@pytest.mark.parametrize(
    ("species", "level", "theory", "breit", "masses"),
    [
        ("Be+", "2s", "brueckner", False, MASSES),
        ("Mg+", "3d5/2", "brueckner", True, [1e4]),
        ("Mg+", "3p1/2", "relaxed", True, [1e6]),
        ("Mg+", "3s", "dhf", False, [1e7]),  # An open shell above closed ones of its kappa.
        ("O", "2p4", "dhf", True, [1e4]),
        ("Be", "2s3s", "dhf", False, [1e4]),  # Two open shells of one kappa, equally filled.
        ("Li", "1s2s2", "dhf", False, [1e4]),  # A hole below a closed shell.
        ("Mg+", "2p5 3s2", "dhf+mbpt", False, [1e4]),
        ("Mg", "3s3p 1P1", PAIR, False, [1e6]),
        ("Ca14+", "2p2 3P1", FOUR, True, [1e5]),
    ],
)
def test_x_f_and_k_agree_with_finite_field(species, level, theory, breit, masses):
    atom, level = coarse(species, level, breit)
    state, _ = atom.state(level, theory)
    r, z = atom.grid.r, atom.nucleus.charge
    innermost = 4 * z**3 * r**2 * np.exp(-2 * z * r) * atom.grid.weights
    potentials = list(yukawa_potential(atom.grid.r, masses))
    if len(masses) > 1:
        potentials.append(atom.nucleus.field_shift_potential(atom.grid.r))
    for potential in potentials:
        # The step moves the 1s level by about a thousandth of a hartree or less.
        step = 1e-3 / max(abs(potential @ innermost), 1e-2)
        assert slope(atom, level, theory, step, external=potential) == pytest.approx(
            state.density * atom.grid.weights @ potential, rel=1e-4, abs=0
        )
    assert slope(atom, level, theory, 1e-5, inverse_mass=1) == pytest.approx(
        state.mass_shift, rel=1e-5
    )


def test_helium_has_the_energy_of_the_pauli_approximation_with_and_without_breit():
    helium = parse_species("He")
    coulomb, breit = (
        Atom(helium, 1.68, 40.0, breit=breit).state(parse_level(helium, "1s2"), "dhf")[0].energy
        for breit in (False, True)
    )
    energy, spin_contact = pauli_hartree_fock()
    assert coulomb == pytest.approx(energy, abs=1e-6)
    assert breit - coulomb == pytest.approx(spin_contact, rel=2e-3)


@pytest.mark.parametrize(
    ("module", "limit", "species", "level", "theory"),
    [
        (hartree_fock, "MAX_ITERATIONS", "Li", "2s", "dhf"),
        (relaxation, "MAX_ITERATIONS", "Li", "2s", "relaxed"),
        (davidson, "MAX_STEPS", "Ca14+", "2p2 3P0", FOUR),
    ],
)
def test_an_iteration_that_runs_out_says_so(monkeypatch, module, limit, species, level, theory):
    monkeypatch.setattr(module, limit, 2)
    atom, level = coarse(species, level)
    with pytest.raises(ConvergenceError, match="has not converged"):
        atom.state(level, theory)
