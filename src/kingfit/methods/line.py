"""The King line at alpha = 0: slopes, intercepts, linearity, residuals and charge radii."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import solve_triangular

from kingfit.arrays import Floats, triangular_root
from kingfit.data import Dataset, Measured
from kingfit.errors import InputError
from kingfit.methods.baseline import fit_baseline, regauged
from kingfit.methods.describe import describe_model, next_model
from kingfit.methods.model import KingModel
from kingfit.methods.network import Pair, independent_pairs
from kingfit.methods.points import common_pairs, king_points
from kingfit.methods.significance import Verdict, p_value, significance, verdict
from kingfit.summary import Summarised, Summary, Table, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Line:
    """nu/mu = intercept + slope * nu_reference/mu, with the intercept in Hz u.

    `extra` holds the model's other coefficients by name: a slope on each further gauge
    transition that a spurion brings, and G - slope * G_reference of each free term.
    """

    transition: str
    slope: float
    slope_error: float
    intercept: float
    intercept_error: float
    extra: tuple[tuple[str, Measured], ...] = ()


@dataclass(frozen=True)
class KingPoint:
    """One point of the King plot of `transition` against the reference.

    x, y and their covariance are in Hz u. `residual_Hz` is mu times the height above the line.
    `residual_error_Hz` comes from the point's shifts and masses; `line_error_Hz` is the line's.
    """

    transition: str
    pair: Pair
    x: float
    y: float
    x_error: float
    y_error: float
    correlation: float
    residual_Hz: float
    residual_error_Hz: float
    line_error_Hz: float


@dataclass(frozen=True)
class Residual:
    """A measurement less its fitted value, and the measurement's error."""

    transition: str
    pair: Pair
    source: str
    residual_Hz: float
    error_Hz: float


@dataclass(frozen=True)
class Radius:
    """<r^2>(A) - <r^2>(A') in fm^2; `error` has those of F and K, `error_measured` does not."""

    pair: Pair
    value: float
    error: float
    error_measured: float


@dataclass(frozen=True, repr=False)
class LineFit(Summarised):
    """The King line of every transition against `reference`.

    `covariance` is that of (slope, intercept) of the first line, then of the second, and so on.
    `significance` is that of the nonlinearity, in two-sided standard deviations.
    """

    name: str
    model: str
    reference: str
    chi2: float
    dof: int
    p_value: float
    significance: float
    lines: tuple[Line, ...]
    covariance: tuple[tuple[float, ...], ...]
    points: tuple[KingPoint, ...]
    residuals: tuple[Residual, ...]
    radii: tuple[Radius, ...]
    radii_from: str | None
    next_model: str

    @property
    def verdict(self) -> Verdict:
        return verdict(self.p_value, 0.0)

    def plot(self) -> "Figure":
        """The King plots with their residuals, as a figure that is neither shown nor saved."""
        from kingfit.plots.king import king_plot

        return king_plot(self)

    def goodness(self) -> str:
        """chi2, p and what they mean, in a sentence or two."""
        chance = f"p = {self.p_value:.3g}" if self.p_value > 1e-300 else "p < 1e-300"
        test = f"chi2/dof = {self.chi2:.3f}/{self.dof}, {chance} ({self.significance:.1f} sigma)"
        if self.verdict == "ok":
            return f"{test}: the {self.model} describes the data."
        return (
            f"{test}: poor fit. The {self.model} does not describe the data, so the errors "
            f"of its coefficients are too small. Next, try {self.next_model}."
        )

    def table(self) -> Table:
        """The coefficients of each line."""
        extras = [name for name, _ in self.lines[0].extra]
        rows = tuple(
            (
                line.transition,
                with_error(line.slope, line.slope_error),
                with_error(line.intercept, line.intercept_error),
                *(with_error(extra.value, extra.error) for _, extra in line.extra),
            )
            for line in self.lines
        )
        return Table(
            ("transition", f"slope on {self.reference}", "intercept (Hz u)", *extras), rows
        )

    def summary(self) -> Summary:
        if self.lines[0].extra:
            title = "measured less fitted (Hz)"
            found = [(r.transition, r.pair, r.residual_Hz, r.error_Hz) for r in self.residuals]
        else:
            title = "off the line (Hz)"
            found = [
                (p.transition, p.pair, p.residual_Hz, p.residual_error_Hz) for p in self.points
            ]
        residuals = tuple((name, pair_label(pair), with_error(*hz)) for name, pair, *hz in found)
        parts: list[str | Table] = [self.goodness(), self.table()]
        parts.append(Table(("transition", "pair", title), residuals))
        if self.radii:
            rows = tuple(
                (pair_label(r.pair), with_error(r.value, r.error), f"{r.error_measured:.2g}")
                for r in self.radii
            )
            parts.append(
                f"Charge radii, from F and K of {self.radii_from}; any higher-order shift of that "
                "transition that was not subtracted is counted in them."
            )
            parts.append(Table(("pair", "d<r^2> (fm^2)", "error with F and K exact"), rows))
        return Summary(f"King line: {self.name}", tuple(parts))

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return asdict(self) | {"verdict": self.verdict}


def pair_label(pair: Pair) -> str:
    return f"{pair[0]}-{pair[1]}"


