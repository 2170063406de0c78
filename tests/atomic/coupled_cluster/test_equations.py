"""The equations and the triples, against spin orbitals and against full CI."""

import numpy as np
import pytest

from kingfit.atomic.configuration import Subshell
from kingfit.atomic.coupled_cluster import iteration, removal
from kingfit.atomic.coupled_cluster.equations import dressed_kets, second_order_energies
from kingfit.atomic.coupled_cluster.extent import Extent
from kingfit.atomic.coupled_cluster.interaction import Interaction
from kingfit.atomic.coupled_cluster.orbitals import NaturalOrbitals
from kingfit.atomic.coupled_cluster.triples import Triples
from kingfit.atomic.interaction.integrals import Integrals
from kingfit.atomic.interaction.pairs import Pairs, pair_matrices
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.mbpt.second_order import second_order_state
from kingfit.errors import ConvergenceError
from tests.atomic.coupled_cluster.small import P2, S1, S2, core_of, natural_orbitals
from tests.atomic.coupled_cluster.spin_orbitals import SpinOrbitalCluster


@pytest.fixture(scope="module")
def lithium():
    return core_of("Li").field


@pytest.fixture(scope="module")
def magnesium():
    return core_of("Mg+").field


@pytest.fixture(scope="module")
def twins(magnesium):
    """Mg+ with holes of both parities. Recoil is far stronger than in nature, so that it shows."""
    core = magnesium
    valence = [Subshell(3, -1), Subshell(3, -2), Subshell(3, 2)]
    orbitals = natural_orbitals(core, valence, Extent((S2, P2), (1, 1, 1)))
    forces = {core.hamiltonian.coulomb: 1.5, core.hamiltonian.recoil: 0.05}
    indices, blocks = orbitals.indices, orbitals.blocks()
    twin = SpinOrbitalCluster(blocks, forces, indices)
    h = Interaction(indices, blocks, forces)
    return h, iteration.solve(h, 1e-10), twin, twin.solve()


def test_the_energies_are_those_of_spin_orbitals(twins):
    h, solution, _, expected = twins
    assert solution.energies == pytest.approx(expected, abs=1e-10)
    assert np.abs(expected - second_order_energies(h)).min() > 1e-5


def test_the_triples_are_those_of_spin_orbitals(twins):
    h, solution, twin, _ = twins
    expected = np.transpose([twin.triples(ghost) for ghost in twin.ghosts])
    assert np.array(Triples(h.indices).energies(h, solution)) == pytest.approx(expected, rel=1e-7)


def test_the_energies_of_holes_are_those_of_spin_orbitals(magnesium):
    orbitals = NaturalOrbitals(magnesium, {}, Extent((S2, P2), (1, 1, 1)), [S2, P2])
    forces = {magnesium.hamiltonian.coulomb: 1.0, magnesium.hamiltonian.recoil: 0.05}
    h = Interaction(orbitals.indices, orbitals.blocks(), forces)
    expected = SpinOrbitalCluster(orbitals.blocks(), forces, orbitals.indices).solve()
    assert iteration.solve(h, 1e-10).energies == pytest.approx(expected, abs=1e-9)


def test_a_core_of_two_electrons_has_the_energy_of_full_ci(lithium):
    orbitals = natural_orbitals(lithium, [S2], Extent((S1,), (5, 4, 3)))
    blocks, indices, hamiltonian = orbitals.blocks(), orbitals.indices, lithium.hamiltonian
    pairs = Pairs(blocks, [(0, 0)])
    matrices = pair_matrices(pairs, pairs, Integrals({hamiltonian.coulomb: 1.0}).get)
    one_body = {
        b: b.vectors.T
        @ (hamiltonian.wave(b.kappa).kinetic + hamiltonian.one_body(b.kappa))
        @ b.vectors
        for b in blocks
    }
    pairs.add_one_body(matrices, one_body)
    full_ci = np.linalg.eigvalsh(matrices[0, 0])[0] - lithium.energy()

    h = Interaction(indices, blocks, hamiltonian.correlating_forces)
    t = iteration.solve(h, 1e-9).amplitudes
    excited = (t.doubles + h.products(dressed_kets(t))) * indices.has_doubles
    # Two electrons in 1s have J = 0 alone, so the sum over directions is 1.
    assert h.core_integrals @ excited / 4 == pytest.approx(full_ci, abs=1e-9)
    assert -0.0435 < full_ci < -0.04


def test_second_order_among_all_states_is_that_of_sigma1(lithium):
    orbitals = natural_orbitals(lithium, [S2, P2], Extent((S1,), (99, 99)))
    h = Interaction(orbitals.indices, orbitals.blocks(), lithium.hamiltonian.correlating_forces)
    states = Excitations(lithium, 1, 2e4)
    expected = [second_order_state(lithium, states, shell).state.energy for shell in (S2, P2)]
    assert second_order_energies(h) == pytest.approx(expected, abs=1e-11)


def test_second_order_of_a_hole_among_all_states_is_that_of_sigma1(magnesium):
    shells = tuple(shell for shell, _ in magnesium.configuration.occupations)
    orbitals = NaturalOrbitals(magnesium, {}, Extent(shells, (99, 99)), [S2, P2])
    h = Interaction(orbitals.indices, orbitals.blocks(), magnesium.hamiltonian.correlating_forces)
    states = Excitations(magnesium, 1, 2e4)
    expected = [second_order_state(magnesium, states, shell).state.energy for shell in (S2, P2)]
    assert removal.second_order_energies(h) == pytest.approx(expected, abs=1e-10)


def test_no_energy_is_given_without_convergence(twins, monkeypatch):
    monkeypatch.setattr(iteration, "MAX_ITERATIONS", 3)
    with pytest.raises(ConvergenceError, match="coupled-cluster equations"):
        iteration.solve(twins[0])
