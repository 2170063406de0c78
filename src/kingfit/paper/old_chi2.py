"""The older chi2 of Frugiuele et al. (2016), as arXiv:2506.07303 states it for two transitions.

Each point's distance from the line is split into its two components, and each is divided by that
transition's own error. Correlations are left out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq, least_squares

from kingfit.base.arrays import Floats
from kingfit.base.states import neutrons_apart
from kingfit.base.summary import Summary, Table, number
from kingfit.base.text import phrase
from kingfit.base.units import Coupling
from kingfit.data import Dataset
from kingfit.engine.electronic import coefficients_at
from kingfit.engine.mass_scan import MassScan
from kingfit.engine.network import Network
from kingfit.engine.points import king_points
from kingfit.errors import ConvergenceError
from kingfit.methods.bound.fit import fit
from kingfit.paper.exhibits import Exhibits, Numbers, paper_set
from kingfit.presentation.figures.style import COLOURS, DASHES, footnote, new_figure, styled
from kingfit.presentation.typeset import as_mathtext

_SETS = ("Ca_PTB_2015", "Camin", "Ca24min", "Ca_WT_Aarhus_2024")
_MASS = 1.0
_KEYS = {
    "line_fixed": phrase("older $chi2$, line fixed"),
    "line_refitted": phrase("older $chi2$, line refitted"),
}


@dataclass(frozen=True, eq=False)
class OldChi2:
    """King points (pairs, 2) and their errors in Hz u, (A - A')/mu (pairs,) in u, X (2,) in Hz."""

    points: Floats
    errors: Floats
    gamma: Floats
    x: Floats

    @classmethod
    def of(cls, dataset: Dataset, mass: float) -> "OldChi2":
        found = king_points(Network(dataset), dataset.pairs, [0, 1])
        neutrons = np.array([neutrons_apart(pair) for pair in dataset.pairs])
        x = coefficients_at(dataset, np.array([mass])).values[0, :2]
        return cls(found.values, np.linalg.norm(found.modes, axis=2), neutrons / found.mu, x)

    def pulls(self, alpha: float, line: Floats) -> Floats:
        """(pairs,), for `line` = (slope, height at the points' mean abscissa)."""
        (x, y), (slope, height), angle = self.points.T, line, np.arctan(line[0])
        signal = alpha * self.gamma * (self.x[1] - slope * self.x[0])
        distances = (y - height - slope * (x - x.mean()) - signal) * np.cos(angle)
        weights = np.hypot(np.sin(angle) / self.errors[:, 0], np.cos(angle) / self.errors[:, 1])
        return np.asarray(distances * weights)

    def best_line(self, alpha: float) -> Floats:
        x, y = self.points.T
        rough = np.polyfit(x - x.mean(), y, 1)[0]
        signal = alpha * self.gamma * (self.x[1] - rough * self.x[0])
        start = np.polyfit(x - x.mean(), y - signal, 1)
        units = self.errors[:, 1].mean() / np.array([np.ptp(x), 1])

        def pulls(steps: Floats) -> Floats:
            return self.pulls(alpha, start + (steps - 1) * units)

        # Steps count from 1, so that the relative step of the derivatives is above rounding.
        steps = least_squares(pulls, np.ones(2), diff_step=[1e-2, 1e-2]).x
        return np.asarray(start + (steps - 1) * units)

    def curve(self, *, refit: bool) -> Callable[[float], float]:
        """chi2(alpha), with the line of alpha = 0 or the best line at each alpha."""
        fixed = self.best_line(0.0)
        return lambda a: float(np.sum(self.pulls(a, self.best_line(a) if refit else fixed) ** 2))


def interval(chi2: Callable[[float], float], scale: float) -> tuple[float, float, float]:
    """(lower, best, upper) at Delta chi2 = 1, for a curve that is near a parabola over `scale`."""
    best, width = 0.0, scale
    for _ in range(4):
        below, middle, above = (chi2(best + side * width) for side in (-1, 0, 1))
        bend = (below + above) / 2 - middle
        if not bend > 0:
            raise ConvergenceError("the older chi2 has no minimum near zero")
        best, width = best - width * (above - below) / (4 * bend), width / np.sqrt(bend)
    target = chi2(best) + 1
    below, above = (brentq(lambda t: chi2(best + t * width) - target, 0, end) for end in (-3, 3))
    return best + below * width, best, best + above * width


def exhibits() -> Exhibits:
    rows = {}
    for name in _SETS:
        dataset = paper_set(name)
        old, point = OldChi2.of(dataset, _MASS), fit([dataset], _MASS, sigmas=1).points[0]
        assert point.error is not None, "these sets have a limit at 1 eV"
        rows[name] = {
            "line_fixed": interval(old.curve(refit=False), point.error),
            "line_refitted": interval(old.curve(refit=True), point.error),
            "profile": (point.lower, point.best, point.upper),
        }
    cells = tuple(
        (name, *(f"[{number(lower)}, {number(upper)}]" for lower, _, upper in row.values()))
        for name, row in rows.items()
    )
    table = Table(("data set", *_KEYS.values(), "profile fit"), cells)
    summary = Summary("The older chi2: alpha_NP/alpha_EM at 1 eV, Delta chi2 <= 1", (table,))
    yield "oldchisq", Numbers(summary, {"columns": ["lower", "best", "upper"], "rows": rows})
    yield "fig_oldchisq", _figure(paper_set(_SETS[0]))


@styled
def _figure(dataset: Dataset) -> Figure:
    old, point = OldChi2.of(dataset, _MASS), fit([dataset], _MASS, sigmas=3).points[0]
    profile = MassScan(dataset, np.array([_MASS])).profile(np.array([0]))
    assert profile is not None
    assert point.error is not None
    lower, _, upper = interval(old.curve(refit=False), point.error)
    ends = np.array([point.lower, point.upper], dtype=float)
    alphas = np.sort([*np.linspace(ends[0], ends[1], 60), *np.linspace(4 * lower, 4 * upper, 41)])
    curves = {
        "profile fit": profile(np.zeros(alphas.size, np.intp), alphas).chi2,
        _KEYS["line_refitted"]: np.array(list(map(old.curve(refit=True), alphas))),
        _KEYS["line_fixed"]: np.array(list(map(old.curve(refit=False), alphas))),
    }
    figure = new_figure(3.1)
    axes = figure.add_subplot(xlabel=f"${Coupling().mathtext}$", ylabel=r"$\Delta\chi^2$")
    for index, (label, chi2) in enumerate(curves.items()):
        name = as_mathtext(label)
        axes.plot(alphas, chi2 - chi2.min(), color=COLOURS[index], ls=DASHES[index], label=name)
    axes.set(ylim=(0, 9), title=f"{dataset.name} at 1 eV")
    figure.legend(loc="outside upper center", ncols=2)
    footnote(figure, ["A fixed line cannot absorb the shift that the boson gives to all points."])
    return figure
