"""The single steps that could be taken in a data set."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from kingfit.atomic import compute_coefficients
from kingfit.atomic.levels import BeyondSolverError
from kingfit.base.states import State
from kingfit.catalogue import published
from kingfit.data import Dataset, Shift, Transition
from kingfit.data.terms import as_modes
from kingfit.engine.electronic import table_of
from kingfit.engine.network import Network, typical_errors
from kingfit.errors import located
from kingfit.methods.line.result import pair_label
from kingfit.planning.extensions import NewIsotope, NewTransition, with_isotope, with_transition
from kingfit.planning.precision import format_frequency
from kingfit.planning.world import World

Kind = Literal["shift", "mass", "cell", "transition", "isotope", "x", "term"]


class Candidate(NamedTuple):
    """A step, and the `world` after it.

    improved: the isotope whose mass it measures better, or the name of the term.
    beyond: the label of a simpler step, on which this one must gain to be worth taking.
    """

    kind: Kind
    label: str
    world: World
    assumes: str
    improved: Hashable = None
    beyond: str | None = None


def improvements(world: World, factor: float) -> Iterator[Candidate]:
    """Each missing cell, and each shift, mass, subtracted term and X made `factor` times better."""
    yield from _shifts(world, factor)
    yield from _masses(world, factor)
    yield from _terms(world, factor)
    if table_of(world.truth).error_modes.any():
        better = replace(world, truth=with_better_x(world.truth, factor))
        yield Candidate("x", "a better X", better, f"every error of X is {factor:g} times smaller")


def with_better_x(dataset: Dataset, factor: float) -> Dataset:
    table = table_of(dataset)
    return replace(dataset, coefficients=replace(table, error_modes=table.error_modes / factor))


def _shifts(world: World, factor: float) -> Iterator[Candidate]:
    """Each measured cell again, and each missing one. The earlier measurements stay in."""
    truth = world.truth
    network, typical = Network(truth), typical_errors(truth)
    for index, name in enumerate(truth.names):
        for pair in truth.pairs:
            cell = f"{name} {pair_label(pair)}"
            own = [s.error for s in truth.shifts if s.transition == name and {*s.pair} == {*pair}]
            if own:
                error = min(own) / factor
                changed = world.measuring([Shift(name, *pair, 0.0, error)])
                assumes = f"measured to {format_frequency(error)}"
                yield Candidate("shift", f"shift {cell}", changed, assumes)
            elif not network.determines(index, pair):
                changed = world.measuring([Shift(name, *pair, 0.0, typical[name])])
                assumes = f"measured to {format_frequency(typical[name])}, the median of {name}"
                yield Candidate("cell", f"missing {cell}", changed, assumes)


def _masses(world: World, factor: float) -> Iterator[Candidate]:
    for isotope, error in _relative_mass_errors(world.truth).items():
        changed = _with_mass_error(world, isotope, error / factor)
        assumes = f"measured to a relative error of {error / factor:.1e}"
        yield Candidate("mass", f"mass {isotope}", changed, assumes, isotope)


def _relative_mass_errors(dataset: Dataset) -> dict[State, float]:
    entries = [e for e in dataset.masses.entries if e.error and e.isotope in dataset.isotopes]
    return {entry.isotope: entry.error / entry.value for entry in entries}


def _with_mass_error(world: World, isotope: State, relative_error: float) -> World:
    masses = world.truth.masses
    entries = tuple(
        replace(entry, error=relative_error * entry.value) if entry.isotope == isotope else entry
        for entry in masses.entries
    )
    return replace(world, truth=replace(world.truth, masses=replace(masses, entries=entries)))


def _terms(world: World, factor: float) -> Iterator[Candidate]:
    truth = world.truth
    for term in truth.terms:
        if term.exact:
            continue
        values, modes = term.known(truth.names)[0], term.error_modes(truth.names)
        better = replace(
            term.with_coefficients(truth.names, values, modes / factor),
            nuclear_modes=as_modes(np.array(term.nuclear_modes, ndmin=2) / factor),
        )
        terms = tuple(better if other is term else other for other in truth.terms)
        changed = replace(world, truth=replace(truth, terms=terms))
        assumes = f"calculated with errors {factor:g} times smaller"
        yield Candidate("term", f"a better {term.name}", changed, assumes, term.name)


def of_transition(world: World, new: NewTransition) -> list[Candidate]:
    with located(f"the new transition {new.name!r}"):
        return [Candidate("transition", f"new transition {new.name}", *with_transition(world, new))]


def of_isotope(world: World, new: NewIsotope) -> list[Candidate]:
    """With today's mass of the isotope; and with a new one, if that is the worst in the set."""
    with located(f"the new isotope {new.isotope}"):
        changed, radius = with_isotope(world, new)
    label, others = f"new isotope {new.isotope}", _relative_mass_errors(changed.truth)
    error = others.pop(new.isotope, 0.0)
    assumes = f"each line's median error; relative mass error {error:.0e}; {radius}"
    found = [Candidate("isotope", label, changed, assumes)]
    if others and error > max(others.values()):
        error = float(np.median(list(others.values())))
        weighed = _with_mass_error(changed, new.isotope, error)
        assumes = f"each line's median error; new relative mass error {error:.0e}; {radius}"
        found.append(Candidate("isotope", f"{label} and its mass", weighed, assumes, beyond=label))
    return found


def neighbouring_isotopes(dataset: Dataset) -> list[NewIsotope]:
    """The even ones in the set's gaps and next to its ends."""
    known = dataset.isotopes
    around = range(int(known[0]) - 2, int(known[-1]) + 3)
    return [NewIsotope(a) for a in around if a % 2 == 0 and a not in known]


def catalogue_transitions(truth: Dataset) -> Iterator[NewTransition]:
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
        if fresh and errors and _has_reliable_x(transition):
            best = min(float(np.median(own)) for own in errors.values())
            yield NewTransition(transition.name, identity(transition), best)


def _has_reliable_x(transition: Transition) -> bool:
    """Whether its X can be computed, with errors that cover it. Otherwise a gain means little."""
    if transition.species is None or transition.levels is None:
        return False
    try:
        (computed,) = compute_coefficients(transition.species, transition.levels).transitions
    except BeyondSolverError:
        return False
    return not computed.cautions
