"""The profile-likelihood fit of the coupling, for one data set or several that share it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from kingfit.base import limits, remedies
from kingfit.base.text import joined, listed, phrase
from kingfit.base.threads import on_one_thread
from kingfit.base.units import Coupling, gauge_coupling
from kingfit.checks.overlap import shared_measurements
from kingfit.data import Dataset
from kingfit.engine import significance
from kingfit.engine.electronic import MediatorMasses, check_sigmas, mass_grid
from kingfit.engine.level_loops import overruled_terms, with_loops_closed
from kingfit.engine.mass_scan import MassScan
from kingfit.errors import ConvergenceError, InputError
from kingfit.methods.bound.coverage import check_calibration
from kingfit.methods.bound.points import KnownLimits, Settings, TestedPoint, fit_points
from kingfit.methods.bound.quoting import PointTest
from kingfit.methods.bound.result import WITH_SOURCE, Bound
from kingfit.methods.describe import describe_coefficients, describe_model, next_model

#: By how much a mismatch of X with the slopes may tighten a limit that is still quoted.
_MISMATCH = 0.2


def fit(
    datasets: Sequence[Dataset],
    masses: MediatorMasses = None,
    *,
    sigmas: float = 2.0,
    spin: int | None = None,
    model: str | None = None,
    calibration_toys: int = 0,
    seed: int = 0,
    workers: int | None = 1,
) -> Bound:
    """Bound the coupling at each mass: the interval where Delta chi2 <= sigmas^2, and the limit
    to quote.

    Each data set is fitted with its own spurions and terms, and is independent of the others,
    except that sets of one element share an unexplained source.
    With `calibration_toys`, sigmas^2 gives way to a critical value from toys at each end, which
    are found on `workers` cores (None: all).
    """
    settings = checked_settings(datasets, masses, sigmas, spin, model)
    settings = replace(settings, calibration_toys=calibration_toys, seed=seed, workers=workers)
    return JointFit(datasets, settings).bound()


def checked_settings(
    datasets: Sequence[Dataset],
    masses: MediatorMasses,
    sigmas: float,
    spin: int | None,
    model: str | None,
) -> Settings:
    """Those of a fit with these arguments, and with no toys."""
    check_sigmas(sigmas)
    if not datasets:
        raise InputError("there is no data set to fit")
    limits.check("data sets", len(datasets), limits.DATA_SETS)
    coupling = Coupling.of(spin, model)
    return Settings(mass_grid(datasets, masses), sigmas, coupling)


class JointFit:
    """`fit` in two stages, for a caller that wants the quoted limits as soon as can be."""

    @on_one_thread
    def __init__(self, datasets: Sequence[Dataset], settings: Settings) -> None:
        masses, toys = settings.masses, settings.calibration_toys
        if toys:
            check_calibration(toys, masses.size, settings.sigmas)
        work = masses.size * (1 + 2 * toys) * sum(map(_work, datasets))
        limits.check("operations (choose fewer masses, toys or data)", work, limits.FIT_WORK)
        self._datasets, self._settings = datasets, settings
        self._scans = [MassScan(with_loops_closed(dataset), masses) for dataset in datasets]
        self._known: KnownLimits = {}

    @property
    def needs_profile(self) -> bool:
        """Whether the quoted limits rest on the profile fit, as they do unless every set declares
        a source. That fit takes several times as long as they."""
        return not all(dataset.unexplained for dataset in self._datasets)

    def quoted(self) -> Bound:
        """The quoted limits. Unless they need the profile fit, the points lack all its results."""
        return self._bound(replace(self._settings, quoted_only=not self.needs_profile))

    def bound(self) -> Bound:
        """The whole result. Limits that `quoted` has found are not searched for again."""
        return self._bound(self._settings)

    @on_one_thread
    def _bound(self, settings: Settings) -> Bound:
        datasets, scans = self._datasets, self._scans
        own, joint = _guarded_points(scans, settings, self._known)
        parts = tuple(map(partial(_alone, settings=settings), datasets, scans, own))
        bound = parts[0]
        if len(parts) > 1:
            bound = _joint(parts, joint)
            between_sets = (*_dependences(datasets, parts), *_unknown_nuclei(datasets, bound))
            bound = replace(bound, warnings=sum((part.warnings for part in parts), between_sets))
        if all(point.status == "not_converged" and point.basis is None for point in bound.points):
            raise ConvergenceError(
                f"{bound.name}: the fit did not converge; the data barely constrain this model"
            )
        return bound


def _work(dataset: Dataset) -> int:
    """Roughly the operations of one step of the minimiser."""
    transitions, isotopes = len(dataset.names), len(dataset.isotopes)
    parameters = (2 + dataset.spurions) * (transitions + isotopes)
    return parameters**2 * (transitions * isotopes + parameters)


def _alone(
    given: Dataset, scan: MassScan, points: Sequence[TestedPoint], settings: Settings
) -> Bound:
    """One set's own fit. `scan` holds the set as it is fitted, with its loops of levels closed."""
    dataset = scan.dataset
    model = [describe_model(dataset), describe_coefficients(dataset, scan.slopes)]
    if dataset.unexplained:
        model.append("the data are declared to hold an unexplained source")
    if sums := [name for name in given.names if name not in dataset.names]:
        model.append(
            f"the shifts of {listed(sums)} are taken as sums of those of other transitions "
            "between the same levels"
        )
    if settings.calibration_toys:
        model.append(
            f"each end of the interval is calibrated with {settings.calibration_toys} toys "
            "(simulated experiments)"
        )
    transitions = int(np.isfinite(scan.table.values).sum(axis=1).max())
    return Bound(
        dataset.name,
        tuple(point for point, _ in points),
        settings.sigmas,
        settings.coupling,
        joined("; ", model),
        # Advice must name the shifts as the user gave them.
        next_model(given, transitions, baseline=None if sums else scan.baseline),
        warnings=(*_about_spurions(scan, points), *_about_loops(given, dataset)),
        declared_source=dataset.unexplained,
        spurions=dataset.spurions,
        tests=tuple(test for _, test in points),
    )


