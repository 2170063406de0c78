"""Mock data: a set's own King line, measured again with a chosen precision, signal and noise."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.result import Rows, Summarised
from kingfit.base.summary import Summary, number
from kingfit.base.text import without_parts
from kingfit.base.units import format_mass, mass_in_ev
from kingfit.data import Dataset, NuclearTerm
from kingfit.engine.baseline import fit_baseline
from kingfit.engine.electronic import mass_grid, rescaled
from kingfit.engine.level_loops import close_loops, with_loops_closed
from kingfit.engine.mass_scan import MassScan
from kingfit.engine.network import Network
from kingfit.engine.toys import SimulatedSource, inject, noiseless, simulated_source
from kingfit.errors import InputError, located
from kingfit.methods.describe import describe_model
from kingfit.options import takes_options
from kingfit.planning.design_file import load_planned
from kingfit.planning.designs import ADDED, assuming, assumptions
from kingfit.planning.loops import changed_as_fitted
from kingfit.planning.observed_source import ObservedSource
from kingfit.planning.precision import (
    Precision,
    with_mass_precision,
    with_precision,
)
from kingfit.sources import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The size of a source hardly depends on the level of the limit that it is taken from.
_USUAL_SIGMAS = 2.0


@dataclass(frozen=True, repr=False)
class Mock(Summarised):
    """A mock `dataset`, which every method takes, and `truth`, the same before any noise.

    If it holds an unexplained `source`, `source_values` (isotopes,) are the values that were drawn.
    """

    dataset: Dataset
    truth: Dataset
    source: SimulatedSource | None = field(default=None, compare=False)
    source_values: Floats | None = field(default=None, compare=False)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        shifts = [
            {
                "transition": shift.transition,
                "A": shift.isotope,
                "A_ref": shift.reference,
                "shift_Hz": shift.value,
                "error_Hz": shift.error,
                "true_shift_Hz": true.value,
            }
            for shift, true in zip(self.dataset.shifts, self.truth.shifts, strict=True)
        ]
        notes = assumptions(self.dataset)
        return without_parts({"name": self.dataset.name, "shifts": shifts, "notes": notes})

    def _tables(self) -> dict[str, Rows]:
        return {"shifts": self.as_dict()["shifts"]}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.mock import summary

        return summary(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """The King plot of the mock data.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.mock import mock_plot

        return mock_plot(self, ax=ax)


@takes_options()
def mock(
    source: Source,
    *,
    precision: Precision | None = None,
    mass_precision: float | None = None,
    signal: tuple[float, str | float] | None = None,
    nonlinearity: Sequence[NuclearTerm] = (),
    unexplained: tuple[float, str | float] | None = None,
    noise: bool = False,
    seed: int = 0,
    **options: Any,
) -> Mock:
    """Mock data on the fitted King line of a real set, a design file or a shipped example.

    precision: the error of each shift, as '1 Hz' or by transition; by default the source's own.
    mass_precision: the relative error of each mass.
    signal: (alpha_NP/alpha_EM, mediator mass) of a boson to add.
    nonlinearity: terms with known coefficients, added to the shifts and not to the model.
    unexplained: (alpha, mediator mass): add a source with a random value for each isotope, which
        on average bends the King plot as that boson would. The mock then declares it. Without
        this, a set that declares a source keeps it as its data show it.
    noise: scatter the shifts and masses by their errors.
    """
    dataset = load_planned(source, **options)
    truth = ideal(dataset, precision, mass_precision)
    if unexplained is None:
        truth = with_observed_source(truth, dataset)
    truth = replace(
        truth,
        name=f"mock {truth.name}",
        shifts=tuple(replace(shift, source="mock", note="") for shift in truth.shifts),
        notes=("Mock data, not measurements.", *assumptions(truth)),
        remarks=(),
    )
    drawn = None if unexplained is None else _source(truth, *unexplained)
    if signal is not None:
        alpha, mass = signal
        boson = f"a boson of {format_mass(mass_in_ev(mass))} with alpha_NP/alpha_EM = {alpha:g}."
        truth = changed_as_fitted(truth, partial(inject, alpha=alpha, mass=mass))
        truth = assuming(truth, boson, prefix=ADDED)
    for term in nonlinearity:
        if term.free:
            raise InputError(f"the nonlinearity {term.name!r} needs coefficients, to give its size")
        with located("nonlinearity"):
            added = changed_as_fitted(replace(truth, terms=(term,)), _terms_alone).values
        note = f"a nonlinearity ({term.name}) of up to {np.abs(added).max():.3g} Hz in the shifts."
        truth = assuming(truth.with_values(truth.values + added), note, prefix=ADDED)
    values: Floats | None = None
    if unexplained is not None and drawn is not None:
        values = np.random.default_rng([seed, 1]).standard_normal(drawn.typical.shape)
        note = f"an unexplained source as large as a boson of {unexplained[0]:g}."
        truth = replace(truth.with_values(truth.values + drawn.modes @ values), unexplained=True)
        truth = assuming(truth, note, prefix=ADDED)
    return Mock(_scattered(truth, seed) if noise else truth, truth, drawn, values)


