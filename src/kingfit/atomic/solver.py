"""Solves levels, and turns their densities into F, K, X and the higher-order factors."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import log1p

import numpy as np

from kingfit.atomic.ci.naming import find_level
from kingfit.atomic.ci.valence import Valence
from kingfit.atomic.configuration import Configuration, Species, Subshell
from kingfit.atomic.coupled_cluster.extent import CLUSTER_THEORIES, HOLE_THEORY, extents
from kingfit.atomic.coupled_cluster.states import Cluster
from kingfit.atomic.dirac.basis import KNOT_STEP, Grid
from kingfit.atomic.dirac.nucleus import Nucleus, yukawa_potential
from kingfit.atomic.dirac.polarisation import DipoleResonance
from kingfit.atomic.interaction.hamiltonian import Hamiltonian
from kingfit.atomic.levels import MEDIATOR_MASSES, BeyondSolverError, Eigenstate, Job, Level, Space
from kingfit.atomic.mbpt.brueckner import brueckner_state
from kingfit.atomic.mbpt.excitations import MAX_L, Excitations
from kingfit.atomic.mbpt.hole import hole_correlation
from kingfit.atomic.mean_field.hartree_fock import MeanField, solve_mean_field
from kingfit.atomic.mean_field.relaxation import State, relaxed_state, self_consistent_state
from kingfit.atomic.once import Once
from kingfit.atomic.terms import NamedLevel
from kingfit.base.arrays import Floats, frozen
from kingfit.base.constants import (
    ALPHA_EM,
    ELECTRON_MASS_U,
    EV_PER_HARTREE,
    FM_PER_BOHR,
    HZ_PER_HARTREE,
)
from kingfit.base.threads import one_blas_thread
from kingfit.errors import ConvergenceError
from kingfit.parallel import Progress

# The few orbitals of a configuration interaction leave ripples in its density, out to the wall.
_MAX_CHARGE_AT_WALL, _MAX_CHARGE_AT_CI_WALL = 1e-5, 3e-3
# m_e / M for the slope of K. Much more, and p^2 / 2M would lift positron states across the gap.
_RECOIL_STEP = 5e-6
# The relative change of <r^2> for the slope of F. Much less, and rounding would show in G2.
_SWELLING = 0.01

_INNERMOST = NamedLevel(Configuration.of({Subshell(1, -1): 1}))


class Atom:
    """One species in one box. Its levels share the basis, the core and the core's correlation.

    `levels` are all that configuration interaction will be asked for, and coupled cluster solves
    some orbitals `together`. Threads may share an atom.
    """

    def __init__(
        self,
        species: Species,
        rms_radius: float,
        box: float,
        *,
        breit: bool = False,
        levels: Iterable[NamedLevel] = (),
        together: Sequence[Subshell] = (),
        knot_step: float = KNOT_STEP,
        max_l: int = MAX_L,
    ) -> None:
        self.species, self.max_l = species, max_l
        self.nucleus = Nucleus(species.atomic_number, rms_radius)
        self.grid = Grid(0.25 * rms_radius / FM_PER_BOHR, box, species.charge + 1, knot_step)
        self.hamiltonian = Hamiltonian.of(self.nucleus, self.grid, breit=breit)
        self._symmetries = {level.symmetry for level in levels}
        self._together, self._once = together, Once()

    def state(
        self, level: NamedLevel, theory: str | Space, hamiltonian: Hamiltonian | None = None
    ) -> tuple[State, Eigenstate | None]:
        """A level in atomic units, in a named theory or by configuration interaction in a space."""
        hamiltonian = hamiltonian or self.hamiltonian
        if theory in ("dhf", "dhf+mbpt"):
            state = self_consistent_state(self._mean_field(level.configuration, hamiltonian))
            if theory == "dhf+mbpt":
                closed = self._mean_field(level.configuration.filled(), hamiltonian)
                assert level.configuration.hole, "this theory treats one hole"
                state += hole_correlation(
                    closed, self._excitations(closed), level.configuration.hole
                )
            return state, None
        if theory == HOLE_THEORY:
            closed = self._mean_field(level.configuration.filled(), hamiltonian)
            assert level.configuration.hole, "this theory treats one hole"
            removed = self.cluster(closed.configuration).state(
                level.configuration.hole, "ccsd", closed
            )
            return removed * -1.0, None
        if isinstance(theory, Space):
            valence = self.valence(theory, level, hamiltonian)
            states, energy, vector, eigenstate = find_level(valence, level)
            return valence.state(states, energy, vector), eigenstate
        shell, core = (
            level.configuration.valence,
            self._mean_field(level.configuration.core, hamiltonian),
        )
        assert shell is not None, "these theories treat one valence electron"
        if theory in CLUSTER_THEORIES:
            return self.cluster(core.configuration).state(shell, theory, core), None
        if theory == "brueckner" and core.spectra:
            return brueckner_state(core, self._excitations(core), shell), None
        return relaxed_state(core, shell.kappa, shell.n), None

    def valence(self, space: Space, level: NamedLevel, hamiltonian: Hamiltonian) -> Valence:
        """The Hamiltonian of the valence electrons, for `level` and the atom's own levels."""
        core = self._mean_field(space.core, hamiltonian)
        electrons = self.species.electrons - sum(count for _, count in space.core.occupations)
        symmetries = frozenset({*self._symmetries, level.symmetry})
        return self._once(
            (core, space, symmetries), lambda: Valence(core, space, electrons, symmetries)
        )

    def level(
        self,
        level: NamedLevel,
        theory: str | Space,
        *,
        second_order: bool = False,
        higher_order: bool = False,
    ) -> Level:
        """F and X come from one density, so that they align at high mass as they must."""
        state, eigenstate = self.state(level, theory)
        r, charges = self.grid.r, state.density * self.grid.weights
        allowed = _MAX_CHARGE_AT_CI_WALL if eigenstate else _MAX_CHARGE_AT_WALL
        if np.abs(charges[r > 0.85 * self.grid.radius]).sum() > allowed:
            name = "configuration interaction" if eigenstate else theory
            raise BeyondSolverError(
                f"{level} is not bound within {self.grid.radius:.3g} bohr in {name}"
            )
        curvature = self._second_order(level, theory, state) if second_order else 0.0
        spread = self._once("source", lambda: self.nucleus.yukawa_potential(r, MEDIATOR_MASSES))
        charges = charges * HZ_PER_HARTREE
        solved = Level(
            state.energy * EV_PER_HARTREE,
            float(self.nucleus.field_shift_potential(r) @ charges),
            frozen(spread @ charges),
            frozen(yukawa_potential(r, MEDIATOR_MASSES) @ charges),
            state.normal_mass_shift * HZ_PER_HARTREE * ELECTRON_MASS_U,
            state.specific_mass_shift * HZ_PER_HARTREE * ELECTRON_MASS_U,
            curvature * HZ_PER_HARTREE * ELECTRON_MASS_U**2,
            eigenstate,
        )
        return self._with_higher_order(solved, level, theory, state) if higher_order else solved

    def first_order_factors(self, state: State) -> tuple[float, float]:
        """G4 in Hz/fm^4 and the polarisation in Hz/fm^3, which need no further solve."""
        potential = self._once("quartic", lambda: self.nucleus.quartic_potential(self.grid.r))
        resonance = self._once(
            "resonance", lambda: DipoleResonance(self.nucleus, self.hamiltonian.basis)
        )
        quartic = float(potential @ (state.density * self.grid.weights))
        return quartic * HZ_PER_HARTREE, resonance.shift(state.matrices) * HZ_PER_HARTREE

    def _with_higher_order(
        self, solved: Level, level: NamedLevel, theory: str | Space, state: State
    ) -> Level:
        """A nucleus that swells at a fixed skin changes its <r^4> too, and G4 takes that part."""
        quartic, polarisation = self.first_order_factors(state)
        slope, curvature = self._once("moments", self.nucleus.fourth_moment_slopes)
        change = self._swollen_field_shift(level, theory) - solved.field_shift
        # F is nearly a small power of <r^2>, so on a log scale one step gives its slope to 0.1%.
        field_shift_slope = change / (self.nucleus.rms_radius**2 * log1p(_SWELLING))
        return replace(
            solved,
            quartic_shift=quartic,
            quadratic_shift=(field_shift_slope - curvature * quartic) / 2,
            field_shift_at_fixed_r4=solved.field_shift - slope * quartic,
            polarisation=polarisation,
        )

    def _swollen_field_shift(self, level: NamedLevel, theory: str | Space) -> float:
        """F in Hz/fm^2 for a larger nucleus. The basis is the same, so that its errors cancel."""

        def swell() -> tuple[Hamiltonian, Floats]:
            nucleus, r = self.nucleus.swollen(_SWELLING), self.grid.r
            hamiltonian = replace(self.hamiltonian, external=nucleus.potential(r))
            return hamiltonian, nucleus.field_shift_potential(r)

        hamiltonian, potential = self._once("swollen", swell)
        state, _ = self.state(level, theory, hamiltonian)
        return float(potential @ (state.density * self.grid.weights * HZ_PER_HARTREE))

    def _second_order(self, level: NamedLevel, theory: str | Space, state: State) -> float:
        """The coefficient of (m_e / M)^2 in the energy of `state`, in hartree.

        The recoil operator is right only to first order. At second order its highest momenta add
        a false contact term, of relative size Z alpha / 2 for an s electron. One electron's exact
        dependence on M shows how large that is, and it is taken out in proportion to F.
        """
        light = self._once("light", lambda: replace(self.hamiltonian, inverse_mass=_RECOIL_STEP))
        bare, _ = self.state(_INNERMOST, "relaxed")
        own, bare_curvature = (
            (self.state(*which, light)[0].mass_shift - start.mass_shift) / (2 * _RECOIL_STEP)
            for which, start in (((level, theory), state), ((_INNERMOST, "relaxed"), bare))
        )
        # E = mu e - (mu e)^2 / 2 (M + m) c^2, for a Dirac energy e and the reduced mass mu.
        false = bare_curvature - bare.energy - 1.5 * (ALPHA_EM * bare.energy) ** 2
        contact = self.nucleus.field_shift_potential(self.grid.r) * self.grid.weights
        return own - false * float(contact @ state.density) / float(contact @ bare.density)

    def _mean_field(self, shells: Configuration, hamiltonian: Hamiltonian) -> MeanField:
        return self._once((shells, hamiltonian), lambda: solve_mean_field(hamiltonian, shells))

    def _excitations(self, closed: MeanField) -> Excitations:
        return self._once(closed, lambda: Excitations(closed, self.max_l))

    def cluster(self, shells: Configuration) -> Cluster:
        """Coupled cluster for the orbitals that are solved together, with the closed `shells`."""
        core = self._mean_field(shells, self.hamiltonian)
        return self._once(
            (core, "cluster"),
            lambda: Cluster(core, self.nucleus, self._together, extents(shells)),
        )


