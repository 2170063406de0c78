"""The Standard Model terms that bend a King plot, with the sizes and errors of the atomic solver.

The factors of the nuclear size and polarisation are nearly proportional to F. That part only
changes the unknown radii, so each term keeps the rest alone. Were it kept, the slightest difference
between a computed and a measured ratio of F would outweigh the bend.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kingfit.atomic.dirac.nucleus import resonance_energy
from kingfit.atomic.higher_order import Factor, HigherOrderFactors
from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.base.constants import ALPHA_EM, EV_PER_U, HBAR_C_EV_FM
from kingfit.base.states import State
from kingfit.catalogue.factors import higher_order_factors
from kingfit.data import Dataset, NuclearModel, NuclearTerm, nuclides
from kingfit.data.terms import as_modes
from kingfit.errors import InputError
from kingfit.parallel import Progress

QUADRATIC_FIELD_SHIFT = "quadratic field shift"
POLARISATION = "nuclear polarisation"
QUARTIC_SHIFT = "fourth-moment shift"


@dataclass(frozen=True)
class ComputedTerms:
    """Makes the terms of the transitions in `factors`, for these isotopes of an element.

    beside_r4: the whole of <r^4> is subtracted too, which leaves the F at fixed <r^4>.
    """

    factors: HigherOrderFactors
    element: str
    isotopes: Sequence[State]
    beside_r4: bool = False

    def second_order_mass_shift(self) -> NuclearTerm:
        """K2 is not proportional to F, and is subtracted whole."""
        factor, shape = self.factors.second_order_mass_shift, NuclearTerm.second_order_mass_shift()
        return shape.with_coefficients(self.factors.transitions, factor.values, factor.error_modes)

    def quadratic_field_shift(self, radii: Floats, modes: Floats) -> NuclearTerm:
        """From <r^2> (isotopes,) in fm^2, less any constant, and its errors (isotopes, modes).

        The square is taken about the mean, so that no isotope is singled out. Another origin would
        add a multiple of <r^2>, which bends nothing if the radii are those of the King plot itself.
        """
        radii, modes = radii - radii.mean(), modes - modes.mean(axis=0)
        # In a light atom the errors rival the radii, so their squares count: <z^4> = 3.
        errors = np.hstack([2 * radii[:, None] * modes, np.sqrt(3) * modes**2])
        factor = self.beyond_field_shift(self.factors.quadratic)
        return self._term(QUADRATIC_FIELD_SHIFT, factor, radii**2, errors)

    def smooth_polarisation(self) -> NuclearTerm:
        """For the mean of the two `smooth_polarisabilities`, each being one error away."""
        first, second = smooth_polarisabilities(self.element, self.isotopes)
        errors = (second - first)[:, None] / 2
        factor = self.beyond_field_shift(self.factors.polarisation)
        return self._term(POLARISATION, factor, (first + second) / 2, errors)

    def of_model(self, model: NuclearModel) -> NuclearTerm:
        """For the user's own values of <r^4> or of the polarisability."""
        if model.quantity == "polarisability":
            factor = self.beyond_field_shift(self.factors.polarisation)
            return self._term(POLARISATION, factor, *model.on(self.isotopes))
        # The whole of <r^4> is in this term, so none of it may be in F.
        factor = _across(self.factors.quartic, self.factors.field_shift_at_fixed_r4)
        return self._term(QUARTIC_SHIFT, factor, *model.on(self.isotopes))

    @property
    def r4_dilution(self) -> float:
        """The irregular part of <r^4> against <r^2>, over that against the field shift.

        The two differ since <r^4> is in the field shift too: by 5% in Yb.
        """
        usual, fixed = self.factors.field_shift, self.factors.field_shift_at_fixed_r4
        return float(np.linalg.norm(usual) / np.linalg.norm(fixed))

    def beyond_field_shift(self, factor: Factor) -> Factor:
        """`factor` without its projection on F, which singles out no transition."""
        if self.beside_r4:
            return _across(factor, self.factors.field_shift_at_fixed_r4)
        return _across(factor, self.factors.field_shift)

    def _term(self, name: str, factor: Factor, values: Floats, modes: Floats) -> NuclearTerm:
        shape = NuclearTerm(name, tuple(zip(self.isotopes, values.tolist(), strict=True)))
        term = shape.with_coefficients(self.factors.transitions, factor.values, factor.error_modes)
        return replace(term, nuclear_modes=as_modes(modes))


def computed_terms(dataset: Dataset, *, solve: bool, progress: Progress | None) -> ComputedTerms:
    """For those transitions that name their levels, and that the solver can treat."""
    if dataset.element is None:
        raise InputError("the element is not known: " + remedies.GIVE_ELEMENT)
    factors = higher_order_factors(dataset, solve=solve, progress=progress)
    if factors is not None:
        return ComputedTerms(factors, dataset.element, dataset.isotopes)
    if solve:
        raise InputError("the solver can treat none of the transitions")
    raise InputError("the shipped tables lack these levels; " + remedies.SOLVE_CAUSES)


def _across(factor: Factor, field_shift: Floats) -> Factor:
    along = field_shift / np.linalg.norm(field_shift)
    across = np.eye(len(along)) - np.outer(along, along)
    return Factor(across @ factor.values, across @ factor.error_modes)


def smooth_polarisabilities(element: str, isotopes: Sequence[State]) -> tuple[Floats, Floats]:
    """The dipole polarisability (isotopes,) in fm^3 by two smooth laws.

    The first puts the whole Thomas-Reiche-Kuhn sum rule, which grows as N Z / A, into the giant
    resonance. The second grows as A^(5/3), as for a liquid drop, and has the same mean.
    """
    charge, nucleons = nuclides.element(element).charge, np.array([int(a) for a in isotopes], float)
    energies = np.array([resonance_energy(count) for count in nucleons])
    strength = ALPHA_EM * HBAR_C_EV_FM**3 / EV_PER_U * charge * (nucleons - charge) / nucleons
    by_sum_rule, drop = strength / energies**2, nucleons ** (5 / 3)
    return by_sum_rule, drop * by_sum_rule.mean() / drop.mean()
