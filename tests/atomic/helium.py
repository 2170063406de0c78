"""Helium by two textbook methods that share nothing with the solver, in atomic units."""

from itertools import product

import numpy as np
from scipy.integrate import cumulative_simpson

from kingfit.base.constants import ALPHA_EM


def s_levels(decay=2.0, mass_polarisation=0.0, triplet=False, degree=8):
    """The S levels in Hylleraas's basis s^i t^j u^k exp(-decay s), without relativity.

    s and t are the sum and the difference of the two radii, and u is the electrons' distance.
    `mass_polarisation` is the coefficient of p1.p2.
    """
    # In perimetric coordinates, Gauss-Laguerre quadrature gives every integral exactly.
    nodes, weights = np.polynomial.laguerre.laggauss(degree + 3)
    x, y, z = (axis.ravel() / (2 * decay) for axis in np.meshgrid(nodes, nodes, nodes))
    r1, r2, u = x + z / 2, y + z / 2, x + y
    volume = np.einsum("i,j,k->ijk", weights, weights, weights).ravel() * r1 * r2 * u
    powers = [p for p in product(range(degree + 1), repeat=3) if sum(p) <= degree]
    i, j, k = np.array([p for p in powers if p[1] % 2 == triplet]).T[:, :, None]
    s, t = r1 + r2, r1 - r2
    value = s**i * t**j * u**k
    by_s, by_t = value * (i / s - decay), j * s**i * t ** np.maximum(j - 1, 0) * u**k
    # Powers are nearly dependent, so they are made orthonormal before any product is taken.
    orthonormal = np.linalg.inv(np.linalg.qr((value * np.sqrt(volume)).T, mode="r")).T
    value, by_1, by_2, by_u = (
        orthonormal @ part for part in (value, by_s + by_t, by_s - by_t, value * k / u)
    )

    # The first electron lies along an axis, and the second in a plane through it.
    cosine = (r1**2 + r2**2 - u**2) / (2 * r1 * r2)
    first = np.array([np.ones_like(u), np.zeros_like(u)])
    second = np.array([cosine, np.sqrt(1 - cosine**2)])
    apart = (r1 * first - r2 * second) / u
    gradient_1 = by_1 * first[:, None] + by_u * apart[:, None]
    gradient_2 = by_2 * second[:, None] - by_u * apart[:, None]

    def dot(left, right):
        return sum((a * volume) @ b.T for a, b in zip(left, right, strict=True))

    energy = (dot(gradient_1, gradient_1) + dot(gradient_2, gradient_2)) / 2
    energy += mass_polarisation * (dot(gradient_1, gradient_2) + dot(gradient_2, gradient_1)) / 2
    energy += (value * volume * (1 / u - 2 / r1 - 2 / r2)) @ value.T
    return np.linalg.eigvalsh(energy)


def pauli_hartree_fock():
    """The Hartree-Fock energy with its Coulomb terms of order alpha^2; and the Breit term."""
    r, step = np.linspace(0, 20, 8001, retstep=True)
    decays = 0.9 * 1.55 ** np.arange(7)[:, None]
    functions, weights = np.exp(-decays * r), np.full(r.size, step)
    weights[1:-1] *= np.resize([4 / 3, 2 / 3], r.size - 2)
    weights[[0, -1]] /= 3
    slopes = -decays * functions
    alone = (slopes * weights * r**2) @ slopes.T / 2 - 2 * (functions * weights * r) @ functions.T
    orthonormal = np.linalg.inv(np.linalg.qr((functions * r * np.sqrt(weights)).T, mode="r"))
    repulsion = np.zeros_like(alone)
    for _ in range(30):
        levels, vectors = np.linalg.eigh(orthonormal.T @ (alone + repulsion) @ orthonormal)
        mixture = orthonormal @ vectors[:, 0]
        radial = mixture @ functions
        inside, outwards = (
            cumulative_simpson(radial**2 * r**n, dx=step, initial=0) for n in (2, 1)
        )
        r_times_potential = inside + r * (outwards[-1] - outwards)
        repulsion = (functions * weights * r * r_times_potential) @ functions.T
    # p^2 / 2 on the orbital is its energy minus its potential.
    momentum_fourth = 4 * weights @ ((levels[0] * r + 2 - r_times_potential) * radial) ** 2
    at_nucleus, together = radial[0] ** 2 / (4 * np.pi), weights @ (radial**4 * r**2) / (4 * np.pi)
    relativity = -momentum_fourth / 4 + 2 * np.pi * at_nucleus - np.pi * together
    energy = levels[0] + mixture @ alone @ mixture + ALPHA_EM**2 * relativity
    return energy, 2 * np.pi * ALPHA_EM**2 * together
