"""The public functions that take data: each loads it, with X if needed, then calls its method."""

from collections.abc import Sequence
from os import PathLike

from kingfit.data import Dataset
from kingfit.loading import Source, load
from kingfit.methods import algebraic as formulas
from kingfit.methods import decomposition, line
from kingfit.methods import fit as profile
from kingfit.methods.bound import Bound
from kingfit.methods.electronic import MediatorMasses
from kingfit.methods.line_result import LineFit


def fit_line(dataset: Source) -> LineFit:
    """The King line through all transitions, with the set's spurions and terms."""
    return line.fit_line(load(dataset, solve=False))


def decompose(dataset: Source) -> decomposition.Decomposition:
    """The pattern of the nonlinearity, the known shapes that fit it, and its number of sources."""
    return decomposition.decompose(load(dataset, solve=False))


def fit(
    datasets: Source | Sequence[Source],
    masses: MediatorMasses = None,
    *,
    sigmas: float = 2.0,
    spurions: int | None = None,
    spin: int | None = None,
    calibration_toys: int = 0,
    seed: int = 0,
) -> Bound:
    """The profile fit of the coupling that `datasets` share, at each mediator mass.

    masses: such as ['1 keV', 1e6], in eV without a unit; by default the whole grid of X.
    spurions: for every set, in place of its own. spin: give y_e y_n, not alpha_NP/alpha_EM.
    calibration_toys: take each end's critical Delta chi2 from this many toys, not sigmas^2.
    """
    listed = [datasets] if isinstance(datasets, Dataset | str | PathLike) else datasets
    ready = [load(dataset, spurions=spurions) for dataset in listed]
    return profile.fit(
        ready, masses, sigmas=sigmas, spin=spin, calibration_toys=calibration_toys, seed=seed
    )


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
) -> formulas.AlgebraicBound:
    """The coupling from each subset of `dim` pairs: kp, nmkp, gkp, nmgkp, nikp or projection.

    samples: for the Monte Carlo errors. by_isotopes: draw subsets from the isotopes, not from
    the measured pairs, so that the envelope does not depend on the reference isotope.
    """
    return formulas.algebraic(
        load(dataset),
        method,
        masses,
        dim=dim,
        samples=samples,
        sigmas=sigmas,
        spin=spin,
        seed=seed,
        by_isotopes=by_isotopes,
    )
