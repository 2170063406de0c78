"""From chi2 to a p-value, a significance and a verdict."""

import math
from typing import Literal

from scipy import special

Verdict = Literal["ok", "poor_fit", "excludes_zero"]

POOR_FIT_P_VALUE = 0.0027
EXCLUDES_ZERO_SIGMAS = 3.0
#: A denominator closer to zero than this many errors makes the tails of a ratio heavy.
RESOLVED_SIGMAS = 4.0


def p_value(chi2: float, dof: int) -> float:
    """The chance of a chi2 at least this large; 1 where no degree of freedom tests the fit."""
    return float(special.chdtrc(dof, max(chi2, 0.0))) if dof > 0 else 1.0


def significance(chi2: float, dof: int) -> float:
    """The p-value in two-sided Gaussian standard deviations; finite where it underflows."""
    p = p_value(chi2, dof)
    log_p = math.log(p) if p > 1e-290 else _log_far_tail(dof / 2, chi2 / 2)
    return abs(float(special.ndtri_exp(log_p - math.log(2))))


def _log_far_tail(a: float, x: float) -> float:
    """log Q(a, x) from the asymptotic series of the incomplete gamma function, for x >> a."""
    total, term, order = 1.0, 1.0, 1
    while abs(term) > 1e-16:
        term *= (a - order) / x
        total += term
        order += 1
    return (a - 1) * math.log(x) - x - math.lgamma(a) + math.log(total)


def confidence_level(sigmas: float) -> float:
    """The probability within `sigmas` standard deviations of a Gaussian."""
    return math.erf(sigmas / math.sqrt(2))


def tail(sigmas: float) -> float:
    """The probability beyond `sigmas` standard deviations of a Gaussian, on both sides."""
    return math.erfc(sigmas / math.sqrt(2))


def verdict(p: float, zero_sigmas: float) -> Verdict:
    """The verdict on a fit with p-value `p`, whose best value is `zero_sigmas` from zero."""
    if p < POOR_FIT_P_VALUE:
        return "poor_fit"
    return "excludes_zero" if zero_sigmas > EXCLUDES_ZERO_SIGMAS else "ok"
