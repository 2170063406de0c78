"""The shifts of coupled cluster, against fields that the calculation itself does not use."""

from dataclasses import replace

import numpy as np
import pytest

from kingfit.atomic.coupled_cluster import states
from kingfit.atomic.coupled_cluster.extent import CLUSTER_PARTS, Extent
from kingfit.atomic.coupled_cluster.finite_field import WeakField, yukawa_field
from kingfit.atomic.levels import BeyondSolverError
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.mbpt.second_order import second_order_state
from kingfit.atomic.mean_field.hartree_fock import solve_mean_field
from tests.atomic.coupled_cluster.small import P2, S1, S2, core_of

EXTENTS = Extent((S1,), (6, 6, 3)), Extent((S1,), (3, 3))


@pytest.fixture(scope="module")
def beryllium():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(states, "SECOND_ORDER_MAX_L", 2)
        core, nucleus = core_of("Be+", box=20.0)
        yield core, nucleus, states.Cluster(core, nucleus, [S2, P2], EXTENTS)


def excess(cluster, shell, core):
    return cluster.state(shell, "ccsd", core) + cluster.state(shell, "second order", core) * -1.0


def shift(state, potential, core):
    return state.density * core.hamiltonian.basis.grid.weights @ potential


@pytest.mark.parametrize("mass", [100.0, 2e3, 3e4, 3e5, 3e6])
def test_the_density_gives_the_shift_at_other_masses(beryllium, mass):
    core, nucleus, cluster = beryllium
    (potential,) = nucleus.yukawa_potential(core.hamiltonian.basis.grid.r, [mass])
    direct = cluster.slopes(yukawa_field(core.hamiltonian, nucleus, mass))[0]
    fitted = [shift(excess(cluster, shell, core), potential, core) for shell in (S2, P2)]
    assert fitted == pytest.approx(direct, abs=0.05 * np.abs(direct).max())


def test_the_density_gives_the_shift_of_a_larger_nucleus(beryllium):
    core, nucleus, cluster = beryllium
    hamiltonian, step = core.hamiltonian, 20.0
    potential = nucleus.field_shift_potential(hamiltonian.basis.grid.r)
    larger = replace(hamiltonian, external=hamiltonian.external + step * potential)
    fitted = [shift(excess(cluster, shell, core), potential, core) for shell in (S2, P2)]
    assert fitted == pytest.approx(cluster.slopes(WeakField(larger, step))[0], rel=0.02)


@pytest.mark.parametrize("part", CLUSTER_PARTS)
def test_the_density_holds_one_electron(beryllium, part):
    core, _, cluster = beryllium
    state = cluster.state(S2, part, core)
    charge = shift(state, np.ones_like(state.density), core)
    assert charge == pytest.approx(1.0 if part == "ccsd" else 0.0, abs=1e-8)


def test_both_orders_of_the_mass_shift_are_those_of_a_light_nucleus(beryllium):
    """Be+ is nearly free of relativity, so K2 may be read from a whole calculation at large steps.

    A nucleus of mass M is the same as electrons of the reduced mass with a specific shift.
    """
    core, _, cluster = beryllium
    specific = cluster._fields.specific[0].hamiltonian
    state, step = excess(cluster, S2, core), 0.01

    def energy(x):
        field = WeakField(replace(specific, inverse_mass=x / (1 + x)), 1.0, 1e-7)
        return (state.energy + cluster.slopes(field)[0, 0]) / (1 + x)

    above, below = energy(step), energy(-step)
    # So few orbitals obey the scaling only to a few per cent of the excess, which is 0.3 GHz u.
    assert state.mass_shift == pytest.approx((above - below) / (2 * step), rel=0.05)
    light = solve_mean_field(replace(core.hamiltonian, inverse_mass=5e-6), core.configuration)
    curvature = (excess(cluster, S2, light).mass_shift - state.mass_shift) / 1e-5
    assert curvature == pytest.approx((above + below - 2 * state.energy) / (2 * step**2), rel=5e-3)


def test_the_second_order_density_of_a_hole_is_that_of_finite_field():
    core, nucleus = core_of("B", box=15.0)
    state = second_order_state(core, Excitations(core, 1), S1).state
    field = yukawa_field(core.hamiltonian, nucleus, 1e4)
    disturbed = solve_mean_field(field.hamiltonian, core.configuration)
    change = (
        second_order_state(disturbed, Excitations(disturbed, 1), S1).state.energy - state.energy
    )
    potential = field.hamiltonian.external - core.hamiltonian.external
    assert shift(state, potential, core) == pytest.approx(change, rel=1e-4)


def test_a_level_among_the_excitations_of_the_core_is_refused_alone(monkeypatch):
    """3s of O3+ lies above 2s 2p2, and its ground state is none the worse for that."""
    monkeypatch.setattr(states, "SECOND_ORDER_MAX_L", 2)
    core, nucleus = core_of("O3+", box=10.0)
    high, extent = S2._replace(n=3), Extent((S2,), (2, 2, 1))
    cluster = states.Cluster(core, nucleus, [high, P2], (extent, extent))
    with pytest.raises(BeyondSolverError, match="3s lies among the excitations"):
        cluster.state(high, "ccsd", core)
    assert cluster.steps(curvature=False)[0]().shells == [P2]
