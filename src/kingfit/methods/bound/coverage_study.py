"""Toy experiments for any method: how often its interval holds the true coupling."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from kingfit.base import limits
from kingfit.base.arrays import Floats
from kingfit.base.result import Rows, Summarised
from kingfit.base.summary import Summary
from kingfit.data import Dataset
from kingfit.engine.significance import confidence_level
from kingfit.engine.toys import Toys, draw_toys
from kingfit.errors import InputError, unknown
from kingfit.formats.checkpoint import digest, kept_until_done, resumed_map
from kingfit.methods.bound.coverage import Coverage, profile_coverage
from kingfit.parallel import Pool, Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LARGEST_ALPHA = 1e10
METHOD_NAMES = {"profile": "profile fit", "kifit": "Monte Carlo fit"}


@dataclass(frozen=True, repr=False)
class CoverageStudy(Summarised):
    """The coverage of one method's `sigmas` interval at each true alpha, rising.

    `source` says what unexplained source the toys hold, if any.
    """

    name: str
    method: str
    mass_eV: float
    sigmas: float
    seed: int
    points: tuple[Coverage, ...]
    source: str = ""

    @property
    def nominal(self) -> float:
        return confidence_level(self.sigmas)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON. Outside `points`, the counts are sums over the alphas."""
        toys, covered, failed = np.sum([(p.toys, p.covered, p.failed) for p in self.points], 0)
        total = Coverage(0, int(toys), int(covered), int(failed)).as_dict()
        del total["alpha"]
        about = {
            key: getattr(self, key)
            for key in ("name", "method", "mass_eV", "sigmas", "seed", "source")
        }
        points = [point.as_dict() for point in self.points]
        return {"version": 1, **about, "nominal": self.nominal, **total, "points": points}

    def _tables(self) -> dict[str, Rows]:
        return {"points": [point.as_dict() for point in self.points]}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.coverage import summary

        return summary(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """The measured coverage at each true coupling.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.coverage import coverage_plot

        return coverage_plot(self, ax=ax)


class IntervalMethod(Protocol):
    """A way to set an interval, as a coverage study tries it."""

    @property
    def name(self) -> str: ...

    @property
    def toys_per_task(self) -> int: ...

    @property
    def recorded(self) -> object:
        """Its settings as plain values, for the checkpoint."""

    def count(self, toys: Sequence[Toys], sigmas: float, random: np.random.Generator) -> Coverage:
        """Fit each toy; `toys` has an entry for each data set."""


class ProfileMethod:
    """The profile fit, with the limit that it quotes."""

    name, toys_per_task, recorded = "profile", 500, None

    def count(self, toys: Sequence[Toys], sigmas: float, random: np.random.Generator) -> Coverage:
        return profile_coverage(toys, sigmas)


@dataclass(frozen=True, eq=False)
class _Batch:
    """The toys `numbers` at one true alpha."""

    datasets: tuple[Dataset, ...]
    mass: float
    sigmas: float
    method: IntervalMethod
    seed: int
    source_size: float | None
    alpha: float
    numbers: range

    def run(self) -> Floats:
        """How many toys are covered, and how many failed."""
        key = int(np.float64(self.alpha).view(np.uint64)), self.numbers.start
        random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        count = len(self.numbers)
        toys = [
            draw_toys(data, self.alpha, self.mass, count, random, size)
            for data, size in zip(self.datasets, self._source_sizes(), strict=True)
        ]
        found = self.method.count(toys, self.sigmas, random)
        return np.array([found.covered, found.failed], dtype=float)

    def _source_sizes(self) -> list[float]:
        declared = [data.unexplained for data in self.datasets]
        if self.source_size is None:
            return [abs(self.alpha) if own else 0.0 for own in declared]
        return [self.source_size if own or not any(declared) else 0.0 for own in declared]


def study_coverage(
    datasets: Sequence[Dataset],
    alphas: Sequence[float],
    toys: int,
    method: IntervalMethod,
    *,
    mass: float,
    sigmas: float,
    seed: int,
    source_size: float | None,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    progress: Progress | None,
) -> CoverageStudy:
    """Fit `toys` experiments at each true alpha, at the mediator `mass` in eV."""
    alphas = sorted({alpha + 0.0 for alpha in alphas})
    for dataset in datasets:
        draw_toys(
            dataset, max(alphas, key=abs), mass, 1, np.random.default_rng(seed), source_size or 0.0
        )

    size = method.toys_per_task
    batches = [range(start, min(start + size, toys)) for start in range(0, toys, size)]
    common = tuple(datasets), mass, sigmas, method, seed, source_size
    tasks = ((f"{a!r} {b.start}", _Batch(*common, a, b)) for a in alphas for b in batches)
    inputs = digest([datasets, mass, sigmas, method.recorded, seed, alphas, toys])
    if source_size is not None:
        inputs = digest([inputs, source_size])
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
    source = "" if not source_size else f"as large as a boson of alpha = {source_size:g}"
    if source_size is None and any(dataset.unexplained for dataset in datasets):
        source = "as large as the boson, which is the worst case"
    name = " + ".join(dataset.name for dataset in datasets)
    return CoverageStudy(name, method.name, mass, sigmas, seed, tuple(points), source)


def check_study(alphas: Sequence[float], toys: int, method: str) -> None:
    """Refuse a study that makes no sense, or is too large."""
    if method not in METHOD_NAMES:
        raise unknown("method", method, METHOD_NAMES)
    if not len(alphas) or not all(abs(alpha) <= _LARGEST_ALPHA for alpha in alphas):
        raise InputError(f"give at least one true alpha, each finite and under {_LARGEST_ALPHA:g}")
    if toys < 1:
        raise InputError(f"the number of toys is {toys}: it must be at least 1")
    limits.check("toys in all", toys * len(alphas), limits.TOYS)
