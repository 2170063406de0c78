"""Build phase: the King lines at alpha = 0, and each point's displacement from its prediction."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from kingfit.base import remedies
from kingfit.base.arrays import Floats, Ints
from kingfit.base.states import neutrons_apart
from kingfit.base.text import phrase
from kingfit.data import Dataset
from kingfit.errors import InputError, located
from kingfit.montecarlo.lines import Line, orthogonal_regression

GammaMean = Literal["weighted", "symmetric"]
# Real, or complex while a derivative is taken.
Numbers = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Samples:
    """Values of the inputs and of the line parameters; the last axis runs over samples.

    shifts: (pairs, transitions, samples) in Hz. masses: (isotopes, samples) in u.
    projected_intercepts (Hz u), angles: (transitions - 1, samples).
    """

    shifts: Numbers
    masses: Numbers
    projected_intercepts: Numbers
    angles: Numbers


@dataclass(frozen=True, eq=False)
class Geometry:
    """One data set as the paper's fit sees it. The first transition is the reference.

    shifts: (pairs, transitions) in Hz. shift_modes: a root of their covariance, flattened.
    members: (2, pairs), the rows of `masses` that hold A and A'. neutrons: A - A', (pairs,).
    gamma_weights: (pairs, transitions - 1), the weights of the mean of gamma = (A - A')/mu.
    """

    shifts: Floats
    shift_modes: Floats
    masses: Floats
    mass_errors: Floats
    members: Ints
    neutrons: Floats
    lines: tuple[Line, ...]
    gamma_weights: Floats

    @property
    def pairs(self) -> int:
        return len(self.shifts)

    @property
    def inputs(self) -> int:
        """How many random numbers make one sample."""
        return self.shifts.size + self.masses.size + 2 * len(self.lines)

    def samples(self, deviates: Numbers) -> Samples:
        """The inputs and line parameters for unit normal `deviates`, (inputs, samples)."""
        of_shifts, of_masses, of_lines = np.split(
            deviates, np.cumsum([self.shifts.size, self.masses.size])
        )
        centres = np.array([(line.projected_intercept, line.angle) for line in self.lines])
        modes = np.array([line.modes for line in self.lines])
        lines = centres[..., None] + modes @ of_lines.reshape(len(self.lines), 2, -1)
        return Samples(
            self.shifts[..., None] + (self.shift_modes @ of_shifts).reshape(*self.shifts.shape, -1),
            self.masses[:, None] + self.mass_errors[:, None] * of_masses,
            lines[:, 0],
            lines[:, 1],
        )

    def displacements(self, samples: Samples, coefficients: Floats) -> Numbers:
        """The vectors d^a from the predicted lines to the points, for X = `coefficients` in Hz.

        They are exactly linear in alpha: d = result[0] + alpha result[1], each of shape
        (pairs, transitions - 1, samples) in Hz u, in an orthonormal basis across the King line.
        """
        mass, reference_mass = samples.masses[self.members]
        inverse_mu = mass * reference_mass / (reference_mass - mass)
        modified = samples.shifts * inverse_mu[:, None]
        gamma = self.neutrons[:, None] * inverse_mu
        slopes = np.tan(samples.angles)
        intercepts = samples.projected_intercepts / np.cos(samples.angles)
        misaligned = coefficients[1:, None] - slopes * coefficients[0]
        heights = np.stack(
            [
                modified[:, 1:] - intercepts - slopes * modified[:, :1],
                (self.gamma_weights.T @ gamma - gamma[:, None]) * misaligned,
            ]
        )
        # The symmetric root of the projector across the line, 1 - t t^T / (1 + |t|^2).
        length = np.sqrt(1 + (slopes * slopes).sum(axis=0))
        along = (slopes * heights).sum(axis=2, keepdims=True) / (length * (length + 1))
        return np.asarray(heights - slopes * along)


def build(
    dataset: Dataset, *, gamma_mean: GammaMean = "weighted", exact_covariance: bool = False
) -> Geometry:
    """Fit a line to each transition against the first, and fix the weights of gamma's mean."""
    with located(dataset.name):
        rows, signs = _full_table(dataset)
        shifts = signs * dataset.values[rows]
        masses, mass_errors = dataset.masses.nuclear(dataset.isotopes)
        members = np.transpose([[*map(dataset.isotopes.index, pair)] for pair in dataset.pairs])
        mass, reference_mass = masses[members]
        mu = ((reference_mass - mass) / (mass * reference_mass))[:, None]
        mu_errors = np.hypot(*(mass_errors / masses**2)[members])[:, None]
        modified = shifts / mu
        errors = np.hypot(dataset.errors[rows], modified * mu_errors) / np.abs(mu)
        lines = tuple(
            orthogonal_regression(
                modified[:, 0], y, errors[:, 0], y_errors, exact_covariance=exact_covariance
            )
            for y, y_errors in zip(modified.T[1:], errors.T[1:], strict=True)
        )
    order = rows.ravel()
    correlation = np.eye(order.size) if dataset.correlation is None else dataset.correlation
    root = np.linalg.cholesky(correlation[np.ix_(order, order)])
    weights = errors[:, 1:] if gamma_mean == "weighted" else np.ones_like(errors[:, 1:])
    return Geometry(
        shifts=shifts,
        shift_modes=(signs.ravel() * dataset.errors[order])[:, None] * root,
        masses=masses,
        mass_errors=mass_errors,
        members=members,
        neutrons=np.array([neutrons_apart(pair) for pair in dataset.pairs], dtype=float),
        lines=lines,
        gamma_weights=weights / weights.sum(axis=0),
    )


def _full_table(dataset: Dataset) -> tuple[Ints, Floats]:
    """The measurement in each cell of (pairs, transitions), and -1 where it lists A' - A."""
    pairs, names = dataset.pairs, dataset.names
    need = "the paper's fit needs each transition measured once on each isotope pair"
    advice = phrase("{} to make such a table, or {}", remedies.SELECT, remedies.PROFILE_FIT)
    if len(pairs) < 3 or len(names) < 2:
        raise InputError(
            "the paper's fit needs at least 3 isotope pairs and 2 transitions, "
            f"not {len(pairs)} and {len(names)}"
        )
    rows = np.full((len(pairs), len(names)), -1)
    signs = np.ones(rows.shape)
    for row, shift in enumerate(dataset.shifts):
        forward = shift.pair in pairs
        cell = pairs.index(shift.pair if forward else shift.pair[::-1])
        column = names.index(shift.transition)
        if rows[cell, column] >= 0:
            raise InputError(f"{need}, but {shift.label} is there twice: " + advice)
        rows[cell, column], signs[cell, column] = row, 1 if forward else -1
    for cell, column in np.argwhere(rows < 0):
        isotope, reference = pairs[cell]
        raise InputError(f"{need}, but {names[column]!r} lacks {isotope}-{reference}: " + advice)
    return rows, signs
