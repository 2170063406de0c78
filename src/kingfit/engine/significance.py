"""From chi2 to a p-value, a significance and a verdict."""

import math
from typing import Literal

from kingfit.base.tails import gaussian_sigmas, log_chi2_tail

Verdict = Literal["ok", "poor_fit", "excludes_zero"]

POOR_FIT_P_VALUE = 0.0027
EXCLUDES_ZERO_SIGMAS = 3.0
#: A denominator closer to zero than this many errors makes the tails of a ratio heavy.
RESOLVED_SIGMAS = 4.0


def p_value(chi2: float, dof: int) -> float:
    """The chance of a chi2 at least this large; 1 where no degree of freedom tests the fit."""
    return math.exp(log_chi2_tail(chi2, dof)) if dof > 0 else 1.0


def significance(chi2: float, dof: int) -> float:
    """The p-value in two-sided Gaussian standard deviations; finite where it underflows."""
    return gaussian_sigmas(log_chi2_tail(chi2, dof)) if dof > 0 else 0.0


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
