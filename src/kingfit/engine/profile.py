"""The profile chi2(alpha) of one data set or the sum of several, for a batch of cases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats, Ints
from kingfit.engine.baseline import Baseline
from kingfit.engine.intervals import Intervals, Scales, Survey
from kingfit.engine.minimiser import Minimum, minimise, minimise_widely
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
    ) -> "Profile":
        """The arrays are those of `KingModel.cases`."""
        cases = baseline.model.cases(x, contact, shifts, masses)
        ceiling = np.full(len(cases), np.inf)
        if baseline.simpler is not None:
            fewer = baseline.simpler.model
            simpler = fewer.cases(shifts=shifts, masses=masses)
            ceiling[:] = minimise(fewer, simpler, np.zeros(len(simpler)))[0].chi2
        return cls(baseline.model, cases, ceiling)

    def searched_widely(self, rows: Ints) -> "Profile":
        """The cases `rows`, from several starts if errors of X or a spurion can make valleys."""
        rugged = self.cases.modes > 0 or len(self.model.gauge) > 1
        return Profile(self.model, self.cases[rows], self.ceiling[rows], rugged)

    def __call__(self, case: Ints, alpha: Floats) -> Minimum:
        search = minimise_widely if self.widely else minimise
        found = search(self.model, self.cases[case], alpha)[0]
        capped = found.chi2 > self.ceiling[case]
        return Minimum(
            np.minimum(found.chi2, self.ceiling[case]),
            np.minimum(found.floor, self.ceiling[case]),
            np.where(capped, 0.0, np.nan_to_num(found.slope)),
            np.nan_to_num(found.curvature),
            found.converged,
        )

    def scales(self) -> Scales:
        """Estimates from the model linearised at alpha = 0, with a free signal per transition."""
        model, cases = self.model, self.cases
        network, jacobian, size = model.network, model.at_anchor(), model.size
        count, others = len(cases), len(model.others)
        signals = np.zeros((len(jacobian) + others, others))
        weights = network.weights.reshape(-1, *network.shape)
        signals[: len(weights)] = weights[:, model.others] @ network.neutrons
        basis, root = np.linalg.qr(np.hstack([np.pad(jacobian, ((0, others), (0, 0))), signals]))
        pulls = cases.residuals @ basis[: cases.residuals.shape[1]]
        resolved = root[size:, size:]

        # What can show of X: its visible part, and that part's errors from X and from the slopes.
        visible, absorbed = cases.visible[..., 0], cases.absorbed[..., 0]
        slope_modes = model.error_modes[model.slopes].reshape(others, -1, size)
        spread = np.dstack([cases.visible, np.einsum("jgk,cjg->cjk", slope_modes, absorbed)])

        norms, columns = np.linalg.norm(signals, axis=0), np.linalg.norm(jacobian, axis=0)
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
            return Scales(width, _LARGEST_SIGNAL / size_of, guesses)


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
    scales = Scales(width, reach, np.hstack([part.guesses for part in parts]))
    return Survey(lambda case, alpha: joint_curve(profiles, case, alpha), scales)


def find_intervals(
    profiles: Sequence[Profile], below: Floats | float, above: Floats | float
) -> Intervals:
    """Where the sum of `profiles` is within `below` (lower end) and `above` of its minimum.

    The best value and the ends are checked from scattered starts. A case that has a deeper valley
    there, or that did not converge, is surveyed again with such starts throughout.
    """
    found = survey(profiles).intervals(below, above)
    every = np.arange(len(found.chi2))
    wide = [profile.searched_widely(every) for profile in profiles]
    if not any(profile.widely for profile in wide):
        return found
    rises = np.array([np.broadcast_to(rise, every.shape) for rise in (0.0, below, above)])
    alpha = np.array([found.best, found.lower, found.upper])
    which, case = np.nonzero(np.isfinite(alpha) & np.isfinite(alpha[1:]).any(axis=0))
    lowest = joint_curve(wide, case, alpha[which, case]).chi2
    deeper = lowest < (found.chi2 + rises)[which, case] - 0.01
    again = np.union1d(case[deeper], every[~found.converged])
    if again.size:
        better = survey([profile.searched_widely(again) for profile in profiles])
        for name, values in vars(better.intervals(*rises[1:, again])).items():
            getattr(found, name)[again] = values
    return found
