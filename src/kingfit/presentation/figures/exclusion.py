"""The exclusion plot: the allowed coupling over mediator mass, signed and in magnitude."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from kingfit.base.arrays import Bools, Floats
from kingfit.base.units import Coupling
from kingfit.data.other_limits import OtherLimit
from kingfit.methods.algebraic import AlgebraicBound, Envelope
from kingfit.methods.bound import NO_CANCELLATION, Bound
from kingfit.presentation.figures.style import (
    COLOURS,
    DASHES,
    MASS_LABEL,
    footnote,
    new_figure,
    plain,
    styled,
)

_MAIN = "#000000"
_EXCLUDED = "0.88"


@dataclass(frozen=True)
class _Curve:
    """Bounds over mass, NaN for none. `provisional` marks a limit on the magnitude alone."""

    label: str
    masses: Floats
    lower: Floats
    upper: Floats
    magnitude: Floats
    provisional: Bools
    style: dict[str, Any]

    @property
    def provisional_style(self) -> dict[str, Any]:
        """Dashed, unless the curve has dashes of its own."""
        return (
            self.style | {"linestyle": DASHES[1]}
            if self.style.get("linestyle", "-") == "-"
            else self.style
        )

    @property
    def sparse(self) -> bool:
        """Whether the masses are too far apart to join with a line."""
        return len(self.masses) < 2 or bool(np.diff(np.log10(self.masses)).max() > 1.01)


def _floats(values: Sequence[float | None]) -> Floats:
    return np.array(values, dtype=float)


def _of_bound(bound: Bound, label: str, **style: Any) -> _Curve:
    points = bound.points
    provisional = np.array([p.verdict not in ("ok", None) for p in points])
    return _Curve(
        plain(label, 30) + (" *" if provisional.any() else ""),
        _floats([p.mass_eV for p in points]),
        _floats([p.quoted[0] for p in points]),
        _floats([p.quoted[1] for p in points]),
        _floats([p.abs_limit for p in points]),
        provisional,
        style,
    )


def _curves(bound: Bound | None, envelopes: Sequence[Envelope]) -> list[_Curve]:
    """The main curve comes first; a data set keeps its colour."""
    curves, names = [], []
    if bound is not None:
        names = [part.name for part in bound.parts]
        curves.append(_of_bound(bound, "joint fit" if names else bound.name, color=_MAIN, lw=1.5))
        for index, part in enumerate(bound.parts):
            colour = COLOURS[index % (len(COLOURS) - 1)]
            curves.append(_of_bound(part, part.name, color=colour, lw=0.9, zorder=3))
    for index, envelope in enumerate(envelopes):
        if curves and not any(envelope.abs_limit):
            continue
        place = names.index(envelope.name) if envelope.name in names else index
        style = {"color": COLOURS[place % (len(COLOURS) - 1)], "lw": 0.8}
        style["linestyle"] = DASHES[2 + index % 3] if bound is not None or index else "-"
        arrays = (envelope.masses, envelope.lower, envelope.upper, envelope.abs_limit)
        masses, lower, upper, magnitude = map(_floats, arrays)
        provisional = np.array(envelope.rejects_zero)
        lower, upper = np.where(provisional, [-magnitude, magnitude], [lower, upper])
        label = f"{plain(envelope.name, 16)} {envelope.label}" + " *" * bool(provisional.any())
        curves.append(_Curve(label, masses, lower, upper, magnitude, provisional, style))
    return curves


@styled
def exclusion_plot(
    bound: Bound | None, envelopes: Sequence[Envelope] = (), others: Sequence[OtherLimit] = ()
) -> Figure:
    """A fit's bounds with those of its parts, algebraic envelopes and other experiments' limits.

    The region that the fit (or else the first envelope) excludes is shaded.
    """
    main: Bound | Envelope = envelopes[0] if bound is None else bound
    curves = _curves(bound, envelopes)
    figure = new_figure(5.3)
    signed, magnitude = figure.subplots(2, sharex=True)
    sizes = np.concatenate([curve.magnitude for curve in curves])
    sizes = sizes[sizes > 0]
    low = math.floor(np.log10(sizes.min() / 2)) if sizes.size else -12
    high = math.ceil(np.log10(np.quantile(sizes, 0.995) * 2)) if sizes.size else 0
    high = min(high, max(0, low + 3))  # couplings above one are of no interest
    _scales(signed, magnitude, low, high, main.coupling)
    margin = 2.0 if curves[0].sparse else 1.0
    magnitude.set_xlim(curves[0].masses[0] / margin, curves[0].masses[-1] * margin)
    for curve in curves:
        for axes, values in (
            (signed, curve.lower),
            (signed, curve.upper),
            (magnitude, curve.magnitude),
        ):
            _draw(axes, curve, values)
    for axes, values, side in (
        (signed, curves[0].lower, -1),
        (signed, curves[0].upper, 1),
        (magnitude, curves[0].magnitude, 1),
    ):
        _shade(axes, curves[0], values, side * 10.0**high)
    handles = [Line2D([], [], label=curve.label, **curve.style) for curve in curves]
    for handle, curve in zip(handles, curves, strict=True):
        if curve.provisional.all():
            handle.set(**curve.provisional_style)
    if bound is not None:
        best = _floats([point.best for point in bound.points])
        if not curves[0].sparse:
            # Where the best of two minima changes sides, a joining line would mean nothing.
            best[1:][best[1:] * best[:-1] < 0] = np.nan
        marker: dict[str, Any] = (
            {"marker": "x", "ls": ""} if curves[0].sparse else {"ls": DASHES[3]}
        )
        handles += signed.plot(
            curves[0].masses, best, color="0.45", lw=0.6, label="fitted", **marker
        )
    handles += _overlay(magnitude, others, main.coupling)
    if not sizes.size:
        signed.text(0.5, 0.75, "no limit", transform=signed.transAxes, ha="center")
    signed.set_title(f"{main.sigmas:g}σ bounds; shaded: excluded")
    figure.legend(handles=handles, loc="outside upper center", ncols=2, columnspacing=1.0)
    footnote(figure, _small_print(bound, envelopes))
    return figure


def _scales(signed: Axes, magnitude: Axes, low: int, high: int, coupling: Coupling) -> None:
    """Axes from 10^low to 10^high; the signed one is linear inside the dotted lines."""
    step = math.ceil((high - low + 1) / 4)
    signed.set_yscale("symlog", linthresh=10.0**low, linscale=max(1, step * 0.7))
    ticks = 10.0 ** np.arange(low, high + 1, step)
    signed.set_yticks([*-ticks, 0, *ticks])
    signed.yaxis.set_minor_locator(NullLocator())
    for sign in (-1, 1):
        signed.axhline(sign * 10.0**low, color="0.7", lw=0.4, ls=":")
    signed.set(xscale="log", ylim=(-(10.0**high), 10.0**high), ylabel=f"${coupling.mathtext}$")
    magnitude.set(yscale="log", ylim=(10.0**low, 10.0**high), xlabel=MASS_LABEL)
    magnitude.set_ylabel(f"$|{coupling.mathtext}|$")
    magnitude.xaxis.set_major_locator(LogLocator(numticks=6))
    magnitude.xaxis.set_minor_locator(NullLocator())
    magnitude.yaxis.set_minor_locator(NullLocator())


def _draw(axes: Axes, curve: _Curve, values: Floats) -> None:
    """Solid where the verdict is ok, dashed where only the magnitude is limited."""
    if curve.sparse:
        for chosen, marker in ((~curve.provisional, "_"), (curve.provisional, "*")):
            colour, size = curve.style["color"], 9 if marker == "_" else 5
            axes.plot(curve.masses[chosen], values[chosen], marker, color=colour, markersize=size)
        return
    axes.plot(curve.masses, np.where(curve.provisional, np.nan, values), **curve.style)
    # The dashes reach one point further each way, to meet the solid line.
    near = np.convolve(np.pad(curve.provisional, 1), np.ones(3), "valid") > 0
    axes.plot(curve.masses, np.where(near, values, np.nan), **curve.provisional_style)


def _shade(axes: Axes, curve: _Curve, values: Floats, edge: float) -> None:
    if curve.sparse:
        axes.vlines(curve.masses, values, edge, color=_EXCLUDED, lw=9, zorder=0)
    else:
        axes.fill_between(curve.masses, values, edge, color=_EXCLUDED, lw=0, zorder=0)


def _overlay(axes: Axes, others: Sequence[OtherLimit], coupling: Coupling) -> list[Line2D]:
    lines = []
    for index, other in enumerate(others):
        limits = np.array(other.limits) * abs(coupling.factor)
        lines += axes.plot(
            other.masses,
            limits,
            color=COLOURS[-2 - index % 4],
            lw=0.9,
            marker="osv^"[index % 4],
            markersize=2.5,
            markevery=max(1, len(limits) // 8),
            label=plain(other.label, 30),
        )
        axes.set_ylim(bottom=min(axes.get_ylim()[0], limits.min() / 2))
    return lines


def _small_print(bound: Bound | None, envelopes: Sequence[Envelope]) -> list[str]:
    fits = () if bound is None else (bound, *bound.parts)
    verdicts = {point.verdict for part in fits for point in part.points}
    reasons = ["the fit is poor"] * ("poor_fit" in verdicts)
    if "excludes_zero" in verdicts or any(any(envelope.rejects_zero) for envelope in envelopes):
        reasons.append("an unexplained nonlinearity rejects zero")
    notes = []
    if reasons:
        advice = f" Next, try {bound.next_model}." if bound is not None else ""
        notes.append(
            f"* Where dashed or starred, {' or '.join(reasons)}, which is no evidence of a boson. "
            f"Only the magnitude is limited, {NO_CANCELLATION}.{advice}"
        )
    if envelopes:
        notes.append("An algebraic envelope picks the best subset, and overstates the confidence.")
    return notes


def envelope_plot(bound: AlgebraicBound) -> Figure:
    """The exclusion plot of one algebraic method."""
    return exclusion_plot(None, envelopes=[bound.curve()])
