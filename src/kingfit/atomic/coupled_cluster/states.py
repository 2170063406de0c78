"""The levels of coupled cluster, and of the theories around it whose spread gives its errors."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from threading import Semaphore

import numpy as np

from kingfit.atomic.configuration import Subshell
from kingfit.atomic.coupled_cluster.density import unit_densities
from kingfit.atomic.coupled_cluster.extent import CLUSTER_PARTS, Extent
from kingfit.atomic.coupled_cluster.finite_field import (
    Attached,
    Excess,
    Removed,
    WeakField,
    WeakFields,
)
from kingfit.atomic.dirac.nucleus import Nucleus
from kingfit.atomic.interaction.integrals import Orbitals
from kingfit.atomic.levels import BeyondSolverError
from kingfit.atomic.mbpt.brueckner import MIN_OVERLAP
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.mbpt.second_order import SecondOrder, second_order_state
from kingfit.atomic.mean_field.hartree_fock import MeanField
from kingfit.atomic.mean_field.relaxation import State
from kingfit.atomic.once import Once
from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError

SECOND_ORDER_MAX_L = 9
# Each field holds its own integrals, so more of them at once would only use up the memory.
_FIELDS_AT_ONCE = 2


class Cluster:
    """Electrons in some `shells`, solved together. Threads may share it.

    The shells lie either all above the `core`, or all in it.
    """

    def __init__(
        self,
        core: MeanField,
        nucleus: Nucleus,
        shells: Sequence[Subshell],
        extents: tuple[Extent, Extent],
    ) -> None:
        self._core, self._shells, self._extents = core, tuple(shells), extents
        electrons = sum(count for _, count in core.configuration.occupations)
        self._fields = WeakFields(core.hamiltonian, nucleus, max(nucleus.charge - electrons, 1))
        self._once, self._room = Once(), Semaphore(_FIELDS_AT_ONCE)

    def steps(self, *, curvature: bool) -> list[Callable[[], object]]:
        """The long steps that `state` would otherwise take, for threads to share out."""
        fields = [self._fields.recoil, *self._fields.yukawa]
        if curvature:
            fields += self._fields.specific
        return [self._excess, *(partial(self.slopes, field) for field in fields)]

    def state(self, shell: Subshell, theory: str, core: MeanField) -> State:
        """The electron in `shell`, in one of the CLUSTER_THEORIES.

        `core` may also be that of a slightly larger or lighter nucleus.
        """
        second_order = self._second_order(shell, core).state
        if theory == "second order":
            return second_order
        solved = self._excess()
        if isinstance(solved, Attached) and solved.weight(shell) < MIN_OVERLAP:
            raise BeyondSolverError(
                f"correlation changes {shell} beyond recognition (it keeps "
                f"{solved.weight(shell):.0%} of the mean-field orbital), so a theory of one "
                "valence electron fails; the theory 'dhf' gives a rough value"
            )
        excess = self._with_shifts((CLUSTER_PARTS.index(theory), solved.shells.index(shell)), core)
        return second_order + excess if theory == "ccsd" else excess

    def slopes(self, field: WeakField) -> Floats:
        """As `Excess.slopes`."""

        def solve() -> Floats:
            excess = self._excess()
            with self._room:
                return excess.slopes(field)

        return self._once(field, solve)

    def _second_order(self, shell: Subshell, core: MeanField) -> SecondOrder:
        states = self._once(core, lambda: Excitations(core, SECOND_ORDER_MAX_L))
        return self._once((core, shell), lambda: second_order_state(core, states, shell))

    def _excess(self) -> Excess:
        try:
            return self._once("excess", self._solve)
        except ConvergenceError:
            raise BeyondSolverError(
                "coupled cluster does not converge, as happens when a level lies among the "
                "excitations of the core; the theory 'dhf' gives a rough value"
            ) from None

    def _solve(self) -> Excess:
        if self._shells[0] in dict(self._core.configuration.occupations):
            return Removed(self._core, self._shells, self._extents[0])
        changes = {}
        for shell in self._shells:
            # A level that second order refuses must not take the others with it.
            with suppress(BeyondSolverError):
                changes[shell] = self._second_order(shell, self._core).orbital_change
        if not changes:
            raise BeyondSolverError("all levels lie among the excitations of the core")
        return Attached(self._core, changes, self._extents)

    def _with_shifts(self, which: tuple[int, int], core: MeanField) -> State:
        """One of the excess energies.

        For another nucleus its density matrix stays the same among the orbitals, and so follows
        their change at the nucleus.
        """
        hamiltonian, fields = core.hamiltonian, self._fields
        energy = float(self._excess().energies[which])
        mass_shift = float(self.slopes(fields.recoil)[which])
        if hamiltonian.inverse_mass:
            mass_shift += 2 * self._curvature(which) * hamiltonian.inverse_mass
        shifts = [self.slopes(field)[which] for field in fields.yukawa]
        matrix = np.tensordot(shifts, self._once("densities", self._unit_densities), 1)
        matrices = {
            block.kappa: block.vectors @ matrix[place, place] @ block.vectors.T
            for block, place in self._once((core, "blocks"), lambda: self._blocks(core))
            if matrix[place, place].any()
        }
        density = sum(hamiltonian.wave(kappa).density(own) for kappa, own in matrices.items())
        # Without relativity the normal mass shift is minus the energy. The total has relativity.
        return State(energy, np.asarray(density), -energy, mass_shift + energy, matrices)

    def _curvature(self, which: tuple[int, int]) -> float:
        """The coefficient of x^2, where x = m_e / M.

        Without relativity the energy is e(x / (1 + x)) / (1 + x), where e(s) is the energy with
        the specific mass shift alone, at the strength s.
        """
        above, below = self._fields.specific
        rising, falling = (float(self.slopes(field)[which]) for field in (above, below))
        slope, curvature = (rising + falling) / 2, (rising - falling) / (above.step - below.step)
        return float(self._excess().energies[which]) - 2 * slope + curvature

    def _unit_densities(self) -> Floats:
        orbitals, hamiltonian = self._excess().orbitals, self._core.hamiltonian
        return unit_densities(
            hamiltonian, orbitals.indices, orbitals.blocks(), self._fields.potentials
        )

    def _blocks(self, core: MeanField) -> list[tuple[Orbitals, slice]]:
        orbitals = self._excess().orbitals
        blocks = orbitals.blocks(core.spectra_of(orbitals.kappas))
        return list(zip(blocks, orbitals.indices.labels.waves, strict=True))
