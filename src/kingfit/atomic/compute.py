"""From the names of transitions to their coefficients, solving only what is not yet known."""

from collections.abc import Mapping, Sequence

from kingfit.atomic import cache
from kingfit.atomic.levels import BeyondSolverError, Job, Level
from kingfit.atomic.plan import Plan, Solved
from kingfit.atomic.results import ElectronicCoefficients
from kingfit.atomic.shipped import shipped_levels
from kingfit.atomic.terms import split_name
from kingfit.atomic.theories import Request
from kingfit.errors import InputError
from kingfit.parallel import Progress


def compute_coefficients(
    species: str,
    transitions: str | Sequence[str],
    *,
    theory: str | None = None,
    rms_radius: float | None = None,
    workers: int = 1,
    progress: Progress | None = None,
    use_cache: bool = True,
    known: Mapping[str, Level] | None = None,
    breit: bool | None = None,
    point_source: bool = False,
) -> ElectronicCoefficients:
    """Energies, F, K, and X from 1 eV to 100 MeV: `compute_coefficients("Sr+", "5s:4d5/2")`.

    transitions: each `lower:upper` or `name=lower:upper`; a level may have a term, as `5s5p 3P0`.
    theory: `dhf`, `relaxed`, `brueckner`, `ccsd`, `dhf+mbpt`, `ci` or `ci+mbpt`; by default the
        best that applies.
    rms_radius: of the nucleus in fm; by default that of a common isotope.
    progress: called with (done, total) as the steps of the calculation are done.
    use_cache: whether to use the shipped tables and the disk cache, instead of solving anew.
    known: levels that need no solving, by `Job.key`, in place of the shipped ones.
    breit: whether to include the Breit interaction; by default for highly charged ions only.
    point_source: X for a boson that comes from a point, instead of the whole nucleus.

    Raises BeyondSolverError for a level that the theory cannot treat, and ConvergenceError.
    """
    requests = []
    for text in [transitions] if isinstance(transitions, str) else transitions:
        name, levels = split_name(text)
        requests.append(Request.parse(name, species, levels))
    plan = Plan(
        requests, theory, rms_radius, breit=breit, point_source=point_source, higher_order=True
    )
    if known is None:
        known = shipped_levels(requests[0].species.symbol) if use_cache else {}
    return plan.assemble(
        solve_missing(plan.jobs, known, workers=workers, progress=progress, use_cache=use_cache)
    )


def solve_missing(
    jobs: Sequence[Job],
    known: Mapping[str, Level],
    *,
    workers: int = 1,
    progress: Progress | None = None,
    use_cache: bool = True,
) -> Solved:
    """The result of each job: from `known`, else from the disk cache, else from the solver."""
    if workers < 1:
        raise InputError(f"the number of workers must be at least 1, not {workers}")
    solved: dict[Job, Level | BeyondSolverError] = {}
    for job in jobs:
        if level := job.look_up(known) or (cache.load(job) if use_cache else None):
            solved[job] = level
    missing = [job for job in jobs if job not in solved]
    if not missing:
        return solved
    # SciPy takes longer to import than a known level takes to read.
    from kingfit.atomic.solver import solve

    for job, result in solve(missing, workers, progress):
        solved[job] = result
        if use_cache and isinstance(result, Level):
            cache.store(job, result)
    return solved
