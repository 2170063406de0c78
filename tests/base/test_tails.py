import math

import mpmath
import pytest

from kingfit.base.tails import gaussian_sigmas, log_chi2_tail


@pytest.mark.parametrize("dof", [1, 2, 3, 8, 51, 1000])
@pytest.mark.parametrize("per_dof", [1e-6, 0.5, 1, 3, 899, 901, 1e5, 1e12])
def test_the_tail_of_chi2_is_that_of_50_digit_arithmetic(dof, per_dof):
    chi2 = per_dof * dof
    with mpmath.workdps(50):
        exact = mpmath.log(mpmath.gammainc(dof / 2, chi2 / 2, regularized=True))
    assert log_chi2_tail(chi2, dof) == pytest.approx(float(exact), rel=1e-13, abs=1e-12)


@pytest.mark.parametrize("sigmas", [0, 1e-3, 1, 5, 29.99, 30.01, 40, 1e3, 1e9])
def test_sigmas_come_back_from_their_tail(sigmas):
    with mpmath.workdps(50):
        log_tail = float(mpmath.log(mpmath.erfc(sigmas / mpmath.sqrt(2))))
    assert gaussian_sigmas(log_tail) == pytest.approx(sigmas, rel=1e-13, abs=1e-15)


def test_the_ends_of_the_range():
    assert log_chi2_tail(0.0, 3) == log_chi2_tail(-1e-12, 3) == 0
    assert gaussian_sigmas(log_chi2_tail(math.inf, 3)) == math.inf
    assert math.isnan(gaussian_sigmas(log_chi2_tail(math.nan, 3)))
