"""The quoted limit at one mass, again and again with one data set replaced by another."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kingfit.base.summary import finite
from kingfit.base.threads import on_one_thread
from kingfit.data import Dataset
from kingfit.engine.level_loops import with_loops_closed
from kingfit.engine.mass_scan import MassScan
from kingfit.errors import ConvergenceError
from kingfit.methods.bound.fit import fit
from kingfit.methods.bound.quoting import quote


class LimitAtMass:
    """The joint limit of `datasets` at `sigmas`, for a mediator of `mass` in eV.

    With `positive`, it is the limit on an alpha above zero, whatever that on the other side is.
    """

    def __init__(
        self, datasets: Sequence[Dataset], mass: float, sigmas: float, *, positive: bool = False
    ) -> None:
        self._positive = positive
        self._datasets, self._mass, self._sigmas = datasets, mass, sigmas

    def replacing(self, index: int, dataset: Dataset) -> float | None:
        """The limit on |alpha_NP/alpha_EM| that `fit` quotes with `dataset` in the place `index`.

        None if there is no limit.
        """
        datasets = list(self._datasets)
        datasets[index] = dataset
        if all(own.unexplained for own in datasets):
            scans = list(self._scans)
            scans[index] = self._scan(dataset)
            if not any(scan.corrected()[1].any() for scan in scans):
                return _without_profile(scans, self._sigmas)
        (point,) = fit(datasets, self._mass, sigmas=self._sigmas).points
        if point.basis is None and point.status == "not_converged":
            raise ConvergenceError("the fit did not converge")
        if not self._positive:
            return point.quoted_magnitude
        upper = point.quoted_upper
        return upper if upper is not None and upper > 0 else None

    @cached_property
    def _scans(self) -> list[MassScan]:
        return [self._scan(dataset) for dataset in self._datasets]

    @on_one_thread
    def _scan(self, dataset: Dataset) -> MassScan:
        return MassScan(with_loops_closed(dataset), np.array([self._mass]))


@on_one_thread
def _without_profile(scans: Sequence[MassScan], sigmas: float) -> float | None:
    """Where every set declares a source, the limit needs no profile fit, which is the slow part.

    It is the same for both signs.
    """
    sets = [data for scan in scans if (data := scan.at(np.array([0]))) is not None]
    has_source = np.ones((len(sets), 1), bool)
    return finite(quote(sets, [None] * len(sets), None, has_source, sigmas).upper[0])
