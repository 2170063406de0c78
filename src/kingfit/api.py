"""The public functions that take data: each loads it, with X if needed, then calls its method."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from kingfit.engine.electronic import MediatorMasses, check_sigmas, mass_grid
from kingfit.engine.level_loops import with_loops_closed
from kingfit.errors import InputError
from kingfit.joint_loading import load_each
from kingfit.loading import load
from kingfit.methods import algebraic as formulas
from kingfit.methods.bound import fit as profile
from kingfit.methods.bound.coverage_study import (
    CoverageStudy,
    IntervalMethod,
    ProfileMethod,
    check_study,
    study_coverage,
)
from kingfit.methods.bound.result import Bound
from kingfit.methods.line import decomposition
from kingfit.methods.line import fit as line
from kingfit.methods.line.result import LineFit
from kingfit.methods.radii import RadiiFit, fit_radii
from kingfit.options import DataOptions, takes_options
from kingfit.parallel import Progress
from kingfit.sources import Source

if TYPE_CHECKING:
    from kingfit.montecarlo.settings import Settings


@takes_options(solve=False)
def fit_line(dataset: Source, **options: Unpack[DataOptions]) -> LineFit:
    """Fit the King line of every transition against the first, and test whether it is straight.

    dataset: a `Dataset`, a catalogue name, a file or a table. Any spurions and nuclear terms that
        it declares are part of the fit.
    """
    return line.fit_line(load(dataset, **options))


@takes_options(solve=False, hyperfine_warning=False)
def radii(
    dataset: Source,
    *,
    relative_to: int | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[DataOptions],
) -> RadiiFit:
    """Find charge radii, F and K of every transition, and the shifts that were not measured.

    Give F and K, as in field_shift={'397': '-285(3)'} and mass_shift, or known_radii, or both.
    relative_to: the isotope that the radii are given against; by default the usual reference.
    """
    return fit_radii(load(dataset, progress=progress, **options), relative_to)


@takes_options(solve=False)
def decompose(
    dataset: Source, *, progress: Progress | None = None, **options: Unpack[DataOptions]
) -> decomposition.Decomposition:
    """Find the pattern of a King plot's bend, how many effects it needs, and its likely causes."""
    loaded = load(dataset, progress=progress, **options)
    return decomposition.decompose(loaded, solve=options["solve"], progress=progress)


@takes_options()
def fit(
    datasets: Source | Sequence[Source],
    masses: MediatorMasses = None,
    *,
    sigmas: float = 2.0,
    spin: int | None = None,
    model: str | None = None,
    calibration_toys: int = 0,
    seed: int = 0,
    **options: Unpack[DataOptions],
) -> Bound:
    """Bound the coupling of a new boson, with a profile fit at each of its masses.

    The limit to publish is `quoted` of each point, as in `fit(...).at('1 keV').quoted`.

    datasets: one data set, or a list of independent ones to fit jointly.
    masses: the boson's, such as ['1 keV', 1e6], in eV without a unit. By default they are all
        those at which the transitions' sensitivity X is tabulated.
    sigmas: the confidence level of the limit, in standard deviations.
    spin: the boson's, 0 or 1. With it the coupling is y_e y_n, and without it alpha_NP/alpha_EM.
    model: 'b-l' or 'protophobic'; give y_e y_n, and the limit on g as each point's `g_limit`.
    calibration_toys: how many simulated experiments decide the rise of chi2 at each end of the
        interval. With none, that rise is sigmas^2.
    seed: for those experiments.
    """
    ready = load_each(datasets, options)
    return profile.fit(
        ready,
        masses,
        sigmas=sigmas,
        spin=spin,
        model=model,
        calibration_toys=calibration_toys,
        seed=seed,
    )


@takes_options()
def algebraic(
    dataset: Source,
    method: str = "kp",
    masses: MediatorMasses = None,
    *,
    dim: int | None = None,
    samples: int = 2000,
    sigmas: float = 2.0,
    spin: int | None = None,
    seed: int = 0,
    by_isotopes: bool = False,
    **options: Unpack[DataOptions],
) -> formulas.AlgebraicBound:
    """Solve for the boson's coupling with a closed formula, on each small subset of the data.

    method: the formula, which is kp, nmkp, gkp, nmgkp, nikp or projection.
    masses, sigmas, spin: as for `kingfit.fit`.
    dim: the number of isotope pairs in a subset; by default the most that the data allow.
    samples: how many random samples give each subset's Monte Carlo error.
    by_isotopes: draw subsets from the isotopes, not from the measured pairs, so that the bound
        does not depend on the reference isotope.
    """
    return formulas.algebraic(
        load(dataset, **options),
        method,
        masses,
        dim=dim,
        samples=samples,
        sigmas=sigmas,
        spin=spin,
        seed=seed,
        by_isotopes=by_isotopes,
    )


@takes_options()
def coverage(
    datasets: Source | Sequence[Source],
    alphas: Sequence[float],
    toys: int,
    *,
    method: str = "profile",
    mass: str | float | None = None,
    sigmas: float = 2.0,
    settings: "Settings | None" = None,
    source_size: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
    progress: Progress | None = None,
    **options: Unpack[DataOptions],
) -> CoverageStudy:
    """Count how often the limit holds the true coupling, in simulated experiments.

    alphas: the true couplings to try. toys: the number of experiments at each, whose shifts and
    masses are drawn anew.
    datasets: as for `kingfit.fit`. checkpoint: a file from which a run that was cut short resumes.
    mass: by default the lowest that has an X. settings: for the method 'kifit', whose own
    defaults apply otherwise; `sigmas` and `seed` replace theirs.
    source_size: each toy has an unexplained source that bends the King plot as much as a boson of
        this coupling; in the sets that declare one, or else in all. By default the sets that
        declare one have it at its worst, as large as the true boson.
    """
    check_study(alphas, toys, method)
    check_sigmas(sigmas)
    loaded = load_each(datasets, options)
    if not loaded:
        raise InputError("there is no data set to fit")
    at = float(mass_grid(loaded, mass)[0])
    tried: IntervalMethod = ProfileMethod()
    if method == "kifit":
        from kingfit.montecarlo.coverage import MonteCarloMethod
        from kingfit.montecarlo.inputs import linear_model
        from kingfit.montecarlo.monte_carlo import MonteCarlo
        from kingfit.montecarlo.settings import Settings

        loaded = [linear_model(dataset) for dataset in loaded]
        settings = (settings or Settings()).changed(num_sigmas=sigmas, seed=seed)
        MonteCarlo(loaded, at, settings)  # refuses bad input before any worker starts
        tried = MonteCarloMethod(settings)
    elif settings is not None:
        raise InputError("the profile fit has no hyperparameters: those are for the method kifit")
    else:
        loaded = [with_loops_closed(dataset) for dataset in loaded]
    return study_coverage(
        loaded,
        alphas,
        toys,
        tried,
        mass=at,
        sigmas=sigmas,
        seed=seed,
        source_size=source_size,
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=progress,
    )
