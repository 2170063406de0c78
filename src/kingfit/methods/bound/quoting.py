"""Which test of alpha stands behind the quoted limit.

Where no set has a source, it is the profile fit's own. Where some set has one, it is the one
p-value of `engine.source`, for all sets together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Protocol

import numpy as np
from scipy import special

from kingfit.base.arrays import Bools, Floats, Ints
from kingfit.engine import significance
from kingfit.engine.components import Components
from kingfit.engine.profile import Fitted, Profile, joint_curve
from kingfit.engine.set_with_x import SetWithX
from kingfit.engine.source.limit import has_limit, limit
from kingfit.engine.source.p_value import SourceTest
from kingfit.engine.source.residual import residual_of
from kingfit.engine.weak_x import critical_values

#: A limit is marginal if it would vanish with this many sigmas more.
MARGINAL_SIGMAS = 0.5
#: Beyond this many sigmas, data sets disagree.
TENSION_SIGMAS = 3.0
# A critical value this close to N^2 changes the coverage at 2 sigma by 0.2%.
_NEGLIGIBLE = 1.02


class CouplingTest(Protocol):
    def p_value(self, cases: Ints, alpha: Floats) -> Floats:
        """(tests,): the p-value of each `alpha` (tests,) in its case (tests,)."""


@dataclass(frozen=True)
class PointTest:
    """The test of one case; with no `test`, no coupling is rejected."""

    test: CouplingTest | None = None
    case: int = 0

    def p_value(self, alpha: Floats) -> Floats:
        """The p-value of each alpha_NP/alpha_EM (tests,)."""
        if self.test is None:
            return np.ones(alpha.size)
        return self.test.p_value(np.full(alpha.size, self.case), alpha)


@dataclass(frozen=True)
class Quoted:
    """The limit of each case; all (cases,). An end is infinite where there is no limit.

    unexplained: some set has a source. tension: because the sets disagree.
    """

    lower: Floats
    upper: Floats
    unexplained: Bools
    tension: Bools
    marginal: Bools
    converged: Bools
    tests: list[PointTest]


def degrees_of_freedom(profiles: Sequence[Profile], chi2: Floats) -> Ints:
    """(cases,). If alpha could not take up the one residual, that still tests the fit."""
    dof = sum(profile.model.dof for profile in profiles) - 1
    return np.where((dof == 0) & (chi2 > 1e-3), 1, dof)


def _is_ok(fitted: Fitted) -> Bools:
    found = fitted.found
    dof = degrees_of_freedom(fitted.curves.profiles, found.chi2)
    poor = (special.chdtrc(dof, found.chi2) < significance.POOR_FIT_P_VALUE) & (dof > 0)
    return ~poor & (found.zero_chi2 - found.chi2 <= significance.EXCLUDES_ZERO_SIGMAS**2)


def _disagree(alone: Sequence[Fitted], together: Fitted, sigmas: float) -> Bools:
    """Whether all sets, or any two, are in tension; weak sets must not dilute that of a pair."""
    apart = together.found.chi2 - sum(fit.found.chi2 for fit in alone)
    found: Bools = special.chdtrc(len(alone) - 1, apart) < significance.tail(TENSION_SIGMAS)
    if len(alone) > 2:
        for low, high in permutations([fit.found for fit in alone], 2):
            with np.errstate(invalid="ignore"):
                error = np.hypot(low.upper - low.best, high.best - high.lower) / sigmas
                found |= high.best - low.best > TENSION_SIGMAS * error
    return found


def sets_with_source(
    sets: Sequence[SetWithX], own: Sequence[Fitted | None], *, trusted: bool = False
) -> Bools:
    """(sets, cases): a set has a source if it is declared to, if its `own` fit is not ok, or if
    another set of its element has one, since the source lies in the nuclei.

    A set that is declared to have one needs no fit. `trusted` disregards the verdicts.
    """
    has_source = np.ones((len(sets), len(sets[0].x)), bool)
    for index, (data, fit) in enumerate(zip(sets, own, strict=True)):
        if fit is not None and not data.dataset.unexplained:
            has_source[index] = ~(_is_ok(fit) | trusted)
    for first, second in combinations(range(len(sets)), 2):
        element = sets[first].dataset.element
        if element is not None and element == sets[second].dataset.element:
            has_source[[first, second]] = has_source[first] | has_source[second]
    return has_source


def quote(
    sets: Sequence[SetWithX],
    own: Sequence[Fitted | None],
    joint: Fitted | None,
    has_source: Bools,
    sigmas: float,
    *,
    trusted: bool = False,
) -> Quoted:
    """The limit at `sigmas`, given each set's `own` fit and, if it is at hand, the `joint` one.

    has_source: (sets, cases), from `sets_with_source`. Complete sets that do not fit together all
    get a source too, unless they are `trusted`.
    """
    count = len(sets[0].x)
    quoted = Quoted(
        lower=np.full(count, -np.inf),
        upper=np.full(count, np.inf),
        unexplained=has_source.any(axis=0).ravel(),
        tension=np.zeros(count, bool),
        marginal=np.zeros(count, bool),
        converged=np.ones(count, bool),
        tests=[PointTest()] * count,
    )
    for pattern in np.unique(has_source, axis=1).T:
        rows = np.flatnonzero((pattern == has_source.T).all(axis=1))
        complete = [fit[rows] for fit, has in zip(own, pattern, strict=True) if fit and not has]
        for fit in complete:
            quoted.converged[rows] &= fit.found.converged
        together = complete[0] if complete else None
        if len(complete) > 1:
            if joint is not None and not pattern.any():
                together = joint[rows]
            else:
                together = Fitted.of([fit.curves.profiles[0] for fit in complete], sigmas)
            quoted.tension[rows] = _disagree(complete, together, sigmas)
            quoted.converged[rows] &= together.found.converged
            doubted = (quoted.tension[rows] | ~_is_ok(together)) & (not trusted)
            quoted.unexplained[rows[doubted]] = True
            _enter(quoted, rows[doubted], sets, np.ones_like(pattern), None, sigmas)
            rows, together = rows[~doubted], together[np.flatnonzero(~doubted)]
        _enter(quoted, rows, sets, pattern, together, sigmas)
    return quoted


def _enter(
    quoted: Quoted,
    rows: Ints,
    sets: Sequence[SetWithX],
    has_source: Bools,
    complete: Fitted | None,
    sigmas: float,
) -> None:
    """Fill in the cases `rows`. `complete` is the joint fit of the sets that have no source."""
    if not rows.size:
        return
    test = _source_test(sets, has_source, rows, sigmas)
    tested: CouplingTest
    if test is not None:
        tested, found = test, np.outer([-1, 1], limit(test))
        marginal = ~has_limit(SourceTest(test.residuals, sigmas + MARGINAL_SIGMAS))
    elif complete is not None:
        tested = interval = _Interval(complete, sigmas)
        found, marginal = interval.ends, interval.marginal
        quoted.converged[rows] &= interval.converged
    else:
        return
    quoted.lower[rows], quoted.upper[rows] = found
    quoted.marginal[rows] = marginal & np.isfinite(found).all(axis=0)
    for case, row in enumerate(rows):
        quoted.tests[row] = PointTest(tested, case)


def _source_test(
    sets: Sequence[SetWithX], has_source: Bools, rows: Ints, sigmas: float
) -> SourceTest | None:
    """The test of the sets that can reject a coupling; None if none of them has a source."""
    residuals = []
    for with_source in (True, False):
        for data, has in zip(sets, has_source, strict=True):
            if has == with_source:
                residuals.append(residual_of(data[rows], sigmas, has_source=with_source))
        if not any(residuals):
            return None
    return SourceTest([residual for residual in residuals if residual], sigmas)


class _Interval:
    """The profile interval of complete sets, widened where X may be zero (`weak_x`)."""

    def __init__(self, fitted: Fitted, sigmas: float) -> None:
        found, self._sigmas = fitted.found, sigmas
        self._profiles, self._least, self._best = fitted.curves.profiles, found.chi2, found.best
        #: (2, cases)
        self.ends = np.array([found.lower, found.upper])
        self.converged = np.ones(found.chi2.size, bool)
        parts = Components.joined([profile.components()[0] for profile in self._profiles])
        critical = critical_values(parts, self.ends, np.full(found.chi2.size, float(sigmas)))
        wider = (critical > _NEGLIGIBLE * sigmas**2) & np.isfinite(self.ends)
        if (rows := np.flatnonzero(wider.any(axis=0))).size:
            again = fitted.curves[rows].intervals(*critical[:, rows])
            self.ends[0, rows] = np.minimum(self.ends[0, rows], again.lower)
            self.ends[1, rows] = np.maximum(self.ends[1, rows], again.upper)
            self.converged[rows] = again.converged
        self._critical = np.where(wider, critical, sigmas**2)
        plateau = np.sqrt(np.maximum(found.plateau, 0.0))
        self.marginal = plateau < np.sqrt(critical.max(axis=0)) + MARGINAL_SIGMAS

    def p_value(self, cases: Ints, alpha: Floats) -> Floats:
        """From Delta chi2, on the scale on which it is sigmas^2 at the end on that side."""
        side = (alpha > self._best[cases]).astype(np.intp)
        end, critical = self.ends[side, cases], self._critical[side, cases]
        bounded = np.isfinite(end)
        critical[bounded] = self._rise(cases[bounded], end[bounded])
        scaled = self._rise(cases, alpha) * self._sigmas**2 / critical
        return np.asarray(special.chdtrc(1, scaled))

    def _rise(self, cases: Ints, alpha: Floats) -> Floats:
        if not cases.size:
            return np.empty(0)
        profiles = [profile.searched_widely() for profile in self._profiles]
        return np.maximum(joint_curve(profiles, cases, alpha).chi2 - self._least[cases], 0.0)
