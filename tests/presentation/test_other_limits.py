"""The other experiments that kingfit ships, and hydrogen's limit, which it computes."""

import numpy as np
import pytest
from scipy import constants, integrate

from kingfit.catalogue.other_limits import (
    hydrogen_coefficient,
    hydrogen_coupling,
    shipped_landscape,
)
from kingfit.data.other_limits import ANOMALY, STARS, OtherLimit

FOUR_PI_ALPHA = 4 * np.pi * constants.alpha


@pytest.mark.parametrize("mass", [1e-3, 1e3, 1e4, 1e6])
def test_x_of_hydrogen_is_the_integral_over_its_wave_functions(mass):
    inverse_range = (
        mass * constants.e / (constants.hbar * constants.c) * constants.value("Bohr radius")
    )

    def integrand(r):
        density = 4 * np.exp(-2 * r) - (2 - r) ** 2 * np.exp(-r) / 8
        return r * density * np.exp(-inverse_range * r)

    hartrees = integrate.quad(integrand, 0, 80 / (1 + inverse_range), epsabs=0)[0]
    expected = hartrees * constants.value("hartree-hertz relationship")
    assert hydrogen_coefficient(np.array([mass]))[0] == pytest.approx(expected, rel=1e-7)


def test_the_curve_of_hydrogen_meets_the_published_plateau():
    plateau = shipped_landscape(2).strongest(1)[1] * FOUR_PI_ALPHA
    assert plateau == pytest.approx(1.7e-13, rel=0.15, abs=0)


def test_the_curve_of_hydrogen_is_a_half_width_and_says_so():
    (value,), (error,) = hydrogen_coupling(np.array([1.0]))
    assert f"centre is {value / error:.1f} standard" in shipped_landscape(2).sources[0].citation
    # 1.37 MHz/fm^2 is the field shift of 1S-2S, and 3/4 hartree its X for a massless boson.
    expected = 2 * 0.003474 * 1.37e6 / (0.75 * 6.5797e15)
    assert shipped_landscape(2).strongest(1) == (
        "H/D 1S-2S",
        pytest.approx(expected, rel=2e-3, abs=0),
    )


def test_every_shipped_part_has_its_source_and_none_is_extrapolated():
    landscape = shipped_landscape(2)
    labels = [*(other.label for other in landscape.limits), STARS, ANOMALY]
    assert [source.label for source in landscape.sources] == labels
    assert landscape.strongest(1e6)[1] * FOUR_PI_ALPHA == pytest.approx(7.3e-10, rel=1e-6, abs=0)
    assert landscape.strongest(2e7) is None


def test_a_curve_is_read_on_log_log_axes_in_any_order():
    assert OtherLimit("falling", (1e4, 1), (1e-4, 1e-8)).at(100) == pytest.approx(1e-6)
    assert OtherLimit("closed", (1, 1e4, 1), (1, 1e-4, 1e-8)).at(100) == pytest.approx(1e-6)
