"""The profile-likelihood fit of the coupling, for one data set or several that share it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from kingfit.base import limits
from kingfit.base.arrays import Floats, Ints
from kingfit.base.summary import finite
from kingfit.base.units import Coupling
from kingfit.checks.overlap import shared_measurements
from kingfit.data import Dataset
from kingfit.engine import significance
from kingfit.engine.electronic import MediatorMasses, check_sigmas, mass_grid
from kingfit.engine.intervals import Intervals
from kingfit.engine.participant import Participant
from kingfit.engine.profile import find_intervals
from kingfit.errors import ConvergenceError, InputError
from kingfit.methods.bound import Bound, FitPoint
from kingfit.methods.coverage import check_calibration, critical_value
from kingfit.methods.describe import describe_coefficients, describe_model, next_model
from kingfit.parallel import parallel_map


@dataclass(frozen=True)
class _Settings:
    masses: Floats
    sigmas: float
    coupling: Coupling
    calibration_toys: int
    seed: int
    workers: int | None


def fit(
    datasets: Sequence[Dataset],
    masses: MediatorMasses = None,
    *,
    sigmas: float = 2.0,
    spin: int | None = None,
    calibration_toys: int = 0,
    seed: int = 0,
    workers: int | None = 1,
) -> Bound:
    """Bound the coupling at each mass: the interval where Delta chi2 <= sigmas^2.

    Each data set is fitted with its own spurions and terms, and is independent of the others.
    With `calibration_toys`, sigmas^2 gives way to a critical value from toys at each end, which
    are found on `workers` cores (None: all).
    """
    check_sigmas(sigmas)
    if not datasets:
        raise InputError("there is no data set to fit")
    limits.check("data sets", len(datasets), limits.DATA_SETS)
    settings = _Settings(
        mass_grid(datasets, masses), sigmas, Coupling(spin), calibration_toys, seed, workers
    )
    if calibration_toys:
        check_calibration(calibration_toys, settings.masses.size, sigmas)
    work = settings.masses.size * (1 + 2 * calibration_toys) * sum(map(_work, datasets))
    limits.check("operations (choose fewer masses, toys or data)", work, limits.FIT_WORK)
    participants = [Participant(dataset, settings.masses) for dataset in datasets]
    parts = tuple(_alone(participant, settings) for participant in participants)
    bound = parts[0]
    if len(parts) > 1:
        bound = _joint(parts, _points(participants, settings))
        bound = replace(bound, warnings=sum((part.warnings for part in parts), _overlaps(datasets)))
    if all(point.status == "not_converged" for point in bound.points):
        raise ConvergenceError(
            f"{bound.name}: the fit did not converge; the data barely constrain this model"
        )
    return bound


def _work(dataset: Dataset) -> int:
    """Roughly the operations of one step of the minimiser."""
    transitions, isotopes = len(dataset.names), len(dataset.isotopes)
    parameters = (2 + dataset.spurions) * (transitions + isotopes)
    return parameters**2 * (transitions * isotopes + parameters)


def _alone(participant: Participant, settings: _Settings) -> Bound:
    dataset, toys = participant.dataset, settings.calibration_toys
    unneeded = f"{dataset.name} also fits with a spurion fewer; this one costs most of its bound."
    calibrated = f"; critical values from {toys} toys at each end" if toys else ""
    return Bound(
        dataset.name,
        _points([participant], settings),
        settings.sigmas,
        settings.coupling,
        f"{describe_model(dataset)}; {describe_coefficients(dataset)}{calibrated}",
        next_model(dataset, int(np.isfinite(participant.table.values).sum(axis=1).max())),
        warnings=(unneeded,) if participant.spurion_unneeded() else (),
    )


def _joint(parts: tuple[Bound, ...], points: Sequence[FitPoint]) -> Bound:
    with_tension = []
    for row, point in enumerate(points):
        own = [p.points[row].chi2 for p in parts if p.points[row].status != "no_coefficients"]
        known = [chi2 for chi2 in own if chi2 is not None]
        tension = None
        if point.chi2 is not None and len(known) == len(own) > 1:
            tension = significance.significance(point.chi2 - sum(known), len(known) - 1)
        # The other sets' degrees of freedom must not hide that a model does not fit its own data.
        poor = point.verdict and any(part.points[row].verdict == "poor_fit" for part in parts)
        verdict = "poor_fit" if poor else point.verdict
        with_tension.append(replace(point, tension_sigmas=tension, verdict=verdict))
    suspects = [part for part in parts if part.provisional] or parts
    return replace(
        parts[0],
        name=" + ".join(part.name for part in parts),
        points=tuple(with_tension),
        model=" + ".join(f"{part.name} ({part.model})" for part in parts),
        next_model="; ".join(f"for {part.name}: {part.next_model}" for part in suspects),
        parts=parts,
    )


def _overlaps(datasets: Sequence[Dataset]) -> tuple[str, ...]:
    return tuple(
        f"{first.name} and {second.name} share {len(shared)} of their measurements, which this fit "
        "counts twice as if independent: the bound is too tight. Merge them into one data set."
        for first, second in combinations(datasets, 2)
        if (shared := shared_measurements(first, second))
    )


def _points(participants: Sequence[Participant], settings: _Settings) -> tuple[FitPoint, ...]:
    """Fit in one batch each group of masses at which the same transitions have an X."""
    patterns = np.column_stack([participant.pattern_of for participant in participants])
    joint = len(participants) > 1
    points = []
    for pattern in np.unique(patterns, axis=0):
        rows = np.flatnonzero((patterns == pattern).all(axis=1))
        left_out = tuple(name for p in participants for name in p.left_out(rows[0], joint=joint))
        points += [
            replace(point.scaled(settings.coupling.factor), left_out=left_out)
            for point in _batch(participants, rows, settings)
        ]
    return tuple(sorted(points, key=lambda point: point.mass_eV))


def _batch(participants: Sequence[Participant], rows: Ints, settings: _Settings) -> list[FitPoint]:
    masses, sigmas = settings.masses[rows].tolist(), settings.sigmas
    profiles = [profile for p in participants if (profile := p.profile(rows)) is not None]
    if not profiles:
        return [FitPoint(mass, "no_coefficients") for mass in masses]
    critical = np.full((2, len(rows)), sigmas**2, dtype=float)
    intervals = find_intervals(profiles, *critical)
    if settings.calibration_toys:
        ends = np.array([intervals.lower, intervals.upper])
        sides, cases = np.nonzero(np.isfinite(ends) & intervals.converged)
        datasets = [p.dataset for p in participants if p.reduced(rows[0]) is not None]
        toys, seed = settings.calibration_toys, settings.seed
        calibrate = partial(critical_value, datasets, toys=toys, sigmas=sigmas, seed=seed)
        truths = [(ends[side, case], masses[case]) for side, case in zip(sides, cases, strict=True)]
        critical[sides, cases] = parallel_map(calibrate, truths, workers=settings.workers)
        intervals = find_intervals(profiles, *critical)
    dof = sum(profile.model.dof for profile in profiles) - 1
    points = [_point(intervals, case, mass, dof) for case, mass in enumerate(masses)]
    if not settings.calibration_toys:
        return points
    return [
        replace(point, critical_lower=lower, critical_upper=upper)
        for point, lower, upper in zip(points, *critical.tolist(), strict=True)
    ]


def _point(found: Intervals, case: int, mass: float, dof: int) -> FitPoint:
    if not found.converged[case]:
        return FitPoint(mass, "not_converged")
    chi2 = float(found.chi2[case])
    lower, upper = finite(found.lower[case]), finite(found.upper[case])
    zero_sigmas = float(np.sqrt(max(found.zero_chi2[case] - chi2, 0.0)))
    unlimited = lower is None or upper is None
    if dof == 0 and chi2 > 1e-3:
        dof = 1  # alpha could not take up the one residual, so that still tests the fit
    p_value = significance.p_value(chi2, dof)
    return FitPoint(
        mass_eV=mass,
        status="no_limit" if unlimited else "bounded",
        # In a blind direction the position of the minimum is noise, and no number to report.
        best=None if unlimited else finite(found.best[case]),
        lower=lower,
        upper=upper,
        error=None if unlimited else finite(found.error[case]),
        chi2=chi2,
        dof=dof,
        p_value=p_value,
        verdict=significance.verdict(p_value, zero_sigmas),
        zero_sigmas=zero_sigmas,
        disjoint=bool(found.disjoint[case]),
        quoted_lower=lower,
        quoted_upper=upper,
        basis="interval",
    )