def fit_line(dataset: Dataset) -> LineFit:
    """Fit the King line through all transitions, with errors on every shift and mass.

    With spurions, the lines are against the first 1 + spurions transitions.
    """
    baseline = fit_baseline(dataset)
    model = regauged(baseline.model, range(1 + dataset.spurions))
    root = triangular_root(model.at_anchor())
    if not np.all(np.diag(root)):
        raise InputError(f"{dataset.name}: the King line is not determined by these data")
    modes = solve_triangular(root, np.eye(model.size))
    # (lines, coefficients, modes), the coefficients being the slopes and then the intercepts
    line_modes = np.concatenate(
        [
            modes[at].reshape(len(model.others), -1, model.size)
            for at in (model.slopes, model.intercepts)
        ],
        axis=1,
    )
    reported = line_modes[:, [0, len(model.gauge)]].reshape(-1, model.size)
    network = model.network
    residuals = network.values - network.design @ model.potentials.ravel()
    radii_from = next((t for t in dataset.transitions if t.field_shift and t.mass_shift), None)
    return LineFit(
        name=dataset.name,
        model=describe_model(dataset),
        reference=dataset.names[0],
        chi2=baseline.chi2,
        dof=model.dof,
        p_value=p_value(baseline.chi2, model.dof),
        significance=significance(baseline.chi2, model.dof),
        lines=_lines(model, line_modes),
        covariance=tuple(map(tuple, (reported @ reported.T).tolist())),
        points=_points(model, line_modes),
        residuals=tuple(
            Residual(shift.transition, shift.pair, shift.source, residual, shift.error)
            for shift, residual in zip(dataset.shifts, residuals.tolist(), strict=True)
        ),
        radii=() if radii_from is None else _radii(model, modes, radii_from.name),
        radii_from=None if radii_from is None else radii_from.name,
        next_model=next_model(dataset),
    )


def _lines(model: KingModel, line_modes: Floats) -> tuple[Line, ...]:
    dataset, gauge = model.network.dataset, len(model.gauge)
    values = np.hstack([model.anchor.slopes, model.anchor.intercepts])[model.others].tolist()
    errors = np.linalg.norm(line_modes, axis=2).tolist()
    names = [f"slope on {name}" for name in dataset.names[1:gauge]]
    names += [term.name for term in dataset.terms if term.free]
    lines = []
    for name, value, error in zip(dataset.names[gauge:], values, errors, strict=True):
        extra = [Measured(*entry) for entry in zip(value, error, strict=True)]
        intercept, slope = extra.pop(gauge), extra.pop(0)
        named = tuple(zip(names, extra, strict=True))
        lines.append(Line(name, slope.value, slope.error, intercept.value, intercept.error, named))
    return tuple(lines)


def _points(model: KingModel, line_modes: Floats) -> tuple[KingPoint, ...]:
    network, anchor, found = model.network, model.anchor, []
    for other, own_modes in zip(model.others, line_modes, strict=True):
        transitions = [*model.gauge, other]
        shared = common_pairs(network, transitions)
        measured = {frozenset(pair) for pair in network.pairs_by_transition[other]}
        pairs = [pair for pair in shared if frozenset(pair) in measured]
        # Sums of measured shifts are shown only where they add a pair that is not yet spanned.
        for pair in shared:
            if independent_pairs([*pairs, pair]) > independent_pairs(pairs):
                pairs.append(pair)
        if not pairs:
            continue
        points = king_points(network, pairs, transitions)
        nuclear = model.vectors.differences(network.masses, network.incidence(pairs)).T
        normal = np.append(-anchor.slopes[other], 1.0)
        shifts = points.values * points.mu[:, None]
        residuals = shifts @ normal - nuclear @ anchor.intercepts[other]
        errors = np.linalg.norm(normal @ points.modes, axis=1) * np.abs(points.mu)
        line_errors = np.linalg.norm(np.hstack([shifts[:, :-1], nuclear]) @ own_modes, axis=1)
        for row, covariance in enumerate(points.covariances):
            x_error, y_error = np.sqrt(covariance[[0, -1], [0, -1]])
            numbers = (
                *points.values[row, [0, -1]],
                *(x_error, y_error, covariance[0, -1] / (x_error * y_error)),
                *(residuals[row], errors[row], line_errors[row]),
            )
            found.append(KingPoint(network.dataset.names[other], pairs[row], *map(float, numbers)))
    return tuple(found)


def _radii(model: KingModel, modes: Floats, name: str) -> tuple[Radius, ...]:
    """(nu - K mu)/F on each pair, from the fitted shifts, which all transitions help to fix."""
    network, dataset = model.network, model.network.dataset
    field_shift, mass_shift = (
        dataset.transition(name).field_shift,
        dataset.transition(name).mass_shift,
    )
    assert field_shift is not None
    assert mass_shift is not None
    if field_shift.value == 0:
        raise InputError(f"{dataset.name}: F of {name!r} is zero, so it gives no charge radius")
    row, on_nodes = dataset.names.index(name), network.on_nodes(dataset.pairs)
    mu = on_nodes @ model.nuclear[0]
    radii = (on_nodes @ model.potentials[row] - mass_shift.value * mu) / field_shift.value
    gradient = on_nodes @ model.derivatives()[:, row].T
    mu_by_mass = network.incidence(dataset.pairs) * model.vectors.gradient(model.anchor.masses)[0]
    gradient[:, model.masses] -= mass_shift.value * mu_by_mass * network.mass_errors
    measured = np.linalg.norm(gradient @ modes, axis=1)
    total = np.linalg.norm([measured, mu * mass_shift.error, radii * field_shift.error], axis=0)
    errors = np.array([total, measured]) / abs(field_shift.value)
    return tuple(map(Radius, dataset.pairs, radii.tolist(), *errors.tolist()))
