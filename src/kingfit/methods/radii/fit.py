"""From the fitted likelihood to radii, factors and predicted shifts."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.base.states import Isomer, State, state
from kingfit.base.text import phrase
from kingfit.base.threads import on_one_thread
from kingfit.data import Dataset, Transition
from kingfit.engine.network import Pair, known_terms
from kingfit.engine.significance import POOR_FIT_P_VALUE, p_value
from kingfit.errors import InputError, located, unknown
from kingfit.methods.radii.doubts import (
    conflicts,
    next_model,
    poor_f,
    unstated_split,
    warn_of_doubts,
)
from kingfit.methods.radii.fitted import ROUNDING, Fitted, Pick, without_rounding
from kingfit.methods.radii.intervals import intervals
from kingfit.methods.radii.likelihood import Expansion
from kingfit.methods.radii.points import calibration_points
from kingfit.methods.radii.result import (
    Factors,
    PredictedShift,
    RadiiFit,
    RadiusChange,
    RmsRadius,
    Staggering,
)
from kingfit.methods.radii.search import best_fit

# Of F and K in Hz: wide of any atom, and narrow enough that their squares stay in floating point.
_SIZES = (1e-9, 1e25)
# A value, its whole error, and that error's parts: stat, syst and atomic.
_Parts = tuple[float, float, float, float, float]
_NEEDS = phrase(
    "{} and {} of a transition, or {}",
    remedies.GIVE_FIELD_SHIFT,
    remedies.GIVE_MASS_SHIFT,
    remedies.GIVE_RADII,
)


@on_one_thread
def fit_radii(dataset: Dataset, relative_to: int | str | None = None) -> RadiiFit:
    """Charge radii against the isotope `relative_to`, by default the usual reference."""
    with located(dataset.name):
        order = _references(dataset, relative_to)
    fitted = fit_likelihood(dataset)
    pairs = _against_references(fitted, order)
    radii, covariance = radius_changes(fitted, pairs)
    factors, predicted = _factors(fitted), _predicted(fitted, order)
    if not (radii or factors or predicted):
        raise InputError(f"{dataset.name}: charge radii need " + _NEEDS)
    staggering, staggering_covariance = _staggering(fitted)
    radii, staggering = _with_intervals(fitted, pairs, radii, staggering)
    absolute, advice = _absolute(fitted), "Quote the intervals, which include all errors"
    if absolute:
        advice += "; the errors of the rms radii do not allow for this"
    doubts = unstated_split(dataset) if radii else []
    of_f = poor_f(fitted, advice) if any(radius.intervals for radius in radii) else []
    chance = p_value(fitted.chi2, fitted.dof)
    # With no degree of freedom, all that is left of chi2 is rounding.
    chi2 = fitted.chi2 if fitted.dof else 0.0
    return RadiiFit(
        name=dataset.name,
        element=dataset.element,
        chi2=None if dataset.unweighted else chi2,
        dof=fitted.dof,
        p_value=None if dataset.unweighted else chance,
        radii=radii,
        covariance=tuple(map(tuple, covariance.tolist())),
        absolute=absolute,
        factors=factors,
        predicted=predicted,
        points=calibration_points(fitted, pairs, [found.transition for found in factors]),
        warnings=warn_of_doubts(fitted, pairs, doubts + of_f),
        notes=_notes(fitted, pairs),
        next_model=next_model(fitted) if chance < POOR_FIT_P_VALUE else "",
        staggering=staggering,
        staggering_covariance=tuple(map(tuple, staggering_covariance.tolist())),
        poor_f=bool(of_f),
    )


def fit_likelihood(dataset: Dataset) -> Fitted:
    """The one fit behind every charge radius."""
    given = [t for t in dataset.transitions if t.field_shift]
    if given and not any(t.field_shift and t.field_shift.value for t in given):
        raise InputError(
            f"{dataset.name}: F of {given[0].name!r} is zero, so it gives no charge radius"
        )
    with located(dataset.name):
        for transition in dataset.transitions:
            _check_sizes(transition)
        if dataset.element is not None:
            dataset = replace(
                dataset, masses=dataset.masses.completed(dataset.element, dataset.states)
            )
        elif dataset.atomic_masses:
            raise InputError("atomic masses need an element: " + remedies.GIVE_ELEMENT)
        dataset.masses.nuclear(dataset.states)
    return best_fit(dataset)


def _check_sizes(transition: Transition) -> None:
    for name, factor in (("F", transition.field_shift), ("K", transition.mass_shift)):
        sizes = (abs(factor.value), factor.error) if factor else ()
        if any(size and not _SIZES[0] < size < _SIZES[1] for size in sizes):
            raise InputError(
                f"{name} of {transition.name!r} is far from any atom's: check its unit"
            )


def _references(dataset: Dataset, first: int | str | None) -> list[State]:
    """The states, from the one most fit to be the reference."""
    uses = Counter(shift.reference for shift in dataset.shifts)
    chosen = None if first is None else state(first)
    if chosen not in (None, *dataset.states):
        raise unknown("isotope", str(first), map(str, dataset.states))
    return sorted(dataset.states, key=lambda a: (a != chosen, -uses[a], a))


def _against_references(fitted: Fitted, order: Sequence[State]) -> list[Pair]:
    """Each state against the first one in `order` from which its radius is determined."""
    pairs, left = [], list(order)
    while left[1:]:
        trials = [(a, left[0]) for a in sorted(left[1:])]
        found = fitted.determines(fitted.changes(trials))
        pairs += [pair for pair, known in zip(trials, found, strict=True) if known]
        left = [a for a in left[1:] if (a, left[0]) not in pairs]
    return pairs


def radius_changes(
    fitted: Fitted, pairs: Sequence[Pair]
) -> tuple[tuple[RadiusChange, ...], Floats]:
    """The radii on those of `pairs` that the fit determines, and their covariance."""
    known = fitted.determines(fitted.changes(pairs))
    pairs = [pair for pair, found in zip(pairs, known, strict=True) if found]
    numbers, covariance = _with_parts(fitted, fitted.changes(pairs))
    radii = (RadiusChange(str(a), str(b), *own) for (a, b), own in zip(pairs, numbers, strict=True))
    return tuple(radii), covariance


def _with_parts(fitted: Fitted, pick: Pick) -> tuple[list[_Parts], Floats]:
    """Each picked quantity in fm^2 with its errors, and their covariance."""
    estimates = fitted.estimate(pick)
    measured, atomic = fitted.covariances(estimates)
    syst = np.minimum(fitted.systematic_variances(estimates), np.diag(measured))
    errors = np.sqrt([np.diag(measured + atomic), np.diag(measured) - syst, syst, np.diag(atomic)])
    values, covariance = without_rounding(estimates.values, measured + atomic)
    errors = np.where((errors > ROUNDING) & (np.diag(covariance) > 0), errors, 0.0)
    return list(map(tuple, np.vstack([values, errors]).T.tolist())), covariance


def _three_points(fitted: Fitted, isotopes: Sequence[int]) -> Pick:
    """Picks the mean <r^2> of each isotope's two neighbours, less its own."""
    lighter, heavier = (fitted.changes([(a + by, a) for a in isotopes]) for by in (-1, 1))
    return lambda expansion: (lighter(expansion) + heavier(expansion)) / 2


