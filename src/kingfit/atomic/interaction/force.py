"""The form that every interaction between two electrons takes here.

    V(1, 2) = sum_k sum_P g_P T_kP(1) . T_kP(2)

The T are one-electron tensors of rank k, and g_P is +1 or -1. So a pair of orbitals enters only
through the short vector L_k(ac)_P = (-1)^(j_a + 1/2) <a||T_kP||c>, and a reduced integral is

    Y_k(ac, bd) = sum_P g_P L_k(ac)_P L_k(bd)_P,

which takes a to c and b to d. L is a `vertex` matrix times radial `moments` that all ranks share.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kingfit.atomic.dirac.basis import Basis
from kingfit.base.arrays import Floats


class Vertex(NamedTuple):
    """L = `matrix` @ moments; `signs` are the g_P; and L(ca) = `symmetry` * L(ac)."""

    matrix: Floats
    signs: Floats
    symmetry: float


class Force(ABC):
    """An interaction on one basis. Its tables are built when first used."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self._tensors: dict[tuple[int, int], sparse.csr_array] = {}
        self._exchange: dict[tuple[int, int], Floats] = {}

    @abstractmethod
    def ranks(self, a: int, c: int) -> tuple[int, ...]:
        """The ranks that join two kappas."""

    @abstractmethod
    def vertex(self, a: int, c: int, k: int) -> Vertex:
        """From the moments of two kappas to their vector of rank k."""

    @abstractmethod
    def _build_tensor(self, kappa: int, source: int) -> sparse.csr_array:
        """The moments of all pairs of spinors, shape (moments * spinors, source spinors)."""

    def moments(self, kappa: int, source: int, orbitals: Floats) -> Floats:
        """Moments of each spinor of `kappa` with each of the `orbitals` of kappa `source`.

        The shape is (moments, spinors, orbitals).
        """
        flat: Floats = self._tensor(kappa, source) @ orbitals
        return flat.reshape(-1, len(self.basis.wave(kappa).overlap), orbitals.shape[1])

    def moments_gradient(self, kappa: int, source: int, weights: Floats) -> Floats:
        """The derivative of sum(weights * moments(kappa, source, orbitals)) by the orbitals."""
        return np.asarray(self._tensor(kappa, source).T @ weights.reshape(-1, weights.shape[2]))

    def exchange_matrix(self, kappa: int, source: int, orbitals: Floats) -> Floats:
        """The exchange operator in `kappa` of one electron in each column of `orbitals`."""
        moments = self.moments(kappa, source, orbitals)
        potentials = np.tensordot(self._exchange_kernel(kappa, source), moments, 1)
        return np.tensordot(moments, potentials, ((0, 2), (0, 2)))

    def exchange_with(self, source: int, density: Floats, kappa: int, orbitals: Floats) -> Floats:
        """The exchange operator of a `density` matrix in `source`, times `orbitals` of `kappa`."""
        moments = np.tensordot(density, self.moments(source, kappa, orbitals), (1, 1))
        potentials = np.tensordot(self._exchange_kernel(source, kappa), moments, (1, 1))
        return self.moments_gradient(source, kappa, potentials)

    def _exchange_kernel(self, a: int, c: int) -> Floats:
        """The exchange of one electron in kappa a with one in c, averaged over their directions."""
        if (a, c) not in self._exchange:
            vertices = [self.vertex(a, c, k) for k in self.ranks(a, c)]
            terms = [(v.matrix.T * v.signs * v.symmetry) @ v.matrix for v in vertices]
            self._exchange[a, c] = np.sum(terms, axis=0) / (4 * abs(a * c))
        return self._exchange[a, c]

    def _tensor(self, kappa: int, source: int) -> sparse.csr_array:
        if (kappa, source) not in self._tensors:
            self._tensors[kappa, source] = self._build_tensor(kappa, source)
        return self._tensors[kappa, source]
