"""F, K and the higher-order factors of a data set's transitions, from the atomic solver."""

import math
import warnings
from dataclasses import replace

from kingfit.atomic import compute_coefficients
from kingfit.atomic.configuration import parse_species
from kingfit.atomic.higher_order import HigherOrderFactors
from kingfit.base.quiet import quietly
from kingfit.catalogue.coefficients import require_lower_first, solved_transitions
from kingfit.data import Dataset, Measured, Transition
from kingfit.data.radii import droplet_radius
from kingfit.errors import InputError, KingfitWarning, located
from kingfit.parallel import Progress


def higher_order_factors(
    dataset: Dataset, *, solve: bool = True, progress: Progress | None = None
) -> HigherOrderFactors | None:
    """G4, G2, the polarisation and K2, with their errors, of the transitions that name levels.

    None if there is no such transition, or if they are not all shipped and `solve` is false.
    A transition that is beyond the solver is left out, and with `solve` a warning says why.
    `progress` is called with (done, total) as levels are solved.
    """
    found = solved_transitions(
        dataset, "higher-order factors", solve=solve, progress=progress, higher_order=True
    )
    if found is None:
        return None
    for transition in found.computed.transitions:
        require_lower_first(f"{dataset.name}: transition {transition.name!r}", transition)
    return found.factors


def computed_transitions(dataset: Dataset) -> list[Transition]:
    """The transitions that the solver can treat, with nothing but their computed F and K.

    Their levels are those of `higher_order_factors`, so nothing is solved a second time.
    """
    with quietly():  # the factors have given the warnings
        found = solved_transitions(dataset, "F and K", solve=True, progress=None, higher_order=True)
    computed = found.computed.transitions if found else ()
    transitions = []
    for own in computed:
        if own.field_shift_error is None or own.mass_shift is None or own.mass_shift_error is None:
            continue
        field = Measured(own.field_shift, own.field_shift_error)
        mass = Measured(own.mass_shift, own.mass_shift_error)
        transitions.append(Transition(own.name, None, None, field, mass))
    return transitions


def best_calibration(dataset: Dataset) -> Transition | None:
    """That of the `computed_transitions` which gives the best radii; None if there is none."""
    masses = dataset.masses.nuclear(dataset.isotopes)[0]
    mu = 1 / masses.min() - 1 / masses.max()
    change = droplet_radius(dataset.isotopes[-1]) ** 2 - droplet_radius(dataset.isotopes[0]) ** 2

    def radius_error(own: Transition) -> float:
        assert own.field_shift is not None
        assert own.mass_shift is not None
        error = math.hypot(own.mass_shift.error * mu, own.field_shift.error * change)
        return error / abs(own.field_shift.value)

    return min(computed_transitions(dataset), key=radius_error, default=None)


def with_computed_factors(dataset: Dataset, *, progress: Progress | None = None) -> Dataset:
    """The set with F and K, and their errors, of every transition; each must name its levels."""
    transitions = []
    for transition in dataset.transitions:
        with located(f"transition {transition.name!r}"):
            transitions.append(_solved(transition, dataset.element, progress))
    return replace(dataset, transitions=tuple(transitions))


def _solved(transition: Transition, element: str | None, progress: Progress | None) -> Transition:
    species, levels = transition.species or "", transition.levels or ""
    if element not in (None, parse_species(species).symbol):
        raise InputError(f"its species is {species}, in a set of {element}")
    found = compute_coefficients(species, levels, progress=progress)
    (own,) = found.transitions
    if own.energy < 0:
        raise InputError(f"the first of the levels {levels} is the higher one; write lower:upper")
    if own.field_shift_error is None or own.mass_shift is None or own.mass_shift_error is None:
        raise InputError(f"the solver gives no F and K with errors for {species} {levels}")
    for caution in own.cautions:
        warnings.warn(f"transition {transition.name!r}: {caution}", KingfitWarning, stacklevel=3)
    return replace(
        transition,
        field_shift=Measured(own.field_shift, own.field_shift_error),
        mass_shift=Measured(own.mass_shift, own.mass_shift_error),
        factor_correlation=0.0,
    )