def _staggering(fitted: Fitted) -> tuple[tuple[Staggering, ...], Floats]:
    """The odd-even staggering wherever the fit determines it, and its covariance."""
    ground = [a for a in fitted.model.states if not isinstance(a, Isomer)]
    inner = [a for a in ground if a - 1 in ground and a + 1 in ground]
    known = fitted.determines(_three_points(fitted, inner))
    inner = [a for a, found in zip(inner, known, strict=True) if found]
    numbers, covariance = _with_parts(fitted, _three_points(fitted, inner))
    found = (Staggering(str(a), *own) for a, own in zip(inner, numbers, strict=True))
    return tuple(found), covariance


def _with_intervals(
    fitted: Fitted,
    pairs: Sequence[Pair],
    radii: Sequence[RadiusChange],
    staggering: Sequence[Staggering],
) -> tuple[tuple[RadiusChange, ...], tuple[Staggering, ...]]:
    """Both with their intervals, from one scan of F."""
    picks = fitted.changes(pairs), _three_points(fitted, [int(own.isotope) for own in staggering])
    found = iter(intervals(fitted, lambda expansion: np.vstack([p(expansion) for p in picks])))
    return (
        tuple(replace(own, intervals=next(found)) for own in radii),
        tuple(replace(own, intervals=next(found)) for own in staggering),
    )


