"""The profile chi2(alpha) of one data set or the sum of several, for a batch of cases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kingfit.base.arrays import Bools, Floats, Ints
from kingfit.engine.baseline import Baseline
from kingfit.engine.components import Components
from kingfit.engine.intervals import Intervals, Scales, Survey, blur
from kingfit.engine.minimiser import Minimum, minimise
from kingfit.engine.model import Cases, KingModel

# A signal of this many standard errors leaves rounding errors of about 1e-5 of one.
_LARGEST_SIGNAL = 1e11


@dataclass(frozen=True)
class Profile:
    """One data set's chi2, minimised over everything but alpha. Cases are masses or toys.

    `ceiling` (cases,) is the chi2 with one spurion fewer. A spurion can take the boson's own
    shape, so no alpha fits worse than that. `widely` minimises from several starts.
    """

    model: KingModel
    cases: Cases
    ceiling: Floats
    widely: bool = False

    @classmethod
    def of(
        cls,
        baseline: Baseline,
        x: Floats,
        contact: Floats,
        shifts: Floats | None = None,
        masses: Floats | None = None,
        scale_error: float = 0.0,
    ) -> "Profile":
        """The arrays are those of `KingModel.cases`."""
        cases = baseline.model.cases(x, contact, shifts, masses, scale_error)
        ceiling = np.full(len(cases), np.inf)
        if baseline.simpler is not None:
            fewer = baseline.simpler.model
            simpler = fewer.cases(shifts=shifts, masses=masses)
            ceiling[:] = minimise(fewer, simpler, np.zeros(len(simpler)))[0].chi2
        return cls(baseline.model, cases, ceiling)

    def searched_widely(self) -> "Profile":
        """The same from every side, if errors of X, a spurion or loose data can make valleys."""
        rugged = self.cases.modes > 0 or len(self.model.gauge) > 1 or self.model.rugged
        return replace(self, widely=rugged)

    def __call__(self, case: Ints, alpha: Floats) -> Minimum:
        found = minimise(self.model, self.cases[case], alpha, widely=self.widely)[0]
        capped = found.chi2 > self.ceiling[case]
        return Minimum(
            np.minimum(found.chi2, self.ceiling[case]),
            np.minimum(found.floor, self.ceiling[case]),
            np.where(capped, 0.0, np.nan_to_num(found.slope)),
            np.nan_to_num(found.curvature),
            found.converged,
        )

    def __getitem__(self, rows: Ints) -> "Profile":
        return Profile(self.model, self.cases[rows], self.ceiling[rows], self.widely)

    @cached_property
    def _linearised(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The model at alpha = 0 with a free signal in each of the other transitions: the signals'
        columns, the triangular root with them last, and the residuals (cases, ...) in its basis.

        Last, what can show of X (cases, others, 1 + modes): its visible part, and that part's
        errors from X and from the slopes.
        """
        model, cases = self.model, self.cases
        network, jacobian, others = model.network, model.at_anchor(), len(model.others)
        signals = np.zeros((len(jacobian) + others, others))
        weights = network.weights.reshape(-1, *network.shape)
        signals[: len(weights)] = weights[:, model.others] @ network.neutrons
        basis, root = np.linalg.qr(np.hstack([np.pad(jacobian, ((0, others), (0, 0))), signals]))
        slope_modes = model.error_modes[model.slopes].reshape(others, -1, model.size)
        from_slopes = np.einsum("jgk,cjg->cjk", slope_modes, cases.absorbed[..., 0])
        pulls = cases.residuals @ basis[: cases.residuals.shape[1]]
        return signals, root, pulls, np.dstack([cases.visible, from_slopes])

    def components(self) -> tuple[Components, Floats]:
        """The linearised fit, and each component's weights (cases, components, transitions)."""
        model, (_, root, pulls, spread) = self.model, self._linearised
        resolved = root[model.size :, model.size :]
        seen = resolved @ spread
        parts, turn = Components.of(pulls[:, model.size :], seen[..., 0], seen[..., 1:])
        off_line = np.eye(model.network.shape[0])
        off_line[:, model.gauge] -= model.anchor.slopes
        return parts, turn @ resolved @ off_line[model.others]

    def differs_from(self, other: "Profile") -> Bools:
        """(cases,): whether `other`, with another X, might give a limit weaker by over a tenth."""
        model, size = self.model, self.model.size
        resolved = self._linearised[1][size:, size:]
        own, theirs = (resolved @ profile._linearised[3] for profile in (self, other))
        signal = np.linalg.norm(own[..., 0], axis=1)
        spread = np.linalg.norm(np.dstack([own[..., 1:], theirs[..., 1:]]), axis=(1, 2))
        change = np.linalg.norm(theirs[..., 0] - own[..., 0], axis=1)
        # Where errors of X count, or a boson at the limit would rival the field shift, chi2 is no
        # parabola, and any change may matter.
        bent = np.maximum(spread, model.rivalry(self.cases)) > 0.01 * signal
        return np.asarray(change > np.where(bent, 1e-4, 0.1) * signal)

    def scales(self) -> Scales:
        """Where to look, from the linearised model."""
        model, cases, size = self.model, self.cases, self.model.size
        signals, root, pulls, spread = self._linearised
        count, others, resolved = len(cases), len(model.others), root[size:, size:]
        visible, absorbed = cases.visible[..., 0], cases.absorbed[..., 0]
        norms, columns = np.linalg.norm(signals, axis=0), np.linalg.norm(root[:, :size], axis=0)
        amplitudes = pulls[:, size:] @ np.linalg.pinv(resolved / norms).T / norms
        moves = pulls[:, :size] - amplitudes @ root[:size, size:].T
        offsets = moves @ np.linalg.pinv(root[:size, :size] / columns).T / columns
        refitted = visible - np.sum(offsets[:, model.slopes].reshape(absorbed.shape) * absorbed, 2)
        shape = refitted @ resolved.T
        with np.errstate(all="ignore"):
            together = np.sum(shape * pulls[:, size:], axis=1) / np.sum(shape**2, axis=1)
            alone = amplitudes / refitted if others > 1 else np.empty((count, 0))
            width = 1 / np.linalg.norm(resolved @ spread, axis=(1, 2))
            size_of = np.linalg.norm(signals @ cases.visible, axis=(1, 2)) + 1 / width
            guesses = np.column_stack([together, alone])
            if len(model.gauge) > 1:
                # At one transition's own guess its weight of a spurion can run away, and the slope
                # of chi2 then points the wrong way. A point on each side shows the true one.
                guesses = np.hstack([guesses, 0.98 * alone, 1.02 * alone])
            return Scales(
                width, _LARGEST_SIGNAL / size_of, guesses, np.linalg.norm(pulls[:, size:], axis=1)
            )


