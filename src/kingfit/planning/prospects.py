"""The limit that would be quoted for some data sets, after a step in one of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.summary import finite
from kingfit.data import Dataset
from kingfit.engine.level_loops import close_loops, with_loops_closed
from kingfit.engine.mass_scan import MassScan
from kingfit.engine.set_with_x import SetWithX
from kingfit.errors import ConvergenceError
from kingfit.methods.bound.coverage import quoted_limits
from kingfit.methods.bound.result import WITH_SOURCE, Bound
from kingfit.planning import outcomes
from kingfit.planning.candidates import Candidate
from kingfit.planning.forecasts import QUANTILES, expected_limits
from kingfit.planning.mock_data import ideal
from kingfit.planning.observed_source import ObservedSource
from kingfit.planning.world import World


class Prospect(NamedTuple):
    """The median limit on the coupling's magnitude, and the range of 68% of the outcomes if they
    were drawn. None stands for no limit."""

    median: float | None
    spread: tuple[float | None, float | None] | None = None


class Prospects:
    """For `datasets`, of which `bound` is the fit at one mass.

    A set with a source keeps its measurements, so its limit today is the quoted one. A set with
    none is moved onto its King line, where it gives the median of repeated experiments.
    """

    def __init__(self, datasets: Sequence[Dataset], bound: Bound) -> None:
        (self._point,), self._sigmas, self._coupling = bound.points, bound.sigmas, bound.coupling
        self.has_source = _with_source(bound)
        self.worlds = list(map(_world, datasets, self.has_source))
        self._sets: list[SetWithX | None] = []
        self.sources: list[ObservedSource | None] = [None] * len(datasets)
        if any(self.has_source):
            self._sets = [self._as_fitted(world.truth) for world in self.worlds]
        for index, data in enumerate(self._sets):
            if data is not None and self.has_source[index]:
                self.sources[index] = ObservedSource.of(data, self._sigmas)

    def today(self) -> float | None:
        if any(self.has_source):
            return self._quoted(self._sets).median
        return self._expected([world.truth for world in self.worlds])

    def after(self, index: int, step: Candidate, factor: float) -> Prospect:
        """With the `step` in the set `index`; `factor` is how much better it makes an input."""
        changed = step.world.truth
        if not any(self.has_source):
            truths = [world.truth for world in self.worlds]
            truths[index] = changed
            return Prospect(self._expected(truths))
        sets = list(self._sets)
        sets[index] = data = self._as_fitted(changed)
        if data is not None and self.has_source[index] and step.kind != "x":
            found = self._outcomes(index, step, data, factor)
            draws = outcomes.normal_draws(found.modes.shape[1])
            changes = close_loops(changed).mixing_of(data.dataset.names) @ np.column_stack(found)
            shifts = data.dataset.values + changes[:, 0] + draws @ changes[:, 1:].T
            repeated = np.zeros(len(draws), np.intp)
            sets = [None if other is None else other[repeated] for other in sets]
            sets[index] = replace(data[repeated], shifts=shifts)
        return self._quoted(sets)

    def _outcomes(
        self, index: int, step: Candidate, data: SetWithX, factor: float
    ) -> outcomes.Outcomes:
        source, before, after = self.sources[index], self.worlds[index], step.world
        modes: Floats = np.zeros((len(after.truth.shifts), 0))
        if source is not None:
            modes = source.modes(after.truth, after.basis, data)
        if step.improved is not None:
            return outcomes.of_better_input(before, step.improved, factor, modes)
        return outcomes.of_new_shifts(after, len(before.truth.shifts), modes)

    def _as_fitted(self, dataset: Dataset) -> SetWithX | None:
        scan = MassScan(with_loops_closed(dataset), np.array([self._point.mass_eV]))
        if self._point.x_mismatch:
            scan = scan.corrected()[0]
        return None if scan.too_short[0] else scan.at(np.zeros(1, np.intp))

    def _expected(self, truths: Sequence[Dataset]) -> float | None:
        return expected_limits(truths, self._point.mass_eV, self._sigmas, self._coupling.spin)[0]

    def _quoted(self, sets: Sequence[SetWithX | None]) -> Prospect:
        present = [data for data in sets if data is not None]
        if len(present) < len(sets):
            return Prospect(None)
        quoted = quoted_limits(present, self._sigmas, trusted=True)
        if not quoted.converged.all():
            raise ConvergenceError("the fit did not converge")
        limits = np.maximum(-quoted.lower, quoted.upper) * abs(self._coupling.factor)
        low, median, high = map(finite, np.quantile(limits, QUANTILES, method="nearest"))
        return Prospect(median, (low, high) if limits.size > 1 else None)


def _with_source(bound: Bound) -> list[bool]:
    """Which sets the fit gave a source: all of them, if they fit alone but not together."""
    own = [part.points[0].basis in WITH_SOURCE for part in bound.parts or (bound,)]
    basis = bound.points[0].basis
    if basis == "tension" or (basis in WITH_SOURCE and not any(own)):
        return [True] * len(own)
    return own


def _world(dataset: Dataset, has_source: bool) -> World:
    noiseless = ideal(dataset)
    if has_source:
        return World.of(replace(dataset, coefficients=noiseless.coefficients, unexplained=True))
    return World.of(noiseless)
