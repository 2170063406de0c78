"""The likelihood in 50-digit arithmetic, in its physical parameters and with no shortcut."""

import mpmath as mp
import numpy as np


@mp.workdps(50)
def exact_chi2(dataset, alpha=0.0):
    """The least chi2 of a linear King plot plus a boson at the table's first mass.

    Parameters: each isotope's mass and field shift, K and F of all but the first transition, and
    each error mode of X.
    """
    names, isotopes, table = dataset.names, dataset.isotopes, dataset.coefficients
    masses, mass_errors = dataset.masses.nuclear(isotopes)
    n, others, modes = len(isotopes), len(names) - 1, table.error_modes[0]
    whiten = mp.cholesky(mp.matrix(dataset.covariance.tolist())) ** -1
    alpha = mp.mpf(alpha)

    def residuals(p):
        field = dict(zip(isotopes, [0, *p[: n - 1]], strict=True))
        slopes, intercepts = [1, *p[n - 1 :][:others]], [0, *p[n - 1 + others :][:others]]
        pulls = p[n - 1 + 2 * others :]
        mass = {a: mp.mpf(masses[i]) + mass_errors[i] * pulls[i] for i, a in enumerate(isotopes)}
        x = [x0 + mp.fdot(row, pulls[n:]) for x0, row in zip(table.values[0], modes, strict=True)]
        misses = []
        for shift in dataset.shifts:
            i, (a, b) = names.index(shift.transition), shift.pair
            model = intercepts[i] * (1 / mass[a] - 1 / mass[b]) + slopes[i] * (field[a] - field[b])
            misses.append(shift.value - model - alpha * x[i] * (a - b))
        return mp.matrix([*(whiten * mp.matrix(misses)), *pulls])

    p = [mp.mpf(value) for value in _start(dataset, masses)] + [mp.mpf(0)] * (n + modes.shape[1])
    for _ in range(30):
        here, h = residuals(p), mp.mpf("1e-20")
        moved = [residuals([*p[:k], p[k] + h, *p[k + 1 :]]) for k in range(len(p))]
        jacobian = mp.matrix([list((here - there) / h) for there in moved]).T
        scale = mp.diag([1 / mp.norm(jacobian[:, k]) for k in range(len(p))])
        step = scale * mp.lu_solve(jacobian * scale, here)
        p = [old + change for old, change in zip(p, step, strict=True)]
        if mp.norm(jacobian * step) < 1e-7:
            return float(mp.norm(residuals(p)) ** 2)
    raise AssertionError("the 50-digit fit did not converge")


def _start(dataset, masses):
    """Rough values, for a set whose first transition reaches every isotope."""
    isotopes = np.array(dataset.isotopes)
    incidence = np.array(
        [(isotopes == s.isotope) * 1.0 - (isotopes == s.reference) for s in dataset.shifts]
    )
    own = [np.array([s.transition == name for s in dataset.shifts]) for name in dataset.names]
    field = np.linalg.lstsq(incidence[own[0], 1:], dataset.values[own[0]])[0]
    columns = np.column_stack([incidence[:, 1:] @ field, incidence @ (1e12 / masses)])
    lines = np.array([np.linalg.lstsq(columns[rows], dataset.values[rows])[0] for rows in own[1:]])
    return [*field, *lines[:, 0], *(1e12 * lines[:, 1])]
