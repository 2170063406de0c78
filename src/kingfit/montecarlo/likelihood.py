"""The negative log-likelihood at each alpha: its least value over samples of all data sets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError
from kingfit.montecarlo.kernel import FirstOrder, Kernel

Decomposition = Literal["cholesky", "spectral"]
CovarianceMethod = Literal["sampling", "linear"]

# Deviates drawn at once: few enough to stay in the processor's cache.
_CHUNK = 100_000
# Distances kept at once. Past this, an alpha's samples are drawn twice instead: first for
# their covariance, then for their likelihoods.
_KEPT = 4_000_000
# Matrix elements held at once, which sets how many alphas are prepared together.
_PREPARED = 500_000

_Draw = Callable[[slice, int, np.random.BitGenerator], Floats]


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The sum over data sets of (log det S + d S^-1 d)/2, with S the covariance of d = (|d^a|).

    regulator: added to the diagonal of S, in (Hz u)^2.
    """

    kernels: tuple[Kernel, ...]
    decomposition: Decomposition = "cholesky"
    covariance: CovarianceMethod = "sampling"
    regulator: float = 0.0

    def least(self, alphas: Floats, samples: int, bits: np.random.BitGenerator) -> Floats:
        """The least -log L among `samples` fresh samples at each of `alphas`."""
        # Once glibc has freed a block this large, it keeps the memory of smaller ones. Otherwise
        # it returns each chunk's to the system, which can cost more than the arithmetic.
        np.empty(2**24, dtype=np.uint8)
        least = np.empty(alphas.size)
        linear = np.array([kernel.is_linear(alphas) for kernel in self.kernels]).T
        together = max(1, _PREPARED // sum(kernel.jacobian[0].size for kernel in self.kernels))
        # The ranges are intervals around zero, so on each side this count fixes which hold.
        kinds = np.where(linear.all(axis=1), 0, np.sign(alphas) * (~linear).sum(axis=1))
        for kind in np.unique(kinds):
            alike = np.flatnonzero(kinds == kind)
            for rows in np.array_split(alike, -(-alike.size // together)):
                fast = [bool(holds.all()) for holds in linear[rows].T]
                least[rows] = self._least(alphas[rows], fast, samples, bits)
        return least

    def _least(
        self, alphas: Floats, linear: Sequence[bool], samples: int, bits: np.random.BitGenerator
    ) -> Floats:
        draws: list[_Draw] = []
        width = 0
        for kernel, fast in zip(self.kernels, linear, strict=True):
            if fast:
                draws.append(partial(FirstOrder.distances, kernel.first_order(alphas)))
            else:
                draws.append(partial(_exact, kernel, alphas))
            width = max(width, kernel.centre[0].size if fast else kernel.geometry.inputs)
        batch = max(1, _CHUNK // (width * samples))
        return np.concatenate(
            [
                self._least_in_batch(alphas, slice(at, at + batch), draws, samples, width, bits)
                for at in range(0, alphas.size, batch)
            ]
        )

    def _least_in_batch(
        self,
        alphas: Floats,
        rows: slice,
        draws: Sequence[_Draw],
        samples: int,
        width: int,
        bits: np.random.BitGenerator,
    ) -> Floats:
        def chunks() -> Iterator[list[Floats]]:
            most = max(1, _CHUNK // width)
            for done in range(0, samples, most):
                yield [draw(rows, min(most, samples - done), bits) for draw in draws]

        keep = samples * sum(kernel.geometry.pairs for kernel in self.kernels) <= _KEPT
        kept = list(chunks()) if keep else None
        if self.covariance == "linear":
            covariances = [kernel.propagated_covariance(alphas[rows]) for kernel in self.kernels]
        elif kept:
            covariances = _sample_covariances(iter(kept), samples)
        else:
            start = bits.state
            covariances = _sample_covariances(chunks(), samples)
            bits.state = start

        whiteners, log_determinants = zip(
            *map(self._whitener, self.kernels, covariances), strict=True
        )
        least = np.inf
        for chunk in kept or chunks():
            pulls = map(np.matmul, whiteners, chunk)
            squares = sum(np.einsum("aps,aps->as", pull, pull) for pull in pulls)
            least = np.minimum(least, np.min(squares, axis=1))
        return np.asarray((sum(log_determinants) + least) / 2)

    def _whitener(self, kernel: Kernel, covariance: Floats) -> tuple[Floats, Floats]:
        """W with W^T W = S^-1, and log det S for S in (Hz u)^2, at each alpha."""
        pairs = kernel.geometry.pairs
        if self.regulator:
            covariance = covariance + self.regulator / kernel.unit**2 * np.eye(pairs)
        try:
            whitener, widths = _DECOMPOSE[self.decomposition](covariance)
        except np.linalg.LinAlgError:
            raise ConvergenceError(
                "the covariance of the distances is singular at some alpha: use more samples, "
                "a narrower search (a smaller logrid_frac) or a regulator"
            ) from None
        return whitener, 2 * np.log(widths * kernel.unit).sum(axis=1)


def _exact(
    kernel: Kernel, alphas: Floats, rows: slice, count: int, bits: np.random.BitGenerator
) -> Floats:
    return kernel.exact_distances(alphas[rows], count, bits)


def _sample_covariances(chunks: Iterator[list[Floats]], samples: int) -> list[Floats]:
    """Each data set's (alphas, pairs, pairs), summed over chunks of (alphas, pairs, count)."""
    origins: list[Floats] = []
    sums: dict[int, Floats] = {}
    products: dict[int, Floats] = {}
    for chunk in chunks:
        # Counting from one of the samples keeps the digits when distances dwarf their spread.
        origins = origins or [distances[..., :1] for distances in chunk]
        for index, (distances, origin) in enumerate(zip(chunk, origins, strict=True)):
            moved = distances - origin
            sums[index] = sums.get(index, 0) + moved.sum(axis=2, keepdims=True)
            # For so few rows, dot products are several times faster than a matrix product.
            products[index] = products.get(index, 0) + np.vecdot(moved[:, None], moved[:, :, None])
    return [
        (products[index] - total * total.swapaxes(1, 2) / samples) / (samples - 1)
        for index, total in sums.items()
    ]


def _by_cholesky(covariance: Floats) -> tuple[Floats, Floats]:
    root = np.asarray(np.linalg.cholesky(covariance), dtype=float)
    return np.asarray(np.linalg.inv(root)), root.diagonal(axis1=1, axis2=2)


def _by_spectrum(covariance: Floats) -> tuple[Floats, Floats]:
    variances, axes = np.linalg.eigh(covariance)
    if not np.all(variances > 0):
        raise np.linalg.LinAlgError
    widths = np.sqrt(variances)
    return axes.swapaxes(1, 2) / widths[..., None], widths


_DECOMPOSE = {"cholesky": _by_cholesky, "spectral": _by_spectrum}