def _about_spurions(scan: MassScan, points: Sequence[TestedPoint]) -> Iterator[str]:
    name = scan.dataset.name
    if scan.dataset.spurions and any(point.basis == "unexplained" for point, _ in points):
        yield phrase(
            "With both a spurion and an unexplained source, {} sets no limit: the spurion could "
            "cancel a boson of any size, and the source pass for the spurion. For a limit, {}.",
            name,
            remedies.SOURCE_WITHOUT_SPURION,
        )
    if scan.spurion_unneeded():
        yield f"{name} also fits with a spurion fewer; this one costs most of its bound."


def _about_loops(given: Dataset, fitted: Dataset) -> Iterator[str]:
    if given.names == fitted.names:
        return
    for term, transition in overruled_terms(given, fitted.names):
        yield (
            f"{given.name}: {transition} is a sum of other transitions, but its coefficient of the "
            f"{term} is not the sum of theirs, where a missing one counts as zero. The fit uses "
            "that sum. Give coefficients that add up for all transitions of the loop."
        )


def _joint(parts: tuple[Bound, ...], points: Sequence[TestedPoint]) -> Bound:
    with_tension = []
    for row, (point, _) in enumerate(points):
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
        next_model=joined("; ", (f"for {part.name}: " + part.next_model for part in suspects)),
        parts=parts,
        declared_source=False,
        spurions=0,
        tests=tuple(test for _, test in points),
    )


def _dependences(datasets: Sequence[Dataset], parts: Sequence[Bound]) -> Iterator[str]:
    """Warnings about data sets that share measurements, or a source."""
    for (first, own), (second, _) in combinations(zip(datasets, parts, strict=True), 2):
        if shared := shared_measurements(first, second):
            yield (
                f"{first.name} and {second.name} share {len(shared)} of their measurements, which "
                "this fit counts twice as if independent: the bound is too tight. Merge them into "
                "one data set."
            )
        same_element = first.element is not None and first.element == second.element
        if same_element and any(point.basis == "unexplained" for point in own.points):
            yield phrase(
                "{} and {} are both of {}, and a source of nonlinearity lies in the nuclei, so "
                "both are given one. They count as two tries at one test, which weakens the "
                "limit: {}.",
                first.name,
                second.name,
                first.element,
                remedies.MERGE_SETS,
            )


def _unknown_nuclei(datasets: Sequence[Dataset], joint: Bound) -> Iterator[str]:
    """Warnings about sets whose sources count as independent only for want of an element."""
    if not any(point.basis in WITH_SOURCE for point in joint.points):
        return
    for own in datasets:
        others = (other for other in datasets if other is not own)
        alike = [other.name for other in others if len({*own.isotopes} & {*other.isotopes}) > 1]
        if own.element is None and alike:
            yield (
                f"{own.name} states no element, and has mass numbers in common with "
                f"{listed(alike)}. If these are the same nuclei, the sets share any unexplained "
                "source, and this limit is too tight. State the element in the set's file or in an "
                "analysis file, or begin the name of a kifit folder with its symbol."
            )


def _guarded_points(
    scans: Sequence[MassScan], settings: Settings, known: KnownLimits
) -> tuple[list[list[TestedPoint]], list[TestedPoint]]:
    """Each set's points and the joint ones, where no limit rests on X missing the slopes."""
    fitted = fit_points(scans, settings, np.arange(settings.masses.size), known)
    doubts = [scan.corrected() for scan in scans]
    rows = np.flatnonzero(np.any([matters for _, matters in doubts], axis=0))
    if rows.size:
        others = [other for other, _ in doubts]
        again = fit_points(others, replace(settings, calibration_toys=0), rows, {})
        short = [matters[rows] & other.too_short[rows] for other, matters in doubts]
        unsure = [*short, np.any(short, axis=0)]
        for points, corrected, lacking in zip(fitted, again, unsure, strict=True):
            for row, point, too_short in zip(rows, corrected, lacking, strict=True):
                points[row] = _guarded(points[row], point, too_short=too_short)
    if settings.coupling.model is not None:
        fitted = [list(map(_with_g_limit, points)) for points in fitted]
    return fitted[:-1], fitted[-1]


def _with_g_limit(tested: TestedPoint) -> TestedPoint:
    point, test = tested
    return TestedPoint(replace(point, g_limit=gauge_coupling(point.quoted_lower)), test)


def _guarded(written: TestedPoint, corrected: TestedPoint, *, too_short: bool) -> TestedPoint:
    """The point for X as `written`, with the limit of the `corrected` X if that is much weaker."""
    given = written.point
    if given.quoted == (None, None):
        return written
    ends = np.array([given.quoted, corrected.point.quoted], dtype=float) * [-1, 1]
    ends = np.nan_to_num(ends, nan=np.inf)
    known = np.isfinite(ends[0])
    if np.all(ends[1, known] - ends[0, known] <= _MISMATCH * np.abs(ends[0, known]).max()):
        return written
    if too_short:
        bare = replace(given, quoted_lower=None, quoted_upper=None, x_mismatch=True, marginal=False)
        return TestedPoint(bare, PointTest())
    names = ("quoted_lower", "quoted_upper", "basis", "marginal", "carriers")
    taken = {name: getattr(corrected.point, name) for name in names}
    return TestedPoint(replace(given, x_mismatch=True, **taken), corrected.test)
