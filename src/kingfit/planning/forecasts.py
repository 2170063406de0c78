"""The bound to expect: the profile fit of noiseless data, and the spread of toys about it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from kingfit.base import limits
from kingfit.base.result import Rows, Summarised
from kingfit.base.summary import Summary, finite
from kingfit.base.units import gauge_coupling
from kingfit.data import Dataset
from kingfit.engine.electronic import MediatorMasses, mass_grid
from kingfit.engine.level_loops import close_loops
from kingfit.engine.toys import draw_toys
from kingfit.errors import InputError
from kingfit.methods.bound.coverage import quoted_limits
from kingfit.methods.bound.fit import fit
from kingfit.methods.bound.result import Bound, FitPoint
from kingfit.options import DataOptions, takes_options
from kingfit.parallel import parallel_map
from kingfit.planning.design_file import load_planned
from kingfit.planning.designs import assumptions
from kingfit.planning.mock_data import Mock, mock
from kingfit.planning.precision import describe_precision
from kingfit.sources import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The 16%, 50% and 84% quantiles; None where that share of the toys has no limit.
Quantiles = tuple[float | None, float | None, float | None]

QUANTILES = (0.158655, 0.5, 0.841345)
_FEWEST_TOYS = 20
_BATCH = 5000


@dataclass(frozen=True)
class ToySpread:
    """How the interval's ends scatter at one mass, or the limit's with an unexplained source.

    Toys that `failed` are not counted."""

    mass_eV: float
    lower: Quantiles
    upper: Quantiles
    failed: int

    @property
    def g_limit(self) -> Quantiles:
        """The quantiles of the limit on g, for the forecast of a model."""
        high, middle, low = map(gauge_coupling, self.lower)
        return low, middle, high


@dataclass(frozen=True, repr=False)
class Forecast(Summarised):
    """The expected `bound`, whose ends stand for the medians of repeated experiments.

    `spreads` has an entry for each mass if `toys` were drawn, and `inputs` says what was assumed.
    `unexplained` is whether the limit allows for an unexplained source.
    """

    bound: Bound
    inputs: tuple[str, ...]
    toys: int = 0
    spreads: tuple[ToySpread, ...] = ()
    unexplained: bool = False

    def at(self, mass: str | float) -> FitPoint:
        """The expected interval at a computed mass, such as '1 keV' or 1000."""
        return self.bound.at(mass)

    def notes(self) -> tuple[str, ...]:
        from kingfit.presentation.wording.forecast import notes

        return notes(self)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON: those of the fit, with each point's toys."""
        document = self.bound.as_dict()
        document.update(notes=[str(note) for note in self.notes()], toys=self.toys)
        for point, spread in zip(document["points"], self.spreads, strict=False):
            point["toys"] = {key: asdict(spread)[key] for key in ("lower", "upper", "failed")}
            if self.bound.coupling.model is not None:
                point["toys"]["g_limit"] = spread.g_limit
        del document["parts"]
        return document

    def _tables(self) -> dict[str, Rows]:
        return self.bound._tables()

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.forecast import summary

        return summary(self)

    def plot(
        self, label: str | None = None, *, shipped_limits: bool = True, ax: "Axes | None" = None
    ) -> "Figure":
        """The expected limit over mediator mass, in a new figure or on the axes `ax`.

        `label` names the curve. `shipped_limits=False` leaves other experiments out.
        """
        from kingfit.presentation.figures.forecast import forecast_plot

        return forecast_plot(self, label, shipped_limits=shipped_limits, ax=ax)


