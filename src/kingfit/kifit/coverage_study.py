"""Toy experiments for either method: how often its interval holds the true coupling."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kingfit import limits
from kingfit.arrays import Floats
from kingfit.checkpoint import digest, kept_until_done, resumed_map
from kingfit.data import Dataset
from kingfit.errors import ConvergenceError, InputError, unknown
from kingfit.kifit.inputs import linear_model
from kingfit.kifit.monte_carlo import MonteCarlo
from kingfit.kifit.settings import Settings
from kingfit.loading import Source, load
from kingfit.methods.coverage import Coverage, profile_coverage
from kingfit.methods.electronic import check_sigmas, mass_grid
from kingfit.methods.significance import confidence_level
from kingfit.methods.toys import Toys, draw_toys
from kingfit.parallel import Pool, Progress
from kingfit.summary import Summarised, Summary, Table
from kingfit.units import format_mass

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_ALPHA = 1e10
_TOYS_PER_TASK = {"profile": 500, "kifit": 5}
METHOD_NAMES = {"profile": "profile fit", "kifit": "Monte Carlo fit"}


@dataclass(frozen=True, repr=False)
class CoverageStudy(Summarised):
    """The coverage of one method's `sigmas` interval at each true alpha, rising."""

    name: str
    method: str
    mass_eV: float
    sigmas: float
    seed: int
    points: tuple[Coverage, ...]

    @property
    def nominal(self) -> float:
        return confidence_level(self.sigmas)

    def plot(self) -> "Figure":
        """The covered fraction over alpha, as a figure that is neither shown nor saved."""
        from kingfit.kifit.figures import coverage_plot

        return coverage_plot(self)

    def summary(self) -> Summary:
        rows = tuple(
            (f"{p.alpha:g}", str(p.toys), str(p.covered), f"{p.fraction:.2%} +- {p.error:.2%}")
            for p in self.points
        )
        parts: list[str | Table] = [
            Table(("true alpha_NP/alpha_EM", "toys", "covered", "fraction"), rows),
            f"A {self.sigmas:g} sigma interval should cover in {self.nominal:.2%} of the toys.",
        ]
        if failed := sum(point.failed for point in self.points):
            parts.append(f"The fit failed on {failed} of the toys, which count as not covered.")
        title = f"Coverage of the {METHOD_NAMES[self.method]} at {format_mass(self.mass_eV)}"
        return Summary(f"{title}: {self.name}", tuple(parts))

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON. Outside `points`, the counts are sums over the alphas."""
        toys, covered, failed = np.sum([(p.toys, p.covered, p.failed) for p in self.points], 0)
        total = Coverage(0, int(toys), int(covered), int(failed)).as_dict()
        del total["alpha"]
        about = {key: getattr(self, key) for key in ("name", "method", "mass_eV", "sigmas", "seed")}
        points = [point.as_dict() for point in self.points]
        return {"version": 1, **about, "nominal": self.nominal, **total, "points": points}


@dataclass(frozen=True, eq=False)
class _Batch:
    """The toys `numbers` at one true alpha; `settings` are None for the profile fit."""

    datasets: tuple[Dataset, ...]
    mass: float
    sigmas: float
    settings: Settings | None
    seed: int
    alpha: float
    numbers: range

    def run(self) -> Floats:
        """How many toys are covered, and how many failed."""
        key = int(np.float64(self.alpha).view(np.uint64)), self.numbers.start
        random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        count = len(self.numbers)
        toys = [draw_toys(data, self.alpha, self.mass, count, random) for data in self.datasets]
        if self.settings is None:
            found = profile_coverage(toys, self.sigmas)
        else:
            found = _monte_carlo_coverage(toys, self.settings, random)
        return np.array([found.covered, found.failed], dtype=float)


def _monte_carlo_coverage(
    toys: Sequence[Toys], settings: Settings, random: np.random.Generator
) -> Coverage:
    alpha, count = toys[0].alpha, len(toys[0].shifts)
    covered = failed = 0
    with Pool(1) as pool:
        for toy in range(count):
            own = settings.changed(seed=int(random.integers(2**63)))
            try:
                (fit,) = MonteCarlo([part.dataset(toy) for part in toys], None, own).run(pool)
                covered += fit.interval.lower <= alpha <= fit.interval.upper
                failed += not fit.interval.blocks
            except ConvergenceError:
                failed += 1
    return Coverage(alpha, count, covered, failed)


def coverage(
    datasets: Source | Sequence[Source],
    alphas: Sequence[float],
    toys: int,
    *,
    method: str = "profile",
    mass: str | float | None = None,
    sigmas: float = 2.0,
    settings: Settings | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
    progress: Progress | None = None,
) -> CoverageStudy:
    """Fit `toys` experiments at each true alpha, with shifts and masses drawn anew in each.

    datasets: as for `kingfit.fit`. checkpoint: a file from which a run that was cut short resumes.
    mass: by default the lowest that has an X. settings: for the method 'kifit', whose own
    defaults apply otherwise; `sigmas` and `seed` replace theirs.
    """
    _check(alphas, toys, method, settings)
    check_sigmas(sigmas)
    listed = [datasets] if isinstance(datasets, Dataset | str | PathLike) else datasets
    loaded = [load(dataset) for dataset in listed]
    if not loaded:
        raise InputError("there is no data set to fit")
    at = float(mass_grid(loaded, mass)[0])
    alphas = sorted({alpha + 0.0 for alpha in alphas})
    if method == "kifit":
        loaded = [linear_model(dataset) for dataset in loaded]
        settings = (settings or Settings()).changed(num_sigmas=sigmas, seed=seed)
        MonteCarlo(loaded, at, settings)
    for dataset in loaded:
        draw_toys(dataset, max(alphas, key=abs), at, 1, np.random.default_rng(seed))

    size = _TOYS_PER_TASK[method]
    batches = [range(start, min(start + size, toys)) for start in range(0, toys, size)]
    common = tuple(loaded), at, sigmas, settings, seed
    tasks = ((f"{a!r} {b.start}", _Batch(*common, a, b)) for a in alphas for b in batches)
    inputs = digest([loaded, at, sigmas, settings and settings.model_dump(), seed, alphas, toys])
    points: list[Coverage] = []
    with Pool(workers, scheduler) as pool, kept_until_done(checkpoint, inputs) as journal:
        counts = resumed_map(pool, _Batch.run, tasks, journal)
        for alpha in alphas:
            total = np.zeros(2)
            for batch, found in zip(batches, islice(counts, len(batches)), strict=True):
                total += found
                if progress is not None:
                    progress(len(points) * toys + batch.stop, len(alphas) * toys)
            points.append(Coverage(alpha, toys, int(total[0]), int(total[1])))
    name = " + ".join(dataset.name for dataset in loaded)
    return CoverageStudy(name, method, at, sigmas, seed, tuple(points))


def _check(alphas: Sequence[float], toys: int, method: str, settings: Settings | None) -> None:
    if method not in METHOD_NAMES:
        raise unknown("method", method, METHOD_NAMES)
    if method == "profile" and settings is not None:
        raise InputError("the profile fit has no hyperparameters: those are for the method kifit")
    if not len(alphas) or not all(abs(alpha) <= _LARGEST_ALPHA for alpha in alphas):
        raise InputError(f"give at least one true alpha, each finite and under {_LARGEST_ALPHA:g}")
    if toys < 1:
        raise InputError(f"the number of toys is {toys}: it must be at least 1")
    limits.check("toys in all", toys * len(alphas), limits.TOYS)
