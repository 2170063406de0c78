"""Run an algebraic method over all subsets and masses."""

import math
from functools import partial

import numpy as np

from kingfit.base import limits
from kingfit.base.arrays import Floats
from kingfit.base.units import Coupling
from kingfit.data import Coefficients, Dataset
from kingfit.engine.electronic import (
    MediatorMasses,
    check_sigmas,
    coefficients_with_contact,
    mass_grid,
)
from kingfit.engine.model import unaligned
from kingfit.engine.network import Network
from kingfit.errors import InputError, located
from kingfit.methods.algebraic.determinants import Determinants, Ratios
from kingfit.methods.algebraic.result import AlgebraicBound
from kingfit.methods.algebraic.subsets import Formula, Subset, choose
from kingfit.methods.describe import describe_coefficients, describe_terms
from kingfit.parallel import parallel_map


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
    workers: int | None = 1,
) -> AlgebraicBound:
    """The coupling from each subset of `dim` pairs, by a method of `METHODS`.

    Subsets are drawn from the measured pairs, as in the paper. With `by_isotopes` they are drawn
    from the isotopes, so that the envelope does not depend on which pairs were measured.
    """
    check_sigmas(sigmas)
    if samples < 20:
        raise InputError(f"a Monte Carlo error needs at least 20 samples, not {samples}")
    limits.check("samples", samples, limits.SAMPLES)
    coupling, grid, network = Coupling(spin), mass_grid([dataset], masses), Network(dataset)
    with located(dataset.name):
        formula, subsets = choose(network, method, dim, by_isotopes=by_isotopes)
        limits.check("estimates (subsets times masses)", len(subsets) * grid.size, limits.ESTIMATES)
        # A sampled determinant costs about as much as a hundred sampled ratios.
        work = grid.size + 100 * math.comb(formula.pairs, formula.rank) * formula.rank
        limits.check(
            "operations (use fewer samples, masses or subsets)",
            len(subsets) * samples * work,
            limits.SAMPLING_WORK,
        )
    table, contact = coefficients_with_contact(dataset, grid)
    has_x = np.array([np.isfinite(table.values[:, s.transitions]).all(axis=1) for s in subsets]).T
    if not has_x.any():
        raise InputError(f"{dataset.name}: no subset has an X for all of its transitions")
    estimate = partial(_ratios, network, formula, table, contact, samples, seed)
    ratios = parallel_map(estimate, subsets, workers=workers)
    size = abs(coupling.factor)
    factor = size if method == "projection" else coupling.factor
    return AlgebraicBound(
        name=dataset.name,
        method=method,
        dim=formula.pairs,
        model="; ".join([*describe_terms(dataset), describe_coefficients(dataset)]),
        sigmas=sigmas,
        coupling=coupling,
        samples=samples,
        seed=seed,
        masses=grid,
        subsets=tuple((s.pairs, tuple(dataset.names[i] for i in s.transitions)) for s in subsets),
        alpha=np.column_stack([r.alpha for r in ratios]) * factor,
        sigma=np.column_stack([r.sigma for r in ratios]) * size,
        sigma_mc=np.column_stack([r.sigma_mc for r in ratios]) * size,
        resolution=np.column_stack([r.resolution for r in ratios]),
        gaussian=np.column_stack([r.gaussian for r in ratios]),
        has_x=has_x,
    )


def _ratios(
    network: Network,
    formula: Formula,
    table: Coefficients,
    contact: Floats,
    samples: int,
    seed: int,
    subset: Subset,
) -> Ratios:
    x = subset_x(table, contact, subset)
    determinants = Determinants(network, formula, subset)
    return determinants.ratios(x[..., 0], x[..., 1:], samples, np.random.default_rng(seed))


def subset_x(table: Coefficients, contact: Floats, subset: Subset) -> Floats:
    """X of the subset's transitions with its error modes, (masses, transitions, 1 + modes)."""
    x = table.select([table.transitions[i] for i in subset.transitions]).with_modes
    own = contact[list(subset.transitions)]
    # This rescales the weakest transition to the slopes that the subset itself solves for.
    return unaligned(x, own, int(np.abs(own).argmin())) if np.isfinite(own).all() else x
