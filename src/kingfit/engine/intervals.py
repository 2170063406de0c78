"""Best values and interval ends of many profile curves chi2(alpha) at once.

A curve need not be a parabola. It can have several minima, and it levels off at large |alpha|,
where the King line's slope absorbs the boson; if it levels off below the threshold, there is no
limit. So each curve is first surveyed over its whole range, and only then refined.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, fields, replace

import numpy as np

from kingfit.base.arrays import Bools, Floats, Ints
from kingfit.engine.minimiser import Minimum

Curve = Callable[[Ints, Floats], Minimum]

_RUNGS = np.array([1, 3, 10, 30, 100, 1e3])
_LEAST_REACH = 1e6
_LADDER = np.concatenate([-_RUNGS, [0], _RUNGS])
_MOST_STEPS = 100
_VAST_MARGIN = 1e4
_FAR = 5.0


def blur(chi2: Floats) -> Floats:
    """A difference of chi2 that is too small to matter, or to be told from rounding."""
    return 0.01 + 1e-8 * chi2


@dataclass(frozen=True)
class Scales:
    """Where to look, for each case.

    width: (cases,), the change of alpha that first matters. reach: (cases,), the |alpha| beyond
    which rounding swamps chi2. guesses: (cases, any), values near which a minimum may hide.
    bend: (cases,), how many standard errors the data lie from the model at alpha = 0.
    """

    width: Floats
    reach: Floats
    guesses: Floats
    bend: Floats


@dataclass(frozen=True)
class _Points:
    """Points on the curves: a flat list, each with the case that it belongs to."""

    case: Ints
    alpha: Floats
    chi2: Floats
    floor: Floats
    slope: Floats
    curvature: Floats
    converged: Bools

    @classmethod
    def on(cls, curve: Curve, case: Ints, alpha: Floats) -> "_Points":
        return cls(case, alpha, **vars(curve(case, alpha)))

    def __getitem__(self, rows: Ints | Bools) -> "_Points":
        return _Points(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Ints, other: "_Points") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    def merged(self, other: "_Points") -> "_Points":
        """Both lists, ordered by case and alpha."""
        both = _Points(
            *(np.concatenate([getattr(p, f.name) for p in (self, other)]) for f in fields(self))
        )
        return both[np.lexsort((both.alpha, both.case))]


@dataclass(frozen=True)
class Intervals:
    """Each curve's minimum, and the smallest interval around all accepted alpha; each (cases,).

    An end is infinite where there is no limit, and `best` where chi2 keeps falling to the edge of
    the survey. `error` is from the curvature. `disjoint` marks a rejected stretch inside.
    `plateau` is the least Delta chi2 far beyond the ends.
    """

    best: Floats
    error: Floats
    chi2: Floats
    zero_chi2: Floats
    lower: Floats
    upper: Floats
    disjoint: Bools
    converged: Bools
    plateau: Floats

    def __getitem__(self, rows: Ints) -> "Intervals":
        return Intervals(*(array[rows] for array in vars(self).values()))


class Survey:
    """The minima of a batch of curves, from which intervals at any threshold follow."""

    def __init__(self, curve: Curve, scales: Scales) -> None:
        self._curve = curve
        count = len(scales.width)
        reach = scales.width * np.maximum(_LEAST_REACH, 100 * scales.bend)
        reach = np.minimum(scales.reach, reach)[:, None]
        # A boson far below the bend of the data can change chi2 only through the errors of X.
        unit = scales.width * np.maximum(1.0, scales.bend / _RUNGS[2])
        grid = np.hstack([unit[:, None] * _LADDER, -reach, reach, np.nan_to_num(scales.guesses)])
        grid = np.sort(np.clip(grid, -reach, reach), axis=1)
        fresh = np.diff(grid, axis=1, prepend=-np.inf) > 0
        points = _Points.on(curve, np.nonzero(fresh)[0], grid[fresh])
        self.zero_chi2 = points.chi2[points.alpha == 0]
        self._points = points = points.merged(self._minima(points))
        self._starts = np.searchsorted(points.case, np.arange(count + 1))
        lowest = points[np.lexsort((points.chi2, points.case))[self._starts[:-1]]]
        at_edge = np.abs(lowest.alpha) >= reach[:, 0] / 2
        self.best = np.where(at_edge, np.inf, lowest.alpha)
        self.chi2 = lowest.chi2
        self.converged = lowest.converged
        with np.errstate(divide="ignore"):
            self.error = np.sqrt(2 / lowest.curvature)

    def __getitem__(self, rows: Ints) -> "Survey":
        """The cases `rows`, which must rise."""
        part, points = copy(self), self._points[np.isin(self._points.case, rows)]
        part._curve = lambda case, alpha: self._curve(rows[case], alpha)
        part._points = replace(points, case=np.searchsorted(rows, points.case))
        part._starts = np.searchsorted(part._points.case, np.arange(len(rows) + 1))
        for name in ("best", "error", "chi2", "zero_chi2", "converged"):
            setattr(part, name, getattr(self, name)[rows])
        return part

    def _minima(self, grid: _Points) -> _Points:
        """Refine every cell whose lower end slopes down into it, and so holds a minimum."""
        left = np.flatnonzero(grid.case[:-1] == grid.case[1:])
        rising = grid.chi2[left] <= grid.chi2[left + 1]
        low, far = grid[np.where(rising, left, left + 1)], grid.alpha[left + rising]
        inward = low.slope * (far - low.alpha) < 0
        low, far = low[inward], far[inward]
        lowest = np.minimum.reduceat(grid.chi2, np.unique(grid.case, return_index=True)[1])
        bend, rows = low.curvature.copy(), np.arange(len(far))
        for _ in range(_MOST_STEPS):
            with np.errstate(all="ignore"):
                step, room = -low.slope[rows] / bend[rows], far[rows] - low.alpha[rows]
            step = np.where((step / room > 0) & (step / room < 0.9), step, room / 2)
            gain = np.abs(low.slope[rows] * step)
            # A lesser minimum matters only roughly.
            np.minimum.at(lowest, low.case[rows], low.chi2[rows])
            enough = 1e-9 + 1e-13 * low.chi2[rows] + 1e-3 * (low.chi2 - lowest[low.case])[rows]
            going = (gain > enough) & low.converged[rows]
            rows, step = rows[going], step[going]
            if not rows.size:
                break
            trial = _Points.on(self._curve, low.case[rows], low.alpha[rows] + step)
            secant = (trial.slope - low.slope[rows]) / step
            better = trial.chi2 <= low.chi2[rows]
            bend[rows] = np.where(better, np.where(secant > 0, secant, trial.curvature), secant)
            passed = np.where(trial.slope * step > 0, low.alpha[rows], far[rows])
            far[rows] = np.where(better, passed, trial.alpha)
            low[rows[better]] = trial[better]
            rows = rows[far[rows] != low.alpha[rows]]
        low.converged[rows] = False
        return low

    def intervals(self, below: Floats | float, above: Floats | float) -> Intervals:
        """Where chi2 exceeds its minimum by at most `below` (lower end) and `above` (upper)."""
        points, starts = self._points, self._starts[:-1]
        index = np.arange(len(points.case))
        targets = self.chi2 + below, self.chi2 + above
        accepted = [points.chi2 <= target[points.case] for target in targets]
        first = np.minimum.reduceat(np.where(accepted[0], index, index.size), starts)
        last = np.maximum.reduceat(np.where(accepted[1], index, -1), starts)
        inside = (index >= first[points.case]) & (index <= last[points.case])
        disjoint = np.logical_or.reduceat(inside & ~accepted[0] & ~accepted[1], starts)
        # A chi2 that did not converge may be too high: it rejects only by a margin that is vast,
        # or vast beside its last step.
        margin = np.minimum(100 * (points.chi2 - points.floor), _VAST_MARGIN)
        hopeless = points.floor > np.maximum(*targets)[points.case] + margin
        converged = np.logical_and.reduceat(points.converged | inside | hopeless, starts)
        lower, lower_found = self._crossing(first, -1, first > starts, targets[0])
        upper, upper_found = self._crossing(last, 1, last < self._starts[1:] - 1, targets[1])
        unlimited = np.isinf(lower) & np.isinf(upper)
        converged &= lower_found & upper_found & (self.converged | unlimited)
        converged &= np.isfinite(self.chi2)
        minimum = (self.best, self.error, self.chi2, self.zero_chi2)
        far = np.abs(points.alpha) > _FAR * np.maximum(-lower, upper)[points.case]
        plateau = np.minimum.reduceat(np.where(far, points.chi2, np.inf), starts) - self.chi2
        return Intervals(*minimum, lower, upper, disjoint, converged, plateau)

    def _crossing(
        self, outermost: Ints, side: int, bounded: Bools, target: Floats
    ) -> tuple[Floats, Bools]:
        """Where chi2 reaches `target` beyond the outermost accepted point, and if it was found."""
        ends, found = np.full(len(target), side * np.inf), ~bounded
        point = self._points[outermost[bounded]]
        inner, outer = point.alpha, self._points.alpha[outermost[bounded] + side]
        for _ in range(_MOST_STEPS):
            short = target[point.case] - point.chi2
            with np.errstate(all="ignore"):
                # The outward root of the local parabola, which near the end is Newton's step.
                rise = side * point.slope
                run = np.sqrt(np.maximum(rise**2 + 2 * point.curvature * short, 0))
                alpha = point.alpha + side * 2 * short / (rise + run)
            within = (side * (alpha - inner) >= 0) & (side * (outer - alpha) >= 0)
            close = np.abs(short) < 1e-4 * (target - self.chi2)[point.case] + 1e-13 * point.chi2
            done = (within & close) | (np.abs(outer - inner) <= 1e-9 * np.abs(outer))
            # A bracket can also close on a jump between two valleys, which is no end.
            reached = point.converged & (close | (np.abs(short) < blur(point.chi2)))
            alpha = np.where(within, alpha, (inner + outer) / 2)
            ends[point.case[done]], found[point.case[done]] = alpha[done], reached[done]
            if done.all():
                break
            point = _Points.on(self._curve, point.case[~done], alpha[~done])
            accepted = point.chi2 <= target[point.case]
            inner = np.where(accepted, point.alpha, inner[~done])
            outer = np.where(accepted, outer[~done], point.alpha)
        return ends, found
