"""Coupled cluster in spaces that are small enough for a quick test."""

from typing import NamedTuple

from kingfit.atomic.configuration import Subshell, closed_shells, parse_species
from kingfit.atomic.coupled_cluster.orbitals import NaturalOrbitals
from kingfit.atomic.dirac.nucleus import Nucleus
from kingfit.atomic.levels import default_rms_radius
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.mbpt.second_order import second_order_state
from kingfit.atomic.mean_field.hartree_fock import MeanField, solve_mean_field
from kingfit.atomic.solver import Atom

S1, S2, P2 = Subshell(1, -1), Subshell(2, -1), Subshell(2, -2)


class Core(NamedTuple):
    field: MeanField
    nucleus: Nucleus


def core_of(name, box=25.0):
    species = parse_species(name)
    atom = Atom(species, default_rms_radius(species), box, knot_step=0.6)
    shells = closed_shells(species.electrons - 1)
    return Core(solve_mean_field(atom.hamiltonian, shells), atom.nucleus)


def natural_orbitals(core, valence, extent):
    states = Excitations(core, 2)
    changes = {shell: second_order_state(core, states, shell).orbital_change for shell in valence}
    return NaturalOrbitals(core, changes, extent)
