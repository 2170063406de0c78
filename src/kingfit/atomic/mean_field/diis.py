"""Pulay's direct inversion in the iterative subspace, which speeds up a fixed-point iteration."""

from collections import deque

import numpy as np

from kingfit.base.arrays import Floats


class Diis:
    """Remembers the last trials, and mixes them so that their residuals cancel best."""

    def __init__(self, depth: int = 10) -> None:
        self._trials: deque[dict[int, Floats]] = deque(maxlen=depth)
        self._residuals: deque[Floats] = deque(maxlen=depth)

    def extrapolate(self, trial: dict[int, Floats], residual: Floats) -> dict[int, Floats]:
        """The best mixture of `trial`, a matrix for each kappa, with the earlier ones."""
        mixed = trial
        if self._trials:
            steps = np.array(self._residuals) - residual
            # Residuals shrink by ten decades, so each is scaled before the least squares.
            lengths = np.maximum(np.linalg.norm(steps, axis=1), np.finfo(float).tiny)
            weights = np.linalg.lstsq(steps.T / lengths, -residual, rcond=1e-10)[0] / lengths
            history = list(zip(weights, self._trials, strict=True))
            mixed = {
                kappa: matrix + sum(weight * (old[kappa] - matrix) for weight, old in history)
                for kappa, matrix in trial.items()
            }
        self._trials.append(trial)
        self._residuals.append(residual)
        return mixed
