"""The second-order correlation potential Sigma1 of one electron above a closed core.

    <v|Sigma1(e)|w> = sum_k sum_xyz Y_k(vy, xz) Z_k(wy, xz) / ([k] [j_v] (e + e_x - e_y - e_z))

where x is in the core and y, z are excited, or x is excited and y, z are in the core. Z_k is Y_k
with its exchange partner Y_l(wz, xy).

The sum is differentiated by every orbital and energy in it. The derivative by v is 2 Sigma1 v.
The others say how Sigma1 changes in a weak field, which the finite-field method finds by
recomputing it.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from kingfit.atomic.angular import exchange_weights, multipoles, two_j
from kingfit.atomic.interaction.integrals import (
    Gradient,
    Integrals,
    Multipoles,
    Orbitals,
    accumulate,
)
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.base.arrays import Floats

# Nearer than this (in hartree) to a core excitation, second order is no longer a correction.
MIN_POLE_DISTANCE = 0.05


class _Term(NamedTuple):
    """Y and Z / ([k] [j_v] denominator) with the axes (k, v, y, x, z), and 1 / denominator."""

    y: Orbitals
    x: Orbitals
    z: Orbitals
    integrals: Multipoles
    amplitudes: Floats
    inverse: Floats


def nearest_pole(states: Excitations, kappa: int, energy: float) -> float:
    """The gap in hartree from `energy` to the poles of Sigma1; negative once it is past one."""
    gaps = [np.inf]
    for x, y, z in _channels(states, kappa):
        denominators = _denominators(energy, x, y, z)
        gaps.append(-denominators.max() if x in states.holes else denominators.min())
    return float(min(gaps))


def sigma1(states: Excitations, orbitals: Orbitals, energy: float) -> Floats:
    """The matrix of Sigma1(energy) between `orbitals`."""
    integrals = Integrals(states.integrals.forces, states.integrals)
    matrix = np.zeros((orbitals.size, orbitals.size))
    for term in _terms(states, integrals, orbitals, energy):
        for left, right in zip(term.integrals.values, term.amplitudes, strict=True):
            matrix += left.reshape(orbitals.size, -1) @ right.reshape(orbitals.size, -1).T
    return (matrix + matrix.T) / 2


def add_sigma1(gradient: Gradient, states: Excitations, orbitals: Orbitals, energy: float) -> float:
    """Add the trace of Sigma1(energy) over `orbitals`; returns its derivative by the energy."""
    by_own_energy = 0.0
    for y, x, z, integrals, amplitudes, inverse in _terms(
        states, gradient.integrals, orbitals, energy
    ):
        if gradient.only is None:
            slopes = np.einsum("kvyxz,kvyxz->yxz", integrals.values, amplitudes) * inverse
            accumulate(gradient.by_energies, y, slopes.sum(axis=(1, 2)))
            accumulate(gradient.by_energies, x, -slopes.sum(axis=(0, 2)))
            accumulate(gradient.by_energies, z, slopes.sum(axis=(0, 1)))
            by_own_energy -= float(slopes.sum())
        # Each integral stands once on the left and once on the right.
        amplitudes *= 2
        gradient.add(orbitals, y, x, z, Multipoles(integrals.ranks, amplitudes))
    return by_own_energy


def _terms(states: Excitations, source: Integrals, v: Orbitals, energy: float) -> Iterator[_Term]:
    for x, first, second in _channels(states, v.kappa):
        orders = [(first, second)] if first is second else [(first, second), (second, first)]
        integrals = [source.get(v, y, x, z) for y, z in orders]
        for (y, z), own, swapped in zip(orders, integrals, integrals[::-1], strict=True):
            if not own.ranks:
                continue
            kappas = (v.kappa, y.kappa, x.kappa, z.kappa)
            exchange = np.tensordot(
                exchange_weights(kappas, own.ranks, swapped.ranks), swapped.values, 1
            )
            denominators = _denominators(energy, x, y, z)
            if x not in states.holes:
                # A hole can decay into two others and a free electron. Such a channel gives it a
                # width, and in a box only the noise of whichever state is nearest.
                denominators = np.where(
                    denominators[:, :1] < MIN_POLE_DISTANCE, np.inf, denominators
                )
            inverse = 1 / denominators
            norms = (2 * np.array(own.ranks) + 1) * (two_j(v.kappa) + 1)
            amplitudes = own.values + exchange.transpose(0, 1, 4, 3, 2)
            amplitudes *= inverse / norms[:, None, None, None, None]
            yield _Term(y, x, z, own, amplitudes, inverse)


def _channels(states: Excitations, kappa: int) -> Iterator[tuple[Orbitals, Orbitals, Orbitals]]:
    """Each (x, y, z) that angular momentum and parity allow, with y and z in one order."""
    for spectators, pairs in ((states.holes, states.particles), (states.particles, states.holes)):
        for x, pair in product(spectators, combinations_with_replacement(pairs, 2)):
            for y, z in (pair, pair[::-1]):
                if set(multipoles(kappa, y.kappa)) & set(multipoles(x.kappa, z.kappa)):
                    yield x, y, z
                    break


def _denominators(energy: float, x: Orbitals, y: Orbitals, z: Orbitals) -> Floats:
    return energy + x.energies[:, None] - z.energies - y.energies[:, None, None]
