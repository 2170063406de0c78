"""The tails of chi2 and of the Gaussian as logarithms, which hold where a p-value underflows."""

import math
from statistics import NormalDist

# Beyond this many standard deviations, the Gaussian tail's asymptotic series is exact to rounding.
_FAR = 30.0


def log_chi2_tail(chi2: float, dof: int) -> float:
    """The logarithm of the chance of a chi2 at least this large, for `dof` of one or more.

    Each two degrees of freedom add one term x^a exp(-x) / a! to the tail, with x = chi2 / 2.
    """
    if chi2 <= 0:
        return 0.0
    if not math.isfinite(chi2):
        return -chi2
    x = chi2 / 2
    powers = (twice / 2 for twice in range(dof % 2, dof, 2))
    terms = [a * math.log(x) - x - math.lgamma(a + 1) for a in powers]
    if dof % 2:
        terms.append(log_gaussian_tail(math.sqrt(chi2)))
    largest = max(terms)
    return min(largest + math.log(math.fsum(math.exp(term - largest) for term in terms)), 0.0)


def log_gaussian_tail(sigmas: float) -> float:
    """The logarithm of the probability beyond `sigmas` standard deviations, on both sides."""
    if sigmas < _FAR:
        return math.log(math.erfc(sigmas / math.sqrt(2)))
    series = sum(math.prod(range(1, 2 * n, 2)) * (-(sigmas**-2)) ** n for n in range(8))
    return math.log(series / (sigmas * math.sqrt(math.pi / 2))) - sigmas**2 / 2


def gaussian_sigmas(log_tail: float) -> float:
    """The inverse of `log_gaussian_tail`."""
    if not math.isfinite(log_tail):
        return -log_tail
    if log_tail > log_gaussian_tail(_FAR):
        return abs(NormalDist().inv_cdf(math.exp(log_tail) / 2))
    sigmas = math.sqrt(-2 * log_tail)
    for _ in range(5):  # Each step gains a factor of sigmas^2 or more.
        sigmas += (log_gaussian_tail(sigmas) - log_tail) / sigmas
    return sigmas
