"""X against the measured slopes.

At high mass X is proportional to F, so the least mismatch between the ratios of X and the slopes
fakes sensitivity. A slope measures the electron density at the nucleus, and the additive
correction moves that part of X alone. The paper's rescaling moves X at every mass.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Bools, Floats
from kingfit.base.units import format_mass
from kingfit.data import Coefficients, Dataset
from kingfit.data.coefficients import SAME_MASS
from kingfit.engine.baseline import Baseline, fit_baseline
from kingfit.engine.level_loops import level_incidence
from kingfit.errors import InputError

# From here on the boson's range is within a few nuclear radii, and X is aligned with F.
CONTACT_MASS = 1e7 * (1 - SAME_MASS)
# In eV. Within the range of such a boson, 0.12 bohr, all valence orbitals of one symmetry have
# the same shape, and only their density at the nucleus sets its size.
_INNER_MASS = 3e4
#: Below this mass in eV, the correction is under 1e-5 of X.
LIGHT_MASS = 100.0
# How far a computed ratio of F may be from the slope; mean-field ones for Yb miss by 27%.
_LIKELY_MISMATCH = 0.3
_CLEAR_SIGMAS = 5.0


def reaches_contact(table: Coefficients) -> bool:
    """Whether the table's highest mass gives the ratios of F."""
    return bool(table.mediator_masses[-1] >= CONTACT_MASS)


def inner_part(masses: Floats) -> Floats:
    """How much of X, from 0 to 1, is set by the density at the nucleus at `masses` (eV)."""
    return np.asarray(-np.expm1(-((masses / _INNER_MASS) ** 2)))


def _highest(table: Coefficients, rows: int) -> tuple[Floats, Bools]:
    """Each column's last X among the highest `rows`, on one scale, and whether it is too low."""
    usable = np.isfinite(table.values) & (table.values != 0)
    highest, short = np.full(usable.shape[1], np.nan), np.zeros(usable.shape[1], bool)
    for row in np.flatnonzero(np.any(usable, axis=1))[::-1]:
        known, x = np.isfinite(highest), table.values[row]
        new, shared = usable[row] & ~known, usable[row] & known
        if row >= len(usable) - rows and new.any() and shared.any() == known.any():
            scale = highest[shared] @ x[shared] / (x[shared] @ x[shared]) if known.any() else 1.0
            highest[new], short[new] = scale * x[new], table.mediator_masses[row] < CONTACT_MASS
    return highest, short


class Contact:
    """Each transition's X at the table's highest mass, as `written` and as the slopes have it.

    `measured` has the common scale that changes X least, so no transition is singled out. Both
    are (transitions,) in Hz, and NaN where there is no X. With `additive`, a column that ends
    earlier is carried up along with the others; it is `short` if it ends below the contact mass.
    """

    def __init__(self, dataset: Dataset, table: Coefficients, *, additive: bool) -> None:
        self.name, self.table = dataset.name, table
        self._additive, self._levels = additive, level_incidence(dataset)
        self.written, self.short = _highest(table, table.mediator_masses.size if additive else 1)
        self.measured, self._errors = self.written.copy(), np.zeros(len(self.written))
        known = np.isfinite(self.written)
        #: the King line that gives the slopes; None if fewer than two transitions have an X
        self.line: Baseline | None = None
        if known.sum() > 1:
            names = list(compress(dataset.names, known))
            line = fit_baseline(replace(dataset, spurions=0).select(transitions=names))
            self.line = line
            model = line.model
            slopes, errors = model.anchor.slopes[:, 0], np.zeros(len(names))
            errors[model.others] = np.linalg.norm(model.error_modes[model.slopes], axis=1)
            # What bends the line also tilts it, and may by chance do so far more.
            errors *= 1.0 if line.fits else 10 * np.sqrt(line.chi2)
            scale = (self.written[known] @ slopes) / (slopes @ slopes)
            self.measured[known], self._errors[known] = scale * slopes, abs(scale) * errors

    @property
    def factors(self) -> Floats:
        """What the slopes multiply each X by, at high mass."""
        return np.asarray(np.nan_to_num(self.measured / self.written, nan=1.0))

    def check(self) -> "Contact":
        """Refuse a table that is too short, or so far off that its levels or signs are wrong."""
        action = "correcting" if self._additive else "rescaling"
        if not reaches_contact(self.table):
            top = format_mass(CONTACT_MASS)
            raise InputError(f"{self.name}: {action} X needs a table that reaches {top}")
        wrong = ~self.short & ((self.factors <= 0.5) | (self.factors >= 2))
        if self._additive:
            # The fit follows the slopes, so one that is poorly known does no harm.
            wrong &= np.abs(self.measured - self.written) > _CLEAR_SIGMAS * self._errors
        if wrong.any():
            worst = (np.abs(np.log(np.maximum(self.factors, 1e-300))) * wrong).argmax()
            raise InputError(
                f"{self.name}: {action} would multiply X of {self.table.transitions[worst]!r} by "
                f"{self.factors[worst]:.3g} at high mass, so X and the measured slopes do not "
                "agree. Check the transitions' levels and the signs of their shifts. If they are "
                "right, " + remedies.X_AS_WRITTEN
            )
        return self

    def rescaled(self) -> Coefficients:
        """X times one factor for each transition."""
        table, factors = self.table, self.factors
        modes = table.error_modes * factors[:, None]
        return replace(table, values=table.values * factors, error_modes=modes, rescale=False)

    def corrected(self, table: Coefficients) -> Coefficients:
        """`table`, this X on any masses, with its part at the nucleus moved onto the slopes."""
        return self._moved(table, np.nan_to_num(self.measured))

    def without_contact(self, table: Coefficients) -> Coefficients:
        """`table` less its part at the nucleus.

        The corrected part is along F, so the radii absorb it. Leaving it out is therefore the
        same as correcting it to the slopes, whatever they are at each alpha.
        """
        return self._moved(table, np.zeros(len(self.measured)))

    def _moved(self, table: Coefficients, target: Floats) -> Coefficients:
        """X + shape(m) * (target - contact), and likewise its error modes.

        The shape is linear in X and the same for all transitions, so sums between transitions
        that share levels survive.
        """
        # A short column does not show its mismatch: take as much of the gap as could be one.
        most = _LIKELY_MISMATCH * np.abs(self.measured)
        likely = self.measured + np.clip(self.written - self.measured, -most, most)
        contact = np.where(self.short, likely, self.written)
        known = np.isfinite(table.values) & np.isfinite(contact)
        own, x = np.where(known, contact, 0.0), np.nan_to_num(table.with_modes)
        # Fitting the shape to levels, not transitions, makes it the same for any equivalent ones.
        weights = np.zeros_like(own)
        for pattern in np.unique(known, axis=0):
            levels, rows = self._levels * pattern[:, None], np.all(known == pattern, axis=1)
            weights[rows] = own[rows] @ np.linalg.pinv(levels @ levels.T, rcond=1e-10)
        norm = np.sum(weights * own, axis=1, keepdims=True)
        shape = (weights / np.where(norm > 0, norm, 1.0))[:, None] @ x
        inner = inner_part(table.mediator_masses)[:, None]
        moved = x + (inner * (target * known - own))[..., None] * shape
        moved[np.abs(moved) < 1e-13 * np.abs(x[..., :1])] = 0.0
        values = np.where(np.isnan(table.values), np.nan, moved[..., 0])
        return replace(table, values=values, error_modes=moved[..., 1:], rescale=False)
