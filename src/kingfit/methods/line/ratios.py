"""Each transition's slope against the first, where spurions make the King line a plane.

A spurion's values can trade any multiple of the radii, or of 1/m, against the slopes and the
intercepts. The convention here gives it no such part: over the isotopes, each counting equally, it
is orthogonal to the first transition's shifts, to 1/m and to any free term. A real source has
such a part, so the errors include one as large as the spurion is in the directions that show.
"""

import numpy as np

from kingfit.base.arrays import Floats, unit_columns
from kingfit.base.linear_algebra import null_space
from kingfit.engine.model import KingModel


def ratios(model: KingModel) -> tuple[Floats, Floats]:
    """(slope, intercept in Hz u) of each transition but the first, (lines, 2), and their error
    modes, (lines, 2, modes)."""
    network = model.network
    # In this basis, each isotope counts equally whichever is the origin.
    even = np.linalg.pinv(network.node_incidence)
    even = null_space(null_space(network.node_incidence).T).T @ even
    design, norms = unit_columns(even @ np.vstack([model.potentials[0], model.nuclear]).T)
    inverse = np.linalg.pinv(design) / norms[:, None]
    shifts = model.potentials[1:] @ even.T
    coefficients = shifts @ inverse.T

    derivatives = model.derivatives()
    off_line = derivatives[:, 1:] - coefficients[:, :1] * derivatives[:, :1]
    by_mass = coefficients[:, 1:] @ model.vectors.gradient(model.anchor.masses)
    moves = (network.node_incidence * network.mass_errors).T
    off_line[model.masses] -= by_mass.T[..., None] * moves[:, None]
    measured = np.einsum("pjc,pk->jck", off_line @ (inverse[:2] @ even).T, model.error_modes)

    unseen = null_space(design.T)
    scatter = shifts @ unseen / np.sqrt(unseen.shape[1])
    hidden = np.einsum("jd,cn->jcdn", scatter, inverse[:2]).reshape(len(shifts), 2, -1)
    return coefficients[:, :2], np.concatenate([measured, hidden], axis=2)
