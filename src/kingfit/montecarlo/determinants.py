"""The algebraic formulas as kifit uses them: to start the search, and as bounds beside the fit."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.summary import finite
from kingfit.base.text import phrase
from kingfit.data import Dataset
from kingfit.engine.electronic import MediatorMasses
from kingfit.errors import InputError, KingfitWarning, unknown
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
                message = phrase("{}; detlogrid needs them, globalogrid does not", error)
                raise InputError(message) from None
            ends += [found.alpha - sigmas * found.sigma, found.alpha + sigmas * found.sigma]
    return np.hstack(ends)


@dataclass(frozen=True, eq=False)
class Determinant:
    """One formula on one data set, under kifit's name for it: gkp, nmgkp or proj."""

    name: str
    bound: AlgebraicBound
    dataset: Dataset

    @property
    def label(self) -> str:
        return f"{self.bound.name}, {self.name} {self.bound.dim}"

    @cached_property
    def order(self) -> list[int]:
        """The subsets of `bound` in kifit's order: pairs in the outer loop, transitions inside."""
        choices = [pairs for pairs, _ in self.bound.subsets]
        rank = {pairs: index for index, pairs in enumerate(dict.fromkeys(choices))}
        return sorted(range(len(choices)), key=lambda n: rank[choices[n]])

    def record(self, row: int, *, only_reliable: bool = False) -> dict[str, Any]:
        """The mass `row` under kifit's keys, with the sampled errors.

        Each list has an entry for each of `subsets`, which is None where there is no number.
        """
        bound = self.bound
        alphas, errors, reliable = (
            values[row, self.order] for values in (bound.alpha, bound.sigma_mc, bound.reliable)
        )
        if only_reliable:
            alphas = np.where(reliable, alphas, np.nan)
        above = alphas + bound.sigmas * errors
        # The projection gives only the magnitude.
        below = -above if self.name == "proj" else alphas - bound.sigmas * errors
        positive, negative = above[above > 0].tolist(), below[below < 0].tolist()
        return {
            "elem": bound.name,
            "detstr": self.name,
            "dim": bound.dim,
            "mass_eV": float(bound.masses[row]),
            "subsets": [
                {"pairs": list(map(list, pairs)), "transitions": list(transitions)}
                for pairs, transitions in (bound.subsets[n] for n in self.order)
            ],
            "alphas": list(map(finite, alphas)),
            "sigalphas": list(map(finite, errors)),
            "reliable": reliable.tolist(),
            "npermutations": len(alphas),
            "minpos": min(positive, default=None),
            "maxneg": max(negative, default=None),
            "allpos": list(map(finite, np.where(above > 0, above, np.nan))),
            "allneg": list(map(finite, np.where(below < 0, below, np.nan))),
            "nsigmas": bound.sigmas,
        }


def determinants(
    datasets: Sequence[Dataset], masses: Floats, config: Configuration
) -> tuple[Determinant, ...]:
    """Each formula of `config` on each data set; one that a set is too small for is skipped."""
    found = []
    for dataset in datasets:
        for name in _METHODS:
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
                found.append(determinant(dataset, name, dim, masses, config))
    return tuple(found)


def determinant(
    dataset: Dataset, name: str, dim: int, masses: MediatorMasses, config: Configuration
) -> Determinant:
    """The formula that kifit calls `name`, on `dim` pairs."""
    if name not in _METHODS:
        raise unknown("formula", name, _METHODS)
    bound = algebraic(
        dataset,
        _METHODS[name],
        masses,
        dim=dim,
        samples=config.num_det_samples,
        sigmas=config.num_sigmas,
        seed=config.seed,
    )
    return Determinant(name, bound, dataset)
