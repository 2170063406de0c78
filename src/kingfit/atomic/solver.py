"""Solves levels, and turns their densities into F and X."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from threading import Lock

import numpy as np
from threadpoolctl import threadpool_limits

from kingfit.atomic.basis import KNOT_STEP, Grid
from kingfit.atomic.configuration import Configuration, Species
from kingfit.atomic.correlation import MAX_L, CorrelationPotential
from kingfit.atomic.coulomb import Coulomb
from kingfit.atomic.hartree_fock import MeanField, solve_mean_field
from kingfit.atomic.levels import MEDIATOR_MASSES, BeyondSolverError, Job, Level
from kingfit.atomic.nucleus import Nucleus, yukawa_potential
from kingfit.atomic.valence import State, brueckner_state, relaxed_state
from kingfit.base.arrays import frozen
from kingfit.base.constants import EV_PER_HARTREE, FM_PER_BOHR, HZ_PER_HARTREE
from kingfit.errors import ConvergenceError

_MAX_CHARGE_AT_WALL = 1e-5


class Atom:
    """One species in one box. Its levels share the basis, the core and the core's Sigma."""

    def __init__(
        self,
        species: Species,
        rms_radius: float,
        box: float,
        *,
        knot_step: float = KNOT_STEP,
        max_l: int = MAX_L,
    ) -> None:
        self.species = species
        self.max_l = max_l
        self.nucleus = Nucleus(species.atomic_number, rms_radius)
        self.grid = Grid(0.25 * rms_radius / FM_PER_BOHR, box, species.charge + 1, knot_step)
        self.coulomb = Coulomb(self.grid)
        self.external = self.nucleus.potential(self.grid.r)
        self._cores: dict[Configuration, MeanField] = {}
        self._sigmas: dict[Configuration, CorrelationPotential] = {}
        self._lock = Lock()

    def state(self, configuration: Configuration, theory: str) -> State:
        """The energy and the density of a level, in atomic units."""
        if theory == "dhf":
            field = solve_mean_field(self.coulomb, self.external, configuration)
            return State(field.energy(), field.density())
        shell, closed = configuration.valence, configuration.core
        assert shell is not None, "only dhf treats more than one valence electron"
        with self._lock:
            if closed not in self._cores:
                self._cores[closed] = solve_mean_field(self.coulomb, self.external, closed)
            core = self._cores[closed]
            if theory == "brueckner" and core.spectra and closed not in self._sigmas:
                self._sigmas[closed] = CorrelationPotential(core, self.max_l)
        if theory == "brueckner" and core.spectra:
            return brueckner_state(core, self._sigmas[closed], shell)
        return relaxed_state(core, shell)

    def level(self, configuration: Configuration, theory: str) -> Level:
        """F and X come from one density, so that they align at high mass as they must."""
        state = self.state(configuration, theory)
        r, charges = self.grid.r, state.density * self.grid.weights
        if np.abs(charges[r > 0.85 * self.grid.radius]).sum() > _MAX_CHARGE_AT_WALL:
            raise BeyondSolverError(
                f"{configuration} is not bound within {self.grid.radius:.3g} bohr in {theory}"
            )
        return Level(
            state.energy * EV_PER_HARTREE,
            float(self.nucleus.field_shift_potential(r) @ charges) * HZ_PER_HARTREE,
            frozen(yukawa_potential(r, MEDIATOR_MASSES) @ charges * HZ_PER_HARTREE),
        )


def solve(jobs: Sequence[Job], workers: int = 1) -> Iterator[tuple[Job, Level | BeyondSolverError]]:
    """Each job with its level, or with the reason why it has none, as they finish."""
    settings = {job: (job.species, job.rms_radius, job.box) for job in jobs}

    def attempt(atom: Atom, job: Job) -> tuple[Job, Level | BeyondSolverError]:
        try:
            return job, atom.level(job.configuration, job.theory)
        except BeyondSolverError as refusal:
            return job, refusal
        except ConvergenceError as error:
            raise ConvergenceError(f"{job.species}: {error}") from None

    # The matrices are too small for threads inside BLAS to pay.
    with threadpool_limits(1):
        for setting in dict.fromkeys(settings.values()):
            atom = Atom(*setting)
            pool = ThreadPoolExecutor(workers)
            try:
                own = [job for job in settings if settings[job] == setting]
                for future in as_completed([pool.submit(attempt, atom, job) for job in own]):
                    yield future.result()
            finally:
                pool.shutdown(cancel_futures=True)
