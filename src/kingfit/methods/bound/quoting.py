"""From the data of one or several data sets to the limit that may be quoted.

Sets whose model is complete share one profile interval. Each of the others sets its own limit,
which allows for an unexplained source. The joint limit is the tightest of these, after all are
widened so that their chances of failing add up to the stated one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, permutations

import numpy as np
from scipy import special

from kingfit.base.arrays import Bools, Floats, Ints
from kingfit.engine import significance
from kingfit.engine.cancellation import log_tail, sigmas_of
from kingfit.engine.components import Components
from kingfit.engine.profile import Fitted, Profile
from kingfit.engine.set_with_x import SetWithX
from kingfit.engine.weak_x import critical_values

#: A limit is marginal if it would grow fivefold, or vanish, with this many sigmas more.
MARGINAL_SIGMAS = 0.5
#: Beyond this many sigmas, data sets disagree.
TENSION_SIGMAS = 3.0
# A critical value this close to N^2 changes the coverage at 2 sigma by 0.2%.
_NEGLIGIBLE = 1.02
# A set whose X may be zero takes this part of a share, and sets no joint limit.
_BLIND_SHARE = 0.1
# A third, less what the errors of X add; and how much of the chance may go to holding that.
_USUAL_WIDENING = 1.3
_FAVOURED_SHARE = 0.75

#: A set with a source, and the least limit (cases,) that it may give.
_Source = tuple[SetWithX, Floats]


@dataclass(frozen=True)
class Quoted:
    """The limit of each case; all (cases,). An end is infinite where there is no limit.

    unexplained: some set's limit allows for a source. tension: because the sets disagree.
    """

    lower: Floats
    upper: Floats
    unexplained: Bools
    tension: Bools
    marginal: Bools
    converged: Bools


def degrees_of_freedom(profiles: Sequence[Profile], chi2: Floats) -> Ints:
    """(cases,). If alpha could not take up the one residual, that still tests the fit."""
    dof = sum(profile.model.dof for profile in profiles) - 1
    return np.where((dof == 0) & (chi2 > 1e-3), 1, dof)


def _describes_data(fitted: Fitted) -> Bools:
    dof = degrees_of_freedom(fitted.curves.profiles, fitted.found.chi2)
    poor = special.chdtrc(dof, fitted.found.chi2) < significance.POOR_FIT_P_VALUE
    return np.asarray(~poor | (dof == 0))


def _is_ok(fitted: Fitted) -> Bools:
    rise = fitted.found.zero_chi2 - fitted.found.chi2
    return _describes_data(fitted) & (rise <= significance.EXCLUDES_ZERO_SIGMAS**2)


def _disagree(alone: Sequence[Fitted], together: Fitted, sigmas: float) -> Bools:
    """Whether all sets, or any two, are in tension; weak sets must not dilute that of a pair."""
    apart = together.found.chi2 - sum(fit.found.chi2 for fit in alone)
    found: Bools = special.chdtrc(len(alone) - 1, apart) < np.exp(log_tail(TENSION_SIGMAS))
    with np.errstate(invalid="ignore"):
        for low, high in permutations([fit.found for fit in alone] if len(alone) > 2 else [], 2):
            error = np.hypot(low.upper - low.best, high.best - high.lower) / sigmas
            found |= high.best - low.best > TENSION_SIGMAS * error
    return found


def _accepted(fitted: Fitted | None, count: int) -> Floats:
    """The largest |alpha| (cases,) that a fit with no source accepts, where it describes the data.

    A source of size zero is one too, so a limit that allows for a source is no tighter than this.
    """
    if fitted is None:
        return np.zeros(count)
    found = fitted.found
    return np.where(
        _describes_data(fitted) & found.converged, np.maximum(-found.lower, found.upper), 0.0
    )


def quote(
    sets: Sequence[SetWithX],
    own: Sequence[Fitted | None],
    joint: Fitted | None,
    sigmas: float,
    *,
    trusted: bool = False,
) -> Quoted:
    """The limit at `sigmas`, given each set's `own` fit and, if it is at hand, the `joint` one.

    A set that is declared to have a source needs no fit, which could only widen its limit.
    `trusted` takes the models of the others as complete, whatever their verdicts.
    """
    count = len(sets[0].x)
    quoted = Quoted(*np.full((2, count), [[-np.inf], [np.inf]]), *np.zeros((4, count), bool))
    quoted.converged[:] = True
    fits = {k: fit for k, fit in enumerate(own) if fit is not None and not sets[k].declared}
    suspect = np.ones((len(sets), count), bool)
    for k, fit in fits.items():
        suspect[k] = ~(_is_ok(fit) | trusted)
        quoted.converged[:] &= fit.found.converged | suspect[k]
    sources = [(s, _accepted(fit, count)) for s, fit in zip(sets, own, strict=True)]
    for pattern in np.unique(suspect, axis=1).T:
        rows = np.flatnonzero((pattern == suspect.T).all(axis=1))
        complete = [fits[k][rows] for k in fits if not pattern[k]]
        together = complete[0] if complete else None
        if len(complete) > 1:
            if joint is not None and not pattern.any():
                together = joint[rows]
            else:
                together = Fitted.of([fit.curves.profiles[0] for fit in complete], sigmas)
            disagree = _disagree(complete, together, sigmas)
            quoted.tension[rows] = disagree
            quoted.converged[rows] &= together.found.converged
            doubted = (disagree | ~_is_ok(together)) & (not trusted)
            _fill(quoted, rows[doubted], sources, None, sigmas)
            rows, together = rows[~doubted], together[np.flatnonzero(~doubted)]
        interval = _Interval(together, sigmas) if together and rows.size else None
        _fill(quoted, rows, list(compress(sources, pattern)), interval, sigmas)
    return quoted


class _Interval:
    """The profile interval of the complete sets, `fitted` at `sigmas`, at any higher level."""

    def __init__(self, fitted: Fitted, sigmas: float) -> None:
        self._curves, self._sigmas = fitted.curves, sigmas
        self.first = np.array([fitted.found.lower, fitted.found.upper])
        self.parts = Components.joined([p.components()[0] for p in fitted.curves.profiles])
        self.converged = np.ones(self.first.shape[1], bool)
        self.plateau = np.sqrt(np.maximum(fitted.found.plateau, 0.0))

    def ends(self, sigmas: Floats, wanted: Bools | bool = True) -> tuple[Floats, Floats]:
        """The ends (2, cases), and the root of the larger critical value (cases,)."""
        ends = self.first.copy()
        critical = critical_values(self.parts, np.where(wanted, ends, np.inf), sigmas)
        wider = (critical > _NEGLIGIBLE * self._sigmas**2) & np.isfinite(ends) & wanted
        if (rows := np.flatnonzero(wider.any(axis=0))).size:
            again = self._curves[rows].intervals(*critical[:, rows])
            ends[0, rows] = np.minimum(ends[0, rows], again.lower)
            ends[1, rows] = np.maximum(ends[1, rows], again.upper)
            self.converged[rows] &= again.converged
        return ends, np.sqrt(critical.max(axis=0))


def _fill(
    quoted: Quoted, rows: Ints, sources: Sequence[_Source], interval: _Interval | None, n: float
) -> None:
    """Enter the limit of the cases `rows`, from these sets with a source and the others."""
    if not rows.size:
        return
    if sources:
        ends, marginal = _Sharing(sources, interval, rows, n).limit()
        quoted.unexplained[rows] = True
    else:
        assert interval is not None
        ends, threshold = interval.ends(np.full(rows.size, n))
        marginal = interval.plateau < threshold + MARGINAL_SIGMAS
    quoted.lower[rows], quoted.upper[rows] = ends
    quoted.marginal[rows] = marginal & np.isfinite(ends).all(axis=0)
    if interval is not None:
        quoted.converged[rows] &= interval.converged


class _Sharing:
    """Limits that share one chance of failing, in the cases `rows` of the sets with a source.

    At each alpha, only those parts take a share that could fail there. The interval only rejects
    values further from zero than its own, so it fails half as often, unless X may be zero.
    """

    def __init__(
        self, sources: Sequence[_Source], interval: _Interval | None, rows: Ints, sigmas: float
    ) -> None:
        self._sources = [set_with_x.source(rows) for set_with_x, _ in sources]
        self._floors = np.array([floor[rows] for _, floor in sources])
        self._interval, self._sigmas = interval, np.full(rows.size, float(sigmas))
        self._onset, self._sides = np.full(rows.size, np.inf), np.zeros(rows.size)
        if interval is not None:
            with np.errstate(divide="ignore"):
                self._onset = 1 / np.linalg.norm(interval.parts.signal, axis=1)
            self._sides = np.clip((sigmas + 3.5 - interval.parts.strength) / 2, 0.5, 1.0)
        self._alone = interval is None and len(sources) == 1
        #: for each source, how far its X is beyond what a blind set shows by a rare chance
        self._clearance = [s.clearance(sigmas, _BLIND_SHARE) for s in self._sources]

    def _widening(self, alpha: Floats | None) -> Floats:
        """The factors (1 + sources, cases) on the interval's sigmas and on each source's limit,
        for a test at `alpha`, or at any alpha.

        They are equal while that costs under a third. Beyond it, the sources with the fewest
        nuclear directions pay, since theirs is least often the tightest limit.
        """
        sigmas = self._sigmas
        # A share fades in ahead of its onset, so that the limit has no jump over mass.
        shares = np.ones((1 + len(self._sources), sigmas.size))
        shares[1:] = np.clip(1 + 2 * np.array(self._clearance), _BLIND_SHARE, 1)
        if alpha is not None:
            onsets = np.array([self._onset, *(s.onset(alpha, sigmas) for s in self._sources)])
            with np.errstate(all="ignore"):
                shares *= np.clip(np.nan_to_num(np.log2(2 * alpha / onsets), nan=1), 0, 1)
        shares[0] *= self._sides

        def spent(factor: Floats, parts: Bools | bool) -> Floats:
            logs = [
                log_tail(factor * sigmas),
                *(s.log_chance(sigmas, factor) for s in self._sources),
            ]
            return np.asarray(np.sum(np.exp(logs - log_tail(sigmas)) * shares * parts, axis=0))

        def factor_for(parts: Bools | bool, budget: Floats | float) -> Floats:
            log_factor, step = np.zeros_like(sigmas), 8.0
            for _ in range(20):
                trial, step = log_factor + step, step / 2
                log_factor = np.where(spent(np.exp(trial), parts) > budget, trial, log_factor)
            return np.asarray(np.exp(log_factor))

        common = factor_for(True, 1.0)
        if np.all(common <= _USUAL_WIDENING):
            return np.tile(common, (len(shares), 1))
        directions = np.array(
            [np.full(sigmas.size, np.inf), *(s.directions for s in self._sources)]
        )
        favoured = directions > directions.min(axis=0)
        first = np.minimum(
            common, np.maximum(factor_for(favoured, _FAVOURED_SHARE), _USUAL_WIDENING)
        )
        rest = factor_for(~favoured, 1 - spent(first, favoured))
        return np.where(favoured, first, np.maximum(rest, first))

    def _of_sources(self, widening: Floats, more: float = 0.0) -> Floats:
        limits = [
            source.limit(sigmas_of(source.log_chance(self._sigmas, own)) + more)
            for source, own in zip(self._sources, widening[1:], strict=True)
        ]
        usable = (np.array(self._clearance) >= 0) | self._alone
        return np.asarray(np.where(usable, np.maximum(limits, self._floors), np.inf).min(axis=0))

    def _of_interval(self, widening: Floats, wanted: Bools) -> Floats:
        """How far it reaches from zero on each side (2, cases); infinite where not `wanted`."""
        if self._interval is None:
            return np.full((2, self._sigmas.size), np.inf)
        ends = self._interval.ends(widening[0] * self._sigmas, wanted)[0]
        return np.where(wanted, np.maximum(ends * [[-1], [1]], self._onset), np.inf)

    def limit(self) -> tuple[Floats, Bools]:
        """The ends (2, cases), and where they are marginal."""
        interval, widening = self._interval, self._widening(None)
        limit, least = self._of_sources(widening), np.full(self._sigmas.size, np.inf)
        if interval is not None:
            least = np.maximum((interval.first * [[-1], [1]]).min(axis=0), self._onset)
        reach = self._of_interval(widening, least < limit)
        if not self._alone:
            # Nothing beyond this first limit is accepted, and fewer parts have a say within it.
            first = widening
            for _ in range(3):
                widening = np.minimum(widening, self._widening(np.minimum(limit, reach.max(0))))
                limit = np.minimum(limit, self._of_sources(widening))
            again = self._of_interval(widening, (least < limit) & (widening[0] < 0.99 * first[0]))
            reach = np.minimum(reach, again)
        ends = np.minimum(limit, reach)
        firm = self._of_sources(widening, MARGINAL_SIGMAS) / self._growth(widening)
        marginal = firm > 5 * ends.max(axis=0)
        if interval is not None:
            threshold = widening[0] * self._sigmas + MARGINAL_SIGMAS
            marginal &= (interval.plateau < threshold) | (reach.max(axis=0) > 5 * limit)
        return ends * [[-1], [1]], marginal

    def _growth(self, widening: Floats) -> Floats:
        """At most what the higher level alone does to a limit: c grows as 1/p, for d = 1."""
        level = widening[0] * self._sigmas
        return np.asarray(np.exp(log_tail(level) - log_tail(level + MARGINAL_SIGMAS)))
