"""Each theory's density against the finite-field method, which solves again in a weak field."""

import numpy as np
import pytest

from kingfit.atomic import hartree_fock, relaxation
from kingfit.atomic.configuration import parse_configuration, parse_species
from kingfit.atomic.correlation import CorrelationPotential
from kingfit.atomic.hartree_fock import solve_mean_field
from kingfit.atomic.nucleus import yukawa_potential
from kingfit.atomic.solver import Atom
from kingfit.atomic.valence import State, brueckner_state, relaxed_state
from kingfit.errors import ConvergenceError

MASSES = [1, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8]


def solve(atom, configuration, theory, perturbation=0.0):
    external = atom.external + perturbation
    if theory == "dhf":
        field = solve_mean_field(atom.coulomb, external, configuration)
        return State(field.energy(), field.density())
    core = solve_mean_field(atom.coulomb, external, configuration.core)
    if theory == "relaxed":
        return relaxed_state(core, configuration.valence)
    return brueckner_state(core, CorrelationPotential(core, max_l=2), configuration.valence)


@pytest.mark.parametrize(
    ("species", "level", "theory", "masses"),
    [
        ("Be+", "2s", "brueckner", MASSES),
        ("Mg+", "3d5/2", "brueckner", [1e4]),
        ("Mg+", "3p1/2", "relaxed", [1e6]),
        ("Mg+", "3s", "dhf", [1e7]),  # An open shell above closed ones of its kappa.
        ("O", "2p4", "dhf", [1e4]),
        ("Be", "2s3s", "dhf", [1e4]),  # Two open shells of one kappa, equally filled.
        ("Li", "1s2s2", "dhf", [1e4]),  # A hole below a closed shell.
    ],
)
def test_hellmann_feynman_agrees_with_finite_field(species, level, theory, masses):
    atom = Atom(parse_species(species), 3.0, 25.0, knot_step=0.7)
    configuration = parse_configuration(atom.species, level)
    charges = solve(atom, configuration, theory).density * atom.grid.weights
    r, z = atom.grid.r, atom.nucleus.charge
    innermost = 4 * z**3 * r**2 * np.exp(-2 * z * r) * atom.grid.weights
    potentials = list(yukawa_potential(atom.grid.r, masses))
    if len(masses) > 1:
        potentials.append(atom.nucleus.field_shift_potential(atom.grid.r))
    for potential in potentials:
        # The step moves the 1s level by about a thousandth of a hartree or less.
        step = 1e-3 / max(abs(potential @ innermost), 1e-2)
        up, down = (solve(atom, configuration, theory, s * potential) for s in (step, -step))
        assert (up.energy - down.energy) / (2 * step) == pytest.approx(
            charges @ potential, rel=1e-4, abs=0
        )


def test_helium_has_the_known_dirac_fock_energy():
    atom = Atom(parse_species("He"), 1.68, 40.0)
    state = atom.state(parse_configuration(atom.species, "1s2"), "dhf")
    assert state.energy == pytest.approx(-2.861813, abs=1e-6)


@pytest.mark.parametrize(("module", "theory"), [(hartree_fock, "dhf"), (relaxation, "relaxed")])
def test_an_iteration_that_runs_out_says_so(monkeypatch, module, theory):
    monkeypatch.setattr(module, "MAX_ITERATIONS", 2)
    atom = Atom(parse_species("Li"), 2.4, 60.0)
    with pytest.raises(ConvergenceError, match="has not converged"):
        atom.state(parse_configuration(atom.species, "2s"), theory)
