"""Mock data straight from the isotope-shift equation, using none of the package's fitting code."""

from dataclasses import replace

import numpy as np

from kingfit import Coefficients, Dataset, Masses, Shift

ISOTOPES = (40, 42, 44, 46, 48)
STAR = tuple((a, 40) for a in ISOTOPES[1:])
CHAIN = tuple(zip(ISOTOPES[1:], ISOTOPES[:-1], strict=True))
RADII = {39: -0.13, 40: 0.0, 42: 0.215, 44: 0.283, 46: 0.125, 48: -0.005, 50: 0.29}
# Invented, but of the size of calcium's: K in Hz u, F in Hz/fm^2, X in Hz at 1 eV.
K = {"a": -2.4e12, "b": 3.1e9, "c": -4.1e11, "d": 1.9e12}
F = {"a": -3.8e8, "b": 5.6e5, "c": -2.9e8, "d": 9.0e7}
X = {"a": -8.8e14, "b": 4.2e12, "c": 3.5e14, "d": 1.2e15}
MASSES = Masses.ame2020("Ca", RADII)
NUCLEAR = dict(zip(RADII, MASSES.nuclear(RADII)[0], strict=True))


def mock(names="ab", pairs=STAR, *, alpha=0.0, error=10.0, radii=RADII, extra=None, seed=None):
    """Shifts on `pairs`, plus `extra(name, isotope)` in Hz, and noise if there is a `seed`."""

    def frequency(name, a):
        more = 0.0 if extra is None else extra(name, a)
        mass_shift = K[name] * (NUCLEAR[40] - NUCLEAR[a]) / (NUCLEAR[40] * NUCLEAR[a])
        return mass_shift + F[name] * radii[a] + alpha * X[name] * (a - 40) + more

    shifts = [
        Shift(name, a, b, frequency(name, a) - frequency(name, b), error)
        for name in names
        for a, b in pairs
    ]
    dataset = with_x(Dataset.from_shifts("Ca", shifts, "mock"), [[X[name] for name in names]])
    if seed is None:
        return dataset
    noise = np.random.default_rng(seed).normal(0, error, len(shifts))
    return dataset.with_values(dataset.values + noise)


def with_x(dataset, rows, masses=(1.0,), **more):
    table = Coefficients(dataset.names, np.array(masses), np.array(rows), **more)
    return replace(dataset, coefficients=table)


def transformed(dataset, matrix, shifts):
    """The linear combinations `matrix` of the measurements, labelled like `shifts`."""
    relabelled = replace(dataset, shifts=tuple(shifts), correlation=None)
    carried = relabelled.with_covariance(matrix @ dataset.covariance @ matrix.T)
    return carried.with_values(matrix @ dataset.values)


def sign_in_doubt():
    """A signal in b, whose X may have either sign; c sees the boson only weakly."""
    data = mock("abc", extra=lambda name, a: 1e-9 * X["b"] * a * (name == "b"))
    rows = [[X["a"], X["b"], F["c"] / F["a"] * X["a"] + 1e11]]
    return with_x(data, rows, error_modes=[[[0], [3e12], [0]]])
