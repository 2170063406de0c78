"""Toy experiments: a data set measured again, in a world with a chosen coupling."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.linalg import null_space

from kingfit.base.arrays import Floats
from kingfit.base.states import neutrons_apart
from kingfit.data import Dataset
from kingfit.engine.baseline import fit_baseline
from kingfit.engine.electronic import coefficients_at, mass_grid, table_of
from kingfit.engine.mass_scan import MassScan
from kingfit.engine.network import Network
from kingfit.engine.set_with_x import SetWithX
from kingfit.errors import InputError


def inject(dataset: Dataset, alpha: float, mass: str | float) -> Dataset:
    """The data set with the shifts of a boson of this coupling and mass added to its own."""
    if not math.isfinite(alpha):
        raise InputError(f"the coupling must be finite, not {alpha}")
    x = dict(zip(dataset.names, _x_of(dataset, mass), strict=True))
    signal = [alpha * x[s.transition] * neutrons_apart(s.pair) for s in dataset.shifts]
    return dataset.with_values(dataset.values + signal)


def _x_of(dataset: Dataset, mass: str | float) -> Floats:
    x: Floats = coefficients_at(dataset, mass_grid([dataset], mass)).values[0]
    for name, value in zip(dataset.names, x, strict=True):
        if math.isnan(value):
            raise InputError(f"{dataset.name}: {name!r} has no X at this mass to inject a signal")
    return x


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
    nominal: the set as it is, for how X enters the fit.
    """

    truth: Dataset
    alpha: float
    shifts: Floats
    masses: Floats
    x: Floats
    nominal: SetWithX
    source_size: float

    def with_x(self) -> SetWithX:
        """All toys, as the fit takes them."""
        x = np.repeat(self.nominal.x, len(self.x), axis=0)
        x[..., 0] = self.x
        baseline = fit_baseline(self.truth)
        mediator_masses = np.repeat(self.nominal.mediator_masses, len(x))
        return SetWithX(
            baseline,
            x,
            mediator_masses,
            self.nominal.contact,
            self.nominal.scale_error,
            self.shifts,
            self.masses,
        )

    def dataset(self, toy: int) -> Dataset:
        """One toy as a data set, for methods that take nothing else."""
        truth = self.truth
        errors = truth.masses.nuclear(truth.isotopes)[1]
        return replace(
            truth.with_values(self.shifts[toy]),
            masses=truth.masses.with_nuclear(truth.isotopes, self.masses[toy], errors),
            coefficients=replace(table_of(truth), values=self.x[[toy]]),
        )


@dataclass(frozen=True)
class SimulatedSource:
    """modes: (shifts, isotopes) in Hz, its shifts for a unit normal value of each isotope.
    typical: (isotopes,), values that bend the King plot as much as the median draw.
    """

    modes: Floats
    typical: Floats


def simulated_source(dataset: Dataset, size: float, mass: str | float) -> SimulatedSource:
    """An unexplained source in this data set.

    It has the boson's weights in the transitions, which hide the boson best. On average it bends
    the King plot as much as a boson of coupling `size`.
    """
    if not 0 <= size < math.inf:
        raise InputError(f"the size of the unexplained source must be zero or more, not {size}")
    model = fit_baseline(dataset).model
    network = model.network
    absorbed = np.vstack([model.anchor.latent, model.nuclear])
    on_isotopes = np.linalg.lstsq(network.node_incidence, absorbed.T)[0]
    offsets = null_space(network.node_incidence)
    left = np.linalg.qr(np.hstack([on_isotopes, offsets]), mode="complete")[0]
    left = left[:, len(absorbed) + offsets.shape[1] :]
    boson, directions = network.mass_numbers @ left, left.shape[1]
    each = size * np.linalg.norm(boson) / np.sqrt(directions)
    x = _x_of(dataset, mass)[network.transition_of, None]
    modes = each * x * network.incidence([shift.pair for shift in dataset.shifts])
    median = np.sqrt(special.chdtri(directions, 0.5))
    return SimulatedSource(modes, left @ boson * median / np.linalg.norm(boson))


def draw_toys(
    dataset: Dataset,
    alpha: float,
    mass: str | float,
    count: int,
    random: np.random.Generator,
    source_size: float = 0.0,
) -> Toys:
    """Toys about the set's fitted King line plus a boson, with all of the set's errors.

    Each toy has its own unexplained source of `source_size`, as in `simulated_source`. Transitions
    that have no X at `mass` are left out.
    """
    scan = MassScan(dataset, mass_grid([dataset], mass))
    reduced, nominal = scan.reduced(0), scan.at(np.zeros(1, np.intp))
    assert reduced is not None, "a scan that cannot be fitted at any mass is refused"
    assert nominal is not None
    truth = inject(noiseless(reduced), alpha, mass)
    network = Network(truth)

    def scattered(centre: Floats, modes: Floats) -> Floats:
        return centre + random.standard_normal((count, modes.shape[1])) @ modes.T

    shifts = scattered(truth.values, network.noise)
    masses = scattered(network.masses, np.diag(network.mass_errors))
    x = scattered(nominal.x[0, :, 0], nominal.x[0, :, 1:])
    if nominal.scale_error:
        x *= random.lognormal(0.0, nominal.scale_error, (count, 1))
    if source_size:
        shifts = scattered(shifts, simulated_source(reduced, source_size, mass).modes)
    return Toys(truth, alpha, shifts, masses, x, nominal, source_size)
