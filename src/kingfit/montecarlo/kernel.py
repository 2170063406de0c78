"""Samples of the distances |d^a| at many values of alpha: the fit's inner loop.

To first order in the errors, the n(m - 1) components of the vectors d^a are Gaussian, so a
sample costs that many deviates and one small matrix product. The norms are still taken exactly.
Where a comparison shows that first order or single precision is not enough, every input is
drawn instead and put through the full equations in double precision.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kingfit.base.arrays import Bools, Floats
from kingfit.montecarlo.build import Geometry
from kingfit.montecarlo.normals import normals

# The root mean square error of the fast distances, in standard deviations of the best-known
# combination of them, up to which they are used.
LINEAR_TOLERANCE = 0.02
_PROBES_PER_PAIR = 32
_PROBED_DECADES = np.arange(-3, 9.1, 0.5)


@dataclass(frozen=True, eq=False)
class Kernel:
    """One data set at one mediator mass. Distances are in units of `unit` (Hz u).

    centre: (2, pairs, transitions - 1); jacobian: the same, then (inputs,). At a given alpha
        each is [0] + alpha [1].
    linear_range: the alphas between which first order holds; it may be empty.
    """

    geometry: Geometry
    coefficients: Floats
    unit: float
    centre: Floats
    jacobian: Floats
    linear_range: tuple[float, float]

    @classmethod
    def at(cls, geometry: Geometry, coefficients: Floats) -> "Kernel":
        """The kernel for X = `coefficients`, of shape (transitions,) in Hz."""
        # A complex step gives derivatives without subtracting nearly equal numbers.
        step = 1e-30
        stepped = geometry.displacements(
            geometry.samples(1j * step * np.eye(geometry.inputs)), coefficients
        )
        unit = float(np.linalg.norm(stepped[0].imag / step))
        centre, jacobian = stepped[..., 0].real / unit, stepped.imag / step / unit
        linear_range = _linear_range(geometry, coefficients, unit, centre, jacobian)
        return cls(geometry, coefficients, unit, centre, jacobian, linear_range)

    def is_linear(self, alphas: Floats) -> Bools:
        return (alphas >= self.linear_range[0]) & (alphas <= self.linear_range[1])

    def first_order(self, alphas: Floats) -> "FirstOrder":
        """The Gaussian that the vectors d^a follow at each of `alphas`."""
        centres = _along(self.centre, alphas).reshape(alphas.size, -1, 1)
        # QR finds a root of J J^T without squaring the hierarchy of the errors.
        jacobians = _along(self.jacobian, alphas).reshape(alphas.size, centres.shape[1], -1)
        roots = np.asarray(np.linalg.qr(jacobians.swapaxes(1, 2), mode="r")).swapaxes(1, 2)
        return FirstOrder(
            self.geometry.pairs, centres.astype(np.float32), roots.astype(np.float32, order="C")
        )

    def exact_distances(self, alphas: Floats, count: int, bits: np.random.BitGenerator) -> Floats:
        """`count` fresh samples at each alpha, from the full equations: (alphas, pairs, count)."""
        deviates = normals(bits, self.geometry.inputs, alphas.size * count).astype(float)
        vectors = self.geometry.displacements(self.geometry.samples(deviates), self.coefficients)
        still, per_alpha = vectors.reshape(*vectors.shape[:3], alphas.size, count)
        distances: Floats = _norms(np.moveaxis(still + alphas[:, None] * per_alpha, 2, 0))
        return distances / self.unit

    def propagated_covariance(self, alphas: Floats) -> Floats:
        """The covariance of the distances by linear propagation: (alphas, pairs, pairs)."""
        centres = _along(self.centre, alphas)
        # A point exactly on its line has no direction away from it; any one will do.
        centres[..., 0] += ~centres.any(axis=-1)
        directions = centres / np.linalg.norm(centres, axis=-1, keepdims=True)
        gradients = np.einsum("apj,apji->api", directions, _along(self.jacobian, alphas))
        return np.asarray(gradients @ gradients.swapaxes(1, 2))


@dataclass(frozen=True, eq=False)
class FirstOrder:
    """d = centres + roots @ z at each alpha: (alphas, components, 1), (alphas, components) x 2."""

    pairs: int
    centres: NDArray[np.float32]
    roots: NDArray[np.float32]

    def distances(self, rows: slice, count: int, bits: np.random.BitGenerator) -> Floats:
        """`count` fresh samples at the alphas of `rows`: (alphas, pairs, count)."""
        roots = self.roots[rows]
        vectors = roots @ normals(bits, *roots.shape[:2], count)
        vectors += self.centres[rows]
        return _norms(vectors.reshape(len(roots), self.pairs, -1, count)).astype(float)


def _along(parts: Floats, alphas: Floats) -> Floats:
    return np.asarray(parts[0] + np.multiply.outer(alphas, parts[1]))


def _norms(vectors: NDArray[Any]) -> NDArray[Any]:
    """(alphas, pairs, components, samples) to (alphas, pairs, samples)."""
    if vectors.shape[2] == 1:
        return np.asarray(np.abs(vectors[:, :, 0]))
    squares = np.einsum("apjs,apjs->aps", vectors, vectors)
    return np.asarray(np.sqrt(squares, out=squares))


def _linear_range(
    geometry: Geometry, coefficients: Floats, unit: float, centre: Floats, jacobian: Floats
) -> tuple[float, float]:
    """How far from alpha = 0 the fast distances follow the exact ones on the same inputs."""
    deviates = normals(np.random.SFC64(0), geometry.inputs, _PROBES_PER_PAIR * geometry.pairs)
    exact = geometry.displacements(geometry.samples(deviates.astype(float)), coefficients) / unit
    linear = centre[..., None] + jacobian @ deviates
    # The alpha at which new physics moves the points by about their errors.
    signal = np.linalg.norm(centre[1]) + np.linalg.norm(jacobian[1])
    steps = np.append(0, 10**_PROBED_DECADES / (signal or 1))
    ends = []
    for alphas in (-steps, steps):
        distances = _norms(_along(exact, alphas))
        errors = _norms(_along(linear, alphas).astype(np.float32)) - distances
        axes, widths, _ = np.linalg.svd(
            distances - distances.mean(axis=2, keepdims=True), full_matrices=False
        )
        sizes = np.linalg.norm(axes.swapaxes(1, 2) @ errors, axis=2)
        passed = np.cumprod((sizes < LINEAR_TOLERANCE * widths).all(axis=1)).sum()
        if not passed:
            return np.inf, -np.inf
        ends.append(float(alphas[passed - 1]))
    return ends[0], ends[1]
