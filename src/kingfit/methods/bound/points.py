"""The numbers of the profile fit at each mass: each data set alone, and all together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kingfit.base.arrays import Bools, Floats, Ints
from kingfit.base.summary import finite
from kingfit.base.units import Coupling
from kingfit.data import Dataset
from kingfit.engine import significance
from kingfit.engine.intervals import Intervals
from kingfit.engine.mass_scan import MassScan
from kingfit.engine.profile import Fitted
from kingfit.engine.set_with_x import SetWithX
from kingfit.engine.source.residual import residual_of
from kingfit.methods.bound.coverage import critical_value
from kingfit.methods.bound.quoting import (
    PointTest,
    Quoted,
    degrees_of_freedom,
    quote,
    sets_with_source,
)
from kingfit.methods.bound.result import Basis, Carrier, FitPoint
from kingfit.parallel import parallel_map


@dataclass(frozen=True)
class Settings:
    """The arguments of `fit`, with `masses` in eV."""

    masses: Floats
    sigmas: float
    coupling: Coupling
    calibration_toys: int = 0
    seed: int = 0
    workers: int | None = 1
    quoted_only: bool = False


class TestedPoint(NamedTuple):
    """A point, and the test of alpha that its quoted limit comes from."""

    point: FitPoint
    test: PointTest


#: The limits of sets that all declare a source, which no profile fit changes: by sets and masses.
KnownLimits = dict[tuple[tuple[MassScan, ...], tuple[float, ...]], Quoted]


def fit_points(
    scans: Sequence[MassScan], settings: Settings, wanted: Ints, known: KnownLimits
) -> list[list[TestedPoint]]:
    """The points of each scan at the `wanted` rows of the masses, and last the joint ones.

    Each group of masses at which the same transitions have an X is fitted in one batch. Limits
    are taken from those `known` for the same sigmas, and new ones are added to them.
    """
    patterns = np.column_stack([scan.pattern_of for scan in scans])[wanted]
    found: list[list[TestedPoint]] = [[] for _ in range(len(scans) + 1)]
    for pattern in np.unique(patterns, axis=0):
        rows = wanted[(patterns == pattern).all(axis=1)]
        for points, more in zip(found, _group(scans, rows, settings, known), strict=True):
            points += more
    if (factor := settings.coupling.factor) != 1:
        found = [[TestedPoint(p.scaled(factor), test) for p, test in points] for points in found]
    return [sorted(points, key=lambda tested: tested.point.mass_eV) for points in found]


def _group(
    scans: Sequence[MassScan], rows: Ints, settings: Settings, known: KnownLimits
) -> list[list[TestedPoint]]:
    """As `fit_points`, for `rows` at which each scan has the same transitions."""
    masses = settings.masses[rows].tolist()
    present = {scan: data for scan in scans if (data := scan.at(rows)) is not None}
    alone: dict[MassScan, _Batch] = {}
    joint = None

    def batch_of(
        members: Sequence[MassScan], fit: _Fit, has_source: Bools, parts: Sequence[_Batch] = ()
    ) -> _Batch:
        key = tuple(members), tuple(masses)
        quoted = known.get(key)
        if quoted is None:
            own = [part.fitted for part in parts] or [fit.fitted]
            quoted = quote(fit.sets, own, fit.fitted, has_source, settings.sigmas)
        if all(scan.dataset.unexplained for scan in members):
            known[key] = quoted
        return _Batch(fit, quoted, settings.sigmas, parts)

    if present:
        sets = list(present.values())
        own = [_Fit([scan.dataset], [data], masses, settings) for scan, data in present.items()]
        has_source = sets_with_source(sets, [fit.fitted for fit in own])
        for index, scan in enumerate(present):
            alone[scan] = joint = batch_of([scan], own[index], has_source[[index]])
        if len(present) > 1:
            together = _Fit([scan.dataset for scan in present], sets, masses, settings)
            joint = batch_of(list(present), together, has_source, list(alone.values()))

    def points(batch: _Batch | None, left_out: tuple[str, ...]) -> list[TestedPoint]:
        if batch is None:
            blank = (FitPoint(mass, "no_coefficients", left_out=left_out) for mass in masses)
            return [TestedPoint(point, PointTest()) for point in blank]
        tests = enumerate(batch.quoted.tests)
        return [TestedPoint(batch.point(case, left_out), test) for case, test in tests]

    found = [points(alone.get(scan), scan.left_out(rows[0], joint=False)) for scan in scans]
    if len(scans) == 1:
        return [found[0], found[0]]
    left_out = tuple(name for scan in scans for name in scan.left_out(rows[0], joint=True))
    return [*found, points(joint, left_out)]


class _Fit:
    """The profile fit of `sets` at `masses`, with critical values from toys if they are wanted.

    `fitted` is None if only the quoted limits are wanted.
    """

    def __init__(
        self,
        datasets: Sequence[Dataset],
        sets: Sequence[SetWithX],
        masses: list[float],
        settings: Settings,
    ) -> None:
        self.sets, self.masses, self.critical = sets, masses, None
        self.fitted: Fitted | None = None
        if settings.quoted_only:
            return
        self.fitted = Fitted.of([data.profile for data in sets], settings.sigmas)
        if settings.calibration_toys:
            curves = self.fitted.curves
            self.critical = _calibrated(datasets, self.fitted.found, masses, settings)
            self.fitted = Fitted(curves, curves.intervals(*self.critical))


class _Batch:
    """A fit and its quoted limits; `parts` are those of each set alone, if there are several."""

    def __init__(
        self, fit: _Fit, quoted: Quoted, sigmas: float, parts: Sequence["_Batch"] = ()
    ) -> None:
        self.masses, self.critical = fit.masses, fit.critical
        self.fitted: Fitted | None = fit.fitted
        if fit.fitted is not None:
            curves, found = fit.fitted.curves, fit.fitted.found
            self.dof = degrees_of_freedom(curves.profiles, found.chi2).tolist()
        self.quoted = quoted
        self.carriers: list[tuple[Carrier, ...]]
        if parts:
            self.carriers = [sum(c, ()) for c in zip(*(p.carriers for p in parts), strict=True)]
        else:
            self.carriers = _carriers(fit.sets[0], self.quoted, sigmas)

    def point(self, case: int, left_out: tuple[str, ...]) -> FitPoint:
        found, quoted = self.fitted.found if self.fitted else None, self.quoted
        point = FitPoint(self.masses[case], "not_converged", left_out=left_out)
        # A limit with an unexplained source does not rest on the profile.
        is_found = found is not None and found.converged[case]
        if quoted.converged[case] and (is_found or quoted.unexplained[case]):
            basis: Basis = "unexplained" if quoted.unexplained[case] else "interval"
            point = replace(
                point,
                quoted_lower=finite(quoted.lower[case]),
                quoted_upper=finite(quoted.upper[case]),
                basis="tension" if quoted.tension[case] else basis,
                marginal=bool(quoted.marginal[case]),
                carriers=self.carriers[case],
            )
        if found is None:
            return replace(point, status="bounded" if point.quoted_magnitude else "no_limit")
        if not is_found:
            return point
        chi2 = float(found.chi2[case])
        lower, upper = finite(found.lower[case]), finite(found.upper[case])
        zero_sigmas = float(np.sqrt(max(found.zero_chi2[case] - chi2, 0.0)))
        unlimited = lower is None or upper is None
        p_value = significance.p_value(chi2, self.dof[case])
        point = replace(
            point,
            status="no_limit" if unlimited else "bounded",
            # In a blind direction the position of the minimum is noise, and no number to report.
            best=None if unlimited else finite(found.best[case]),
            lower=lower,
            upper=upper,
            error=None if unlimited else finite(found.error[case]),
            chi2=chi2,
            dof=self.dof[case],
            p_value=p_value,
            verdict=significance.verdict(p_value, zero_sigmas),
            zero_sigmas=zero_sigmas,
            disjoint=bool(found.disjoint[case]),
        )
        if self.critical is None:
            return point
        below, above = self.critical[:, case].tolist()
        return replace(point, critical_lower=below, critical_upper=above)


def _calibrated(
    datasets: Sequence[Dataset], found: Intervals, masses: list[float], settings: Settings
) -> Floats:
    """The critical values (2, masses), from toys at each finite end."""
    ends, sigmas = np.array([found.lower, found.upper]), settings.sigmas
    critical = np.full(ends.shape, sigmas**2, dtype=float)
    sides, cases = np.nonzero(np.isfinite(ends) & found.converged)
    toys, seed = settings.calibration_toys, settings.seed
    calibrate = partial(critical_value, datasets, toys=toys, sigmas=sigmas, seed=seed)
    truths = [(ends[side, case], masses[case]) for side, case in zip(sides, cases, strict=True)]
    critical[sides, cases] = parallel_map(calibrate, truths, workers=settings.workers)
    return critical


def _carriers(data: SetWithX, quoted: Quoted, sigmas: float) -> list[tuple[Carrier, ...]]:
    """For each case, the combination of X that tests the limit; none where X shows in none."""
    dataset = data.dataset
    alpha = np.nan_to_num(np.maximum(-quoted.lower, quoted.upper), posinf=0.0)
    parts, combinations = data.profile.components()
    weights = (parts.weights(alpha)[:, None] @ combinations)[:, 0]
    may_vanish = np.zeros(len(weights), bool)
    if (rows := np.flatnonzero(quoted.unexplained)).size:
        residual = residual_of(data[rows], sigmas, has_source=True)
        weights[rows] = 0.0 if residual is None else residual.weights
        may_vanish[rows] = residual is not None and residual.gain(sigmas) == 0
    largest = np.take_along_axis(weights, np.abs(weights).argmax(axis=1)[:, None], axis=1)
    weights = np.nan_to_num(weights / np.where(largest != 0, largest, 1.0))
    values, errors = (array.tolist() for array in data.combined_x(weights))
    carriers: list[tuple[Carrier, ...]] = []
    for case, row in enumerate(weights.tolist()):
        terms = tuple(term for term in zip(dataset.names, row, strict=True) if term[1])
        carrier = Carrier(dataset.name, terms, values[case], errors[case], bool(may_vanish[case]))
        carriers.append((carrier,) if terms else ())
    return carriers