_Result = tuple[Job, Level | BeyondSolverError]


def solve(
    jobs: Sequence[Job], workers: int = 1, progress: Progress | None = None
) -> Iterator[_Result]:
    """Each job with its level, or with the reason why it has none, as they finish.

    `progress` is called with (done, total), which count the jobs and the steps that they share.
    """
    groups: dict[Hashable, list[Job]] = {}
    for job in jobs:
        key = (job.species, job.rms_radius, job.box, job.breit, job.space, job.together)
        groups.setdefault(key, []).append(job)
    with one_blas_thread():
        pool = ThreadPoolExecutor(workers)
        try:
            futures = [future for group in groups.values() for future in _submit(pool, group)]
            if progress:
                progress(0, len(futures))
            for done, future in enumerate(as_completed(futures), start=1):
                if result := future.result():
                    yield result
                if progress:
                    progress(done, len(futures))
        finally:
            pool.shutdown(cancel_futures=True)


def _submit(pool: ThreadPoolExecutor, jobs: list[Job]) -> list[Future[_Result | None]]:
    """Only the pool holds the jobs' atom, so its integrals are freed when they are done."""
    first, levels = jobs[0], [job.level for job in jobs if job.space]
    atom = Atom(
        first.species,
        first.rms_radius,
        first.box,
        breit=first.breit,
        levels=levels,
        together=first.together,
    )
    tasks: list[Callable[[], _Result | None]] = []
    if first.together:
        configuration = first.level.configuration
        closed = configuration.filled() if first.theory == HOLE_THEORY else configuration.core
        steps = atom.cluster(closed).steps(curvature=any(job.second_order for job in jobs))
        tasks += [partial(_prepare, step) for step in steps]
    tasks += [partial(_attempt, atom, job) for job in jobs]
    return [pool.submit(task) for task in tasks]


def _prepare(step: Callable[[], object]) -> None:
    # The jobs that need this step meet its error again, and report it.
    with suppress(BeyondSolverError, ConvergenceError):
        step()


def _attempt(atom: Atom, job: Job) -> _Result:
    try:
        return job, atom.level(
            job.level,
            job.space or job.theory,
            second_order=job.second_order,
            higher_order=job.higher_order,
        )
    except BeyondSolverError as refusal:
        return job, BeyondSolverError(str(refusal))
    except ConvergenceError as error:
        raise ConvergenceError(f"{job.species}: {error}") from None
