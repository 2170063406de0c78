"""What one data set says about alpha in a batch of cases, which are mediator masses or toys."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kingfit.base.arrays import Floats, Ints
from kingfit.engine.baseline import Baseline
from kingfit.engine.profile import Profile
from kingfit.engine.unexplained import UnexplainedSource


@dataclass(frozen=True, eq=False)
class SetWithX:
    """The data of `baseline`, or other `shifts` and `masses`, with an X for each case.

    The arrays are those of `KingModel.cases`; `scale_error` is not among the modes of `x`.
    `inner` (cases, transitions) is X's part at the nucleus, which a corrected `x` leaves out.
    """

    baseline: Baseline
    x: Floats
    inner: Floats
    contact: Floats
    scale_error: float
    shifts: Floats | None = None
    masses: Floats | None = None

    @property
    def declared(self) -> bool:
        """Whether the set is said to have an unexplained source."""
        return self.baseline.model.network.dataset.unexplained

    @cached_property
    def profile(self) -> Profile:
        arrays = self.x, self.contact, self.shifts, self.masses
        return Profile.of(self.baseline, *arrays, self.scale_error)

    def source(self, rows: Ints) -> UnexplainedSource:
        """The test of the cases `rows` that allows for an unexplained source."""
        shifts, masses = (None if a is None else a[rows] for a in (self.shifts, self.masses))
        network = self.baseline.model.network
        return UnexplainedSource(
            network, self.x[rows], self.inner[rows], self.scale_error, shifts, masses
        )

    def combined_x(self, weights: Floats) -> tuple[Floats, Floats]:
        """The sum of X with `weights` (cases, transitions), and its error; each (cases,) in Hz."""
        combined = (weights[:, None] @ self.x)[:, 0]
        from_modes = np.linalg.norm(combined[:, 1:], axis=1)
        return combined[:, 0], np.hypot(from_modes, self.scale_error * combined[:, 0])
