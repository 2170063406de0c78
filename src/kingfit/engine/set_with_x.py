"""What one data set says about alpha in a batch of cases, which are mediator masses or toys."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kingfit.base.arrays import Floats, Ints
from kingfit.data import Dataset
from kingfit.engine.baseline import Baseline
from kingfit.engine.profile import Profile


@dataclass(frozen=True, eq=False)
class SetWithX:
    """The data of `baseline`, or other `shifts` and `masses`, with an X for each case.

    The arrays are those of `KingModel.cases`; `scale_error` is not among the modes of `x`.
    `mediator_masses` (cases,) are in eV.
    """

    baseline: Baseline
    x: Floats
    mediator_masses: Floats
    contact: Floats
    scale_error: float
    shifts: Floats | None = None
    masses: Floats | None = None

    @property
    def dataset(self) -> Dataset:
        return self.baseline.model.network.dataset

    def __getitem__(self, rows: Ints) -> "SetWithX":
        shifts, masses = (None if a is None else a[rows] for a in (self.shifts, self.masses))
        x, mediator_masses = self.x[rows], self.mediator_masses[rows]
        return replace(self, x=x, mediator_masses=mediator_masses, shifts=shifts, masses=masses)

    @cached_property
    def profile(self) -> Profile:
        arrays = self.x, self.contact, self.shifts, self.masses
        return Profile.of(self.baseline, *arrays, self.scale_error)

    def combined_x(self, weights: Floats) -> tuple[Floats, Floats]:
        """The sum of X with `weights` (cases, transitions), and its error; each (cases,) in Hz."""
        combined = (weights[:, None] @ self.x)[:, 0]
        from_modes = np.linalg.norm(combined[:, 1:], axis=1)
        return combined[:, 0], np.hypot(from_modes, self.scale_error * combined[:, 0])
