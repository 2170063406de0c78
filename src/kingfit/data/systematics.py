"""The systematic part of the shifts' errors, and declaring it common to many shifts."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.data.correlations import is_part_of, sizes_and_correlation
from kingfit.data.dataset import Dataset
from kingfit.data.shifts import Shift
from kingfit.errors import InputError, KingfitWarning, unknown

Group = Literal["transition", "source"]


def assumed_systematic_covariance(dataset: Dataset) -> Floats:
    """(shifts, shifts) in Hz^2: the set's systematic covariance, or a stand-in if it has none.

    The stand-in is correlated as the whole errors are. Whoever reports from it must say so.
    """
    if (stated := dataset.systematic_covariance) is not None:
        return stated
    shares = np.array([shift.syst / shift.error for shift in dataset.shifts])
    return np.asarray(dataset.covariance * np.outer(shares, shares))


def recombined(dataset: Dataset, shifts: Sequence[Shift], mixing: Floats) -> Dataset:
    """The set with `shifts` that are the sums `mixing` (new, old) of its own.

    The values, the errors and their systematic parts follow; `shifts` give only the labels.
    """
    systematic = mixing @ assumed_systematic_covariance(dataset) @ mixing.T
    covariance = mixing @ dataset.covariance @ mixing.T
    sizes, correlation = sizes_and_correlation(systematic)
    labelled = replace(dataset, shifts=tuple(shifts), correlation=None)
    mixed = labelled.with_values(mixing @ dataset.values).with_covariance(covariance)
    parts = zip(mixed.shifts, sizes.tolist(), strict=True)
    mixed = replace(mixed, shifts=tuple(replace(shift, syst=syst) for shift, syst in parts))
    is_stated = dataset.systematic_covariance is not None
    return mixed.with_syst_correlation(correlation) if is_stated else mixed


def with_correlated_syst(dataset: Dataset, matrix: Floats) -> Dataset:
    """The set with this correlation (shifts, shifts) of its systematic errors.

    If the set has no correlations, it gains those that follow. Otherwise they are the whole.
    """
    if not (np.array_equal(matrix, matrix.T) and np.all(np.diag(matrix) == 1)):
        raise InputError("the matrix must be symmetric, with ones on its diagonal")
    syst = np.array([shift.syst for shift in dataset.shifts])
    if not syst.any():
        raise InputError("no shift has a systematic error: give each its syst")
    systematic = matrix * np.outer(syst, syst)
    if dataset.correlation is None:
        correlation = systematic / np.outer(dataset.errors, dataset.errors)
        np.fill_diagonal(correlation, 1.0)
        dataset = replace(dataset, correlation=correlation)
    if not is_part_of(systematic, dataset.covariance):
        warnings.warn(
            f"{dataset.name}: the systematic errors, with their correlations, cannot be a part of "
            "the whole errors, so the division of a result's error into stat and syst is wrong",
            KingfitWarning,
            stacklevel=2,
        )
    return dataset.with_syst_correlation(matrix)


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
    before = sizes_and_correlation(assumed_systematic_covariance(dataset))[1]
    is_common = np.isclose(np.abs(correlation), np.abs(common), rtol=1e-9, atol=0)
    is_common &= np.isclose(np.abs(before), 1)
    if np.any(shared & (correlation != 0) & ~is_common):
        raise InputError(
            "these shifts are correlated already, as those from absolute frequencies are, so a "
            "common systematic error cannot be added: give the whole covariance in a TOML file"
        )
    marks = zip(shifts, map(any, shared), strict=True)
    marked = tuple(replace(shift, common=shift.common or mark) for shift, mark in marks)
    changed = replace(dataset, shifts=marked, correlation=np.where(shared, common, correlation))
    if dataset.systematic_covariance is None:
        return changed
    return changed.with_syst_correlation(np.where(shared, np.sign(common), before))