def _absolute(fitted: Fitted) -> tuple[RmsRadius, ...]:
    squares = fitted.estimate(lambda expansion: expansion.squares)
    known = fitted.determines(lambda expansion: expansion.squares) & (squares.values > 0)
    radii = np.sqrt(squares.values[known])
    radii, covariance = without_rounding(
        radii, fitted.covariance(squares)[np.ix_(known, known)] / np.outer(2 * radii, 2 * radii)
    )
    states = (str(fitted.model.states[n]) for n in np.flatnonzero(known))
    return tuple(map(RmsRadius, states, radii.tolist(), np.sqrt(np.diag(covariance)).tolist()))


def _factors(fitted: Fitted) -> tuple[Factors, ...]:
    known = fitted.determines(lambda expansion: expansion.factors)
    both = fitted.estimate(lambda expansion: np.vstack(list(expansion.factors)))
    covariance, off_by, found = fitted.covariance(both), conflicts(fitted), []
    for t in (t for t in fitted.model.factored if known[t].all()):
        own = slice(2 * t, 2 * t + 2)
        values, block = without_rounding(both.values[own], covariance[own, own], (1e6, 1e9))
        field, mass = values.tolist()
        (on_field, shared), (_, on_mass) = block.tolist()
        rho = max(-1, min(1, shared / math.sqrt(on_field * on_mass))) if on_field * on_mass else 0
        axis = shared / on_field if rho else 0.0
        found.append(
            Factors(
                fitted.model.network.dataset.names[t],
                *(field / 1e6, math.sqrt(on_field) / 1e6, mass / 1e9, math.sqrt(on_mass) / 1e9),
                correlation=float(rho),
                axis_shift_u_fm2=axis,
                K_shifted_GHz_u=(mass - field * axis) / 1e9,
                K_shifted_error=math.sqrt(on_mass * (1 - rho**2)) / 1e9,
                conflict=off_by.get(t),
            )
        )
    return tuple(found)


def _shifts(fitted: Fitted, cells: Sequence[tuple[int, Pair]]) -> Pick:
    column = {a: n for n, a in enumerate(fitted.model.states)}
    rows = np.array([(t, column[a], column[b]) for t, (a, b) in cells], int).reshape(-1, 3).T

    def pick(expansion: Expansion) -> Floats:
        own, reference = expansion.frequencies[rows[0], rows[1:]]
        return np.asarray(own - reference)

    return pick


def _predicted(fitted: Fitted, order: Sequence[State]) -> tuple[PredictedShift, ...]:
    """Each transition's shifts that no sum of its own measurements gives, but the fit does."""
    network, cells = fitted.model.network, []
    for t, measured in enumerate(network.pairs_by_transition):
        reference = next(a for a in order if any(a in pair for pair in measured))
        pairs = [(a, reference) for a in fitted.model.states if a != reference]
        cells += [(t, pair) for pair in pairs if not network.determines(t, pair)]
    known = fitted.determines(_shifts(fitted, cells))
    cells = [cell for cell, found in zip(cells, known, strict=True) if found]
    if not cells:
        return ()
    estimates = fitted.estimate(_shifts(fitted, cells))
    transitions, pairs = np.array([t for t, _ in cells]), [pair for _, pair in cells]
    # A subtracted term is put back, and its error then cancels in part.
    terms, modes = known_terms(network.dataset, transitions, pairs)
    fitted_modes = fitted.by_shift(estimates) @ network.term_modes
    variances = np.diag(fitted.covariance(estimates))
    errors = np.sqrt(np.abs(variances + np.sum(modes * (modes - 2 * fitted_modes), axis=1)))
    return tuple(
        PredictedShift(network.dataset.names[t], str(a), str(b), float(value), float(error))
        for (t, (a, b)), value, error in zip(cells, estimates.values + terms, errors, strict=True)
    )


def _notes(fitted: Fitted, pairs: Sequence[Pair]) -> tuple[str, ...]:
    dataset, notes = fitted.model.network.dataset, []
    lacking = [str(a) for a in dataset.states if not any(a in pair for pair in pairs)]
    if not pairs:
        return (phrase("For charge radii, give {}.", _NEEDS),)
    if lacking:
        notes.append(f"These data do not determine the radius of {', '.join(lacking)}.")
    if dataset.spurions or any(term.free for term in dataset.terms):
        pivot = dataset.names[fitted.model.gauge[0]]
        notes.append(f"Any higher-order shift of {pivot} that was not subtracted counts as radius.")
    if dataset.atomic_masses:
        notes.append("K is defined with atomic masses.")
    return tuple(notes)
