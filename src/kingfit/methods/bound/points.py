"""The numbers of the profile fit at each mass: each data set alone, and all together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kingfit.base.arrays import Floats, Ints
from kingfit.base.summary import finite
from kingfit.base.units import Coupling
from kingfit.data import Dataset
from kingfit.engine import significance
from kingfit.engine.intervals import Intervals
from kingfit.engine.mass_scan import MassScan
from kingfit.engine.profile import Fitted
from kingfit.engine.set_with_x import SetWithX
from kingfit.methods.bound.coverage import critical_value
from kingfit.methods.bound.quoting import MARGINAL_SIGMAS, Quoted, degrees_of_freedom, quote
from kingfit.methods.bound.result import Basis, Carrier, FitPoint
from kingfit.parallel import parallel_map


@dataclass(frozen=True)
class Settings:
    """The arguments of `fit`, with `masses` in eV."""

    masses: Floats
    sigmas: float
    coupling: Coupling
    calibration_toys: int
    seed: int
    workers: int | None


def fit_points(scans: Sequence[MassScan], settings: Settings, wanted: Ints) -> list[list[FitPoint]]:
    """The points of each scan at the `wanted` rows of the masses, and last the joint ones.

    Each group of masses at which the same transitions have an X is fitted in one batch.
    """
    patterns = np.column_stack([scan.pattern_of for scan in scans])[wanted]
    found: list[list[FitPoint]] = [[] for _ in range(len(scans) + 1)]
    for pattern in np.unique(patterns, axis=0):
        rows = wanted[(patterns == pattern).all(axis=1)]
        for points, more in zip(found, _group(scans, rows, settings), strict=True):
            points += more
    if (factor := settings.coupling.factor) != 1:
        found = [[point.scaled(factor) for point in points] for points in found]
    return [sorted(points, key=lambda point: point.mass_eV) for points in found]


def _group(scans: Sequence[MassScan], rows: Ints, settings: Settings) -> list[list[FitPoint]]:
    masses = settings.masses[rows].tolist()
    present = {p: set_with_x for p in scans if (set_with_x := p.at(rows)) is not None}
    alone = {
        p: _Batch([p.dataset], [set_with_x], masses, settings) for p, set_with_x in present.items()
    }
    batches = [(alone.get(p), p.left_out(rows[0], joint=False)) for p in scans]
    if len(scans) > 1:
        joint = next(iter(alone.values()), None)
        if len(alone) > 1:
            datasets = [p.dataset for p in present]
            joint = _Batch(datasets, list(present.values()), masses, settings, [*alone.values()])
        left_out = tuple(name for p in scans for name in p.left_out(rows[0], joint=True))
        batches.append((joint, left_out))
    found = [
        [FitPoint(mass, "no_coefficients", left_out=left_out) for mass in masses]
        if batch is None
        else [batch.point(case, left_out) for case in range(len(masses))]
        for batch, left_out in batches
    ]
    return found if len(scans) > 1 else found * 2


class _Batch:
    """The fit of `sets` at `masses`; `parts` are those of each set alone, if there are several."""

    def __init__(
        self,
        datasets: Sequence[Dataset],
        sets: Sequence[SetWithX],
        masses: list[float],
        settings: Settings,
        parts: Sequence["_Batch"] = (),
    ) -> None:
        profiles, sigmas = [set_with_x.profile for set_with_x in sets], settings.sigmas
        self.masses, self.critical = masses, None
        self.fitted: Fitted = Fitted.of(profiles, sigmas)
        self.found = self.fitted.found
        if settings.calibration_toys:
            self.critical = _calibrated(datasets, self.found, masses, settings)
            self.found = self.fitted.curves.intervals(*self.critical)
            self.fitted = Fitted(self.fitted.curves, self.found)
        self.dof = degrees_of_freedom(profiles, self.found.chi2).tolist()
        own = [part.fitted for part in parts] or [self.fitted]
        self.quoted = quote(sets, own, self.fitted, sigmas)
        self.carriers: list[tuple[Carrier, ...]]
        if parts:
            self.carriers = [sum(c, ()) for c in zip(*(p.carriers for p in parts), strict=True)]
        else:
            self.carriers = _carriers(sets[0], self.quoted, sigmas)
            # Its own interval is shown too, whatever is quoted.
            bounded = np.isfinite(self.found.upper - self.found.lower)
            self.quoted.marginal[bounded] |= (self.found.plateau < (sigmas + MARGINAL_SIGMAS) ** 2)[
                bounded
            ]

    def point(self, case: int, left_out: tuple[str, ...]) -> FitPoint:
        found, quoted = self.found, self.quoted
        point = FitPoint(self.masses[case], "not_converged", left_out=left_out)
        # A limit with an unexplained source does not rest on the profile.
        if quoted.converged[case] and (found.converged[case] or quoted.unexplained[case]):
            basis: Basis = "unexplained" if quoted.unexplained[case] else "interval"
            point = replace(
                point,
                quoted_lower=finite(quoted.lower[case]),
                quoted_upper=finite(quoted.upper[case]),
                basis="tension" if quoted.tension[case] else basis,
                marginal=bool(quoted.marginal[case]),
                carriers=self.carriers[case],
            )
        if not found.converged[case]:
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


def _carriers(set_with_x: SetWithX, quoted: Quoted, sigmas: float) -> list[tuple[Carrier, ...]]:
    """For each case, the combination of X that tests the limit; none where X shows in none."""
    dataset = set_with_x.baseline.model.network.dataset
    alpha = np.nan_to_num(np.maximum(-quoted.lower, quoted.upper), posinf=0.0)
    parts, combinations = set_with_x.profile.components()
    weights = (parts.weights(alpha)[:, None] @ combinations)[:, 0]
    if (rows := np.flatnonzero(quoted.unexplained)).size:
        weights[rows] = set_with_x.source(rows).weights(alpha[rows], np.full(rows.size, sigmas))
    largest = np.take_along_axis(weights, np.abs(weights).argmax(axis=1)[:, None], axis=1)
    weights = np.nan_to_num(weights / np.where(largest != 0, largest, 1.0))
    values, errors = (array.tolist() for array in set_with_x.combined_x(weights))
    names = dataset.names
    return [
        (
            Carrier(
                dataset.name, tuple(w for w in zip(names, row, strict=True) if w[1]), value, error
            ),
        )
        if any(row)
        else ()
        for row, value, error in zip(weights.tolist(), values, errors, strict=True)
    ]
