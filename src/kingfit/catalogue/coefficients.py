"""X for the transitions of a data set."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

from kingfit.atomic.compute import solve_missing
from kingfit.atomic.higher_order import HigherOrderFactors
from kingfit.atomic.levels import BeyondSolverError
from kingfit.atomic.plan import Plan, Solved
from kingfit.atomic.results import ComputedTransition, ElectronicCoefficients
from kingfit.atomic.shipped import shipped_levels
from kingfit.atomic.theories import CI_THEORIES, Request
from kingfit.base.constants import HZ_PER_EV, HZ_PER_INVERSE_CM
from kingfit.data import Dataset
from kingfit.errors import InputError, KingfitWarning, located
from kingfit.parallel import Progress

# Only these energies are good enough to tell which level is the lower.
_GOOD_ENERGIES = ("brueckner", "ccsd", *CI_THEORIES)


def with_computed_coefficients(
    dataset: Dataset, *, solve: bool, progress: Progress | None = None
) -> Dataset:
    """The data set with X for the transitions that name their species and levels.

    A set that has coefficients, or names no levels, comes back as it is. So does one that needs
    more than the shipped tables, unless `solve`. A transition that is beyond the solver gets no
    X, and with `solve` a warning says why. `progress` is called with (done, total).
    """
    if dataset.coefficients is not None:
        return dataset
    found = solved_transitions(dataset, "X", solve=solve, progress=progress)
    if found is None:
        return dataset
    computed = found.computed
    for transition in computed.transitions:
        place = f"{dataset.name}: transition {transition.name!r}"
        require_lower_first(place, transition)
        for caution in (*transition.cautions, *_wrong_wavelength(transition)):
            warnings.warn(f"{place}: {caution}", KingfitWarning, stacklevel=2)
    return replace(dataset, coefficients=computed.coefficients)


class SolvedTransitions:
    """The transitions of a `plan` that the solver could treat, from the results of its jobs."""

    def __init__(self, plan: Plan, levels: Solved) -> None:
        self._plan, self._levels = plan, levels
        outcomes = {request: plan.refusal(request, levels) for request in plan.requests}
        self.requests = tuple(request for request, refusal in outcomes.items() if not refusal)
        self.refusals = tuple(filter(None, outcomes.values()))

    @cached_property
    def computed(self) -> ElectronicCoefficients:
        return self._plan.assemble(self._levels, self.requests)

    @cached_property
    def factors(self) -> HigherOrderFactors:
        return self._plan.factors(self._levels, self.requests)


def solved_transitions(
    dataset: Dataset,
    wanted: str,
    *,
    solve: bool,
    progress: Progress | None,
    higher_order: bool = False,
) -> SolvedTransitions | None:
    """Those that name their levels; None if there are none, or if they need solving unasked.

    With `solve`, a warning names each transition that is beyond the solver, and so lacks `wanted`.
    """
    requests, refusals = _requests(dataset)
    found = None
    if requests:
        with located(dataset.name):
            plan, found = _planned(tuple(requests), higher_order=higher_order)
        if found is None:
            if not solve:
                return None
            shipped = shipped_levels(requests[0].species.symbol)
            found = SolvedTransitions(plan, solve_missing(plan.jobs, shipped, progress=progress))
        refusals += found.refusals
    for refusal in refusals if solve else ():
        warnings.warn(f"{dataset.name}: no {wanted} for {refusal}", KingfitWarning, stacklevel=3)
    return found if found and found.requests else None


@lru_cache(16)
def _planned(
    requests: tuple[Request, ...], *, higher_order: bool
) -> tuple[Plan, SolvedTransitions | None]:
    """The plan, and its outcome if the shipped tables hold every level.

    An analysis asks for the same transitions many times: for X, for each term and for each check.
    """
    plan = Plan(requests, second_order=higher_order, higher_order=higher_order)
    shipped = shipped_levels(requests[0].species.symbol)
    if not all(job.look_up(shipped) for job in plan.jobs):
        return plan, None
    return plan, SolvedTransitions(plan, solve_missing(plan.jobs, shipped))


def require_lower_first(place: str, transition: ComputedTransition) -> None:
    """Refuse levels that are written in the wrong order, which would reverse every sign."""
    if transition.theory in _GOOD_ENERGIES and transition.energy < 0:
        raise InputError(
            f"{place}: the first of the levels {transition.levels} is the higher one; "
            "write them as lower:upper"
        )


def _wrong_wavelength(transition: ComputedTransition) -> Iterator[str]:
    """A caution if the name is a wavelength in nm, and far from the computed one."""
    named = re.fullmatch(r"(\d{3,4}(?:\.\d+)?)[ _]?(?:nm)?", transition.name)
    if named and transition.theory in _GOOD_ENERGIES:
        wavelength = 1e7 * HZ_PER_INVERSE_CM / (transition.energy * HZ_PER_EV)
        if not 0.75 < float(named[1]) / wavelength < 1.33:
            yield (
                f"the levels {transition.levels} give {wavelength:.0f} nm; "
                "if they are the wrong ones, so is the bound"
            )


def _requests(dataset: Dataset) -> tuple[list[Request], list[BeyondSolverError]]:
    requests, refusals = [], []
    for transition in dataset.transitions:
        if transition.species is None or transition.levels is None:
            continue
        with located(f"{dataset.name}: transition {transition.name!r}"):
            try:
                request = Request.parse(transition.name, transition.species, transition.levels)
            except BeyondSolverError as refusal:
                refusals.append(refusal)
                continue
            if dataset.element not in (None, request.species.symbol):
                raise InputError(f"its species is {request.species}, in a set of {dataset.element}")
            requests.append(request)
    return requests, refusals
