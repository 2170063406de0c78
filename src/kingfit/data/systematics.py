"""The systematic part of the shifts' errors, and declaring it common to many shifts."""

from dataclasses import replace
from typing import Literal

import numpy as np

from kingfit.base.arrays import Bools, Floats
from kingfit.data.dataset import Dataset
from kingfit.errors import InputError, unknown

Group = Literal["transition", "source"]


def systematic_covariance(dataset: Dataset) -> Floats:
    """(shifts, shifts) in Hz^2: the part of the covariance that comes from each shift's `syst`.

    A correlation that no common systematic error explains is taken to hold for both parts alike.
    """
    syst = np.array([shift.syst for shift in dataset.shifts])
    if dataset.correlation is None:
        return np.diag(syst**2)
    shares = np.where(_shared(dataset), np.sign(dataset.correlation), dataset.correlation)
    return np.asarray(shares * np.outer(syst, syst))


def _shared(dataset: Dataset) -> Bools:
    """(shifts, shifts): which covariances are those of a common systematic error."""
    syst = np.array([shift.syst * shift.common for shift in dataset.shifts])
    product = np.outer(syst, syst)
    return np.asarray(np.isclose(np.abs(dataset.covariance), product, rtol=1e-9, atol=0))


def with_common_syst(dataset: Dataset, group: str, *, offset: bool = False) -> Dataset:
    """The set with the systematic errors of each transition, or source, fully correlated.

    The common error has the sign of A - A', like that of an acceleration voltage. With `offset`
    it has one sign in every shift as written, like that of the reference isotope's frequency.
    """
    if group not in ("transition", "source"):
        raise unknown("group for a systematic error", group, ("transition", "source"))
    shifts = dataset.shifts
    syst = np.array([s.syst if offset or s.isotope > s.reference else -s.syst for s in shifts])
    names = np.array([getattr(shift, group) for shift in shifts])
    if not syst.any():
        raise InputError("no shift has a systematic error: give one in a column syst")
    if not any(names):
        raise InputError("no shift has a source: give it in a column source")
    common = np.outer(syst, syst) / np.outer(dataset.errors, dataset.errors)
    shared = (names[:, None] == names) & (names != "") & (common != 0)
    np.fill_diagonal(shared, val=False)
    correlation = np.eye(len(shifts)) if dataset.correlation is None else dataset.correlation
    if np.any(shared & (correlation != 0) & ~_shared(dataset)):
        raise InputError(
            "these shifts are correlated already, as those from absolute frequencies are, so a "
            "common systematic error cannot be added: give the whole covariance in a TOML file"
        )
    marks = zip(shifts, map(any, shared), strict=True)
    marked = tuple(replace(shift, common=shift.common or mark) for shift, mark in marks)
    return replace(dataset, shifts=marked, correlation=np.where(shared, common, correlation))
