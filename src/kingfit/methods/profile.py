"""The profile chi2(alpha) of one data set or the sum of several, for a batch of cases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from kingfit.arrays import Floats, Ints
from kingfit.methods.baseline import Baseline
from kingfit.methods.intervals import Scales, Survey
from kingfit.methods.minimiser import Minimum, minimise
from kingfit.methods.model import Cases, KingModel

# A signal of this many standard errors leaves rounding errors of about 1e-5 of one.
_LARGEST_SIGNAL = 1e11


@dataclass(frozen=True)
class Profile:
    """One data set's chi2, minimised over everything but alpha. Cases are masses or toys.

    `ceiling` (cases,) is the chi2 with one spurion fewer. A spurion can take the boson's own
    shape, so no alpha fits worse than that.
    """

    model: KingModel
    cases: Cases
    ceiling: Floats

    @classmethod
    def of(
        cls,
        baseline: Baseline,
        x: Floats,
        x_modes: Floats,
        shifts: Floats | None = None,
        masses: Floats | None = None,
    ) -> "Profile":
        """The arrays are those of `KingModel.cases`."""
        cases = baseline.model.cases(x, x_modes, shifts, masses)
        ceiling = np.full(len(cases.x), np.inf)
        if baseline.simpler is not None:
            simpler = baseline.simpler.cases(shifts=shifts, masses=masses)
            ceiling[:] = minimise(baseline.simpler, simpler, np.zeros(len(simpler.x)))[0].chi2
        return cls(baseline.model, cases, ceiling)

    def __call__(self, case: Ints, alpha: Floats) -> Minimum:
        found = minimise(self.model, self.cases[case], alpha)[0]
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
        count, others = len(cases.x), len(model.others)
        signals = np.zeros((len(jacobian) + others, others))
        weights = network.weights.reshape(-1, *network.shape)
        signals[: len(weights)] = weights[:, model.others] @ network.neutrons
        basis, root = np.linalg.qr(np.hstack([np.pad(jacobian, ((0, others), (0, 0))), signals]))
        pulls = cases.residuals @ basis[: cases.residuals.shape[1]]
        pivots = np.diag(root)[:size]
        known = root[:size, :size] + np.diag(np.where(pivots == 0, 1e-30, 0.0))
        slope_modes = solve_triangular(known, np.eye(size))[model.slopes].reshape(others, -1, size)
        resolved = root[size:, size:]

        # What can show of X: its visible part, and that part's errors from the slopes and from X.
        x_gauge, visible = cases.x[:, model.gauge], model.visible(cases.x)
        from_slopes = np.einsum("jgk,cg->cjk", slope_modes, x_gauge)
        spread = np.concatenate([visible[..., None], from_slopes, model.visible(cases.x_modes)], 2)

        norms = np.linalg.norm(signals, axis=0)
        amplitudes = pulls[:, size:] @ np.linalg.pinv(resolved / norms).T / norms
        moves = pulls[:, :size] - amplitudes @ root[:size, size:].T
        refitted = visible - np.einsum("cjk,ck->cj", from_slopes, moves)
        shape = refitted @ resolved.T
        with np.errstate(all="ignore"):
            together = np.sum(shape * pulls[:, size:], axis=1) / np.sum(shape**2, axis=1)
            alone = amplitudes / refitted if others > 1 else np.empty((count, 0))
            width = 1 / np.linalg.norm(resolved @ spread, axis=(1, 2))
            whole = np.concatenate([visible[..., None], model.visible(cases.x_modes)], 2)
            size_of = np.linalg.norm(signals @ whole, axis=(1, 2)) + 1 / width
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
