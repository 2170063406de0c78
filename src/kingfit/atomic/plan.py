"""Which levels to solve for some transitions, and how to combine them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import hypot
from typing import NamedTuple

import numpy as np

from kingfit.atomic import notes, uncertainty
from kingfit.atomic.configuration import Species
from kingfit.atomic.higher_order import FactorTable, HigherOrderFactors
from kingfit.atomic.levels import (
    MEDIATOR_MASSES,
    THEORIES,
    BeyondSolverError,
    Job,
    Level,
    box_radius,
    default_radius_error,
    default_rms_radius,
)
from kingfit.atomic.results import ComputedTransition, ElectronicCoefficients
from kingfit.atomic.terms import NamedLevel, parse_level
from kingfit.atomic.theories import (
    ABOVE_NOBLE_GAS,
    BRUECKNER_SPECIES,
    CI_THEORIES,
    Request,
    is_highly_charged,
    ladder,
    valence_problem,
)
from kingfit.atomic.uncertainty import Accuracy, Estimate, Family
from kingfit.base.text import listed, notation, phrase
from kingfit.data import Coefficients
from kingfit.errors import InputError, unknown

# A name is ambiguous unless it describes most of one level.
MIN_WEIGHT = 0.5

Solved = Mapping[Job, Level | BeyondSolverError]


class _State(NamedTuple):
    species: Species
    level: NamedLevel
    theory: str

    @property
    def method(self) -> str:
        """Configuration interaction of one electron is a Brueckner orbital."""
        if self.theory in CI_THEORIES:
            return "ci" if valence_problem(self.species)[1] > 1 else "brueckner"
        return self.theory


class Plan:
    """The `jobs` that some transitions of one element need, and what to make of their results.

    With no `theory`, each level gets the best that applies. A level of all electrons among
    Brueckner orbitals is placed by its distance from the ground state in its own theory, so that
    closed loops of transitions still add up to zero. `second_order` asks for the second-order
    mass shift of every level; highly charged ions have it anyway. `higher_order` asks for G4, G2
    and the nuclear polarisation.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        theory: str | None = None,
        rms_radius: float | None = None,
        *,
        breit: bool | None = None,
        point_source: bool = False,
        second_order: bool = False,
        higher_order: bool = False,
    ) -> None:
        _check(requests, theory, rms_radius)
        self.requests = tuple(requests)
        self._theory, self._breit, self._point_source = theory, breit, point_source
        self._second_order, self._higher_order = second_order, higher_order
        first = requests[0].species
        self._rms_radius = float(rms_radius or default_rms_radius(first))
        self._radius_error = 0.0 if rms_radius else default_radius_error(first)
        self._ends: dict[Request, tuple[_State, _State]] = {}
        for request in requests:
            lower, upper = request.theories(theory)
            self._ends[request] = (
                _State(request.species, request.lower, lower),
                _State(request.species, request.upper, upper),
            )
        self._states = list(dict.fromkeys(end for ends in self._ends.values() for end in ends))
        self._jobs = {
            state: [self._with_orders(job, state) for job in self._jobs_of(state)]
            for state in self._states
        }
        bare = Species(first.symbol, first.atomic_number - 1)
        inner = [parse_level(bare, name) for name in ("1s", "2s")]
        box = box_radius(bare, (level.configuration for level in inner))
        self._bare_jobs = [
            Job(bare, level, "relaxed", self._rms_radius, box, higher_order=higher_order)
            for level in inner
        ]
        needed = (job for jobs in self._jobs.values() for job in jobs)
        self.jobs = tuple(dict.fromkeys((*needed, *self._bare_jobs)))

    def refusal(self, request: Request, solved: Solved) -> BeyondSolverError | None:
        """Why `request` has no result, if it has none."""
        place = f"{request.species} {request.name}"
        for end in self._ends[request]:
            own, *others = (solved[job] for job in self._jobs[end])
            if isinstance(own, Level) and own.eigenstate and own.eigenstate.weight < MIN_WEIGHT:
                return BeyondSolverError(
                    f"{place}: {end.level} is ambiguous: it is spread over several levels, and "
                    f"the nearest has {own.eigenstate.weight:.0%} of it; in a heavy ion, give the "
                    "j of each shell and then J, as in 2p1/2 2p3/2 J=2"
                )
            for result in (own, *others):
                if isinstance(result, BeyondSolverError):
                    return BeyondSolverError(f"{place}: {result}")
        return None

    def assemble(self, solved: Solved, requests: Sequence[Request] = ()) -> ElectronicCoefficients:
        """The coefficients of `requests`, by default of all, from the results of `jobs`."""
        requests = requests or self.requests
        estimates, bare_levels = self._estimates(solved, requests)
        ends = [self._ends[request] for request in requests]
        pairs = [(estimates[lower], estimates[upper]) for lower, upper in ends]
        accuracy = _accuracy(list(estimates), pairs)
        transitions = tuple(
            self._describe(request, estimates, bare_levels[-1]) for request in requests
        )
        values = np.column_stack([upper.value.x - lower.value.x for lower, upper in pairs])
        trusted = MEDIATOR_MASSES[:, None] >= [request.lowest_mass for request in requests]
        theories = [notation(name) for name in sorted({t.theory for t in transitions})]
        element = requests[0].species.symbol
        coefficients = Coefficients(
            tuple(request.name for request in requests),
            MEDIATOR_MASSES,
            np.where(trusted, values, np.nan),
            uncertainty.error_modes(estimates, ends, bare_levels, accuracy),
            rescale="additive",
            source=phrase("computed by kingfit for {} ({})", element, listed(theories)),
        )
        return ElectronicCoefficients(transitions, coefficients)

    def factors(self, solved: Solved, requests: Sequence[Request] = ()) -> HigherOrderFactors:
        """As `assemble`, for the factors of what bends a King plot."""
        assert self._second_order, "the plan must ask for the second-order mass shift"
        assert self._higher_order, "the plan must ask for the higher-order factors"
        requests = requests or self.requests
        estimates, bare_levels = self._estimates(solved, requests)
        ends = [self._ends[request] for request in requests]
        pairs = [(estimates[lower], estimates[upper]) for lower, upper in ends]
        table = FactorTable(estimates, ends, bare_levels[-1], _accuracy(list(estimates), pairs))
        return table.factors([request.name for request in requests])

    def _estimates(
        self, solved: Solved, requests: Sequence[Request]
    ) -> tuple[dict[_State, Estimate], list[Level]]:
        """The levels of `requests`; and 1s and 2s of the bare nucleus."""
        for request in requests:
            if refusal := self.refusal(request, solved):
                raise refusal
        levels = {
            job: level.with_point_source() if self._point_source else level
            for job, level in solved.items()
            if isinstance(level, Level)
        }
        states = list(dict.fromkeys(end for request in requests for end in self._ends[request]))
        estimates = {state: self._estimate(state, states, levels) for state in states}
        return estimates, [levels[job] for job in self._bare_jobs]

    def _has_breit(self, species: Species) -> bool:
        wanted = is_highly_charged(species) if self._breit is None else self._breit
        return wanted and species.electrons > 1

    def _job(self, species: Species, level: NamedLevel, theory: str) -> Job:
        alike = (s for s in self._states if s.species == species and s.method != "ci")
        box = box_radius(species, (state.level.configuration for state in alike))
        return Job(species, level, theory, self._rms_radius, box, self._has_breit(species))

    def _with_orders(self, job: Job, state: _State) -> Job:
        always = state.theory in CI_THEORIES and is_highly_charged(state.species)
        return replace(
            job, second_order=self._second_order or always, higher_order=self._higher_order
        )

    def _jobs_of(self, state: _State) -> list[Job]:
        """Its own job, and then those that its errors need."""
        species, level, theory = state
        if state.method == "ci":
            alike = [s.level for s in self._states if s.species == species and s.method == "ci"]
            box, *spaces = ladder(species, alike, theory)
            job = Job(species, level, "ci", self._rms_radius, box, self._has_breit(species))
            return [replace(job, space=space) for space in spaces]
        if state.method == "brueckner":
            jobs = [self._job(species, level, name) for name in ("brueckner", "relaxed")]
            if mixing := notes.mixing(species, level):
                jobs += [self._job(species, other, "dhf") for other in (mixing[0], level)]
            return jobs
        jobs = [self._job(species, level, theory)]
        if name := BRUECKNER_SPECIES.get(str(species)):
            ground = parse_level(species, name)
            jobs += [self._job(species, ground, t) for t in (theory, self._theory or "brueckner")]
            if theory == "dhf+mbpt":
                jobs += [self._job(species, other, "dhf") for other in (level, ground)]
        return jobs

    def _estimate(
        self, state: _State, states: Sequence[_State], levels: Mapping[Job, Level]
    ) -> Estimate:
        species, level, theory = state
        jobs, family = self._jobs[state], Family(species, level.configuration.shells, theory)
        own, *others = (levels[job] for job in jobs)
        if state.method in ("ci", "brueckner"):
            return _correlated(state, jobs[0], family, own, others)
        alike = (s for s in states if (s.species, s.theory) == (species, theory))
        solved = (levels[self._jobs[other][0]] for other in alike)
        lowest = others[0] if others else min(solved, key=lambda other: other.energy)
        origin = others[1] if others and self._theory is None else lowest * 0.0
        excitation = own - lowest
        if species.electrons == 1:
            return Estimate(excitation, theory, excitation * 0.0, 0.0, family, fine_structure=0.0)
        if theory == "dhf+mbpt":
            correction = excitation - (others[2] - others[3])
            return Estimate(origin + excitation, theory, correction, uncertainty.HOLE, family)
        open_d = any(ell == 2 for _, ell, _ in level.configuration.open_shells)
        mixed = open_d and not level.is_single
        share = uncertainty.MISSING_MIXING if mixed else uncertainty.MISSING_CORRELATION
        return Estimate(origin + excitation, theory, excitation, share, family)

    def _describe(
        self, request: Request, estimates: Mapping[_State, Estimate], contact: Level
    ) -> ComputedTransition:
        ends = self._ends[request]
        lower, upper = (estimates[end] for end in ends)
        shift, theories = upper.value - lower.value, (lower.theory, upper.theory)
        accuracy = _accuracy(ends, [(lower, upper)])
        by_radius = shift.field_shift * uncertainty.field_shift_by_radius(request.species)
        transition = ComputedTransition(
            request.name,
            str(request.species),
            f"{request.lower}:{request.upper}",
            min(theories, key=lambda name: (name == "brueckner", THEORIES.index(name))),
            self._rms_radius,
            shift.energy,
            shift.field_shift,
            tuple(notes.notes(request, theories, shift)),
            tuple(notes.cautions(request, theories)),
            field_shift_error=hypot(
                uncertainty.field_shift_error(lower, upper, accuracy),
                by_radius * self._radius_error,
            ),
            mass_shift=shift.mass_shift,
            mass_shift_error=uncertainty.mass_shift_error(lower, upper, accuracy),
            specific_mass_shift=shift.specific_mass_shift,
            breit=self._has_breit(request.species),
            eigenstates=tuple(e.value.eigenstate for e in (lower, upper) if e.value.eigenstate),
        )
        table = FactorTable(estimates, [ends], contact, accuracy)
        if all(self._jobs[end][0].second_order for end in ends):
            transition = replace(
                transition,
                second_order_mass_shift=shift.second_order_mass_shift,
                second_order_mass_shift_error=table.second_order_mass_shift().errors.item(),
            )
        if self._higher_order:
            transition = replace(
                transition,
                field_shift_at_fixed_r4=shift.field_shift_at_fixed_r4,
                quartic_shift=shift.quartic_shift,
                quartic_shift_error=table.quartic().errors.item(),
                quadratic_shift=shift.quadratic_shift,
                quadratic_shift_error=table.quadratic().errors.item(),
                polarisation=shift.polarisation,
                polarisation_error=table.polarisation().errors.item(),
            )
        return transition


