"""Which transitions to pair: their determinants, their blind masses and their expected bounds."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import scipy

from kingfit.base import limits
from kingfit.base.arrays import Floats, triangular_root
from kingfit.base.result import Rows, Summarised, pairs_text
from kingfit.base.summary import Summary, finite
from kingfit.base.text import phrase, without_parts
from kingfit.base.units import Coupling
from kingfit.data import Coefficients
from kingfit.engine.baseline import fit_baseline, regauged
from kingfit.engine.electronic import MediatorMasses, check_sigmas, mass_grid, table_of
from kingfit.engine.level_loops import with_own_lines
from kingfit.engine.model import KingModel
from kingfit.engine.network import Pair, independent_pairs
from kingfit.engine.points import common_pairs
from kingfit.errors import InputError, KingfitError
from kingfit.methods.bound.result import index_of_mass, mass_ranges
from kingfit.options import DataOptions, takes_options
from kingfit.planning.design_file import load_planned
from kingfit.planning.designs import assumptions
from kingfit.planning.forecasts import expected_limits
from kingfit.planning.mock_data import ideal, with_observed_source
from kingfit.planning.precision import Precision, describe_precision
from kingfit.sources import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_FITS = 100_000
_MOST_CHOICES = 1000
# A determinant this far below its terms is zero but for rounding, and has no sign.
_CANCELLED = 1e-9


@dataclass(frozen=True)
class Choice:
    """The fewest transitions that give a bound: two, and one more for each spurion.

    electronic: F_1 X_2 - F_2 X_1 at each mass; None where a transition has no X.
    nuclear: |det(A - A', d<r^2>, mu)|, with each row over mu, on the `pairs` that the transitions
        share. For more pairs than columns, it is the root of the summed squares of all minors.
    blind_masses_eV: where the electronic determinant crosses zero, in the whole table of X.
    expected: the limit on the coupling's magnitude at each mass; None where there is none.
    """

    transitions: tuple[str, ...]
    pairs: tuple[Pair, ...]
    electronic: tuple[float | None, ...]
    nuclear: float
    blind_masses_eV: tuple[float, ...]
    expected: tuple[float | None, ...]

    @property
    def label(self) -> str:
        return " & ".join(self.transitions)


@dataclass(frozen=True, repr=False)
class Sensitivity(Summarised):
    """Every choice of transitions over `masses_eV`, ranked at the lowest mass, the best first."""

    name: str
    sigmas: float
    masses_eV: tuple[float, ...]
    choices: tuple[Choice, ...]
    electronic_unit: str
    nuclear_unit: str
    notes: tuple[str, ...]
    coupling: Coupling

    def ranking(self, mass: str | float) -> tuple[Choice, ...]:
        """The choices by their expected bound at a computed mass, the best first."""
        return ranked(self.choices, index_of_mass(self.masses_eV, mass))

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        coupling = {"coupling": self.coupling.name, "spin": self.coupling.spin}
        return without_parts(asdict(self) | coupling)

    def _tables(self) -> dict[str, Rows]:
        rows = [
            {
                "transitions": ", ".join(choice.transitions),
                "pairs": pairs_text(choice.pairs),
                "mass_eV": mass,
                "electronic": choice.electronic[n],
                "nuclear": choice.nuclear,
                "expected": choice.expected[n],
            }
            for choice in self.choices
            for n, mass in enumerate(self.masses_eV)
        ]
        return {"choices": rows}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.sensitivity import summary

        return summary(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """The sensitivity of each choice of transitions.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.sensitivity import sensitivity_plot

        return sensitivity_plot(self, ax=ax)


@takes_options()
def sensitivity(
    source: Source,
    masses: MediatorMasses = None,
    *,
    precision: Precision | None = None,
    mass_precision: float | None = None,
    sigmas: float = 2.0,
    spin: int | None = None,
    **options: Unpack[DataOptions],
) -> Sensitivity:
    """Compare the choices of transitions of a real set, a design file or a shipped example.

    The ratios of F are the fitted slopes. `precision` and `mass_precision` are as for `mock`.
    spin: give y_e y_n, not alpha_NP/alpha_EM.
    """
    check_sigmas(sigmas)
    coupling = Coupling(spin)
    dataset = load_planned(source, **options)
    truth = ideal(dataset, precision, mass_precision)
    bent = with_own_lines(with_observed_source(truth, dataset))
    truth = with_own_lines(truth)
    grid, gauge = mass_grid([truth], masses), 1 + truth.spurions
    count = math.comb(len(truth.names), gauge + 1)
    limits.check("choices (select fewer transitions)", count, _MOST_CHOICES)
    limits.check("fits (select fewer transitions or masses)", count * grid.size, _MOST_FITS)
    model = regauged(fit_baseline(truth).model, range(gauge))
    scale, units, convention = _scale(model)
    table = table_of(truth)
    x = table.at(grid).values
    choices, notes = [], [describe_precision(truth), *assumptions(bent), convention]
    for chosen in map(list, combinations(range(len(truth.names)), gauge + 1)):
        names = tuple(truth.names[index] for index in chosen)
        weights = _cofactors(model.anchor.slopes[chosen])
        if np.isnan(x[:, chosen]).any(axis=1).all():
            continue
        try:
            expected = expected_limits([bent.select(transitions=names)], grid, sigmas, spin)
        except KingfitError as refusal:
            notes.append(phrase("Left out: {}. {}.", " & ".join(names), refusal))
            continue
        pairs = spanning(common_pairs(model.network, chosen))
        choices.append(
            Choice(
                names,
                tuple(pairs),
                tuple(map(finite, scale * x[:, chosen] @ weights)),
                _nuclear_determinant(model, pairs) / abs(scale),
                _zero_crossings(table.select(names), weights),
                tuple(expected),
            )
        )
    if not choices:
        raise InputError(f"{truth.name}: no {gauge + 1} transitions share enough pairs and an X")
    for name, column in zip(truth.names, np.isnan(x).T, strict=True):
        if column.any():
            notes.append(f"X of {name} is lacking {mass_ranges(grid.tolist(), column.tolist())}.")
    return Sensitivity(
        truth.name,
        sigmas,
        tuple(grid.tolist()),
        ranked(choices, 0),
        *units,
        tuple(notes),
        coupling,
    )


def spanning(pairs: Sequence[Pair]) -> list[Pair]:
    """The first of `pairs` that close no loop."""
    kept: list[Pair] = []
    for pair in pairs:
        if independent_pairs([*kept, pair]) > len(kept):
            kept.append(pair)
    return kept


def ranked(choices: Sequence[Choice], row: int) -> tuple[Choice, ...]:
    return tuple(sorted(choices, key=lambda choice: choice.expected[row] or math.inf))


def _scale(model: KingModel) -> tuple[float, tuple[str, str], str]:
    """F of the first transition where it is known, the determinants' units, and a note on them."""
    dataset, blind = (
        model.network.dataset,
        "All choices go blind at high mass, where X becomes proportional to F.",
    )
    if len(model.gauge) > 1 or len(model.nuclear) > 1:
        gauge = ", ".join(dataset.names[index] for index in model.gauge)
        note = (
            f"The determinants have a column for each spurion and free term, with the shifts of "
            f"{gauge} in place of the unknown nuclear quantities; compare only their ratios."
        )
        return 1.0, ("Hz", "relative"), f"{note} {blind}"
    for transition, (slope,) in zip(dataset.transitions, model.anchor.slopes, strict=True):
        if transition.field_shift is not None and transition.field_shift.value and slope:
            note = f"F is that of {transition.name}, and follows from the slopes for the others."
            scale = float(transition.field_shift.value / slope)
            return scale, ("Hz^2/fm^2", "fm^2 u^2"), f"{note} {blind}"
    note = (
        f"No F is given, so the electronic determinant is divided by F of {dataset.names[0]}, "
        "and the nuclear one is multiplied by it."
    )
    return 1.0, ("Hz", "Hz u^2"), f"{note} {blind}"


def _cofactors(slopes: Floats) -> Floats:
    """w such that det(slopes, X) = w . X, for slopes of shape (n, n - 1)."""
    return np.array([np.linalg.det(np.column_stack([slopes, x])) for x in np.eye(len(slopes))])


def _nuclear_determinant(model: KingModel, pairs: Sequence[Pair]) -> float:
    potentials = np.vstack([model.nuclear, model.anchor.latent, model.network.neutrons])
    if len(pairs) < len(potentials):
        return 0.0
    columns = model.network.on_nodes(pairs) @ potentials.T
    return float(np.abs(np.diag(triangular_root(columns / columns[:, :1])).prod()))


def _zero_crossings(table: Coefficients, weights: Floats) -> tuple[float, ...]:
    determinant = table.values @ weights
    signed = np.abs(determinant) > _CANCELLED * (np.abs(table.values) @ np.abs(weights))
    rows, logs = np.flatnonzero(signed), np.log(table.mediator_masses)

    def at(log_mass: float) -> float:
        return float(table.at(math.exp(log_mass)).values[0] @ weights)

    return tuple(
        math.exp(scipy.optimize.brentq(at, logs[low], logs[high], xtol=1e-8))
        for low, high in pairwise(rows)
        if determinant[low] * determinant[high] < 0 and np.isfinite(determinant[low:high]).all()
    )
