"""The profile fit at every mass, against scipy.optimize.least_squares at each trial alpha.

    python benchmarks/profile_fit.py [FOLDER]

FOLDER is kifit's Ca_WT_Aarhus_PTB_2024. By default it is the catalogue's set of that name, with
exact X on the same 801 masses.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
from scipy.optimize import brentq, least_squares, minimize_scalar

import kingfit
from kingfit.engine.electronic import coefficients_at


def scipy_intervals(data):
    """(masses, 2): the 2 sigma ends, as one would find them with SciPy. Needs a full table."""
    shape = len(data.names), len(data.pairs)
    shifts, errors = data.values.reshape(shape), data.errors.reshape(shape)
    masses, mass_errors = data.masses.nuclear(data.isotopes)
    isotopes = np.array(data.isotopes)
    incidence = np.array([(isotopes == a) * 1.0 - (isotopes == b) for a, b in data.pairs])
    neutrons, mu = incidence @ isotopes, incidence @ (1 / masses)
    # Centred and scaled: SciPy's finite differences would otherwise drown in rounding.
    centre = np.mean(shifts[0] / mu)
    field = shifts[0] - centre * mu
    slopes, intercepts = np.polyfit(field / mu, (shifts[1:] / mu).T, 1)
    left = shifts[1:] - np.outer(slopes, field) - np.outer(intercepts, mu)
    scale = errors[1:].mean(axis=1)
    cuts = np.cumsum([shape[1], shape[0] - 1, shape[0] - 1])

    def residuals(parameters, signal):
        moves, d_slopes, d_intercepts, pulls = np.split(parameters, cuts)
        d_mu = incidence @ (-pulls * mass_errors / masses**2)
        d_field = moves * errors[0] - centre * d_mu
        d_slopes, d_intercepts = d_slopes * scale / np.std(field), d_intercepts * scale / mu.mean()
        model = (
            np.outer(slopes, d_field)
            + np.outer(d_slopes, field + d_field)
            + np.outer(intercepts, d_mu)
            + np.outer(d_intercepts, mu + d_mu)
            + np.outer(signal[1:] - (slopes + d_slopes) * signal[0], neutrons)
        )
        return np.concatenate([moves, ((left - model) / errors[1:]).ravel(), pulls])

    def interval(x):
        unit = np.min(scale / np.abs(x[1:] - slopes * x[0])) * 100

        def chi2(alpha):
            start = np.zeros(cuts[-1] + len(masses))
            return 2 * least_squares(residuals, start, args=(alpha * unit * x,), method="lm").cost

        best = minimize_scalar(chi2, bracket=(0, 1), tol=1e-3)
        ends = []
        for step in (-1.0, 1.0):
            while chi2(best.x + step) < best.fun + 4 and abs(step) < 1e6:
                step *= 2
            end = brentq(lambda a: chi2(a) - best.fun - 4, best.x, best.x + step, rtol=1e-4)
            ends.append(end * unit)
        return ends

    return np.array([interval(x) for x in data.coefficients.values])


def kingfit_intervals(data):
    return np.array([(point.lower, point.upper) for point in kingfit.fit(data).points], float)


def _measured(method, data):
    kingfit.fit(data, 1)  # the imports are not part of either method's time
    start = time.perf_counter()
    ends = method(data)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return ends, time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10)


def measured(method, data):
    """The ends, seconds and peak MB of `method`, in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, method, data).result()


def main():
    source = sys.argv[1] if len(sys.argv) > 1 else "Ca_WT_Aarhus_PTB_2024"
    data = kingfit.load(source, x_error=0, rescale=False)
    # With no levels named, each transition has a King line of its own, as in the baseline.
    data = replace(data, transitions=tuple(kingfit.Transition(name) for name in data.names))

    def on_grid(count):
        return replace(data, coefficients=coefficients_at(data, np.logspace(0, 8, count)))

    whole = on_grid(801)
    repeated = [replace(shift, error=shift.error * 10**0.5) for shift in whole.shifts] * 10
    ends, seconds, memory = measured(kingfit_intervals, whole)
    print(f"kingfit, 801 masses:       {seconds:6.2f} s, {memory:4.0f} MB")
    for label, larger in (
        ("ten times the masses:      ", on_grid(8010)),
        ("ten times the measurements:", replace(whole, shifts=repeated)),
    ):
        _, more, memory = measured(kingfit_intervals, larger)
        print(f"{label}{more:6.2f} s, {memory:4.0f} MB, {more / seconds:.1f} times as long")
    baseline, slow, memory = measured(scipy_intervals, whole)
    ratio = slow / seconds
    print(f"least_squares, 801 masses: {slow:6.2f} s, {memory:4.0f} MB, {ratio:.0f} times as long")
    difference = np.abs(baseline - ends).max(axis=1) / (np.ptp(ends, axis=1) / 4)
    print(f"the ends differ by at most {difference.max():.1e} of the error")


if __name__ == "__main__":
    main()
