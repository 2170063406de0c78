"""How well the masses must be known, and when it pays to do without them."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from kingfit.base.arrays import Floats
from kingfit.base.summary import finite, number
from kingfit.base.units import Coupling
from kingfit.data import Dataset
from kingfit.engine.electronic import coefficients_with_contact
from kingfit.engine.level_loops import with_own_lines
from kingfit.engine.network import Network
from kingfit.engine.significance import RESOLVED_SIGMAS
from kingfit.errors import InputError
from kingfit.methods.algebraic.bounds import subset_x
from kingfit.methods.algebraic.determinants import Determinants
from kingfit.methods.algebraic.subsets import choose
from kingfit.planning.forecasts import expected_limits
from kingfit.planning.precision import with_mass_precision

#: Masses stop limiting once the bound is within this factor of that with exact masses.
TOLERANCE = 1.1
_PRECISIONS = np.logspace(-15, -5, 21)
_UNIT_PRECISION = 1e-12


@dataclass(frozen=True)
class MassNeeds:
    """Expected limits on the coupling's magnitude (None for none), by the masses' relative error.

    present, exact: the profile fit's limit with today's masses, and with exact ones.
    needed: the error of every mass at which that limit is 10% above `exact`; None if it never is.
    precisions, limits: the profile fit's limit for each common relative error.
    with_masses, no_mass: the limit of the best subset by the algebraic formula with today's
        masses, and by the no-mass formula. formula_limits: the first, at each of `precisions`.
    no_mass_wins_above: the error of every mass beyond which the no-mass formula is the better;
        0 if it always is, and None if it never is or the data do not allow it.
    """

    present: float | None
    exact: float | None
    needed: float | None
    precisions: tuple[float, ...]
    limits: tuple[float | None, ...]
    with_masses: float | None
    no_mass: float | None
    formula_limits: tuple[float | None, ...]
    no_mass_wins_above: float | None

    def sentences(self) -> tuple[str, str]:
        """What the masses cost, and the verdict on the no-mass formula."""
        if self.exact is None:
            masses = "Even exact masses give no limit."
        else:
            masses = f"Exact masses would give {number(self.exact)}"
            if self.present is not None:
                masses += f", a gain of {self.present / self.exact:.2f}"
            enough = _PRECISIONS[-1] if self.needed is None else self.needed
            masses += (
                f". Relative mass errors up to {enough:.2g} weaken the limit by less than 10%."
            )
        if self.no_mass is None:
            return masses, (
                "The no-mass formula gives no limit here: it needs one transition more than the "
                "formula with masses, on the same pairs, and a denominator resolved from zero."
            )
        formula = (
            f"To first order, the formula that needs no masses gives {number(self.no_mass)}, and "
            f"the one that uses today's masses gives {number(self.with_masses, 'no limit')}."
        )
        if self.no_mass_wins_above == 0:
            formula += " The first is better even if the masses are exact."
        elif self.no_mass_wins_above is not None:
            above = self.no_mass_wins_above
            formula += f" The first is better if the relative mass errors exceed {above:.2g}."
        return masses, f"{formula} The profile fit combines both, so you need not choose."


def mass_needs(truth: Dataset, mass: float, sigmas: float, spin: int | None) -> MassNeeds:
    """For a noiseless set, at one mediator `mass` in eV."""
    per_error = sigmas * abs(Coupling(spin).factor)

    def limit(precision: float) -> float:
        changed = with_mass_precision(truth, precision)
        return expected_limits([changed], mass, sigmas, spin)[0] or math.inf

    exact, limits = limit(0.0), np.array([limit(precision) for precision in _PRECISIONS])
    needed = None
    if (too_loose := np.flatnonzero(limits > TOLERANCE * exact)).size:
        loose = _PRECISIONS[too_loose[0]]
        tight = _PRECISIONS[too_loose[0] - 1] if too_loose[0] else 0.0
        needed = scipy.optimize.brentq(
            lambda p: TOLERANCE * exact / limit(p) - 1, tight, loose, xtol=loose / 1e4
        )

    def best(parts: Floats, scale: float = 1.0) -> float:
        return float(np.hypot(parts[:, 0], scale * parts[:, 1]).min(initial=math.inf)) * per_error

    lines = with_own_lines(truth)
    per_unit = _formula_errors(with_mass_precision(lines, _UNIT_PRECISION), "gkp", mass)
    no_mass, crossing = best(_formula_errors(lines, "nmgkp", mass)), math.inf
    if math.isfinite(no_mass):
        room = (no_mass / per_error) ** 2 - per_unit[:, 0] ** 2
        with np.errstate(divide="ignore"):
            reach = np.sqrt(room[room > 0]) / per_unit[room > 0, 1]
        crossing = _UNIT_PRECISION * reach.max(initial=0.0)
    return MassNeeds(
        present=expected_limits([truth], mass, sigmas, spin)[0],
        exact=finite(exact),
        needed=needed,
        precisions=tuple(_PRECISIONS.tolist()),
        limits=tuple(map(finite, limits)),
        with_masses=finite(best(_formula_errors(lines, "gkp", mass))),
        no_mass=finite(no_mass),
        formula_limits=tuple(finite(best(per_unit, p / _UNIT_PRECISION)) for p in _PRECISIONS),
        no_mass_wins_above=finite(crossing),
    )


def _formula_errors(truth: Dataset, method: str, mass: float) -> Floats:
    """(subsets, 2): alpha's error from the shifts and from the masses, for each reliable subset
    of the smallest size that the model allows."""
    network, (table, contact) = Network(truth), coefficients_with_contact(truth, np.array([mass]))
    pairs = 3 + truth.spurions + sum(term.free for term in truth.terms)
    try:
        formula, subsets = choose(network, method, pairs, by_isotopes=True)
    except InputError:
        return np.empty((0, 2))
    errors = []
    for subset in subsets:
        x = subset_x(table, contact, subset)
        linear = Determinants(network, formula, subset).linear(x[..., 0], x[..., 1:])
        (modes,), (resolution,) = linear[1:3]
        if resolution >= RESOLVED_SIGMAS:
            parts = np.split(modes, np.cumsum([len(truth.shifts), len(truth.isotopes)]))
            errors.append([np.linalg.norm(part) for part in parts[:2]])
    return np.reshape(errors, (-1, 2))
