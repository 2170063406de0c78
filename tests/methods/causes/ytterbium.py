"""Yb shifts from the whole isotope-shift equation, with none of the code that takes them apart."""

from dataclasses import replace
from functools import cache

import numpy as np

import kingfit
from kingfit import Shift
from kingfit.catalogue.factors import higher_order_factors

ISOTOPES = (168, 170, 172, 174, 176)
LINES = ("411", "467", "578")
# Invented, but of the size of ytterbium's: fm^2, fm^4, and Hz u.
RADII = np.array([0.0, 0.1425, 0.2759, 0.3803, 0.4797])
IRREGULAR = np.array([0.0, 0.3, -0.4, 0.5, 0.1])
MASS_SHIFTS = np.array([-1.7e12, 1.2e13, -0.6e12])
R4 = 1000 + 69.7 * RADII + IRREGULAR
SMOOTH = 12.7 * (np.array(ISOTOPES) / 172) ** (5 / 3)


@cache
def _measured():
    data = kingfit.load("yb-2024", transitions=LINES)
    return data, higher_order_factors(data)


def world(random=None, *, r4=R4, polarisability=SMOOTH, origin=0.0, error=5.0):
    """Neighbouring pairs with all four causes. With `random`, every input scatters by its error."""
    data, factors = _measured()
    masses, mass_errors = data.masses.nuclear(ISOTOPES)

    def drawn(values, modes):
        return values if random is None else values + modes @ random.normal(size=modes.shape[1])

    causes = (
        (factors.quartic, r4 - r4[0]),
        (factors.quadratic, (RADII - origin) ** 2),
        (factors.polarisation, polarisability),
        (factors.second_order_mass_shift, masses**-2),
    )
    frequencies = np.outer(MASS_SHIFTS, 1 / masses - 1 / masses[0])
    frequencies += np.outer(factors.field_shift_at_fixed_r4, RADII)
    for factor, nuclear in causes:
        frequencies += np.outer(drawn(factor.values, factor.error_modes), nuclear)
    values = -np.diff(frequencies).ravel()
    values = drawn(values, error * np.eye(values.size))
    cells = [(line, a, a + 2) for line in LINES for a in ISOTOPES[:-1]]
    shifts = [Shift(*cell, value, error) for cell, value in zip(cells, values, strict=True)]
    weighed = data.masses.with_nuclear(ISOTOPES, drawn(masses, np.diag(mass_errors)), mass_errors)
    return replace(data, shifts=shifts, masses=weighed, correlation=None)


def visible(values):
    """The differences of neighbours, less their best fit by the mass shift and the radii."""
    masses = _measured()[0].masses.nuclear(ISOTOPES)[0]
    straight = np.column_stack([np.diff(1e3 / masses), np.diff(RADII)])
    changes = -np.diff(values)
    return changes - straight @ np.linalg.lstsq(straight, changes)[0]
