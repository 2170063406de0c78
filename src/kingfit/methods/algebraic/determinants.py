"""alpha of one subset at every mass, with linear and Monte Carlo errors.

With the shifts and the known nuclear vectors as the columns of a matrix M,

    alpha = det M / sum_i X_i det(M with column i replaced by A - A').

That is the paper's sum over permutations, in one determinant per transition. The projection
method has more pairs than columns, and its volumes are the norms of the vectors of all minors.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from kingfit.base.arrays import Bools, Floats, triangular_root
from kingfit.engine.network import Network
from kingfit.methods.algebraic.subsets import Formula, Subset

_WIDTH_TOLERANCE = 0.2
_LARGEST_TAIL = 0.07  # beyond two standard errors on one side, where a Gaussian has 0.023
_CHUNK_NUMBERS = 1_000_000


@dataclass(frozen=True)
class Ratios:
    """alpha and its errors, each of shape (masses,); NaN where the denominator vanishes.

    `resolution` is the denominator in units of its own error.
    """

    alpha: Floats
    sigma: Floats
    sigma_mc: Floats
    resolution: Floats
    gaussian: Bools


def cofactors(matrices: Floats) -> Floats:
    """The derivatives of the determinants of (..., n, n) by each entry; singular ones included."""
    size = matrices.shape[-1]
    rest = np.array([np.delete(np.arange(size), i) for i in range(size)])
    minors = matrices[..., rest[:, None, :, None], rest[None, :, None, :]]
    signs = (-1.0) ** np.add.outer(np.arange(size), np.arange(size))
    return np.asarray(signs * np.linalg.det(minors))


class Determinants:
    """The numerator and each transition's denominator for one subset; they do not depend on X.

    matrix: (pairs, columns). modes: (pairs, columns, inputs), its response to one standard error
    of each whitened shift and then of each mass.
    """

    def __init__(self, network: Network, formula: Formula, subset: Subset) -> None:
        self.transitions, self.signed = formula.transitions, formula.method != "projection"
        shifts, shift_modes = network.cells(subset.pairs, subset.transitions)
        incidence, vectors = network.incidence(subset.pairs), formula.vectors
        nuclear = vectors.differences(network.masses, incidence).T
        count, measurements = self.transitions, shift_modes.shape[2]
        matrix = np.hstack([shifts, nuclear])
        modes = np.zeros((*matrix.shape, measurements + incidence.shape[1]))
        modes[:, :count, :measurements] = shift_modes
        by_mass = vectors.gradient(network.masses) * network.mass_errors
        modes[:, count:, measurements:] = incidence[:, None] * by_mass
        neutrons = incidence @ network.mass_numbers
        # Only the projection depends on the rows' scale; it is defined on nu/mu.
        rows = np.ones(len(matrix)) if self.signed else 1 / nuclear[:, 0]
        norms = np.linalg.norm(matrix * rows[:, None], axis=0)
        self._columns = 1 / np.where(norms > 0, norms, 1.0)
        scale = np.outer(rows, self._columns)
        self.matrix, self.modes = matrix * scale, modes * scale[..., None]
        self._neutrons = neutrons * rows
        self._minors = np.array(list(combinations(range(len(matrix)), formula.rank)))

        # Each volume is kept as its components in the span of the measured volumes of its kind.
        squares = self._squares(self.matrix)
        volumes = np.linalg.det(squares)
        self._axes = np.ones((1, 1)), np.ones((1, 1))
        if not self.signed:
            self._axes = np.linalg.qr(volumes[:1].T)[0], np.linalg.qr(volumes[1:].T)[0]
        self.numerator, self.denominators = self._components(volumes)
        by_entry = cofactors(squares)
        by_entry[1 + np.arange(count), :, :, np.arange(count)] = 0.0
        gradients = np.einsum("vqrc,qrck->kvq", by_entry, self.modes[self._minors])
        self.numerator_modes, self.denominator_modes = self._components(gradients)

    def _squares(self, matrix: Floats) -> Floats:
        """(..., 1 + transitions, minors, rank, rank): the numerator's, then each denominator's."""
        stack = np.repeat(matrix[..., None, :, :], 1 + self.transitions, axis=-3)
        for i in range(self.transitions):
            stack[..., 1 + i, :, i] = self._neutrons * self._columns[i]
        return stack[..., self._minors, :]

    def _components(self, volumes: Floats) -> tuple[Floats, Floats]:
        """(..., 1 + transitions, minors) as a numerator (...) and (..., transitions, axes)."""
        return volumes[..., 0, :] @ self._axes[0][:, 0], volumes[..., 1:, :] @ self._axes[1]

    def _sampled(self, samples: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        spread = triangular_root(self.modes.reshape(self.matrix.size, -1).T)
        chunk = max(1, _CHUNK_NUMBERS // self._squares(self.matrix).size)
        parts = []
        for start in range(0, samples, chunk):
            noise = random.standard_normal((min(chunk, samples - start), len(spread))) @ spread
            matrices = self.matrix + noise.reshape(-1, *self.matrix.shape)
            parts.append(self._components(np.linalg.det(self._squares(matrices))))
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def linear(self, x: Floats, x_modes: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """alpha (masses,), its response (masses, inputs + modes of X) to each standard error,
        the denominator's resolution (masses,) and its direction (masses, axes)."""
        with np.errstate(all="ignore"):
            vector = x @ self.denominators
            length = np.linalg.norm(vector, axis=1)
            direction = np.ones_like(vector)
            if not self.signed:
                # The projection has no sign: turn the denominator so that alpha is positive.
                direction = vector / np.copysign(length, self.numerator)[:, None]
            denominator = np.sum(vector * direction, axis=1)
            from_inputs = np.einsum(
                "kia,mi,ma->mk", self.denominator_modes, x, direction, optimize=True
            )
            from_x = np.einsum("mi,mik->mk", direction @ self.denominators.T, x_modes)
            denominator_modes = np.hstack([from_inputs, from_x])
            alpha = self.numerator / denominator
            modes = -alpha[:, None] * denominator_modes
            modes[:, : len(self.numerator_modes)] += self.numerator_modes
            resolution = length / np.linalg.norm(denominator_modes, axis=1)
            return alpha, modes / denominator[:, None], np.nan_to_num(resolution), direction

    def ratios(
        self, x: Floats, x_modes: Floats, samples: int, random: np.random.Generator
    ) -> Ratios:
        """For X (masses, transitions) and its modes (masses, transitions, modes), in Hz."""
        alpha, modes, resolution, direction = self.linear(x, x_modes)
        sigma = np.linalg.norm(modes, axis=1)
        numerators, denominators = self._sampled(samples, random)
        pulls = np.hstack([np.ones((samples, 1)), random.normal(size=(samples, x_modes.shape[2]))])
        features = (denominators[..., None] * pulls[:, None, None]).reshape(samples, -1)
        x_terms = np.concatenate([x[..., None], x_modes], axis=2)
        weights = (x_terms[:, :, None] * direction[:, None, :, None]).reshape(len(x), -1)
        sigma_mc, tails = np.empty(len(x)), np.empty(len(x))
        chunk = max(1, _CHUNK_NUMBERS // 10 // samples)
        with np.errstate(all="ignore"):
            for start in range(0, len(x), chunk):
                rows = slice(start, start + chunk)
                offsets = numerators / (weights[rows] @ features.T) - alpha[rows, None]
                sigma_mc[rows] = offsets.std(axis=1, ddof=1)
                edge = 2 * sigma[rows, None]
                tails[rows] = np.maximum(
                    (offsets > edge).sum(axis=1), (offsets < -edge).sum(axis=1)
                )
            # Both tests allow three standard errors of the sampling itself.
            gaussian = np.abs(sigma_mc / sigma - 1) < _WIDTH_TOLERANCE + 3 / np.sqrt(2 * samples)
            gaussian &= tails < _LARGEST_TAIL * samples + 3 * np.sqrt(_LARGEST_TAIL * samples)
        # A denominator that is zero to a thousandth of its error gives no number at all.
        blank = np.where(resolution > 1e-3, 1.0, np.nan)
        return Ratios(alpha * blank, sigma * blank, sigma_mc * blank, resolution, gaussian)
