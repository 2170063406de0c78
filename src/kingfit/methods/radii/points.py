"""The points of the calibrated King plots: shifts against radii, each divided by mu."""

from collections.abc import Sequence

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.states import neutrons_apart
from kingfit.engine.network import Pair, incidence
from kingfit.methods.radii.fitted import Fitted
from kingfit.methods.radii.likelihood import RadiiModel
from kingfit.methods.radii.result import CalibrationPoint


def calibration_points(
    fitted: Fitted, pairs: Sequence[Pair], transitions: Sequence[str]
) -> tuple[CalibrationPoint, ...]:
    """For each of `transitions`: the known radii, then the fitted ones on the rest of `pairs`."""
    model, network, points = fitted.model, fitted.model.network, []
    known = _known_changes(model, pairs)
    select = incidence(pairs, model.states)
    radii = fitted.estimate(lambda expansion: select @ expansion.squares).values
    covered = {frozenset(pair) for pair, *_ in known}
    entries = [(*entry, True) for entry in known] + [
        (pair, value, 0.0, False)
        for pair, value in zip(pairs, radii.tolist(), strict=True)
        if frozenset(pair) not in covered
    ]
    for name in transitions:
        t = network.dataset.names.index(name)
        # An isomer against its ground state has no mu to divide by.
        own = [e for e in entries if network.determines(t, e[0]) and neutrons_apart(e[0])]
        own_pairs = [entry[0] for entry in own]
        shifts, modes = network.cells(own_pairs, [t])
        mu = incidence(own_pairs, model.states) @ model.nuclear[0]
        heights = shifts[:, 0] / mu / 1e9
        errors = np.linalg.norm(modes[:, 0], axis=1) / np.abs(mu) / 1e9
        for n, ((a, b), value, error, is_known) in enumerate(own):
            x, x_error, y, y_error = map(
                float, (value / mu[n], error / abs(mu[n]), heights[n], errors[n])
            )
            points.append(CalibrationPoint(name, str(a), str(b), x, x_error, y, y_error, is_known))
    return tuple(points)


def _known_changes(model: RadiiModel, pairs: Sequence[Pair]) -> list[tuple[Pair, float, float]]:
    """The known radii as changes of <r^2> with errors; rms radii against one of themselves."""
    radii = model.network.dataset.known_radii
    references = {reference for _, reference in pairs}
    rms = [row for row, known in enumerate(radii) if known.reference is None]
    base = min(rms, key=lambda row: radii[row].isotope not in references, default=0)
    rows: Floats = np.column_stack([model.inputs, model.input_modes])
    changes = []
    for row, known in enumerate(radii):
        own = rows[row] - rows[base] if known.reference is None else rows[row]
        pair = known.isotope, known.reference or radii[base].isotope
        changes.append((pair, float(own[0]), float(np.linalg.norm(own[1:]))))
    return changes
