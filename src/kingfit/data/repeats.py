"""Repeated measurements of one shift, and errors that are scaled to their scatter."""

import math
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.base.summary import with_error
from kingfit.base.tails import log_chi2_tail
from kingfit.data.dataset import Dataset
from kingfit.data.shifts import Shift
from kingfit.data.systematics import recombined
from kingfit.errors import KingfitWarning

_UNLIKELY_SCATTER = 0.05


@dataclass(frozen=True)
class Repeats:
    """The measurements `rows` of one transition on one pair, in either direction.

    weights: (shifts,), which give their weighted mean, in the direction of the first.
    own_variance: the mean's variance in Hz^2, less the part that all of them share. No scatter
        can show that part.
    is_entangled: other shifts share an error with some of these, and not with all alike.
    """

    rows: tuple[int, ...]
    weights: Floats
    chi2: float
    own_variance: float
    is_entangled: bool

    @property
    def birge_ratio(self) -> float:
        """Their scatter about the mean, over what their errors predict."""
        return math.sqrt(self.chi2 / (len(self.rows) - 1))


def repeats(dataset: Dataset) -> list[Repeats]:
    """Each shift that was measured more than once."""
    cells: defaultdict[tuple[str, frozenset[State]], list[int]] = defaultdict(list)
    for row, shift in enumerate(dataset.shifts):
        cells[shift.transition, frozenset(shift.pair)].append(row)
    covariance = dataset.covariance
    return [_averaged(dataset, covariance, rows) for rows in cells.values() if len(rows) > 1]


def scattered_repeats(dataset: Dataset) -> list[Repeats]:
    """Those that scatter more than chance is likely to explain."""
    found = repeats(dataset)
    return [
        own
        for own in found
        if log_chi2_tail(own.chi2, len(own.rows) - 1) < np.log(_UNLIKELY_SCATTER)
    ]


def _averaged(dataset: Dataset, covariance: Floats, rows: list[int]) -> Repeats:
    shifts = [dataset.shifts[row] for row in rows]
    signs = np.array([1.0 if shift.pair == shifts[0].pair else -1.0 for shift in shifts])
    with_all = covariance[rows] * signs[:, None]
    block = with_all[:, rows] * signs
    values = signs * [shift.value for shift in shifts]
    values -= values[0]
    root = np.linalg.cholesky(block)
    ones, pulls = np.linalg.solve(root, np.column_stack([np.ones(len(rows)), values])).T
    variance = float(1 / (ones @ ones))
    residuals = pulls - ones * variance * (ones @ pulls)
    weights = np.zeros(len(dataset.shifts))
    weights[rows] = signs * variance * np.linalg.solve(root.T, ones)
    shared = float(block.min())
    own_variance = variance - shared if 0 < shared < variance else variance
    others = np.delete(with_all, rows, axis=1)
    is_entangled = not np.allclose(others, others[0], rtol=1e-9, atol=0)
    return Repeats(tuple(rows), weights, float(residuals @ residuals), own_variance, is_entangled)


def with_scaled_errors(dataset: Dataset) -> Dataset:
    """The set with the mean of repeats in their place, wherever their Birge ratio exceeds 1.

    The mean's error is scaled by that ratio, and what it gains counts as statistical.
    """
    found = repeats(dataset)
    scaled = {own.rows[0]: own for own in found if own.birge_ratio > 1}
    if not scaled:
        reason = "the repeats agree within their errors" if found else "no shift is repeated"
        return replace(dataset, remarks=(*dataset.remarks, f"no error is scaled: {reason}"))
    merged = {row for own in scaled.values() for row in own.rows[1:]}
    rows = [row for row in range(len(dataset.shifts)) if row not in merged]
    shifts, mixing = [dataset.shifts[row] for row in rows], np.eye(len(dataset.shifts))[rows]
    means = {rows.index(first): own for first, own in scaled.items()}
    gained = np.zeros(len(rows))
    for row, own in means.items():
        shifts[row], mixing[row] = _label(dataset, own), own.weights
        gained[row] = (own.birge_ratio**2 - 1) * own.own_variance
        if own.is_entangled:
            warnings.warn(
                f"{dataset.name}: other shifts share errors with single repeats of "
                f"{shifts[row].label}. Their errors are not scaled, and may be too small",
                KingfitWarning,
                stacklevel=2,
            )
    averaged = recombined(dataset, shifts, mixing)
    widened = averaged.with_covariance(averaged.covariance + np.diag(gained))
    remarks = (
        f"{mean.label} is {with_error(mean.value / 1e6, mean.error / 1e6)} MHz: {mean.note}"
        for mean in (widened.shifts[row] for row in means)
    )
    return replace(widened, remarks=(*dataset.remarks, *remarks))


def _label(dataset: Dataset, own: Repeats) -> Shift:
    """The first repeat, with the sources of all and a note of what the mean is."""
    sources = dict.fromkeys(dataset.shifts[row].source for row in own.rows)
    note = (
        f"the mean of {len(own.rows)} repeats, with its error scaled by their Birge ratio of "
        f"{own.birge_ratio:.2f}"
    )
    return replace(dataset.shifts[own.rows[0]], source="; ".join(filter(None, sources)), note=note)
