"""The paper's table of the fit against the algebraic formula, computed beside the published one."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from kingfit.base.result import Rows, Summarised, cells
from kingfit.base.summary import Summary, number, with_error
from kingfit.data import Dataset
from kingfit.errors import unknown
from kingfit.formats.checkpoint import digest, kept_until_done
from kingfit.methods.algebraic import algebraic
from kingfit.montecarlo.monte_carlo import MonteCarlo, run_in_turn
from kingfit.montecarlo.settings import Settings
from kingfit.parallel import Pool, Progress

_PAPER = json.loads(files("kingfit.montecarlo").joinpath("published.json").read_text())


@dataclass(frozen=True)
class Entry:
    """A row of the table: 1 sigma results for alpha_NP/alpha_EM at 1 eV.

    alpha, sigma, sigma_mc: the King plot formula on its most stringent subset, with its error by
    linear propagation and by sampling. The rest is the Monte Carlo fit's interval.
    """

    alpha: float
    sigma: float
    sigma_mc: float
    lower: float
    lower_error: float
    upper: float
    upper_error: float

    def cells(self) -> tuple[str, ...]:
        ends = with_error(self.lower, self.lower_error), with_error(self.upper, self.upper_error)
        return with_error(self.alpha, self.sigma), number(self.sigma_mc), f"[{', '.join(ends)}]"


PUBLISHED: Mapping[str, Entry] = {name: Entry(**row) for name, row in _PAPER["rows"].items()}
PAPER_SETTINGS = Settings(**_PAPER["settings"])


@dataclass(frozen=True)
class Row:
    """One data set, as computed here and as published."""

    name: str
    computed: Entry
    published: Entry

    @property
    def deviation(self) -> float:
        """The larger difference of the fit's two ends, over the published interval's width."""
        ours, theirs = self.computed, self.published
        difference = max(abs(ours.lower - theirs.lower), abs(ours.upper - theirs.upper))
        return difference / (theirs.upper - theirs.lower)


@dataclass(frozen=True, repr=False)
class PaperTable(Summarised):
    rows: tuple[Row, ...]

    def as_dict(self) -> dict[str, Any]:
        rows = [asdict(row) | {"deviation": row.deviation} for row in self.rows]
        return {"version": 1, "rows": rows}

    def _tables(self) -> dict[str, Rows]:
        rows = [
            {"name": row.name, "origin": origin} | cells(entry)
            for row in self.rows
            for origin, entry in (("computed", row.computed), ("published", row.published))
        ]
        return {"rows": rows}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.paper_table import summary

        return summary(self)


def paper_table(
    datasets: Mapping[str, Dataset],
    *,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
    progress: Progress | None = None,
) -> PaperTable:
    """The rows for `datasets`, keyed by their names in `PUBLISHED`, at the paper's settings.

    The paper's calcium shifts are nu(A') - nu(A): flip a set that lists nu(A) - nu(A').
    """
    for name in datasets:
        if name not in PUBLISHED:
            raise unknown("row of the paper's table", name, PUBLISHED)
    settings = PAPER_SETTINGS.changed(seed=seed)
    fits = [MonteCarlo([dataset], _PAPER["mass_eV"], settings) for dataset in datasets.values()]
    rows = []
    inputs = digest([fit.digest for fit in fits])
    with Pool(workers, scheduler) as pool, kept_until_done(checkpoint, inputs) as journal:
        found = run_in_turn(fits, pool, journal, progress)
        for (name, dataset), at_mass in zip(datasets.items(), found, strict=True):
            ends = at_mass.interval
            entry = Entry(
                *_most_stringent(dataset, seed),
                ends.lower,
                ends.lower_error,
                ends.upper,
                ends.upper_error,
            )
            rows.append(Row(name, entry, PUBLISHED[name]))
    return PaperTable(tuple(rows))


def _most_stringent(dataset: Dataset, seed: int) -> tuple[float, float, float]:
    samples = _PAPER["algebraic_samples"]
    found = algebraic(dataset, "kp", _PAPER["mass_eV"], samples=samples, seed=seed)
    best = 0, np.nanargmin(np.abs(found.alpha[0]) + found.sigma[0])
    return float(found.alpha[best]), float(found.sigma[best]), float(found.sigma_mc[best])
