"""Which levels to solve for some transitions, in which theory, and how to combine them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kingfit.atomic import uncertainty
from kingfit.atomic.configuration import (
    Configuration,
    Species,
    parse_configuration,
    parse_species,
    parse_transition,
)
from kingfit.atomic.levels import (
    MEDIATOR_MASSES,
    THEORIES,
    BeyondSolverError,
    Job,
    Level,
    box_radius,
    default_rms_radius,
)
from kingfit.atomic.results import ComputedTransition, ElectronicCoefficients
from kingfit.atomic.uncertainty import Estimate
from kingfit.base.units import format_mass
from kingfit.data import Coefficients
from kingfit.errors import InputError, unknown

# The species for which `brueckner` is the default, with their ground states.
_ABOVE_NOBLE_GAS = {
    "Li": "2s", "Na": "3s", "K": "4s", "Rb": "5s", "Cs": "6s", "Fr": "7s",
    "Be+": "2s", "Mg+": "3s", "Ca+": "4s", "Sr+": "5s", "Ba+": "6s", "Ra+": "7s",
}  # fmt: skip
BRUECKNER_SPECIES = _ABOVE_NOBLE_GAS | {"Zn+": "4s", "Cd+": "5s", "Hg+": "6s", "Yb+": "6s"}
LOWEST_MASS_FOR_MIXED_LEVELS = 1e4
# A d or f core is easily excited, and higher levels than these may mix with its excitations.
_CLEAR_OF_THE_CORE = {
    "Zn+": ("4s", "4p1/2", "4p3/2"),
    "Cd+": ("5s", "5p1/2", "5p3/2"),
    "Hg+": ("6s", "6p1/2"),
    "Yb+": ("6s", "5d3/2", "5d5/2", "6p1/2", "6p3/2"),
}
# Levels that mix with a nearby core excitation, which second order misses, and its rough weight.
# In Yb+ the mixing shows in the shifts: 329 nm has 0.9 of that of 369 nm, and F alone gives 1.04.
_PERTURBED = {("Yb+", "6p3/2"): ("4f13 5d 6s", 0.06)}

Solved = Mapping[Job, Level | BeyondSolverError]
_State = tuple[Species, Configuration]


@dataclass(frozen=True)
class Request:
    """A transition whose coefficients are wanted."""

    name: str
    species: Species
    lower: Configuration
    upper: Configuration

    @classmethod
    def parse(cls, name: str, species: str, levels: str) -> "Request":
        """Raises BeyondSolverError for two levels that no theory here tells apart."""
        parsed = parse_species(species)
        lower, upper = parse_transition(parsed, levels)
        if lower == upper or (lower.shells == upper.shells and not lower.has_one_term):
            raise BeyondSolverError(
                f"{parsed} {levels}: both levels belong to one configuration, "
                "and the solver does not tell the terms of a configuration apart"
            )
        return cls(name, parsed, lower, upper)

    @property
    def ends(self) -> tuple[_State, _State]:
        return (self.species, self.lower), (self.species, self.upper)

    @property
    def lowest_mass(self) -> float:
        """In eV; below it the transition has no X.

        Among several valence electrons, one that moves between a d shell and an s or p shell
        keeps about the same <1/r>. Configuration mixing then sets what is left of X.
        """

        def moves(ell: int) -> bool:
            counts = {sum(s[2] for s in c.shells if s[1] == ell) for c in (self.lower, self.upper)}
            return len(counts) > 1

        single = self.lower.has_one_term and self.upper.has_one_term
        return LOWEST_MASS_FOR_MIXED_LEVELS if moves(2) and not (single or moves(3)) else 0.0


class Plan:
    """The `jobs` that some transitions of one element need, and what to make of their results.

    With no `theory`, each level gets the best that applies. A `dhf` level among Brueckner
    orbitals is placed by its `dhf` distance from the ground state, so that closed loops of
    transitions still add up to zero.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        theory: str | None = None,
        rms_radius: float | None = None,
    ) -> None:
        _check(requests, theory, rms_radius)
        self.requests = tuple(requests)
        self._theory = theory
        first = requests[0].species
        self._rms_radius = float(rms_radius or default_rms_radius(first))
        self._states = list(dict.fromkeys(end for request in requests for end in request.ends))
        bare = Species(first.symbol, first.atomic_number - 1)
        inner = [parse_configuration(bare, name) for name in ("1s", "2s")]
        box = box_radius(bare, inner)
        self._bare_jobs = [Job(bare, level, "relaxed", self._rms_radius, box) for level in inner]
        needed = (job for state in self._states for job in self._jobs_of(state))
        self.jobs = tuple(dict.fromkeys((*needed, *self._bare_jobs)))

    def refusal(self, request: Request, solved: Solved) -> BeyondSolverError | None:
        """Why `request` has no result, if it has none."""
        for job in (job for end in request.ends for job in self._jobs_of(end)):
            if isinstance(solved[job], BeyondSolverError):
                return BeyondSolverError(f"{request.species} {request.name}: {solved[job]}")
        return None

    def assemble(self, solved: Solved, requests: Sequence[Request] = ()) -> ElectronicCoefficients:
        """The coefficients of `requests`, by default of all, from the results of `jobs`."""
        requests = requests or self.requests
        for request in requests:
            if refusal := self.refusal(request, solved):
                raise refusal
        levels = {job: level for job, level in solved.items() if isinstance(level, Level)}
        states = list(dict.fromkeys(end for request in requests for end in request.ends))
        estimates = {state: self._estimate(state, states, levels) for state in states}
        ends = [request.ends for request in requests]
        shifts = [estimates[upper].value - estimates[lower].value for lower, upper in ends]
        best = all(
            self._theory_of(s) == "brueckner" and str(s[0]) in _ABOVE_NOBLE_GAS for s in states
        )
        accuracy = uncertainty.BEST if best else uncertainty.ROUGH
        bare_levels = [levels[job] for job in self._bare_jobs]
        trusted = MEDIATOR_MASSES[:, None] >= [request.lowest_mass for request in requests]
        transitions = tuple(map(self._describe, requests, shifts))
        theories = " and ".join(sorted({transition.theory for transition in transitions}))
        coefficients = Coefficients(
            tuple(request.name for request in requests),
            MEDIATOR_MASSES,
            np.where(trusted, np.column_stack([shift.x for shift in shifts]), np.nan),
            uncertainty.error_modes(estimates, ends, bare_levels, accuracy),
            rescale=True,
            source=f"computed by kingfit for {requests[0].species.symbol} ({theories})",
        )
        return ElectronicCoefficients(transitions, coefficients)

    def _theory_of(self, state: _State) -> str:
        species, configuration = state
        applies = str(species) in BRUECKNER_SPECIES and configuration.valence is not None
        return self._theory or ("brueckner" if applies else "dhf")

    def _job(self, state: _State, theory: str) -> Job:
        species, configuration = state
        box = box_radius(species, (c for s, c in self._states if s == species))
        return Job(species, configuration, theory, self._rms_radius, box)

    def _jobs_of(self, state: _State) -> list[Job]:
        theory, ground = self._theory_of(state), _ground(state[0])
        if theory == "brueckner":
            jobs = [self._job(state, theory), self._job(state, "relaxed")]
            if mixing := _mixing(state):
                jobs += [self._job(other, "dhf") for other in (mixing[0], state)]
            return jobs
        if ground is None:
            return [self._job(state, theory)]
        anchor = self._job(ground, self._theory_of(ground))
        return [self._job(state, theory), self._job(ground, theory), anchor]

    def _estimate(
        self, state: _State, states: Sequence[_State], levels: Mapping[Job, Level]
    ) -> Estimate:
        own, *others = (levels[job] for job in self._jobs_of(state))
        theory, family = self._theory_of(state), (state[0], state[1].shells)
        if theory == "brueckner":
            doubt, mixing = (own - others[0]) * uncertainty.HIGHER_ORDERS, _mixing(state)
            admixture = (others[1] - others[2]) * mixing[1] if mixing else None
            return Estimate(own, doubt, family, admixture)
        alike = (levels[self._job(other, theory)] for other in states if other[0] == state[0])
        lowest = others[0] if others else min(alike, key=lambda level: level.energy)
        origin = others[1] if others and self._theory is None else lowest * 0.0
        excitation = own - lowest
        mixed = not state[1].has_one_term and any(ell == 2 for _, ell, _ in state[1].open_shells)
        share = uncertainty.MISSING_MIXING if mixed else uncertainty.MISSING_CORRELATION
        return Estimate(origin + excitation, excitation * share, family)

    def _describe(self, request: Request, shift: Level) -> ComputedTransition:
        theory = min((self._theory_of(end) for end in request.ends), key=THEORIES.index)
        notes = [
            f"{level} stands for the average of its terms, with no configuration mixing"
            for level in (request.lower, request.upper)
            if not level.has_one_term
        ]
        notes += [
            f"{end[1]} mixes with {mixing[0][1]}, which only the errors of X allow for"
            for end in request.ends
            if self._theory_of(end) == "brueckner" and (mixing := _mixing(end))
        ]
        if theory == "dhf" and request.species.electrons > 1:
            notes.append("a dhf energy can be off by electronvolts, even in its sign")
        if shift.energy < 0:
            notes.append(
                "the energy comes out negative; F and X are for the second level minus the first"
            )
        if request.lowest_mass:
            notes.append(
                f"no X below {format_mass(request.lowest_mass)}, where it depends on "
                "configuration mixing"
            )
        species = str(request.species)
        cautions = [
            f"{level} may mix with excitations of the core, which the errors of X do not cover"
            for level in (request.lower, request.upper)
            if level.valence
            and species in _CLEAR_OF_THE_CORE
            and str(level) not in _CLEAR_OF_THE_CORE[species]
        ]
        return ComputedTransition(
            request.name,
            species,
            f"{request.lower}:{request.upper}",
            theory,
            self._rms_radius,
            shift.energy,
            shift.field_shift,
            tuple(notes),
            tuple(cautions),
        )


def _ground(species: Species) -> _State | None:
    name = BRUECKNER_SPECIES.get(str(species))
    return (species, parse_configuration(species, name)) if name else None


def _mixing(state: _State) -> tuple[_State, float] | None:
    species, configuration = state
    name, weight = _PERTURBED.get((str(species), str(configuration)), (None, 0.0))
    return ((species, parse_configuration(species, name)), weight) if name else None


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
    for request in requests:
        if names.count(request.name) > 1:
            raise InputError(f"the transition {request.name} is named twice")
        for level in (request.lower, request.upper):
            if theory in ("relaxed", "brueckner") and level.valence is None:
                raise BeyondSolverError(
                    f"{request.species} {request.name}: the theory {theory!r} needs one electron "
                    f"above closed shells, and {level} is not that; use 'dhf'"
                )
