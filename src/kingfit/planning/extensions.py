"""A noiseless data set with more in it: further measurements, a new transition, a new isotope."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.base.text import phrase
from kingfit.data import Coefficients, Dataset, Shift, Transition
from kingfit.engine.baseline import fit_baseline, regauged
from kingfit.engine.correction import reaches_contact
from kingfit.engine.model import free_vectors
from kingfit.engine.network import Network, origins
from kingfit.errors import InputError
from kingfit.planning.choices import spanning
from kingfit.planning.new_coefficients import most_similar, new_column
from kingfit.planning.precision import error_in_hertz, format_frequency, in_hertz, typical_errors


@dataclass(frozen=True)
class NewTransition:
    """A transition to measure on all of a set's pairs.

    levels: as 'Ca+ 3d5/2:4p3/2', to have X computed; or `coefficients`, a table with a column
        of this name, from the same calculation as the set's X.
    precision: the error of each shift; by default that of the most similar transition.
    slope, intercept: its King line (Hz u) against the set's first transition. By default it is
        the line of the transition with the most similar X, times the ratio of their F.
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


@dataclass(frozen=True)
class World:
    """A noiseless data set, and the King line that predicts any further shift in it.

    latent: each isotope's frequency (gauge,) in the first transitions, in Hz.
    slopes: (transitions, gauge). intercepts: (transitions, free nuclear vectors).
    """

    truth: Dataset
    latent: dict[State, Floats]
    slopes: Floats
    intercepts: Floats

    @classmethod
    def of(cls, truth: Dataset) -> "World":
        model = regauged(fit_baseline(truth).model, range(1 + truth.spurions))
        latent = {isotope: np.zeros(len(model.gauge)) for isotope in truth.isotopes}
        latent |= dict(zip(model.network.nodes, model.anchor.latent.T, strict=True))
        return cls(truth, latent, model.anchor.slopes, model.anchor.intercepts)

    def measuring(self, shifts: Sequence[Shift]) -> Dataset:
        """The set with these further, independent measurements, at their predicted values."""
        grown = self.truth.extended(shifts)
        network, new = Network(grown), slice(len(self.truth.shifts), None)
        pairs, rows = [shift.pair for shift in shifts], network.transition_of[new]
        nuclear = free_vectors(network).differences(network.masses, network.incidence(pairs)).T
        latent = np.array([self.latent[first] - self.latent[second] for first, second in pairs])
        values = grown.values
        values[new] = (
            np.sum(self.slopes[rows] * latent, axis=1)
            + np.sum(self.intercepts[rows] * nuclear, axis=1)
            + network.subtracted[new]
        )
        return grown.with_values(values)


def with_transition(world: World, new: NewTransition) -> tuple[Dataset, str]:
    """The set with a new transition, and what was assumed about it."""
    truth = world.truth
    if new.name in truth.names:
        raise InputError("the data set already has a transition of that name")
    if not all(math.isfinite(value or 0) for value in (new.slope, new.intercept)):
        raise InputError("its slope and intercept must be finite")
    if truth.spurions and (new.slope, new.intercept) != (None, None):
        raise InputError("with spurions, one slope and intercept do not place it: leave them out")
    table = new_column(truth, new.name, new.levels, new.coefficients)
    like = most_similar(table)
    top = table.values[-1]
    if reaches_contact(table) and np.isfinite(top[-1] * top[like]) and top[like]:
        ratio = top[-1] / top[like]
    elif new.slope is None or new.intercept is None:
        raise InputError("its X does not reach 10 MeV, where it gives F: give slope and intercept")
    else:
        ratio = 1.0
    slopes, intercepts = ratio * world.slopes[like], ratio * world.intercepts[like]
    if new.slope is not None:
        if new.levels is not None:
            table = _rescaled_last(table, new.slope / slopes[0])
        slopes[0] = new.slope
    if new.intercept is not None:
        intercepts[0] = new.intercept
    error = typical_errors(truth)[truth.names[like]] if new.precision is None else new.precision
    error = error_in_hertz(error)
    grown = replace(
        world,
        slopes=np.vstack([world.slopes, slopes]),
        intercepts=np.vstack([world.intercepts, intercepts]),
    ).measuring([Shift(new.name, *pair, 0.0, error) for pair in spanning(truth.pairs)])
    assumed = [f"each pair to {format_frequency(error)}"]
    if not truth.spurions:
        assumed.append(f"slope {slopes[0]:.4g}, intercept {intercepts[0] / 1e9:.4g} GHz u")
    if new.slope is None or new.intercept is None:
        assumed.append(f"modelled on {truth.names[like]}")
    return replace(grown, coefficients=table), "; ".join(assumed)


def _rescaled_last(table: Coefficients, factor: float) -> Coefficients:
    if not 0.5 < factor < 2:
        raise InputError(f"its slope is {factor:.3g} times what its levels give: check them both")
    factors = np.append(np.ones(len(table.transitions) - 1), factor)
    modes = table.error_modes * factors[:, None]
    return replace(table, values=table.values * factors, error_modes=modes)


def with_isotope(world: World, new: NewIsotope) -> tuple[Dataset, str]:
    """The set with a new isotope, and what was assumed about it."""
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
    masses, errors = truth.masses.completed(truth.element, [isotope]).nuclear([isotope, near, far])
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
        line = fit_baseline(replace(truth, spurions=0)).model.anchor.slopes[: len(step), 0]
        step = step + (first - step[0]) * line / line[0]
    step[0] = first
    grown = replace(world, latent=world.latent | {isotope: world.latent[near] + step}).measuring(
        [Shift(name, isotope, near, 0.0, error) for name, error in typical_errors(truth).items()]
    )
    return grown, f"median errors; mass to {errors[0] / masses[0]:.0e}; {assumed}"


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
