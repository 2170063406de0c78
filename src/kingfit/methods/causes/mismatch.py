"""Whether a set's shifts are those of its named levels, as nu(A) - nu(A_ref).

A computed term has a sign, and belongs to its levels. With reversed shifts it would be added where
it should be subtracted, and every nuclear value would change its sign. No fit would show that.
"""

import warnings

import numpy as np

from kingfit.base import remedies
from kingfit.base.text import phrase
from kingfit.catalogue.factors import computed_transitions
from kingfit.data import Dataset, Measured
from kingfit.data.radii import droplet_radius
from kingfit.engine.network import Network, Pair
from kingfit.engine.significance import significance
from kingfit.errors import KingfitWarning

# Only blunders are looked for, so no computed F or K counts as better than this.
_LEAST_ERROR = 0.1
# In an isotope chain <r^2> grows about half as fast as that of a droplet, and not steadily.
_GROWTH, _GROWTH_SPREAD, _RADIUS_SCATTER_FM2 = 0.5, 0.4, 0.05
# The other sign must lower chi2 by this much.
_BETTER_CHI2 = 4.0
_MISFIT_SIGMAS = 4.5


def warn_of_mismatch(dataset: Dataset) -> tuple[str, ...]:
    """Warn of what speaks against the sign of the shifts or against the levels, and return it."""
    as_given, reversed_, dof = _chi2_of_each_sign(dataset)
    if reversed_ < as_given - _BETTER_CHI2 and significance(reversed_, dof) < _MISFIT_SIGMAS:
        doubt = phrase(
            "the shifts look like nu(A_ref) - nu(A), since the computed F and K expect the other "
            "sign, and the computed terms and nuclear values depend on it. If so, {}",
            remedies.OTHER_SIGN,
        )
    elif significance(as_given, dof) > _MISFIT_SIGMAS:
        doubt = (
            "the shifts are far from those that the computed F and K give, so the computed terms "
            "may not belong to them: check each transition's levels, sign and unit"
        )
    else:
        return ()
    warnings.warn(phrase("{}: {}", dataset.name, doubt), KingfitWarning, stacklevel=3)
    return (doubt,)


def _chi2_of_each_sign(dataset: Dataset) -> tuple[float, float, int]:
    """Of one pair's shifts against K mu + F d<r^2>, as they are and reversed; and their number."""
    computed = {dataset.names.index(own.name): own for own in computed_transitions(dataset)}
    network = Network(dataset)
    pair = _widest_shared_pair(network, list(computed))
    rows = [row for row in computed if network.determines(row, pair)]
    if not rows:
        return 0.0, 0.0, 0
    (shifts,), (shift_modes,) = network.cells([pair], rows)
    field, field_errors = np.array([_loosened(computed[row].field_shift) for row in rows]).T
    mass, mass_errors = np.array([_loosened(computed[row].mass_shift) for row in rows]).T

    heavier, lighter = dataset.masses.nuclear(pair)[0]
    mu = 1 / heavier - 1 / lighter
    droplet = droplet_radius(pair[0]) ** 2 - droplet_radius(pair[1]) ** 2
    change, spread = _GROWTH * droplet, np.hypot(_GROWTH_SPREAD * droplet, _RADIUS_SCATTER_FM2)
    of_factors = np.hypot(mass_errors * mu, field_errors * np.hypot(change, spread))
    modes = np.column_stack([np.diag(of_factors), spread * field, shift_modes])
    misses = np.column_stack([shifts, -shifts]) - (mass * mu + field * change)[:, None]
    as_given, reversed_ = np.sum(np.linalg.lstsq(modes, misses)[0] ** 2, axis=0)
    return float(as_given), float(reversed_), len(rows)


def _widest_shared_pair(network: Network, rows: list[int]) -> Pair:
    """Among the pairs that most of these transitions determine; the heavier isotope is first."""

    def merit(pair: Pair) -> tuple[int, int]:
        return sum(network.determines(row, pair) for row in rows), int(pair[0]) - int(pair[1])

    isotopes = network.isotopes
    return max(((a, b) for a in isotopes for b in isotopes if a > b), key=merit)


def _loosened(factor: Measured | None) -> tuple[float, float]:
    assert factor is not None
    return factor.value, max(factor.error, _LEAST_ERROR * abs(factor.value))
