"""An invented chain of cadmium, straight from the isotope-shift equation."""

from dataclasses import replace

import numpy as np

from kingfit import Dataset, KnownRadius, Masses, Measured, Shift, Transition

RADII = {106: -0.70, 108: -0.51, 110: -0.335, 111: -0.29, 112: -0.16, 114: 0.0, 116: 0.134}
F = {"a": -6.1e9, "b": 1.2e9, "c": -3.0e9}
K = {"a": -1.9e12, "b": 8e10, "c": 6e11}
MASS = dict(zip(RADII, Masses.ame2020("Cd", RADII).nuclear(RADII)[0], strict=True))
# Known radii with no noise, and one toy in a hundred, look as if derived from the shifts.
TOO_GOOD = "ignore:.*agree with the shifts too well"
STAR = tuple((a, 114) for a in RADII if a != 114)


def mu(a, b):
    return (MASS[b] - MASS[a]) / (MASS[a] * MASS[b])


def true_shift(name, a, b):
    return K[name] * mu(a, b) + F[name] * (RADII[a] - RADII[b])


def chain(names="ab", pairs=STAR, *, error=1e6, syst=0.0, seed=None):
    shifts = [
        Shift(n, a, b, true_shift(n, a, b), error, syst=syst) for n in names for a, b in pairs
    ]
    data = Dataset.from_shifts("Cd", shifts, "chain")
    if seed is None:
        return data
    return data.with_values(np.random.default_rng(seed).normal(data.values, error))


def given(data, name, *, off=(0.0, 0.0), errors=(3e8, 1e11), rho=0.0):
    """With F and K of `name`, which are `off` the truth."""
    factors = Measured(F[name] + off[0], errors[0]), Measured(K[name] + off[1], errors[1])
    own = Transition(name, None, None, *factors, factor_correlation=rho)
    return replace(data, transitions=tuple(own if t.name == name else t for t in data.transitions))


def known(data, isotopes=(106, 110, 116), *, off=(0.0, 0.0, 0.0), error=0.004):
    changes = zip(isotopes, off, strict=False)
    radii = tuple(KnownRadius(a, 114, RADII[a] + by, error) for a, by in changes)
    return replace(data, known_radii=radii)


def spoiled(data, by, where):
    """With `by` Hz added to the shifts for which `where` holds."""
    return data.with_values(data.values + [by * where(shift) for shift in data.shifts])
