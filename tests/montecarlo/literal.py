"""The equations of arXiv:2506.07303, one sample at a time, sharing no code with the fit."""

import mpmath
import numpy as np


def regression(x, y, x_errors, y_errors):
    """(slope, intercept) and their covariance, by Gauss-Newton steps in 50 digits."""
    with mpmath.workdps(50):
        n = len(x)
        slope = (mpmath.mpf(y[-1]) - y[0]) / (mpmath.mpf(x[-1]) - x[0])
        unknowns = mpmath.matrix([slope, y[0] - slope * x[0], *x])
        for _ in range(12):
            jacobian, misses = mpmath.zeros(2 * n, n + 2), mpmath.zeros(2 * n, 1)
            for a in range(n):
                slope, intercept, true_x = unknowns[0], unknowns[1], unknowns[2 + a]
                misses[a] = (x[a] - true_x) / x_errors[a]
                misses[n + a] = (y[a] - intercept - slope * true_x) / y_errors[a]
                jacobian[a, 2 + a] = 1 / mpmath.mpf(x_errors[a])
                for column, derivative in ((0, true_x), (1, mpmath.mpf(1)), (2 + a, slope)):
                    jacobian[n + a, column] = derivative / y_errors[a]
            covariance = (jacobian.T * jacobian) ** -1
            unknowns += covariance * jacobian.T * misses
        root = mpmath.cholesky(covariance[:2, :2])
        return float(unknowns[0]), float(unknowns[1]), np.array(root.tolist(), dtype=float)


class Literal:
    """A data set whose shifts form a full table."""

    def __init__(self, dataset, *, symmetric=False, exact_covariance=False):
        cells = {(shift.pair, shift.transition): shift for shift in dataset.shifts}
        table = [[cells[pair, name] for name in dataset.names] for pair in dataset.pairs]
        self.pairs, self.isotopes = dataset.pairs, dataset.isotopes
        self.nu = np.array([[shift.value for shift in row] for row in table])
        self.sigma_nu = np.array([[shift.error for shift in row] for row in table])
        self.mass, self.sigma_mass = dataset.masses.nuclear(self.isotopes)
        mu = self.mu(self.mass)[:, None]
        variance = dict(zip(self.isotopes, (self.sigma_mass / self.mass**2) ** 2, strict=True))
        sigma_mu = np.sqrt([[variance[a] + variance[b]] for a, b in self.pairs])
        modified = self.nu / mu
        sigma = abs(modified) * np.sqrt((self.sigma_nu / self.nu) ** 2 + (sigma_mu / mu) ** 2)
        self.weights = np.ones_like(sigma) if symmetric else sigma
        self.lines = []
        for j in range(1, len(dataset.names)):
            slope, k, root = regression(modified[:, 0], modified[:, j], sigma[:, 0], sigma[:, j])
            phi = np.arctan(slope)
            by_slope = -k * np.sin(phi) / (1 + slope**2 if exact_covariance else 1)
            jacobian = np.array([[by_slope, np.cos(phi)], [1 / (1 + slope**2), 0]])
            self.lines.append((np.array([k * np.cos(phi), phi]), jacobian @ root))

    def mu(self, masses):
        mass = dict(zip(self.isotopes, masses, strict=True))
        return np.array([1 / mass[a] - 1 / mass[b] for a, b in self.pairs])

    def draw(self, rng):
        """eq:elemsampling and eq:fitparamsampling."""
        lines = np.array([centre + root @ rng.normal(size=2) for centre, root in self.lines])
        masses = rng.normal(self.mass, self.sigma_mass)
        return rng.normal(self.nu, self.sigma_nu), masses, lines[:, 0], lines[:, 1]

    def distances(self, alpha, x, nu, masses, k_perp, phi):
        """|d^a| for one sample: eq:eFdef, eq:sdeltaidef, eq:asymmh, eq:Deltadef and eq:ddef."""
        mu = self.mu(masses)
        gamma = np.array([a - b for a, b in self.pairs]) / mu
        mean_gamma = gamma @ self.weights / self.weights.sum(axis=0)
        f, k = np.array([1, *np.tan(phi)]), np.array([0, *(k_perp / np.cos(phi))])
        e_f = f / np.sqrt(f @ f)
        norms = []
        for a in range(len(self.pairs)):
            point = nu[a] / mu[a]
            delta = alpha * (gamma[a] - mean_gamma) * (x - f * x[0])
            miss = point - (k + point[0] * f + delta)
            d = miss - (miss @ e_f) * e_f
            norms.append(np.sqrt(d @ d))
        return np.array(norms)

    def sampled(self, alpha, x, count, rng):
        """(samples, pairs)."""
        return np.array([self.distances(alpha, x, *self.draw(rng)) for _ in range(count)])


def negative_log_likelihoods(distances, regulator=0.0):
    """eq:llvec for each of the samples (samples, pairs), with their own covariance."""
    covariance = np.cov(distances.T) + regulator * np.eye(distances.shape[1])
    inverse, log_determinant = np.linalg.inv(covariance), np.linalg.slogdet(covariance)[1]
    return np.array([(log_determinant + d @ inverse @ d) / 2 for d in distances])
