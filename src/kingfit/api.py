"""The public functions that bound the coupling. They fetch X, then call the numerical methods."""

from collections.abc import Sequence

from kingfit.data import Dataset
from kingfit.loading import load
from kingfit.methods import algebraic as formulas
from kingfit.methods import fit as profile
from kingfit.methods.bound import Bound
from kingfit.methods.electronic import MediatorMasses


def fit(
    datasets: Dataset | Sequence[Dataset],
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
    listed = [datasets] if isinstance(datasets, Dataset | str) else datasets
    ready = [load(dataset, spurions=spurions) for dataset in listed]
    return profile.fit(
        ready, masses, sigmas=sigmas, spin=spin, calibration_toys=calibration_toys, seed=seed
    )


def algebraic(
    dataset: Dataset,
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
