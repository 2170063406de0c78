"""Angular factors between Dirac orbitals, labelled by kappa."""

from fractions import Fraction
from functools import cache
from math import factorial, prod, sqrt

import numpy as np

from kingfit.base.arrays import Floats, frozen


def orbital_l(kappa: int) -> int:
    """The orbital angular momentum of the large component."""
    return kappa if kappa > 0 else -kappa - 1


def two_j(kappa: int) -> int:
    """Twice the total angular momentum."""
    return 2 * abs(kappa) - 1


def kappas_of(ell: int) -> tuple[int, ...]:
    """The kappas of one l, the lower j first."""
    return (ell, -ell - 1) if ell else (-1,)


def kappas_up_to(max_l: int) -> list[int]:
    """The kappas of s, p, ... up to `max_l`."""
    return [kappa for ell in range(max_l + 1) for kappa in kappas_of(ell)]


def parity(*kappas: int) -> int:
    """0 if a product of these orbitals is even, and 1 if it is odd."""
    return sum(map(orbital_l, kappas)) % 2


def couplings(a: int, b: int) -> range:
    """The angular momenta to which j_a and j_b couple."""
    return range(abs(abs(a) - abs(b)), abs(a) + abs(b))


@cache
def multipoles(a: int, b: int) -> tuple[int, ...]:
    """The ranks k for which <a||C_k||b> does not vanish."""
    return tuple(k for k in couplings(a, b) if k % 2 == parity(a, b))


@cache
def reduced_c(a: int, b: int, k: int) -> float:
    """(-1)^(j_a + 1/2) <a||C_k||b>, the form that is symmetric in a and b."""
    ja, jb = two_j(a), two_j(b)
    return sqrt((ja + 1) * (jb + 1)) * three_j(ja, jb, 2 * k, -1, 1, 0)


@cache
def exchange_weights(
    kappas: tuple[int, int, int, int], ranks: tuple[int, ...], swapped: tuple[int, ...]
) -> Floats:
    """What each rank l of Y_l(ad, bc) adds to each rank k of the antisymmetrised Y_k(ac, bd).

    `kappas` are those of a, c, b and d. The shape is (ranks, swapped).
    """
    ja, jc, jb, jd = map(two_j, kappas)
    weights = [
        (-1) ** (k + other) * (2 * k + 1) * six_j(ja, jc, 2 * k, jb, jd, 2 * other)
        for k in ranks
        for other in swapped
    ]
    return frozen(np.reshape(weights, (len(ranks), len(swapped))))


@cache
def clebsch_gordan(j1: int, j2: int, j: int) -> Floats:
    """<j1 m1 j2 m2|j m1+m2> at [j1 + m1, j2 + m2]. The arguments are twice the quantum numbers."""
    table = [
        [
            (-1) ** (abs(j1 - j2 + m1 + m2) // 2) * three_j(j1, j2, j, m1, m2, -m1 - m2)
            if abs(m1 + m2) <= j
            else 0.0
            for m2 in range(-j2, j2 + 1, 2)
        ]
        for m1 in range(-j1, j1 + 1, 2)
    ]
    return frozen(sqrt(j + 1) * np.array(table))


def three_j(j1: int, j2: int, j3: int, m1: int, m2: int, m3: int) -> float:
    """Wigner's 3j symbol by Racah's sum. Every argument is twice the quantum number."""
    triangle = _triangle(j1, j2, j3)
    if m1 + m2 + m3 or not triangle:
        return 0.0
    rising = (0, (j2 - j3 - m1) // 2, (j1 - j3 + m2) // 2)
    falling = ((j1 + j2 - j3) // 2, (j1 - m1) // 2, (j2 + m2) // 2)
    total = sum(
        Fraction((-1) ** t, _factorials(t, rising, falling))
        for t in range(max(rising), min(falling) + 1)
    )
    projections = prod(
        factorial((j + m) // 2) * factorial((j - m) // 2) for j, m in ((j1, m1), (j2, m2), (j3, m3))
    )
    sign = -1 if (j1 - j2 - m3) // 2 % 2 else 1
    return sign * sqrt(triangle * projections) * float(total)


@cache
def six_j(j1: int, j2: int, j3: int, j4: int, j5: int, j6: int) -> float:
    """Wigner's 6j symbol by Racah's sum. Every argument is twice the quantum number."""
    triads = ((j1, j2, j3), (j1, j5, j6), (j4, j2, j6), (j4, j5, j3))
    triangles = prod(_triangle(*triad) for triad in triads)
    if not triangles:
        return 0.0
    rising = tuple(sum(triad) // 2 for triad in triads)
    falling = ((j1 + j2 + j4 + j5) // 2, (j2 + j3 + j5 + j6) // 2, (j3 + j1 + j6 + j4) // 2)
    total = sum(
        Fraction((-1) ** t * factorial(t + 1), _factorials(t, rising, falling))
        for t in range(max(rising), min(falling) + 1)
    )
    return sqrt(triangles) * float(total)


def _factorials(t: int, rising: tuple[int, ...], falling: tuple[int, ...]) -> int:
    return prod(factorial(t - n) for n in rising) * prod(factorial(n - t) for n in falling)


@cache
def _triangle(a: int, b: int, c: int) -> Fraction:
    """The triangle coefficient, or zero where the three cannot couple."""
    sides = (a + b - c, a - b + c, b + c - a)
    if min(sides) < 0 or (a + b + c) % 2:
        return Fraction(0)
    return Fraction(prod(factorial(s // 2) for s in sides), factorial((a + b + c) // 2 + 1))
