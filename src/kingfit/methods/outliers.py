"""The one isotope, shift or known radius whose removal cures a poor fit."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats, unit_columns
from kingfit.base.states import State
from kingfit.base.text import joined, phrase
from kingfit.data import Dataset
from kingfit.data.omission import RADIUS, Omission
from kingfit.engine.baseline import Baseline, fit_baseline
from kingfit.engine.significance import POOR_FIT_P_VALUE, p_value, significance
from kingfit.errors import KingfitError

# The linearised fit ranks the suspects; this many of them are fitted anew.
_REFITS = 3
# A suspect within this many standard deviations of the first is named beside it.
_RIVAL = 0.5


@dataclass(frozen=True)
class Linearised:
    """A fit at its minimum. Its equations begin with the shifts, then any known radii.

    basis: (equations, parameters), orthonormal: the whitened changes that the model can follow.
    whitener: (equations, measurements): a unit change of each measurement, whitened.
    """

    residuals: Floats
    basis: Floats
    whitener: Floats

    def freeing(self, changes: Floats) -> tuple[float, int]:
        """The chi2 and the degrees of freedom lost if `changes` (measurements, any) are free."""
        columns = unit_columns(self.whitener @ changes)[0]
        columns -= self.basis @ (self.basis.T @ columns)
        left, sizes, _ = np.linalg.svd(columns, full_matrices=False)
        pulls = self.residuals @ left[:, sizes > 1e-7]
        return float(pulls @ pulls), pulls.size


def line_cure(dataset: Dataset, baseline: Baseline | None = None) -> str | None:
    """`cure` for a King line. Given a `baseline` that fits, it costs nothing."""
    try:
        baseline = baseline or fit_baseline(dataset)
    except KingfitError:
        return None
    if baseline.fits:
        return None
    model, network = baseline.model, baseline.model.network
    shifts, masses = len(network.values), len(network.masses)
    derivatives = network.design @ model.derivatives().reshape(model.size, -1).T
    jacobian = np.vstack([network.whiten(derivatives), np.eye(model.size)[model.masses]])
    errors = np.where(network.mass_errors > 0, network.mass_errors, np.inf)
    residuals = network.whiten(network.values - network.design @ model.potentials.ravel())
    fit = Linearised(
        np.append(residuals, (network.masses - model.anchor.masses) / errors),
        np.linalg.qr(unit_columns(jacobian)[0])[0],
        np.vstack([network.whiten(np.eye(shifts)), np.zeros((masses, shifts))]),
    )

    def refit(dataset: Dataset) -> tuple[float, int]:
        found = fit_baseline(dataset)
        return found.chi2, found.model.dof

    # With X, the chi2 beside this advice may be that of a fit with a boson.
    qualifier = "" if dataset.coefficients is None else " with no boson"
    return cure(network.dataset, fit, refit, qualifier)


def cure(
    dataset: Dataset,
    fit: Linearised,
    refit: Callable[[Dataset], tuple[float, int]],
    model: str = "",
) -> str | None:
    """Advice that names what to leave out, if one omission leaves a tested fit that is good.

    `refit` gives chi2 and the degrees of freedom of a data set; `model` is said after them.
    """
    chi2, dof = float(fit.residuals @ fit.residuals), len(fit.basis) - fit.basis.shape[1]
    ranked: dict[float, Omission] = {}
    for omission, changes in _suspects(dataset, fit.whitener.shape[1]):
        gain, lost = fit.freeing(changes)
        # The margin is for what the linearisation misses.
        if 0 < lost < dof and p_value(chi2 - 1.5 * gain, dof - lost) >= POOR_FIT_P_VALUE:
            # Of suspects that come to the same, the first is kept: an isotope before its shift.
            ranked.setdefault(float(f"{significance(gain, lost):.5g}"), omission)
    cures: dict[float, str] = {}
    for rank in sorted(ranked, reverse=True)[:_REFITS]:
        # An isotope is no rival of its own shift.
        own, first = ranked[rank], max(cures, default=rank)
        wider = own.transition is None and set(own.states) < set(ranked[first].states)
        if rank < first - _RIVAL or wider:
            continue
        try:
            chi2_left, dof_left = refit(own.applied(dataset))
        except KingfitError:
            continue
        if dof_left and p_value(chi2_left, dof_left) >= POOR_FIT_P_VALUE:
            advice = remedies.drop(own.label(dataset.element))
            cures[rank] = advice + phrase(
                ", without which $chi2$/dof = {:.1f}/{}{}", chi2_left, dof_left, model
            )
    return joined(", or ", cures.values()) or None


def _suspects(dataset: Dataset, measurements: int) -> Iterator[tuple[Omission, Floats]]:
    """Each omission, and the changes of the measurements that it would leave unseen."""
    unit = np.eye(measurements)
    by_state: defaultdict[State, dict[str, Floats]] = defaultdict(dict)
    cells: defaultdict[tuple[str, frozenset[State]], list[int]] = defaultdict(list)
    entries: list[tuple[str, tuple[State, ...], str]] = [
        (s.transition, s.pair, s.source) for s in dataset.shifts
    ]
    if measurements > len(entries):
        entries += [(RADIUS, known.states, "") for known in dataset.known_radii]
    for row, (name, states, _) in enumerate(entries):
        cells[name, frozenset(states)].append(row)
        for state, sign in zip(states, (1, -1), strict=False):
            by_state[state][name] = by_state[state].get(name, 0) + sign * unit[row]
    # An isotope's known radius is more often at fault than the isotope.
    for (name, _), rows in cells.items():
        if rows[0] >= len(dataset.shifts):
            yield Omission(entries[rows[0]][1], name), unit[:, rows]
    for state in sorted(by_state):
        yield Omission((state,)), np.transpose(list(by_state[state].values()))
    for (name, _), rows in cells.items():
        sources = sorted({entries[row][2] for row in rows})
        for source in sources:
            own = [row for row in rows if entries[row][2] == source]
            yield Omission(entries[own[0]][1], name, source if sources[1:] else None), unit[:, own]
