"""Which levels to solve for some transitions, and how to combine them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import hypot
from typing import NamedTuple

import numpy as np

from kingfit.atomic import estimates, notes, uncertainty
from kingfit.atomic.configuration import Configuration, Species, Subshell
from kingfit.atomic.coupled_cluster.extent import CLUSTER_THEORIES, HOLE_THEORY, solved_together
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
    BRUECKNER_SPECIES,
    CI_THEORIES,
    Request,
    check_cluster_size,
    ground_state,
    holes_together,
    is_highly_charged,
    is_hole_level,
    ladder,
    valence_problem,
)
from kingfit.atomic.uncertainty import Estimate, Family
from kingfit.base.text import listed, notation, phrase
from kingfit.data import Coefficients
from kingfit.errors import InputError, unknown

# A name is ambiguous unless it describes most of one level.
MIN_WEIGHT = 0.5
# The theories of a hole, from the best down.
_HOLES = (HOLE_THEORY, "dhf+mbpt", "dhf")
_CORRELATED = {
    "ccsd": estimates.coupled_cluster,
    "brueckner": estimates.brueckner,
    "ci": estimates.configuration_interaction,
}

Solved = Mapping[Job, Level | BeyondSolverError]


class _State(NamedTuple):
    species: Species
    level: NamedLevel
    theory: str

    @property
    def method(self) -> str:
        """Configuration interaction of one electron is a Brueckner orbital."""
        if self.theory == "ccsd" and is_hole_level(self.species, self.level):
            return HOLE_THEORY
        if self.theory in CI_THEORIES:
            return "ci" if valence_problem(self.species)[1] > 1 else "brueckner"
        return self.theory


class Plan:
    """The `jobs` that some transitions of one element need, and what to make of their results.

    With no `theory`, each level gets the best that applies. Beside levels of one valence electron
    in `ccsd`, any other is placed by its distance from the ground state in its own theory, so that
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
        origins = filter(None, (self._origin_of(state.species) for state in self._states))
        self._jobs = {
            state: [self._with_orders(job, state) for job in self._jobs_of(state)]
            for state in dict.fromkeys((*self._states, *origins))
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
        for end in filter(None, (*self._ends[request], self._origin_of(request.species))):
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
        estimated, bare_levels = self._estimates(solved, requests)
        ends = [self._ends[request] for request in requests]
        pairs = [(estimated[lower], estimated[upper]) for lower, upper in ends]
        transitions = tuple(
            self._describe(request, estimated, bare_levels[-1]) for request in requests
        )
        values = np.column_stack([upper.value.x - lower.value.x for lower, upper in pairs])
        trusted = MEDIATOR_MASSES[:, None] >= [request.lowest_mass for request in requests]
        theories = [notation(name) for name in sorted({t.theory for t in transitions})]
        element = requests[0].species.symbol
        coefficients = Coefficients(
            tuple(request.name for request in requests),
            MEDIATOR_MASSES,
            np.where(trusted, values, np.nan),
            uncertainty.error_modes(estimated, ends, bare_levels),
            rescale="additive",
            source=phrase("computed by kingfit for {} ({})", element, listed(theories)),
        )
        return ElectronicCoefficients(transitions, coefficients)

    def factors(self, solved: Solved, requests: Sequence[Request] = ()) -> HigherOrderFactors:
        """As `assemble`, for the factors of what bends a King plot."""
        assert self._second_order, "the plan must ask for the second-order mass shift"
        assert self._higher_order, "the plan must ask for the higher-order factors"
        requests = requests or self.requests
        estimated, bare_levels = self._estimates(solved, requests)
        ends = [self._ends[request] for request in requests]
        table = FactorTable(estimated, ends, bare_levels[-1])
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
        estimated = {state: self._estimate(state, states, levels) for state in states}
        return estimated, [levels[job] for job in self._bare_jobs]

    def _has_breit(self, species: Species) -> bool:
        wanted = is_highly_charged(species) if self._breit is None else self._breit
        return wanted and species.electrons > 1

    def _origin_of(self, species: Species) -> _State | None:
        """The ground state in coupled cluster, if the species has other methods beside that."""
        methods = {state.method for state in self._states if state.species == species}
        if "ccsd" in methods and not methods.isdisjoint(("dhf", HOLE_THEORY)):
            return _State(species, ground_state(species), "ccsd")
        return None

    def _job(self, species: Species, level: NamedLevel, theory: str) -> Job:
        alike = [s for s in self._states if s.species == species and s.method != "ci"]
        configurations = [state.level.configuration for state in alike]
        together: tuple[Subshell, ...] = ()
        if clustered := [state.level.configuration for state in alike if state.method == "ccsd"]:
            core = clustered[0].core
            together = solved_together(core, filter(None, (own.valence for own in clustered)))
            configurations += [Configuration.of({**dict(core.occupations), s: 1}) for s in together]
        job = Job(
            species,
            level,
            theory,
            self._rms_radius,
            box_radius(species, configurations),
            self._has_breit(species),
        )
        if theory == HOLE_THEORY:
            return replace(job, together=holes_together(species))
        return replace(job, together=together) if theory in CLUSTER_THEORIES else job

    def _with_orders(self, job: Job, state: _State) -> Job:
        always = state.theory in (*CI_THEORIES, "ccsd") and is_highly_charged(state.species)
        return replace(
            job, second_order=self._second_order or always, higher_order=self._higher_order
        )

    def _jobs_of(self, state: _State) -> list[Job]:
        """Its own job, and then those that its errors need, as `estimates` expects them."""
        species, level, theory = state
        if state.method == "ci":
            alike = [s.level for s in self._states if s.species == species and s.method == "ci"]
            box, *spaces = ladder(species, alike, theory)
            job = Job(species, level, "ci", self._rms_radius, box, self._has_breit(species))
            return [replace(job, space=space) for space in spaces]
        if state.method == "brueckner":
            jobs = [self._job(species, level, name) for name in ("brueckner", "relaxed")]
        elif state.method == "ccsd":
            jobs = [self._job(species, level, name) for name in CLUSTER_THEORIES]
            check_cluster_size(species, jobs[0].together)
            relaxed = self._job(species, level, "relaxed")
            jobs += [relaxed, replace(relaxed, breit=True)]
        else:
            levels = [level]
            if str(species) in BRUECKNER_SPECIES or self._origin_of(species):
                levels.append(ground_state(species))
            theories = _HOLES[_HOLES.index(state.method) :] if state.method in _HOLES else (theory,)
            return [self._job(species, own, name) for name in theories for own in levels]
        if mixing := notes.mixing(species, level):
            jobs += [self._job(species, other, "dhf") for other in (mixing[0], level)]
        return jobs

    def _estimate(
        self, state: _State, states: Sequence[_State], levels: Mapping[Job, Level]
    ) -> Estimate:
        species, level, theory = state
        theory = HOLE_THEORY if state.method == HOLE_THEORY else theory
        jobs, family = self._jobs[state], Family(species, level.configuration.shells, theory)
        results = [levels[job] for job in jobs]
        if estimate_from := _CORRELATED.get(state.method):
            if mixing := notes.mixing(species, level):
                *results, intruder, unmixed = results
                admixture = (intruder - unmixed) * mixing[1]
                return replace(estimate_from(family, jobs[0], results), admixture=admixture)
            term = level.term[1:] if level.term else ()
            return replace(estimate_from(family, jobs[0], results), term=term)
        if theory in (HOLE_THEORY, "dhf+mbpt"):
            is_ground_state = level == ground_state(species)
            estimate = estimates.hole(family, results, is_ground_state=is_ground_state)
        else:
            alike = (s for s in states if (s.species, s.theory) == (species, theory))
            candidates = results[1:] or [levels[self._jobs[other][0]] for other in alike]
            lowest = min(candidates, key=lambda other: other.energy)
            estimate = estimates.mean_field(family, level, results[0] - lowest)
        if ground := self._origin_of(species):
            origin = self._estimate(ground, states, levels)
            return replace(estimate, value=origin.value + estimate.value, origin=origin)
        return estimate

    def _describe(
        self, request: Request, estimated: Mapping[_State, Estimate], contact: Level
    ) -> ComputedTransition:
        ends = self._ends[request]
        lower, upper = (estimated[end] for end in ends)
        shift, theories = upper.value - lower.value, (ends[0].theory, ends[1].theory)
        by_radius = shift.field_shift * uncertainty.field_shift_by_radius(request.species)
        transition = ComputedTransition(
            request.name,
            str(request.species),
            f"{request.lower}:{request.upper}",
            min(theories, key=THEORIES.index),
            self._rms_radius,
            shift.energy,
            shift.field_shift,
            tuple(notes.notes(request, theories, shift)),
            tuple(notes.cautions(request, theories)),
            field_shift_error=hypot(
                uncertainty.field_shift_error(lower, upper),
                by_radius * self._radius_error,
            ),
            mass_shift=shift.mass_shift,
            mass_shift_error=uncertainty.mass_shift_error(lower, upper),
            specific_mass_shift=shift.specific_mass_shift,
            breit=self._has_breit(request.species),
            eigenstates=tuple(e.value.eigenstate for e in (lower, upper) if e.value.eigenstate),
        )
        table = FactorTable(estimated, [ends], contact)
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
