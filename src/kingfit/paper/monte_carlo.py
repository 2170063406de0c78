"""The figures of the paper's Monte Carlo fit: its phases, its bounds and its hyperparameters."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from kingfit.base.quiet import quietly
from kingfit.base.summary import Summary, Table, number
from kingfit.base.units import format_mass
from kingfit.data import Dataset
from kingfit.kifit import Runner, RunParams, Settings
from kingfit.methods.algebraic import AlgebraicBound, algebraic
from kingfit.montecarlo.monte_carlo import MassFit, MonteCarlo
from kingfit.montecarlo.result import KifitResult
from kingfit.paper.exhibits import Exhibits, Numbers, paper_set
from kingfit.parallel import Pool
from kingfit.presentation.figures.axes import signed_log
from kingfit.presentation.figures.monte_carlo import bounds_plot, scan_plot
from kingfit.presentation.figures.monte_carlo_phases import (
    blocking_plot,
    experiments_plot,
    search_plot,
)
from kingfit.presentation.figures.style import (
    COLOURS,
    DASHES,
    MARKERS,
    MASS_LABEL,
    footnote,
    new_figure,
    styled,
)

Keys = dict[str, Any]

_CALCIUM = "Ca_WT_Aarhus_PTB_2024"
_YTTERBIUM = "Yb_Kyoto_MIT_GSI_PTB_MPIK_2024"
# The paper gives no settings for its figures over mass. These are its table's, with fewer samples.
_OVER_MASS: Keys = {
    "logrid_frac": 2,
    "num_alphasamples_search": 500,
    "num_elemsamples_per_alphasample_search": 200,
    "num_exp": 20,
    "num_alphasamples_exp": 500,
    "num_elemsamples_exp": 200,
    "block_size": 5,
}
_VALIDATION: Keys = {
    "logrid_frac": 2,
    "num_elemsamples_per_alphasample_search": 500,
    "num_exp": 200,
    "block_size": 20,
    "min_percentile": 5,
    "num_alphasamples_exp": 500,
    "num_elemsamples_exp": 500,
}
_SCANS = {
    "num_exp": (40, 100, 200),
    "num_alphasamples_exp": (100, 250, 500, 1000),
    "num_elemsamples_exp": (100, 250, 500, 1000),
    "min_percentile": (0, 1, 5, 10),
}
_QUICK: Keys = {
    "num_alphasamples_search": 200,
    "num_elemsamples_per_alphasample_search": 50,
    "num_exp": 4,
    "block_size": 2,
    "num_alphasamples_exp": 200,
    "num_elemsamples_exp": 50,
}


def exhibits(*, quick: bool) -> Exhibits:
    fewer = _QUICK if quick else {}
    yield from _phases(fewer)
    masses = np.logspace(0, 7, 3 if quick else 29).tolist()
    yield from _bounds(_OVER_MASS | fewer | {"mass": masses})
    dataset = paper_set("Ca24min")
    for name, values in _SCANS.items():
        scan = _run([dataset], _VALIDATION | fewer | {"mass": [1], "scan": [name, *values]})[0].scan
        assert scan is not None
        yield f"fig_validation_sim_{name}", scan_plot(scan, dataset.name)


def _run(datasets: Sequence[Dataset], keys: Keys) -> tuple[KifitResult, RunParams]:
    with tempfile.TemporaryDirectory() as folder, quietly():
        # That the two fits disagree is what the figures show, and bounds.json keeps each warning.
        params = RunParams(out=Path(folder), **keys)
        return Runner(params, datasets).compute(), params


def _phases(fewer: Keys) -> Exhibits:
    dataset = paper_set(_CALCIUM)

    def at_1_ev(**keys: Any) -> MassFit:
        with Pool() as pool:
            (fit,) = MonteCarlo([dataset], 1.0, Settings(**_OVER_MASS | keys | fewer)).run(pool)
        return fit

    short = at_1_ev(num_exp=10, block_size=2)
    yield "fig_search_phase", search_plot(short, dataset.name)
    yield "fig_experiment_phase", experiments_plot(short, dataset.name)
    yield "fig_blocking_plot", blocking_plot(at_1_ev(num_exp=500, block_size=10), dataset.name)


def _bounds(keys: Keys) -> Exhibits:
    calcium, minimal, dipole = map(paper_set, (_CALCIUM, "Ca24min", "Ca_PTB_2015"))
    ytterbium = paper_set(_YTTERBIUM)
    formulas = keys | {"gkp_dims": [3], "proj_dims": [3], "num_det_samples": 1000}
    results = {}
    for mode in ("globalogrid", "detlogrid"):
        shown = {"nmgkp_dims": [3], "showalldetbounds": True, "search_mode": mode}
        results[_CALCIUM], params = _run([calcium], formulas | shown)
        yield f"fig_Ca24_{mode}", bounds_plot(results[_CALCIUM], params)
    results["Ca24min"], params = _run([minimal], formulas)
    yield "fig_Ca24min", bounds_plot(results["Ca24min"], params)
    results["Ca_PTB_2015"] = _run([dipole], keys)[0]
    formula = algebraic(calcium, "kp", keys["mass"])
    yield "fig_Ca", _together(results, formula, "")
    joint = {"Ca": results[_CALCIUM]}
    joint |= {"Yb": _run([ytterbium], keys)[0], "Ca + Yb": _run([calcium, ytterbium], keys)[0]}
    note = "Yb is far from linear, which this fit ignores: its curves are no bounds."
    yield "fig_CapYb", _together(joint, formula, note)
    yield "bounds", _numbers(results | {name: joint[name] for name in ("Yb", "Ca + Yb")})


def _numbers(results: Mapping[str, KifitResult]) -> Numbers:
    rows = []
    for name, result in results.items():
        for point in result.points[:: max(1, len(result.points) // 2)]:
            ends = f"[{number(point.interval.lower)}, {number(point.interval.upper)}]"
            rows.append((name, format_mass(point.mass_eV), ends, point.profile.bound_text()))
    table = Table(("data set", "mass", "Monte Carlo fit", "profile fit"), tuple(rows))
    note = "* The limit allows for one more source of nonlinearity, of unknown size."
    summary = Summary("alpha_NP/alpha_EM at 2 sigma in the figures over mass", (table, note))
    return Numbers(summary, {name: result.as_dict() for name, result in results.items()})


@styled
def _together(results: Mapping[str, KifitResult], formula: AlgebraicBound, note: str) -> Figure:
    figure = new_figure(3.7)
    axes = figure.add_subplot(xscale="log", xlabel=MASS_LABEL, title="Monte Carlo fits, 2σ")
    curves = [np.array(formula.envelope[:2]).T]
    lines = axes.plot(formula.masses, curves[0], color="black", lw=0.9, ls=DASHES[1])
    lines[0].set_label("King plot formula, Ca")
    for index, (name, result) in enumerate(results.items()):
        curves.append(np.array([(p.interval.lower, p.interval.upper) for p in result.points]))
        style: Keys = {"color": COLOURS[index], "marker": MARKERS[index], "ms": 2.5, "lw": 0.8}
        axes.plot(formula.masses, curves[-1], **style)[0].set_label(name)
    signed_log(axes, "y", np.ravel(curves), 4)
    figure.legend(loc="outside upper center", ncols=2, columnspacing=0.8)
    footnote(figure, [f"The scale is linear between the grey dashed lines. {note}"])
    return figure
