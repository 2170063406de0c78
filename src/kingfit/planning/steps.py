"""What to measure next: single steps, ranked by how much each tightens the expected bound."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from kingfit.base import limits, remedies
from kingfit.base.result import Summarised
from kingfit.base.summary import Summary, number
from kingfit.base.text import phrase, without_parts
from kingfit.base.units import Coupling
from kingfit.catalogue import published
from kingfit.data import Dataset, Shift, Transition
from kingfit.engine.electronic import check_sigmas, mass_grid, table_of
from kingfit.engine.network import Network
from kingfit.errors import ConvergenceError, InputError, located
from kingfit.methods.bound.fit import fit
from kingfit.methods.describe import describe_coefficients, describe_model
from kingfit.methods.line.result import pair_label
from kingfit.options import takes_options
from kingfit.planning.design_file import load_planned
from kingfit.planning.designs import assumptions
from kingfit.planning.extensions import (
    NewIsotope,
    NewTransition,
    with_isotope,
    with_transition,
)
from kingfit.planning.forecasts import expected_limits
from kingfit.planning.mass_needs import MassNeeds, mass_needs
from kingfit.planning.mock_data import ideal
from kingfit.planning.precision import format_frequency, typical_errors
from kingfit.planning.world import World
from kingfit.sources import Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind = Literal["shift", "mass", "cell", "transition", "isotope", "x"]
_Candidate = tuple[Kind, str, Dataset, str]

_MOST_STEPS = 1000
_LARGEST_FACTOR = 1e6
_FAR_WEAKER = 2.0


@dataclass(frozen=True)
class Step:
    """One thing to measure, what that `assumes`, and the `expected` limit afterwards.

    `gain` is today's expected limit over that one. Each is None where there is no limit.
    """

    kind: Kind
    label: str
    assumes: str
    expected: float | None
    gain: float | None


@dataclass(frozen=True, repr=False)
class NextSteps(Summarised):
    """The `steps` at one mediator mass, the best first.

    `expected` is today's limit on the magnitude of the `coupling`.
    """

    name: str
    mass_eV: float
    sigmas: float
    model: str
    expected: float | None
    steps: tuple[Step, ...]
    masses: MassNeeds
    notes: tuple[str, ...]
    coupling: Coupling

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        document: dict[str, Any] = without_parts(asdict(self))
        return document | {"coupling": self.coupling.name, "spin": self.coupling.spin}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.steps import summary

        return summary(self)

    def plot(self) -> "Figure":
        """What each step would gain."""
        from kingfit.presentation.figures.steps import steps_plot

        return steps_plot(self)


@takes_options()
def next_steps(
    source: Source,
    mass: str | float,
    *,
    factor: float = 10.0,
    transitions: Sequence[NewTransition] | None = None,
    isotopes: Sequence[NewIsotope] | None = None,
    sigmas: float = 2.0,
    spin: int | None = None,
    **options: Any,
) -> NextSteps:
    """Rank the single steps that would tighten a set's bound at the mediator `mass`.

    Each step is a whole profile fit of the noiseless set with that one change.
    factor: how much better a shift or a mass is measured, or X computed.
    transitions: new ones to try; by default those of the catalogue that the set lacks.
    isotopes: new ones to try; by default the even isotopes in its gaps and next to its ends.
    spin: give y_e y_n, not alpha_NP/alpha_EM.
    """
    check_sigmas(sigmas)
    coupling = Coupling(spin)
    if not 1 < factor <= _LARGEST_FACTOR:
        raise InputError(f"the factor must be above 1 and at most a million, not {factor:g}")
    dataset = load_planned(source, **options)
    (mass_ev,) = mass_grid([dataset], [mass]).tolist()
    cells = len(dataset.names) * len(dataset.pairs)
    limits.check("steps (select fewer transitions or isotopes)", cells, _MOST_STEPS)
    world = World.of(ideal(dataset))
    notes = list(assumptions(world.truth))
    candidates = [
        *_new_transitions(world, transitions, notes),
        *_new_isotopes(world, isotopes, notes),
        *_shifts(world, factor),
        *_masses(world.truth, factor),
        *_better_x(world.truth, factor),
    ]
    needs, steps = mass_needs(world.truth, mass_ev, sigmas, spin), []
    if needs.present is not None:
        notes[:0] = _unlike_the_real_fit(dataset, needs.present, factor, mass_ev, sigmas, spin)
    for kind, label, changed, assumes in candidates:
        try:
            (expected,) = expected_limits(changed, mass_ev, sigmas, spin)
        except ConvergenceError:
            notes.append(f"Left out, since its fit did not converge: {label}.")
            continue
        gain = needs.present / expected if needs.present and expected else None
        steps.append(Step(kind, label, assumes, expected, gain))
    return NextSteps(
        name=dataset.name,
        mass_eV=mass_ev,
        sigmas=sigmas,
        model=f"{describe_model(dataset)}; {describe_coefficients(dataset)}",
        expected=needs.present,
        steps=tuple(sorted(steps, key=lambda step: step.expected or math.inf)),
        masses=needs,
        notes=tuple(notes),
        coupling=coupling,
    )


def _unlike_the_real_fit(
    dataset: Dataset, expected: float, factor: float, mass: float, sigmas: float, spin: int | None
) -> Iterator[str]:
    """A note, if the data as measured give no limit or one far above the `expected` one."""

    def limit(data: Dataset) -> float | None:
        try:
            return fit([data], mass, sigmas=sigmas, spin=spin).points[0].quoted_magnitude
        except ConvergenceError:
            return None

    real = limit(dataset)
    if real is None or real > _FAR_WEAKER * expected:
        found = "no limit" if real is None else f"a limit of only {number(real)}"
        yield (
            f"The fit of the data as measured gives {found} at this mass. The expected limits "
            "are for data that lie exactly on the model: they rank the steps, and are no bounds."
        )
        for _, label, better, _ in _better_x(dataset, factor):
            yield f"With {label}, the data as measured would give {number(limit(better), 'none')}."


def _shifts(world: World, factor: float) -> Iterator[_Candidate]:
    """Each measured cell again, and each missing one. The earlier measurements stay in."""
    truth = world.truth
    network, typical = Network(truth), typical_errors(truth)
    for index, name in enumerate(truth.names):
        for pair in truth.pairs:
            cell = f"{name} {pair_label(pair)}"
            own = [s.error for s in truth.shifts if s.transition == name and {*s.pair} == {*pair}]
            if own:
                error = min(own) / factor
                changed = world.measuring([Shift(name, *pair, 0.0, error)]).truth
                yield "shift", f"shift {cell}", changed, f"measured to {format_frequency(error)}"
            elif not network.determines(index, pair):
                changed = world.measuring([Shift(name, *pair, 0.0, typical[name])]).truth
                assumes = f"measured to {format_frequency(typical[name])}, the median of {name}"
                yield "cell", f"missing {cell}", changed, assumes


def _masses(truth: Dataset, factor: float) -> Iterator[_Candidate]:
    for entry in truth.masses.entries:
        if entry.error and entry.isotope in truth.isotopes:
            better = replace(entry, error=entry.error / factor)
            entries = tuple(better if other is entry else other for other in truth.masses.entries)
            changed = replace(truth, masses=replace(truth.masses, entries=entries))
            assumes = f"measured to {better.error / better.value:.1e}"
            yield "mass", f"mass {entry.isotope}", changed, assumes


def _better_x(dataset: Dataset, factor: float) -> Iterator[_Candidate]:
    table = table_of(dataset)
    if table.error_modes.any():
        better = replace(table, error_modes=table.error_modes / factor)
        assumes = f"every error of X is {factor:g} times smaller"
        yield "x", "a better X", replace(dataset, coefficients=better), assumes


def _new_transitions(
    world: World, asked: Sequence[NewTransition] | None, notes: list[str]
) -> Iterator[_Candidate]:
    tried = 0
    for new in _catalogue_transitions(world.truth) if asked is None else asked:
        try:
            with located(f"the new transition {new.name!r}"):
                changed, assumes = with_transition(world, new)
        except InputError:
            if asked is not None:
                raise
            continue
        tried += 1
        yield "transition", f"new transition {new.name}", changed.truth, assumes
    if asked is None and tried:
        notes.append(
            "The new transitions are the catalogue's, each at its best published precision. "
            + phrase("To try another, {}.", remedies.NEW_TRANSITION)
        )
    elif asked is None:
        notes.append(phrase("No new transition was tried: {}.", remedies.NEW_TRANSITION))


def _catalogue_transitions(truth: Dataset) -> Iterator[NewTransition]:
    """Only for a set whose own transitions name their levels, so that none is proposed again."""

    def identity(transition: Transition) -> str:
        return f"{transition.species} {transition.levels}"

    if truth.element not in published.ELEMENTS or not any(t.levels for t in truth.transitions):
        return
    known = published.published(truth.element)
    for transition in known.transitions:
        errors: dict[str, list[float]] = {}
        for entry in known.entries:
            if entry.shift.transition == transition.name and entry.status == "measured":
                errors.setdefault(entry.shift.source, []).append(entry.shift.error)
        fresh = identity(transition) not in map(identity, truth.transitions)
        if fresh and transition.levels and errors:
            best = min(float(np.median(own)) for own in errors.values())
            yield NewTransition(transition.name, identity(transition), best)


def _new_isotopes(
    world: World, asked: Sequence[NewIsotope] | None, notes: list[str]
) -> Iterator[_Candidate]:
    known = world.truth.isotopes
    around = range(int(known[0]) - 2, int(known[-1]) + 3)
    near = [a for a in around if a % 2 == 0 and a not in known]
    guessed = False
    for new in map(NewIsotope, near) if asked is None else asked:
        try:
            with located(f"the new isotope {new.isotope}"):
                changed, assumes = with_isotope(world, new)
        except InputError as refusal:
            if asked is not None:
                raise
            notes.append(phrase("Not tried: {}.", refusal))
            continue
        guessed |= new.radius is None and new.shift is None
        yield "isotope", f"new isotope {new.isotope}", changed.truth, assumes
    if guessed:
        notes.append(
            "A new isotope may be short-lived. Its gain depends on its charge radius, which can "
            + phrase("be far from the trend, as at a shell closure: {}.", remedies.NEW_ISOTOPE)
        )
