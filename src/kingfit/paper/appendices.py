"""The appendices on the electronic coefficients, on sensitivity and on sparsity."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from kingfit.atomic import MEDIATOR_MASSES, compute_coefficients
from kingfit.base.arrays import Floats
from kingfit.base.constants import HZ_PER_EV
from kingfit.base.summary import Summary, Table, number
from kingfit.base.text import phrase
from kingfit.base.units import Coupling, format_mass
from kingfit.catalogue.electronic import printed_coefficients, printed_factors
from kingfit.data import Dataset
from kingfit.loading import load
from kingfit.methods.algebraic import algebraic
from kingfit.paper.exhibits import Exhibits, Numbers, with_fixed_x
from kingfit.planning import Sparsity, sensitivity, sparsity
from kingfit.planning.design_file import load_planned
from kingfit.presentation.figures.axes import draw_over_mass, limit_label, log_log
from kingfit.presentation.figures.coefficients import plot_coefficients
from kingfit.presentation.figures.sparsity import BARS, Measure, against_pairs, against_transitions
from kingfit.presentation.figures.style import MASS_LABEL, footnote, new_figure, styled

#: At the end of the table, rescaling has made X exactly parallel to F.
MASSES = MEDIATOR_MASSES[MEDIATOR_MASSES < 4e7]

_LEVELS = {"397": "4s:4p1/2", "732": "4s:3d3/2", "729": "4s:3d5/2"}
_SECOND = {"397": "80 kHz", "732": "20 Hz", "DD": "20 Hz"}
_TABULATED = (1.0, 1e3, 1e5, 1e6, 1e7)
_MOCK = "The mock data have illustrative charge radii."
_FORMULA = phrase(
    "The King plot formula on its best three pairs: $|alpha| + 2 sigma$, to first order."
)


def exhibits() -> Exhibits:
    yield from _coefficients()
    yield from _sensitivity()
    study = sparsity()
    yield "fig_thetadiff", _sparsity_figure(study, "zeta", by_pairs=True)
    yield "fig_ddiffn", _sparsity_figure(study, "delta", by_pairs=True)
    yield "fig_ddiffm", _sparsity_figure(study, "delta", by_pairs=False)
    yield "sparsity", Numbers(study.summary(), study.as_dict())


def formula_limits(dataset: Dataset) -> Floats:
    """The paper's bound at MASSES, reliable or not: the least |alpha| + 2 sigma of any subset."""
    found = algebraic(with_fixed_x(dataset), "kp", MASSES, samples=20)
    return np.asarray(np.fmin.reduce(np.abs(found.alpha) + 2 * found.sigma, axis=1))


def mock_limits() -> dict[str, Floats]:
    """For linear mock data of 729 nm with each second transition."""
    example = load_planned("example-ca")
    return {
        f"729 & {name} ({error})": formula_limits(example.select(transitions=["729", name]))
        for name, error in _SECOND.items()
    }


def measured_limits() -> dict[str, Floats]:
    """For the 2020 data of 729 nm and DD."""
    return {
        label: formula_limits(load("Ca_WT_Aarhus_2020", x_error=error))
        for label, error in (("data, X exact", 0.0), ("data, X to 10%", 0.1))
    }


def _coefficients() -> Exhibits:
    lines = [f"{name}={levels}" for name, levels in _LEVELS.items()]
    ours, printed = compute_coefficients("Ca+", lines), printed_factors()
    table = ours.coefficients
    yield "fig_X_vs_mass", plot_coefficients(table.select(["729", "397"]))
    their_x = printed_coefficients()
    our_x, rows = table.at(their_x.mediator_masses), []
    for line in ours.transitions:
        name, theirs = line.name, printed[line.name]
        rows.append((name, "energy (eV)", theirs.energy, line.energy))
        in_hertz = [("F (eV/fm^2)", theirs.field_shift, line.field_shift)]
        labels = (f"X at {format_mass(mass)} (eV)" for mass in their_x.mediator_masses)
        in_hertz += zip(labels, their_x.column(name), our_x.column(name), strict=True)
        rows += [(name, label, a / HZ_PER_EV, b / HZ_PER_EV) for label, a, b in in_hertz]
    cells = tuple(
        (n, label, f"{a:.4g}", f"{b:.4g}", f"{b / a - 1:+.1%}") for n, label, a, b in rows
    )
    summary = Summary(
        "Electronic coefficients of Ca+, beside arXiv:2506.07303",
        (
            Table(("transition", "quantity", "paper", "kingfit", "difference"), cells),
            "K is left out, since the paper's K is from Viatkina 2023.",
        ),
    )
    keys = ("transition", "quantity", "published", "computed")
    values = {"rows": [dict(zip(keys, row, strict=True)) for row in rows]}
    yield "tab_el_coeffs", Numbers(summary, values)


def _sensitivity() -> Exhibits:
    example = load_planned("example-ca")
    inverse = {}
    for name in _SECOND:
        (choice,) = sensitivity(example.select(transitions=["729", name]), MASSES).choices
        inverse[choice.label] = HZ_PER_EV**2 / np.array(choice.electronic, dtype=float)
    label = r"$1/|F_1 X_2 - F_2 X_1|$ (fm$^2$/eV$^2$)"
    yield "fig_compare_KP_lin", _over_mass(inverse, label, "The curves of 732 nm and DD coincide.")
    mock, measured, bound = mock_limits(), measured_limits(), limit_label(2, Coupling())
    yield "fig_Compare_KP_nonlin_1", _over_mass(mock, bound, _FORMULA + " " + _MOCK)
    curves = {"linear mock data": mock["729 & DD (20 Hz)"], **measured}
    yield (
        "fig_Compare_KP_nonlin_2",
        _over_mass(curves, bound, phrase("$729 nm$ and DD. {} {}", _FORMULA, _MOCK)),
    )
    rows = [int(np.abs(np.log(MASSES / mass)).argmin()) for mass in _TABULATED]
    limits = {name: curve[rows].tolist() for name, curve in (mock | measured).items()}
    table = Table(
        ("", *map(format_mass, _TABULATED)),
        tuple((name, *map(number, values)) for name, values in limits.items()),
    )
    summary = Summary("Limits on |alpha_NP/alpha_EM| by transition", (table, _FORMULA, _MOCK))
    yield "sensitivity", Numbers(summary, {"mass_eV": _TABULATED, "limits": limits})


@styled
def _over_mass(curves: Mapping[str, Floats], label: str, note: str) -> Figure:
    figure = new_figure()
    axes = figure.add_subplot(xlabel=MASS_LABEL, ylabel=label)
    for index, (name, values) in enumerate(curves.items()):
        draw_over_mass(axes, MASSES, values, index, label=name)
    log_log(axes, MASSES)
    axes.legend(loc="upper left")
    footnote(figure, [note])
    return figure


@styled
def _sparsity_figure(study: Sparsity, measure: Measure, *, by_pairs: bool) -> Figure:
    figure = new_figure()
    (against_pairs if by_pairs else against_transitions)(figure.add_subplot(), study, measure)
    footnote(figure, [BARS])
    return figure
