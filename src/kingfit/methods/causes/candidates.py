"""Testing a cause against a bend: by its size, and by its ratios between the King plots."""

from dataclasses import dataclass

import numpy as np

from kingfit.atomic.higher_order import Factor
from kingfit.base.arrays import Floats
from kingfit.data import Measured
from kingfit.engine.significance import EXCLUDES_ZERO_SIGMAS, POOR_FIT_P_VALUE, p_value
from kingfit.methods.causes.bend import Bend, KingPlots
from kingfit.methods.causes.result import (
    Candidate,
    LineBend,
    MeasuredBend,
    RatioVerdict,
    SizeVerdict,
)


@dataclass(frozen=True)
class Comparison:
    """Sets causes beside `bend`. Ratios are to the line of index `leading`."""

    plots: KingPlots
    bend: Bend
    leading: int

    def measured(self) -> MeasuredBend:
        chi2, dof = self.bend.chi2, self.bend.values.size
        ratios = _with_errors(*self._measured_ratios()) if self._is_bent() else ()
        return MeasuredBend(self._lines(self.bend), ratios, chi2, dof, p_value(chi2, dof))

    def candidate(self, name: str, weights: Factor, predicted: Bend | None = None) -> Candidate:
        """A cause that has these `weights` in the lines, and maybe a known bend."""
        ratios: tuple[Measured, ...] = ()
        if lead := weights.values[self.leading]:
            values = weights.values / lead
            modes = weights.error_modes - np.outer(values, weights.error_modes[self.leading])
            ratios = _with_errors(values, modes / lead)
        sigmas, verdict = self._ratio_test(weights)
        rough = bool(abs(lead) < EXCLUDES_ZERO_SIGMAS * weights.errors[self.leading])
        if predicted is None:
            return Candidate(name, (), None, ratios, rough, sigmas, verdict)
        size = self._size_test(predicted)
        return Candidate(name, self._lines(predicted), size, ratios, rough, sigmas, verdict)

    def _is_bent(self) -> bool:
        return not self.bend.of_line(self.leading).could_be_zero

    def _lines(self, bend: Bend) -> tuple[LineBend, ...]:
        patterns = self.plots.patterns
        return tuple(
            LineBend(name, _with_errors(patterns @ values, patterns @ modes))
            for name, values, modes in zip(self.plots.lines, bend.values, bend.modes, strict=True)
        )

    def _measured_ratios(self) -> tuple[Floats, Floats]:
        """Each line's bend along that of the leading line, over the latter; and the error modes."""
        values, modes = self.bend.values, self.bend.modes
        lead, lead_modes = values[self.leading], modes[self.leading]
        ratios = values @ lead / (lead @ lead)
        ratio_modes = lead @ modes + (values - 2 * np.outer(ratios, lead)) @ lead_modes
        ratios[self.leading], ratio_modes[self.leading] = 1.0, 0.0
        return ratios, ratio_modes / (lead @ lead)

    def _ratio_test(self, weights: Factor) -> tuple[float | None, RatioVerdict]:
        """Line by line, since a few modes say too little of how the errors of factors are tied."""
        others = np.arange(len(weights.values)) != self.leading
        lead, lead_modes = weights.values[self.leading], weights.error_modes[self.leading]
        if not (others.any() and lead and self._is_bent()):
            return None, "untested"
        along = self.bend.values[self.leading] / np.linalg.norm(self.bend.values[self.leading])
        sizes, size_modes = self.bend.values @ along, along @ self.bend.modes
        size = sizes[self.leading]
        # Crossed products stay Gaussian where ratios do not: when a denominator may be zero.
        misses = weights.values * size - lead * sizes
        by_weights = weights.error_modes * size - np.outer(sizes, lead_modes)
        by_sizes = np.outer(weights.values, size_modes[self.leading]) - lead * size_modes
        errors = np.linalg.norm(np.hstack([by_weights, by_sizes])[others], axis=1)
        sigmas = float(np.max(np.abs(misses[others]) / errors))
        if p_value(sigmas**2, 1) * np.count_nonzero(others) < POOR_FIT_P_VALUE:
            return sigmas, "differs"
        # A match says nothing unless some ratio is known well enough to differ from zero.
        could_fail = np.any(np.abs(weights.values[others] * size) > EXCLUDES_ZERO_SIGMAS * errors)
        return sigmas, "fits" if could_fail else "untested"

    def _size_test(self, predicted: Bend) -> SizeVerdict:
        if (self.bend - predicted).could_be_zero:
            return "fits"
        seen, own = (self._lines(bend)[self.leading].size for bend in (self.bend, predicted))
        margin = EXCLUDES_ZERO_SIGMAS * np.hypot(seen.error, own.error)
        if own.value < seen.value - margin:
            return "too_small"
        return "too_large" if own.value > seen.value + margin else "wrong_pattern"


def _with_errors(values: Floats, modes: Floats) -> tuple[Measured, ...]:
    return tuple(map(Measured, values.tolist(), np.linalg.norm(modes, axis=1).tolist()))
