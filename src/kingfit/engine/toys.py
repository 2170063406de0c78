"""Toy experiments: a data set measured again, in a world with a chosen coupling."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.data import Dataset
from kingfit.engine.baseline import fit_baseline
from kingfit.engine.electronic import coefficients_at, mass_grid, table_of
from kingfit.engine.network import Network
from kingfit.engine.participant import Participant
from kingfit.errors import InputError


def inject(dataset: Dataset, alpha: float, mass: str | float) -> Dataset:
    """The data set with the shifts of a boson of this coupling and mass added to its own."""
    if not math.isfinite(alpha):
        raise InputError(f"the coupling must be finite, not {alpha}")
    table = coefficients_at(dataset, mass_grid([dataset], mass))
    x = dict(zip(dataset.names, table.values[0], strict=True))
    for name in dataset.names:
        if math.isnan(x[name]):
            raise InputError(f"{dataset.name}: {name!r} has no X at this mass to inject a signal")
    signal = [alpha * x[s.transition] * (s.isotope - s.reference) for s in dataset.shifts]
    return dataset.with_values(dataset.values + signal)


def noiseless(dataset: Dataset) -> Dataset:
    """The data set with its shifts and masses moved onto its own fit at alpha = 0."""
    model = fit_baseline(dataset).model
    network = model.network
    masses = dataset.masses.with_nuclear(network.isotopes, model.anchor.masses, network.mass_errors)
    fitted = network.design @ model.potentials.ravel() + network.subtracted
    return replace(dataset.with_values(fitted), masses=masses)


@dataclass(frozen=True)
class Toys:
    """Repeated experiments on `truth`, a noiseless data set whose X is for one mediator mass.

    shifts: (toys, shifts) in Hz. masses: (toys, isotopes), nuclear, in u.
    x: (toys, transitions) in Hz, scattered by the errors of X.
    contact: (transitions,), X at high mass, with which the fit rescales; NaN where it does not.
    """

    truth: Dataset
    alpha: float
    shifts: Floats
    masses: Floats
    x: Floats
    contact: Floats

    def dataset(self, toy: int) -> Dataset:
        """One toy as a data set, for methods that take nothing else."""
        truth = self.truth
        errors = truth.masses.nuclear(truth.isotopes)[1]
        return replace(
            truth.with_values(self.shifts[toy]),
            masses=truth.masses.with_nuclear(truth.isotopes, self.masses[toy], errors),
            coefficients=replace(table_of(truth), values=self.x[[toy]]),
        )


def draw_toys(
    dataset: Dataset, alpha: float, mass: str | float, count: int, random: np.random.Generator
) -> Toys:
    """Toys about the set's fitted King line plus a boson, with all of the set's errors.

    Transitions that have no X at `mass` are left out.
    """
    participant = Participant(dataset, mass_grid([dataset], mass))
    reduced = participant.reduced(0)
    assert reduced is not None, "a participant that cannot be fitted at any mass is refused"
    truth = inject(noiseless(reduced), alpha, mass)
    network, table = Network(truth), table_of(truth)

    def scattered(centre: Floats, modes: Floats) -> Floats:
        return centre + random.standard_normal((count, modes.shape[1])) @ modes.T

    return Toys(
        truth,
        alpha,
        scattered(truth.values, network.noise),
        scattered(network.masses, np.diag(network.mass_errors)),
        scattered(table.values[0], table.error_modes[0]),
        participant.contact(reduced),
    )
