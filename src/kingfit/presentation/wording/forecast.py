"""The wording of a forecast."""

import numpy as np

from kingfit.base.summary import Summary, Table, number
from kingfit.base.text import phrase
from kingfit.base.units import format_mass
from kingfit.methods.bound.result import FitPoint, mass_ranges, representative
from kingfit.planning.forecasts import Forecast, ToySpread
from kingfit.presentation.wording import glossary, models
from kingfit.presentation.wording.bound import described_models


def notes(forecast: Forecast) -> tuple[str, ...]:
    notes = [*forecast.inputs, *forecast.bound.notes()]
    if any(apart := list(map(_disagree, forecast.bound.points, forecast.spreads))):
        where = mass_ranges([spread.mass_eV for spread in forecast.spreads], apart)
        notes.append(
            phrase(
                "The toys' median is far from the expected bound {}, as happens where the "
                "errors of X give $chi2$ a second minimum. There, go by the toys.",
                where,
            )
        )
    if failed := sum(spread.failed for spread in forecast.spreads):
        notes.append(f"The fits of {failed} toys did not converge, and are not counted.")
    return tuple(notes)


def summary(forecast: Forecast) -> Summary:
    def interval(lower: float | None, upper: float | None) -> str:
        return f"[{number(lower, 'no limit')}, {number(upper, 'no limit')}]"

    points = forecast.bound.points
    header = ["mass", f"expected {forecast.bound.sigmas:g} sigma bound"]
    has_model = forecast.bound.coupling.model is not None
    if has_model:
        header[1:] = ["limit on g", header[1] + " on y_e y_n"]
    if forecast.toys and has_model:
        header += [f"median g of {forecast.toys} toys", "68% of their limits on g"]
    elif forecast.toys:
        header += [f"median of {forecast.toys} toys", "68% of the upper ends"]
    rows = []
    for index in representative([point.mass_eV for point in points]):
        row = [format_mass(points[index].mass_eV), points[index].bound_text()]
        if has_model:
            row.insert(1, models.limit_text(points[index]))
        if forecast.toys and has_model:
            low, middle, high = forecast.spreads[index].g_limit
            row += [number(middle, "no limit"), interval(low, high)]
        elif forecast.toys:
            lower, upper = forecast.spreads[index].lower, forecast.spreads[index].upper
            row += [interval(lower[1], upper[1]), interval(upper[0], upper[2])]
        rows.append(tuple(row))
    return Summary(
        f"Forecast for {models.quantities(forecast.bound.coupling)}: {forecast.bound.name}",
        (
            *described_models(forecast.bound),
            Table(tuple(header), tuple(rows)),
            *notes(forecast),
            _key(forecast),
        ),
    )


def _key(forecast: Forecast) -> str:
    terms = glossary.of_limit(forecast.bound.coupling, [forecast.bound.spurions])
    if forecast.toys:
        return terms + " A toy is a simulated experiment, whose values scatter by their errors."
    return terms


def _disagree(point: FitPoint, spread: ToySpread) -> bool:
    """Whether an end of the median interval is off by more than a quarter of its expected width."""
    ends = np.array([point.quoted, [spread.lower[1], spread.upper[1]]], dtype=float)
    if np.isnan(ends).any():
        return bool(np.any(np.isnan(ends[0]) != np.isnan(ends[1])))
    return bool(np.abs(ends[1] - ends[0]).max() > np.ptp(ends[0]) / 4)
