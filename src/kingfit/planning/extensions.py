"""A data set with a new transition or a new isotope, on its fitted King line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from kingfit.atomic import compute_coefficients
from kingfit.atomic.levels import BeyondSolverError
from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.base.text import phrase
from kingfit.data import Coefficients, Measured, NuclearTerm, Shift, Transition
from kingfit.data.terms import as_modes
from kingfit.engine.correction import reaches_contact
from kingfit.engine.level_loops import sums_of
from kingfit.engine.network import origins, spanning, typical_errors
from kingfit.errors import InputError
from kingfit.loading import load
from kingfit.planning.loops import with_summed_terms
from kingfit.planning.new_coefficients import most_similar, new_column
from kingfit.planning.precision import error_in_hertz, format_frequency, in_hertz
from kingfit.planning.world import World


@dataclass(frozen=True)
class NewTransition:
    """A transition to measure on all of a set's pairs.

    levels: as 'Ca+ 3d5/2:4p3/2', to have X computed; or `coefficients`, a table with a column
        of this name, from the same calculation as the set's X.
    precision: the error of each shift; by default that of the most similar transition.
    slope, intercept: its King line (Hz u) against the set's first transition. By default the
        slope follows from the ratio of its F to that of the transition with the most similar X,
        and the intercept from the computed K. Without levels, the intercept scales as the slope.
        A transition that closes a loop of levels is the sum of the others, and needs neither.
    """

    name: str
    levels: str | None = None
    precision: str | float | None = None
    coefficients: Coefficients | None = None
    slope: float | None = None
    intercept: float | None = None


@dataclass(frozen=True)
class NewIsotope:
    """An isotope to measure on all of a set's transitions, against its nearest neighbour there.

    shift: of the first transition, from that neighbour. Or `radius`: <r^2> less the neighbour's,
        in fm^2, which needs a transition with F and K. By default the radius continues the trend
        of the two nearest isotopes.
    """

    isotope: int
    radius: float | None = None
    shift: str | float | None = None


def with_transition(world: World, new: NewTransition) -> tuple[World, str]:
    """The world with a new transition, and what was assumed about it."""
    truth = world.truth
    if new.name in truth.names:
        raise InputError("the data set already has a transition of that name")
    if not all(math.isfinite(value or 0) for value in (new.slope, new.intercept)):
        raise InputError("its slope and intercept must be finite")
    if truth.spurions and (new.slope, new.intercept) != (None, None):
        raise InputError("with spurions, one slope and intercept do not place it: leave them out")
    table = new_column(truth, new.name, new.levels, new.coefficients)
    similar = truth.names[most_similar(table)]
    error = error_in_hertz(
        typical_errors(truth)[similar] if new.precision is None else new.precision
    )
    grown = truth.extended([Shift(new.name, *pair, 0.0, error) for pair in spanning(truth.pairs)])
    if new.levels is not None:
        # The terms reach the new transition only below, and until then `load` would warn of that.
        named = load(replace(grown, terms=()), levels={new.name: new.levels}, solve=False)
        grown = replace(named, terms=grown.terms)
    assumed = [f"each pair to {format_frequency(error)}"]
    basis, signs = world.basis, sums_of(grown, world.basis)[-1]
    if signs.any():
        rows = [truth.names.index(name) for name in basis]
        slopes, intercepts = signs @ world.slopes[rows], signs @ world.intercepts[rows]
        grown = with_summed_terms(grown, basis)
        loop = [name for name, sign in zip(basis, signs, strict=True) if sign]
        assumed.append(f"it closes a loop with {', '.join(loop)}")
    else:
        slopes, intercepts, origin = _king_line(world, new, table, grown.transitions[-1])
        if new.slope is not None and new.levels is not None:
            table = _rescaled_last(table, new.slope / slopes[0])
        if new.slope is not None:
            slopes[0] = new.slope
        if new.intercept is not None:
            intercepts[0] = new.intercept
        if not truth.spurions:
            assumed.append(f"slope {slopes[0]:.4g}, intercept {intercepts[0] / 1e9:.4g} GHz u")
        if new.slope is None or new.intercept is None:
            assumed.append(origin)
        basis = (*basis, new.name)
        grown = replace(grown, terms=tuple(_for_all(term, grown.names) for term in grown.terms))
    world = replace(
        world,
        basis=basis,
        slopes=np.vstack([world.slopes, slopes]),
        intercepts=np.vstack([world.intercepts, intercepts]),
    )
    return world.measured_as(replace(grown, coefficients=table)), "; ".join(assumed)


def _king_line(
    world: World, new: NewTransition, table: Coefficients, transition: Transition
) -> tuple[Floats, Floats, str]:
    """The slopes and intercepts of the last transition of `table`, and where they come from."""
    like, top = most_similar(table), table.values[-1]
    if reaches_contact(table) and np.isfinite(top[-1] * top[like]) and top[like]:
        ratio = top[-1] / top[like]
    elif new.slope is None or new.intercept is None:
        raise InputError("its X does not reach 10 MeV, where it gives F: give slope and intercept")
    else:
        ratio = 1.0
    slopes, intercepts = ratio * world.slopes[like], ratio * world.intercepts[like]
    origin = f"modelled on {world.truth.names[like]}"
    if new.intercept is None:
        slope = slopes[0] if new.slope is None else new.slope
        if (computed := _computed_intercept(world, transition, slope)) is not None:
            intercepts[0] = computed
            origin += ", with the computed K"
    return slopes, intercepts, origin


def _computed_intercept(world: World, new: Transition, slope: float) -> float | None:
    """In Hz u, from the solver's K; None without levels, or if spurions leave it no meaning.

    Only K less that of a measured transition, scaled to the same F, is taken from the solver. Its
    errors are large, so the transition is the one that leaves the least to the calculation.
    """
    own = None if world.truth.spurions else _computed_mass_shift(new)
    if own is None:
        return None
    estimates = []
    for row, transition in enumerate(world.truth.transitions):
        known = _computed_mass_shift(transition)
        if known is not None and world.slopes[row, 0]:
            ratio = slope / world.slopes[row, 0]
            difference = own.value - ratio * known.value
            doubt = math.hypot(difference, ratio * known.error)
            estimates.append((doubt, float(ratio * world.intercepts[row, 0] + difference)))
    return min(estimates)[1] if estimates else None


def _computed_mass_shift(transition: Transition) -> Measured | None:
    if transition.species is None or transition.levels is None:
        return None
    return _solved_mass_shift(transition.species, transition.levels)


@cache
def _solved_mass_shift(species: str, levels: str) -> Measured | None:
    try:
        (solved,) = compute_coefficients(species, levels).transitions
    except BeyondSolverError:
        return None
    if solved.mass_shift is None:
        return None
    return Measured(solved.mass_shift, solved.mass_shift_error or 0.0)


def _for_all(term: NuclearTerm, names: Sequence[str]) -> NuclearTerm:
    """A subtracted term, as uncertain in the last transition as in the worst of the others.

    Left out, it would be known exactly there, and the new transition would calibrate the others.
    """
    if term.coefficients is None:
        return term
    values, errors = term.known(names)
    own = np.zeros((len(names), 1))
    own[-1] = errors.max()
    return term.with_coefficients(names, values, np.hstack([term.error_modes(names), own]))


def _rescaled_last(table: Coefficients, factor: float) -> Coefficients:
    if not 0.5 < factor < 2:
        raise InputError(f"its slope is {factor:.3g} times what its levels give: check them both")
    factors = np.append(np.ones(len(table.transitions) - 1), factor)
    modes = table.error_modes * factors[:, None]
    return replace(table, values=table.values * factors, error_modes=modes)


def with_isotope(world: World, new: NewIsotope) -> tuple[World, str]:
    """The world with a new isotope, and what was assumed about its radius."""
    truth, isotope = world.truth, new.isotope
    if isotope in truth.isotopes:
        raise InputError("the data set already has it")
    if truth.element is None:
        raise InputError("its mass is not known: " + remedies.GIVE_ELEMENT)
    if new.radius is not None and new.shift is not None:
        raise InputError("give its radius or its shift, not both")
    origin = origins(truth.pairs)
    near, *others = sorted(truth.isotopes, key=lambda known: abs(int(known) - isotope))
    far = next(other for other in others if origin[other] == origin[near])
    masses = truth.masses.completed(truth.element, [isotope]).nuclear([isotope, near, far])[0]
    mu, known_mu = -np.diff(1 / masses)
    # Linear in 1/m, the trend is the same whatever the unknown mass shift is.
    step = (world.latent[near] - world.latent[far]) * mu / known_mu
    if new.shift is not None:
        first, assumed = in_hertz(new.shift), f"the given shift from {near}"
    elif new.radius is not None:
        first = _first_shift(world, new.radius, mu)
        assumed = f"<r^2> {new.radius:+g} fm^2 from {near}"
    else:
        first, assumed = step[0], f"radius on the trend of {far} and {near}"
    if not math.isfinite(first):
        raise InputError("its radius or shift must be finite")
    if len(step) > 1:
        # The other gauge transitions follow along the King line; else a spurion would move.
        line = World.of(replace(truth, spurions=0)).slopes[list(world.gauge), 0]
        step = step + (first - step[0]) * line / line[0]
    step[0] = first
    terms = tuple(_continued(term, isotope, truth.isotopes) for term in truth.terms)
    if terms != truth.terms:
        assumed += "; nuclear terms on their trend"
    latent = world.latent | {isotope: world.latent[near] + step}
    grown = replace(world, truth=replace(truth, terms=terms), latent=latent).measuring(
        [Shift(name, isotope, near, 0.0, error) for name, error in typical_errors(truth).items()]
    )
    return grown, assumed


def _continued(term: NuclearTerm, isotope: int, known: Sequence[State]) -> NuclearTerm:
    """The term with a value for `isotope`, on the straight line through those of the `known`.

    Its error is that of the line, and one of its own: as large as theirs are about the line.
    """
    if term.nuclear is None or isotope in dict(term.nuclear):
        return term
    line = np.array([[1.0, int(other) - isotope] for other in known])
    to_line = np.linalg.pinv(line)
    nuclear = (*term.nuclear, (isotope, float(to_line[0] @ term.weights(known))))
    if not term.nuclear_modes:
        return replace(term, nuclear=nuclear)
    errors = term.weight_modes(known)
    own = np.linalg.norm(errors - line @ to_line @ errors) / math.sqrt(len(known) - 2)
    modes = np.pad(term.nuclear_modes, ((0, 1), (0, 1)))
    modes[-1] = *(to_line[0] @ errors), own
    return replace(term, nuclear=nuclear, nuclear_modes=as_modes(modes))


def _first_shift(world: World, radius: float, mu: float) -> float:
    """The shift of the first transition for a change of radius, by way of any known F and K."""
    transitions: Sequence[Transition] = world.truth.transitions
    for index, transition in enumerate(transitions):
        if transition.field_shift and transition.mass_shift and not world.slopes[index, 1:].any():
            own = transition.mass_shift.value * mu + transition.field_shift.value * radius
            return float((own - world.intercepts[index, 0] * mu) / world.slopes[index, 0])
    raise InputError(
        phrase(
            "a radius needs {} and {} of {}; or give that transition's shift instead",
            remedies.GIVE_FIELD_SHIFT,
            remedies.GIVE_MASS_SHIFT,
            transitions[0].name,
        )
    )