def with_observed_source(truth: Dataset, measured: Dataset, mass: float | None = None) -> Dataset:
    """The noiseless `truth` with the source that `measured` declares, as its shifts show it.

    Its size is that of the residual behind the limit at `mass` (eV), by default the lowest.
    """
    if not measured.unexplained or measured.coefficients is None:
        return truth
    fitted, masses = with_loops_closed(measured), mass_grid([measured], mass)[:1]
    data = MassScan(fitted, masses).at(np.zeros(1, np.intp))
    source = None if data is None else ObservedSource.of(data, _USUAL_SIGMAS)
    if data is None or source is None:
        return truth
    size = f"a boson of {format_mass(masses[0])} with alpha_NP/alpha_EM = {number(source.size)}"
    if source.resolved:
        note = f"the unexplained source that {measured.name} shows, which is as large as {size}."
    else:
        note = (
            f"an unexplained source as large as {size}. {measured.name} does not resolve one, and "
            "this is what its residual and its errors allow."
        )
    note += (
        " Once the errors are below it, the limit is in proportion to the source, and better "
        "precision gains nothing."
    )
    bent = truth.with_values(truth.values + source.shifts(truth, fitted.names, data))
    return assuming(bent, note, prefix=ADDED)


def _terms_alone(dataset: Dataset) -> Dataset:
    return dataset.with_values(Network(dataset).subtracted)


def _source(truth: Dataset, size: float, mass: str | float) -> SimulatedSource:
    fitted, mixing = close_loops(truth)
    source = simulated_source(fitted, size, mass)
    modes = np.linalg.solve(mixing, source.modes)
    return replace(source, modes=np.asarray(modes, dtype=float))


def ideal(
    dataset: Dataset, precision: Precision | None = None, mass_precision: float | None = None
) -> Dataset:
    """The set on its own fit at alpha = 0, with these errors.

    An X that is to be rescaled is rescaled here, so that every selection and extension of the set
    starts from the same X.
    """
    if dataset.coefficients is not None and dataset.coefficients.rescale is True:
        dataset = replace(dataset, coefficients=replace(rescaled(dataset), rescale=True))
    baseline = fit_baseline(with_loops_closed(dataset))
    if not (baseline.fits or dataset.unexplained):
        dataset = assuming(
            dataset,
            f"the {describe_model(dataset)} holds. It does not fit {dataset.name} (chi2/dof = "
            f"{baseline.chi2:.3g}/{baseline.model.dof}), so a real bound will be set by that "
            "nonlinearity, and not by the errors, until the model accounts for it.",
        )
    notes = tuple(note for note in dataset.notes if not note.startswith(ADDED))
    dataset = replace(changed_as_fitted(dataset, noiseless), notes=notes)
    with located(dataset.name):
        if precision is not None:
            dataset = with_precision(dataset, precision)
        return dataset if mass_precision is None else with_mass_precision(dataset, mass_precision)


def _scattered(truth: Dataset, seed: int) -> Dataset:
    random, network = np.random.default_rng(seed), Network(truth)
    # The error of a subtracted term is one of the truth, so it must add up round a loop too.
    fitted, mixing = close_loops(truth)
    noise = np.linalg.solve(mixing, Network(fitted).noise)
    shifts = truth.values + noise @ random.standard_normal(len(truth.shifts))
    masses = random.normal(network.masses, network.mass_errors)
    scattered = replace(
        truth.with_values(shifts),
        masses=truth.masses.with_nuclear(network.isotopes, masses, network.mass_errors),
    )
    note = f"Gaussian noise on the shifts and masses, with seed {seed}."
    return assuming(scattered, note, prefix=ADDED)
