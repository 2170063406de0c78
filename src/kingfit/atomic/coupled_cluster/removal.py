"""The equations of one hole in closed shells.

To remove the electron of an orbital h is to excite it to a ghost g: a particle that interacts with
nothing. So the equations of the closed shells serve as they are, with t_gh = 1. The equation that
would fix t_gh fixes the ghost's energy instead, which is then that of the correlated orbital h.
"""

import numpy as np

from kingfit.atomic.coupled_cluster import equations
from kingfit.atomic.coupled_cluster.equations import Amplitudes
from kingfit.atomic.coupled_cluster.interaction import Interaction
from kingfit.base.arrays import Floats


def residuals(h: Interaction, t: Amplitudes) -> tuple[Amplitudes, Floats]:
    """As `equations.residuals`. The energies are those of the removed electrons."""
    (singles, doubles), _ = equations.residuals(h, t)
    layout, ghosts = h.indices.pairs, h.indices.ghosts
    shifts = np.zeros_like(h.energies)
    shifts[ghosts] = -singles[ghosts, h.indices.removed]
    singles += shifts[:, None] * t.singles
    doubles += layout.antisymmetrised(layout.on_first(np.diag(shifts), t.doubles))
    return Amplitudes(singles, doubles), (h.energies + shifts)[ghosts]


def second_order_energies(h: Interaction) -> Floats:
    """e_h + <h|Sigma1|h> in hartree, with Sigma1 at the energy of the outermost orbital.

    At its own energy a deeper hole could decay into two outer ones, and Sigma1 would have poles.
    """
    indices, e = h.indices, h.energies
    outermost = e[indices.core].max()
    j, p, q, i, m = indices.pairs.elements()
    squares = (2 * j + 1) * h.integrals**2 / 2
    # These are the pairs that the hole takes with it, and those that can now fall into it.
    lost, gained = indices.has_doubles, ~indices.in_core[q] & (h.integrals != 0)
    energies = []
    for hole in indices.removed:
        x, y = np.flatnonzero(lost & (i == hole)), np.flatnonzero(gained & (p == hole))
        total = np.sum(squares[x] / (outermost + e[m[x]] - e[p[x]] - e[q[x]]))
        total += np.sum(squares[y] / (outermost + e[q[y]] - e[i[y]] - e[m[y]]))
        energies.append(e[hole] + total / (indices.labels.two_j[hole] + 1))
    return np.array(energies)
