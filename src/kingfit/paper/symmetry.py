"""Whether the Monte Carlo fit's likelihood changes when the two transitions change places."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from kingfit.base.arrays import Floats
from kingfit.base.units import Coupling
from kingfit.engine.electronic import coefficients_at
from kingfit.montecarlo.build import GammaMean, Geometry, Samples, build
from kingfit.paper.exhibits import Exhibits, paper_set
from kingfit.presentation.figures.style import COLOURS, COLUMN, footnote, new_figure, styled

ALPHAS = np.linspace(-4e-9, 4e-9, 41)
_ORDERS = ("12", "21")
_SAMPLES = 1000


def exhibits() -> Exhibits:
    yield "fig_llsymmtest", _figure()


def delta_chi2(gamma_mean: GammaMean, *, exact: bool) -> dict[tuple[str, str], Floats]:
    """Delta chi2 at ALPHAS, by (the order that evaluates, the order that drew the samples).

    exact: whether the line's parameters have their exact covariance, or kifit's form of it.
    """
    first = paper_set("Ca_PTB_2015")
    datasets = dict(zip(_ORDERS, (first, first.with_reference(first.names[1])), strict=True))
    geometries = {
        order: build(data, gamma_mean=gamma_mean, exact_covariance=exact)
        for order, data in datasets.items()
    }
    random, curves = np.random.default_rng(0), {}
    for drawing, geometry in geometries.items():
        samples = geometry.samples(random.standard_normal((geometry.inputs, _SAMPLES)))
        for order, dataset in datasets.items():
            x = coefficients_at(dataset, np.array([1.0])).values[0]
            own = samples if order == drawing else _exchanged(samples)
            curves[order, drawing] = _curve(geometries[order], own, x)
    return curves


def _exchanged(samples: Samples) -> Samples:
    """The same points and line with the axes exchanged: x = -K/slope + y/slope."""
    slopes = np.tan(samples.angles)
    intercepts = samples.projected_intercepts / np.cos(samples.angles)
    angles = np.arctan(1 / slopes)
    projected = -intercepts / slopes * np.cos(angles)
    return Samples(samples.shifts[:, ::-1], samples.masses, projected, angles)


def _curve(geometry: Geometry, samples: Samples, x: Floats) -> Floats:
    """The fit's likelihood, but on given samples, which the fit itself draws afresh."""
    still, per_alpha = geometry.displacements(samples, x)
    values = []
    for alpha in ALPHAS:
        distances = np.linalg.norm(still + alpha * per_alpha, axis=1)
        root = np.linalg.cholesky(np.cov(distances))
        squares = np.sum(np.linalg.solve(root, distances) ** 2, axis=0)
        values.append(2 * np.log(np.diag(root)).sum() + squares.min())
    return np.asarray(np.array(values) - min(values))


@styled
def _figure() -> Figure:
    figure = new_figure(5.2, 2 * COLUMN)
    means: tuple[GammaMean, ...] = ("symmetric", "weighted")
    panels = figure.subplots(2, 2, sharex=True, sharey="row").ravel()
    for axes, (exact, mean) in zip(panels, product((False, True), means), strict=True):
        for (order, drawing), curve in delta_chi2(mean, exact=exact).items():
            axes.plot(
                ALPHAS,
                curve,
                "o" if order == drawing else "+",
                color=COLOURS[_ORDERS.index(drawing)],
                ms=5,
                mew=0.6,
                fillstyle="none",
                label=f"Ca{order}, Ca{drawing} samples" if axes is panels[0] else None,
            )
        axes.set_title(f"{mean} mean of γ; " + ("exact" if exact else "kifit's") + " covariance")
        axes.set(xlabel=f"${Coupling().mathtext}$", ylabel=r"$\Delta\chi^2$")
        axes.label_outer()
    figure.legend(loc="outside upper center", ncols=4)
    footnote(figure, ["Ca_PTB_2015 at 1 eV. A cross inside its circle: the order does not matter."])
    return figure