def joint_curve(profiles: Sequence[Profile], case: Ints, alpha: Floats) -> Minimum:
    """The sum of the profiles of independent data sets."""
    parts = [profile(case, alpha) for profile in profiles]
    return Minimum(
        np.sum([part.chi2 for part in parts], axis=0),
        np.sum([part.floor for part in parts], axis=0),
        np.sum([part.slope for part in parts], axis=0),
        np.sum([part.curvature for part in parts], axis=0),
        np.all([part.converged for part in parts], axis=0),
    )


def survey(profiles: Sequence[Profile]) -> Survey:
    """Survey the sum of `profiles`, which hold the same number of cases."""
    parts = [profile.scales() for profile in profiles]
    information = np.sum([part.width**-2.0 for part in parts], axis=0)
    reach = np.min([part.reach for part in parts], axis=0)
    # Where X is zero any scale will do: chi2 is flat.
    width = np.minimum(np.where(information > 0, information, 1.0) ** -0.5, reach / 100)
    scales = Scales(
        width,
        reach,
        np.hstack([part.guesses for part in parts]),
        np.max([part.bend for part in parts], axis=0),
    )
    return Survey(lambda case, alpha: joint_curve(profiles, case, alpha), scales)


class Curves:
    """The sum of `profiles`, surveyed once for intervals at any threshold."""

    def __init__(self, profiles: Sequence[Profile], surveyed: Survey | None = None) -> None:
        self.profiles, self._survey = profiles, surveyed or survey(profiles)

    def __getitem__(self, rows: Ints) -> "Curves":
        """The cases `rows`, which must rise."""
        return Curves([profile[rows] for profile in self.profiles], self._survey[rows])

    def intervals(self, below: Floats | float, above: Floats | float) -> Intervals:
        """Where chi2 is within `below` (lower end) and `above` of its minimum.

        The best value and the ends are checked from every side. A case that has a deeper valley
        there, or that did not converge, is surveyed again that way throughout.
        """
        found = self._survey.intervals(below, above)
        every = np.arange(len(found.chi2))
        found, wide = found[every], [profile.searched_widely() for profile in self.profiles]
        if not any(profile.widely for profile in wide):
            return found
        rises = np.array([np.broadcast_to(rise, every.shape) for rise in (0.0, below, above)])
        alpha = np.array([found.best, found.lower, found.upper])
        which, case = np.nonzero(np.isfinite(alpha) & np.isfinite(alpha[1:]).any(axis=0))
        lowest = joint_curve(wide, case, alpha[which, case]).chi2
        deeper = lowest < (found.chi2 + rises)[which, case] - blur(lowest)
        again = np.union1d(case[deeper], every[~found.converged])
        if again.size:
            better = survey([profile[again] for profile in wide])
            for name, values in vars(better.intervals(*rises[1:, again])).items():
                getattr(found, name)[again] = values
        return found


@dataclass(frozen=True)
class Fitted:
    """Curves, and their intervals at the level that was asked for."""

    curves: Curves
    found: Intervals

    @classmethod
    def of(cls, profiles: Sequence[Profile], sigmas: float) -> "Fitted":
        curves = Curves(profiles)
        return cls(curves, curves.intervals(sigmas**2, sigmas**2))

    def __getitem__(self, rows: Ints) -> "Fitted":
        return Fitted(self.curves[rows], self.found[rows])
