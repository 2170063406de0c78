"""What coupled cluster adds to second order, and how that changes in weak fields.

The natural orbitals hold too little of the basis for a whole correlation energy. So only the excess
of coupled cluster over second order is taken from them, and second order comes from the full basis.
The excess is differentiated by repeating it in a few fields, with every orbital relaxed.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kingfit.atomic.configuration import Subshell
from kingfit.atomic.coupled_cluster import equations, iteration, removal
from kingfit.atomic.coupled_cluster.extent import Extent
from kingfit.atomic.coupled_cluster.interaction import Interaction
from kingfit.atomic.coupled_cluster.iteration import Solution
from kingfit.atomic.coupled_cluster.orbitals import NaturalOrbitals
from kingfit.atomic.coupled_cluster.triples import Triples
from kingfit.atomic.dirac.nucleus import EV_PER_INVERSE_BOHR, Nucleus
from kingfit.atomic.interaction.hamiltonian import Hamiltonian
from kingfit.atomic.mean_field.hartree_fock import MeanField, solve_mean_field
from kingfit.base.arrays import Floats

_YUKAWA_FIELDS = 6
# Their inverse ranges in 1/bohr: from beyond the valence electron, for each unit of the charge
# that it sees, to deep inside the 1s shell, for each unit of the nucleus's charge.
_LONGEST_RANGE, _SHORTEST_RANGE = 0.125, 40.0
# These steps keep the nonlinear part of a shift near 1e-3 of it, or below.
_YUKAWA_STEP, _RECOIL_STEP = 5e-5, 5e-6
# A curvature needs a larger step and a better solution.
_CURVATURE_STEP, _CURVATURE_TOLERANCE = 2e-3, 1e-5


class WeakField(NamedTuple):
    """A `hamiltonian` that has `step` times some operator added."""

    hamiltonian: Hamiltonian
    step: float
    tolerance: float = iteration.NEARBY_TOLERANCE


class _SpecificRecoil(Hamiltonian):
    """Without the normal mass shift, whose p^2 allows only a tiny step."""

    def one_body(self, kappa: int, screening: Floats | float = 0.0) -> Floats:
        return self.wave(kappa).matrix(self.external + screening)


class WeakFields:
    """The `yukawa` fields with their `potentials`, the `recoil`, and its `specific` part."""

    def __init__(self, hamiltonian: Hamiltonian, nucleus: Nucleus, core_charge: int) -> None:
        """`core_charge` is what the outermost electron sees from far away."""
        inverse_ranges = np.geomspace(
            _LONGEST_RANGE * core_charge, _SHORTEST_RANGE * nucleus.charge, _YUKAWA_FIELDS
        )
        masses = inverse_ranges * EV_PER_INVERSE_BOHR
        self.potentials = nucleus.yukawa_potential(hamiltonian.basis.grid.r, masses)
        self.yukawa = [yukawa_field(hamiltonian, nucleus, mass) for mass in masses]
        self.recoil = WeakField(replace(hamiltonian, inverse_mass=_RECOIL_STEP), _RECOIL_STEP)
        specific = _SpecificRecoil(**vars(hamiltonian))
        self.specific = [
            WeakField(replace(specific, inverse_mass=step), step, _CURVATURE_TOLERANCE)
            for step in (_CURVATURE_STEP, -_CURVATURE_STEP)
        ]


def yukawa_field(hamiltonian: Hamiltonian, nucleus: Nucleus, mass: float) -> WeakField:
    """That of a boson of `mass` in eV. One of short range may be stronger, and must be to show."""
    step = _YUKAWA_STEP * (1 + mass / EV_PER_INVERSE_BOHR)
    (potential,) = nucleus.yukawa_potential(hamiltonian.basis.grid.r, [mass])
    return WeakField(replace(hamiltonian, external=hamiltonian.external + step * potential), step)


class Excess(ABC):
    """What the electrons in some `shells` have beyond second order.

    energies: in hartree, shape (parts, shells). The first part is that of singles and doubles.
    orbitals: those of the singles and doubles.
    """

    def __init__(
        self, core: MeanField, shells: Iterable[Subshell], spaces: Sequence[NaturalOrbitals]
    ) -> None:
        self._core, self._spaces = core, spaces
        self.shells, self.orbitals = list(shells), spaces[0]
        interactions = self._interactions(core)
        self._solutions = [iteration.solve(h) for h in interactions]
        self.energies = self._energies(interactions, self._solutions)

    def slopes(self, field: WeakField) -> Floats:
        """The change of `energies` in a field, over its step."""
        core = solve_mean_field(field.hamiltonian, self._core.configuration, start=self._core)
        interactions = self._interactions(core)
        solutions = [
            iteration.solve_nearby(h, start, field.tolerance)
            for h, start in zip(interactions, self._solutions, strict=True)
        ]
        return (self._energies(interactions, solutions) - self.energies) / field.step

    def _interactions(self, core: MeanField) -> list[Interaction]:
        spectra = core.spectra_of(max((space.kappas for space in self._spaces), key=len))
        forces = core.hamiltonian.correlating_forces
        return [Interaction(s.indices, s.blocks(spectra), forces) for s in self._spaces]

    @abstractmethod
    def _energies(self, h: Sequence[Interaction], solutions: Sequence[Solution]) -> Floats:
        """`energies` from the interaction and the solution in each space."""


class Attached(Excess):
    """Valence electrons. The other two parts are the triples, and their quadratic term alone."""

    def __init__(
        self,
        core: MeanField,
        orbital_changes: Mapping[Subshell, Floats],
        extents: tuple[Extent, Extent],
    ) -> None:
        """`orbital_changes` are as for `NaturalOrbitals`; the `extents` of doubles and triples."""
        spaces = [NaturalOrbitals(core, orbital_changes, extent) for extent in extents]
        self._triples = Triples(spaces[1].indices)
        super().__init__(core, orbital_changes, spaces)

    def weight(self, shell: Subshell) -> float:
        """The share of the mean-field orbital in the correlated state."""
        norms = equations.valence_norms(self.orbitals.indices, self._solutions[0].amplitudes)
        return float(1 / norms[self.shells.index(shell)])

    def _energies(self, h: Sequence[Interaction], solutions: Sequence[Solution]) -> Floats:
        doubles = solutions[0].energies - equations.second_order_energies(h[0])
        linear, quadratic = self._triples.energies(h[1], solutions[1])
        return np.array([doubles, linear + quadratic, quadratic])


class Removed(Excess):
    """Electrons of the closed shells, each removed on its own. They have no triples."""

    def __init__(self, closed: MeanField, shells: Sequence[Subshell], extent: Extent) -> None:
        super().__init__(closed, shells, [NaturalOrbitals(closed, {}, extent, shells)])

    def _energies(self, h: Sequence[Interaction], solutions: Sequence[Solution]) -> Floats:
        return np.array([solutions[0].energies - removal.second_order_energies(h[0])])
