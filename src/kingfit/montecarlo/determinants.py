"""The algebraic formulas as kifit uses them: to start the search, and as bounds beside the fit."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.summary import finite
from kingfit.data import Dataset
from kingfit.errors import InputError, KingfitWarning
from kingfit.methods.algebraic import AlgebraicBound, algebraic
from kingfit.montecarlo.settings import Configuration

_METHODS = {"gkp": "gkp", "nmgkp": "nmgkp", "proj": "projection"}


def search_bounds(datasets: Sequence[Dataset], masses: Floats, sigmas: float) -> Floats:
    """(masses, bounds): alpha -/+ N sigma from each three pairs, with and without masses."""
    ends = []
    for dataset in datasets:
        for method in ("kp", "nmkp") if len(dataset.names) > 2 else ("kp",):
            try:
                found = algebraic(dataset, method, masses, samples=20)
            except InputError as error:
                raise InputError(f"{error}; detlogrid needs them, globalogrid does not") from None
            ends += [found.alpha - sigmas * found.sigma, found.alpha + sigmas * found.sigma]
    return np.hstack(ends)


@dataclass(frozen=True, eq=False)
class Determinant:
    """One formula on one data set, under kifit's name for it: gkp, nmgkp or proj."""

    name: str
    bound: AlgebraicBound

    @property
    def label(self) -> str:
        return f"{self.bound.name}, {self.name} {self.bound.dim}"

    def record(self, row: int, *, only_reliable: bool = False) -> dict[str, Any]:
        """The mass `row` under kifit's keys, with the sampled errors."""
        bound = self.bound
        alphas, errors = bound.alpha[row], bound.sigma_mc[row]
        if only_reliable:
            alphas = np.where(bound.reliable[row], alphas, np.nan)
        above = alphas + bound.sigmas * errors
        # The projection gives only the magnitude.
        below = -above if self.name == "proj" else alphas - bound.sigmas * errors
        positive, negative = above[above > 0].tolist(), below[below < 0].tolist()
        return {
            "elem": bound.name,
            "detstr": self.name,
            "dim": bound.dim,
            "mass_eV": float(bound.masses[row]),
            "alphas": list(map(finite, alphas)),
            "sigalphas": list(map(finite, errors)),
            "reliable": bound.reliable[row].tolist(),
            "npermutations": len(alphas),
            "minpos": min(positive, default=None),
            "maxneg": max(negative, default=None),
            "allpos": positive,
            "allneg": negative,
            "nsigmas": bound.sigmas,
        }


def determinants(
    datasets: Sequence[Dataset], masses: Floats, config: Configuration
) -> tuple[Determinant, ...]:
    """Each formula of `config` on each data set; one that a set is too small for is skipped."""
    found = []
    for dataset in datasets:
        for name, method in _METHODS.items():
            for dim in dict.fromkeys(getattr(config, f"{name}_dims")):
                transitions = {"gkp": dim - 1, "nmgkp": dim, "proj": 2}[name]
                if dim >= len(dataset.isotopes) or transitions > len(dataset.names):
                    warnings.warn(
                        f"{name} of dimension {dim} is skipped for {dataset.name}: it needs "
                        f"{dim} pairs and {transitions} transitions",
                        KingfitWarning,
                        stacklevel=2,
                    )
                    continue
                bound = algebraic(
                    dataset,
                    method,
                    masses,
                    dim=dim,
                    samples=config.num_det_samples,
                    sigmas=config.num_sigmas,
                    seed=config.seed,
                )
                found.append(Determinant(name, bound))
    return tuple(found)
