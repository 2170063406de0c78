"""The four phases in sequence, for any number of data sets and masses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, tee

import numpy as np
from scipy import special

from kingfit.base.arrays import Floats
from kingfit.base.units import format_mass
from kingfit.data import Dataset
from kingfit.engine.electronic import MediatorMasses, coefficients_at, mass_grid
from kingfit.engine.significance import tail
from kingfit.errors import InputError
from kingfit.formats.checkpoint import Checkpoint, Digest, digest, resumed_map
from kingfit.montecarlo.build import build
from kingfit.montecarlo.consolidation import Interval, consolidate
from kingfit.montecarlo.determinants import search_bounds
from kingfit.montecarlo.experiments import Experiments
from kingfit.montecarlo.search import Search, algebraic_grid, global_grid
from kingfit.montecarlo.settings import Settings
from kingfit.montecarlo.tasks import ExperimentsTask, Problem, SearchTask
from kingfit.parallel import Pool, Progress

# About a tenth of a second: long beside passing a task on, short beside a run.
_SAMPLES_PER_TASK = 2_000_000


@dataclass(frozen=True, eq=False)
class MassFit:
    """All that the fit found at one mediator mass (eV)."""

    mediator_mass: float
    search: Search
    experiments: Experiments
    block_size: int
    sigmas: float

    @cached_property
    def interval(self) -> Interval:
        return consolidate(self.experiments, self.block_size, self.sigmas)


class MonteCarlo:
    """The paper's fit of `datasets` at `masses`. Making it checks the request and builds."""

    def __init__(
        self, datasets: Sequence[Dataset], masses: MediatorMasses, settings: Settings
    ) -> None:
        if not datasets:
            raise InputError("there is no data set to fit")
        self.settings = settings = settings.changed()
        self.geometries = tuple(
            build(
                dataset, gamma_mean=settings.gamma_mean, exact_covariance=settings.exact_covariance
            )
            for dataset in datasets
        )
        self.masses = mass_grid(datasets, masses)
        for dataset in datasets:
            _check_samples(dataset, settings)
        self._coefficients = [_coefficients(dataset, self.masses) for dataset in datasets]
        self._bounds = None
        if settings.search_mode == "detlogrid":
            self._bounds = search_bounds(datasets, self.masses, settings.num_sigmas)
        for row in range(self.masses.size):
            self._grid(row)
        self._datasets = tuple(datasets)

    @cached_property
    def digest(self) -> Digest:
        """A hash of all that the results depend on."""
        return digest([data_digest(self._datasets, self.settings), self.masses])

    @property
    def critical_delta_chi2(self) -> float:
        """For alpha and the two parameters of each line."""
        freedom = 1 + sum(2 * len(geometry.lines) for geometry in self.geometries)
        return float(special.chdtri(freedom, tail(self.settings.num_sigmas)))

    def run(
        self, pool: Pool, checkpoint: Checkpoint | None = None, progress: Progress | None = None
    ) -> Iterator[MassFit]:
        """The fit at each mass in turn; `progress` counts experiments."""
        settings = self.settings
        label = "" if checkpoint is None else checkpoint.label(self.digest)
        scans = ((f"{label} {row} search", self._search(row)) for row in range(self.masses.size))
        ahead, searches = tee(
            Search.of(*scan) for scan in resumed_map(pool, SearchTask.run, scans, checkpoint)
        )
        per_task = max(
            1, _SAMPLES_PER_TASK // (settings.num_alphasamples_exp * settings.num_elemsamples_exp)
        )
        starts = range(0, settings.num_exp, per_task)
        tasks = (
            (f"{label} {row} {start}", self._experiments(row, search, start, per_task))
            for row, search in enumerate(ahead)
            for start in starts
        )
        batches = resumed_map(pool, ExperimentsTask.run, tasks, checkpoint)
        done = 0
        for mass, search in zip(self.masses.tolist(), searches, strict=True):
            finished = []
            for batch in islice(batches, len(starts)):
                finished.append(batch)
                done += len(batch)
                if progress is not None:
                    progress(done, settings.num_exp * self.masses.size)
            alphas, least = np.concatenate(finished).swapaxes(0, 1)
            experiments = Experiments.of(
                alphas, least, settings.min_percentile, self.critical_delta_chi2
            )
            yield MassFit(mass, search, experiments, settings.block_size, settings.num_sigmas)

    def _grid(self, row: int) -> Floats:
        points = self.settings.num_alphasamples_search
        if self._bounds is None:
            return global_grid(self.masses[row], points)
        return algebraic_grid(self._bounds[row], self.settings.logrid_frac, points)

    def _problem(self, row: int) -> Problem:
        return Problem(
            self.geometries,
            tuple(table[row] for table in self._coefficients),
            float(self.masses[row]),
            self.settings.decomposition,
            self.settings.distance_covariance,
            self.settings.regulator,
            self.settings.seed,
        )

    def _search(self, row: int) -> SearchTask:
        samples = self.settings.num_elemsamples_per_alphasample_search
        return SearchTask(self._problem(row), self._grid(row), samples)

    def _experiments(self, row: int, search: Search, start: int, count: int) -> ExperimentsTask:
        return ExperimentsTask(
            self._problem(row),
            range(start, min(start + count, self.settings.num_exp)),
            search.best,
            search.spread,
            self.settings.num_alphasamples_exp,
            self.settings.num_elemsamples_exp,
        )


def data_digest(datasets: Sequence[Dataset], settings: Settings) -> Digest:
    """A hash of the data and the hyperparameters."""
    data = [(d.shifts, d.names, d.masses, d.correlation, d.coefficients) for d in datasets]
    return digest([data, settings.changed().model_dump()])


def run_in_turn(
    fits: Sequence[MonteCarlo], pool: Pool, checkpoint: Checkpoint | None, progress: Progress | None
) -> Iterator[MassFit]:
    """Every mass of each of `fits`, under one count of progress."""
    sizes = [fit.settings.num_exp * fit.masses.size for fit in fits]
    for index, fit in enumerate(fits):

        def count(done: int, _: int, before: int = sum(sizes[:index])) -> None:
            if progress is not None:
                progress(before + done, sum(sizes))

        yield from fit.run(pool, checkpoint, count)


def _check_samples(dataset: Dataset, settings: Settings) -> None:
    pairs = len(dataset.pairs)
    for key in ("num_elemsamples_per_alphasample_search", "num_elemsamples_exp"):
        if getattr(settings, key) <= pairs:
            raise InputError(
                f"{key} is {getattr(settings, key)}, but the covariance of the {pairs} isotope "
                f"pairs of {dataset.name} needs more samples than pairs"
            )


def _coefficients(dataset: Dataset, masses: Floats) -> Floats:
    values = coefficients_at(dataset, masses).values
    for row, column in np.argwhere(np.isnan(values)):
        raise InputError(
            f"{dataset.name}: the transition {dataset.names[column]!r} has no X at "
            f"{format_mass(masses[row])}; leave it out, or fit other masses"
        )
    return values
