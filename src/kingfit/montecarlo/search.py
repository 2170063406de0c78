"""Search phase: a scan over decades of alpha, for the window that the experiments draw from."""

from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.errors import InputError

_SMALLEST_EXPONENT = -15
_LEAST_THRESHOLD = 25.0


def global_grid(mediator_mass: float, points: int) -> Floats:
    """`globalogrid`: `points` on each sign, from 1e-15 to 1e-6 (m/eV)^(3/4)."""
    largest = 0.75 * np.log10(mediator_mass) - 6
    if largest <= _SMALLEST_EXPONENT:
        raise InputError("globalogrid is empty below a mediator mass of 1e-12 eV: use detlogrid")
    magnitudes = np.logspace(_SMALLEST_EXPONENT, largest, points)
    return np.concatenate([-magnitudes[::-1], magnitudes])


def algebraic_grid(bounds: Floats, decades: float, points: int) -> Floats:
    """`detlogrid`: half of `points` on each sign, `decades` beyond the algebraic `bounds`.

    A sign on which there is no bound takes the range of the other.
    """
    bounds = bounds[np.isfinite(bounds) & (bounds != 0)]
    if not bounds.size:
        raise InputError(
            "the algebraic formulas give no bound to start detlogrid from: use globalogrid"
        )

    def magnitudes(own: Floats, count: int) -> Floats:
        # Rounded, since the bounds' last digits depend on which other masses were computed.
        exponents = np.log10(np.abs(own if own.size else bounds)).round(2)
        return np.logspace(exponents.min() - decades, exponents.max() + decades, count)

    below = -magnitudes(bounds[bounds < 0], points // 2)[::-1]
    return np.concatenate([below, magnitudes(bounds[bounds > 0], points - points // 2)])


@dataclass(frozen=True, eq=False)
class Search:
    """The scan: rising `alphas`, and their Delta chi2 from the least."""

    alphas: Floats
    delta_chi2: Floats

    @classmethod
    def of(cls, alphas: Floats, negative_log_likelihoods: Floats) -> "Search":
        return cls(alphas, 2 * (negative_log_likelihoods - negative_log_likelihoods.min()))

    @property
    def best(self) -> float:
        return float(self.alphas[self.delta_chi2.argmin()])

    @property
    def threshold(self) -> float:
        return max(_LEAST_THRESHOLD, float(np.median(self.delta_chi2)) / 4)

    @property
    def window(self) -> tuple[float, float]:
        """The least and greatest alpha below the threshold; for a lone one, its neighbours."""
        first, last = np.flatnonzero(self.delta_chi2 < self.threshold)[[0, -1]]
        if first == last:
            first, last = max(first - 1, 0), min(last + 1, self.alphas.size - 1)
        return float(self.alphas[first]), float(self.alphas[last])

    @property
    def spread(self) -> float:
        """The standard deviation with which the experiments draw alpha around `best`."""
        return max(abs(end - self.best) for end in self.window)