@takes_options()
def forecast(
    source: Mock | Source,
    masses: MediatorMasses = None,
    *,
    sigmas: float = 2.0,
    spin: int | None = None,
    model: str | None = None,
    toys: int = 0,
    seed: int = 0,
    workers: int | None = 1,
    **options: Unpack[DataOptions],
) -> Forecast:
    """The bound to expect from a `mock`, with its signal and nonlinearity but without its noise.

    Any other source stands for its own mock. With `toys`, that many noisy experiments are fitted
    at each mass too, the masses shared among `workers` cores (None: all). Each draws the
    source of a given size anew, and the expected bound has it at its median. A source that is
    only declared stays as the data show it.
    spin: give y_e y_n, not alpha_NP/alpha_EM.
    model: 'b-l' or 'protophobic'; give y_e y_n, and the limit on g as each point's `g_limit`.
    """
    if isinstance(source, Mock) and options:
        raise InputError(f"a mock is already made: give {', '.join(options)} to `mock` instead")
    made = source if isinstance(source, Mock) else mock(load_planned(source, **options))
    if made.source is not None and made.source_values is not None:
        shifts = made.truth.values + made.source.modes @ (made.source.typical - made.source_values)
        made = replace(
            made, truth=made.truth.with_values(shifts), source_values=made.source.typical
        )
    truth = made.truth
    grid = mass_grid([truth], masses)
    if toys and toys < _FEWEST_TOYS:
        raise InputError(f"a spread needs at least {_FEWEST_TOYS} toys, not {toys}")
    limits.check("toys (at each mass; choose fewer masses)", toys * grid.size, limits.TOYS)
    bound = fit([truth], grid, sigmas=sigmas, spin=spin, model=model)
    spread = partial(_spread, made, sigmas, bound.coupling.factor, toys, seed)
    spreads = tuple(parallel_map(spread, bound.points if toys else (), workers=workers))
    return Forecast(
        bound, (describe_precision(truth), *assumptions(truth)), toys, spreads, truth.unexplained
    )


def expected_limits(
    truths: Sequence[Dataset], masses: MediatorMasses, sigmas: float, spin: int | None
) -> list[float | None]:
    """The limit on the magnitude at each mass from the noiseless `truths`; None for no limit."""
    points = fit(truths, masses, sigmas=sigmas, spin=spin).points
    has_source = any(truth.unexplained for truth in truths)
    return [p.quoted_magnitude if has_source or p.x_mismatch else p.abs_limit for p in points]


def _spread(
    made: Mock, sigmas: float, factor: float, count: int, seed: int, point: FitPoint
) -> ToySpread:
    """`count` toys at the mass of `point`, for a coupling that is `factor` times alpha."""
    closed, nothing = close_loops(made.truth), (None, None, None)
    truth = closed.dataset
    if point.status == "no_coefficients":
        return ToySpread(point.mass_eV, nothing, nothing, 0)
    random, batches = np.random.default_rng(seed), []
    for start in range(0, count, _BATCH):
        toys = draw_toys(truth, 0.0, point.mass_eV, min(_BATCH, count - start), random)
        # Those scatter about the best King line; these must keep the signal and the nonlinearity.
        own, line = truth.select(transitions=toys.truth.names), toys.truth
        true_masses, line_masses = (data.masses.nuclear(own.isotopes)[0] for data in (own, line))
        shifts = toys.shifts + (own.values - line.values)
        if made.source is not None and made.source_values is not None:
            modes = closed.mixing_of(line.names) @ made.source.modes
            values = random.standard_normal((len(shifts), modes.shape[1]))
            shifts += (values - made.source_values) @ modes.T
        toys = replace(
            toys,
            shifts=shifts,
            masses=toys.masses + (true_masses - line_masses),
        )
        found = quoted_limits([toys.with_x()], sigmas, trusted=True)
        batches.append(np.array([found.lower, found.upper])[:, found.converged])
    ends = np.sort(np.hstack(batches) * factor, axis=0)
    if not ends.size:
        return ToySpread(point.mass_eV, nothing, nothing, count)
    lower, upper = (
        (finite(low), finite(middle), finite(high))
        for low, middle, high in np.quantile(ends, QUANTILES, axis=1, method="nearest").T
    )
    return ToySpread(point.mass_eV, lower, upper, count - ends.shape[1])