def _correlated(
    state: _State, job: Job, family: Family, own: Level, others: Sequence[Level]
) -> Estimate:
    """A level of configuration interaction or a Brueckner orbital; `others` are its other jobs'."""
    omitted = uncertainty.OMITTED_QED if job.breit else uncertainty.OMITTED_BREIT
    estimate = Estimate(
        own,
        state.theory,
        own - others[0],
        uncertainty.HIGHER_ORDERS,
        family,
        fine_structure=omitted if state.theory in CI_THEORIES else None,
        correlated_electrons=valence_problem(state.species)[1] if job.space else 1,
    )
    if job.space:
        smaller, other = others
        share = 1.0 if job.space.core_max_l is None else estimate.share
        return replace(estimate, last_term=smaller - other, share=share, basis=own - smaller)
    if mixing := notes.mixing(state.species, state.level):
        return replace(estimate, admixture=(others[1] - others[2]) * mixing[1])
    return estimate


def _accuracy(states: Sequence[_State], pairs: Sequence[tuple[Estimate, Estimate]]) -> Accuracy:
    others = [state for state in states if state.theory not in CI_THEORIES]
    if not others:
        return uncertainty.from_spread(pairs)
    best = all(s.theory == "brueckner" and str(s.species) in ABOVE_NOBLE_GAS for s in others)
    return uncertainty.BEST if best else uncertainty.ROUGH


def _check(requests: Sequence[Request], theory: str | None, rms_radius: float | None) -> None:
    if theory is not None and theory not in THEORIES:
        raise unknown("theory", theory, THEORIES)
    if rms_radius is not None and not 0.5 <= rms_radius <= 8:
        raise InputError(f"the nuclear rms radius must be from 0.5 to 8 fm, not {rms_radius}")
    if not requests:
        raise InputError("name at least one transition, as in 4s:3d5/2")
    symbols = sorted({request.species.symbol for request in requests})
    if len(symbols) > 1:
        raise InputError(f"the transitions must be of one element, not of {' and '.join(symbols)}")
    names = [request.name for request in requests]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the transition {name} is named twice")
