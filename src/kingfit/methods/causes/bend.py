"""The bend of a set's King plots: what no straight line takes up, for each isotope and in Hz."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from scipy.linalg import solve_triangular

from kingfit.atomic.higher_order import Factor
from kingfit.base.arrays import Floats, triangular_root, unit_columns
from kingfit.data import Dataset, NuclearTerm
from kingfit.engine.network import Network, NuclearVectors, incidence, origins, term_shifts
from kingfit.engine.significance import POOR_FIT_P_VALUE, p_value
from kingfit.errors import InputError
from kingfit.methods.shared_pairs import shared_pairs


@dataclass(frozen=True)
class Bend:
    """`values` (lines, directions) in Hz, and their error `modes` (lines, directions, modes).

    The directions are those of `KingPlots.patterns`. The errors of two bends are independent.
    """

    values: Floats
    modes: Floats

    def __sub__(self, other: "Bend") -> "Bend":
        return Bend(self.values - other.values, np.concatenate([self.modes, other.modes], axis=2))

    def of_line(self, line: int) -> "Bend":
        return Bend(self.values[[line]], self.modes[[line]])

    @property
    def chi2(self) -> float:
        """Against no bend at all, for `values.size` degrees of freedom."""
        return float(np.sum((self._whitening() @ self.values.ravel()) ** 2))

    @property
    def could_be_zero(self) -> bool:
        return p_value(self.chi2, self.values.size) >= POOR_FIT_P_VALUE

    def one_pattern(self) -> tuple[float, int]:
        """The chi2 and degrees of freedom of one pattern in all lines, with a free weight in each.

        That is what any single cause makes, whatever its electronic factors are.
        """
        lines, directions = self.values.shape
        dof = (lines - 1) * (directions - 1)
        if dof == 0:
            return 0.0, 0
        whitening = self._whitening()
        wanted, design = whitening @ self.values.ravel(), whitening.reshape(-1, lines, directions)

        def misses(pattern: Floats) -> Floats:
            basis = np.linalg.qr(design @ pattern)[0]
            return np.asarray(wanted - basis @ (basis.T @ wanted))

        # The errors of the lines differ widely, so each line's own pattern is tried as the start.
        starts = (own / np.linalg.norm(own) for own in self.values if own.any())
        fits = (scipy.optimize.least_squares(misses, start) for start in starts)
        return min((2 * float(fit.cost) for fit in fits), default=0.0), dof

    def _whitening(self) -> Floats:
        """Turns the errors of the flattened `values` into independent unit normal deviates."""
        root = triangular_root(self.modes.reshape(self.values.size, -1).T)
        return np.asarray(solve_triangular(root, np.eye(self.values.size), trans="T"))


class KingPlots:
    """The King plots of `lines` against a set's first transition, on the isotopes that all have.

    patterns: (isotopes, directions), orthonormal. They span the values for each isotope that no
        constant, mass shift and field shift can add up to.
    seen: the bend of the measurements, less the set's subtracted terms.
    """

    def __init__(self, dataset: Dataset) -> None:
        self._dataset, network = dataset, Network(dataset)
        pairs, self._transitions = shared_pairs(network)
        origin = origins(pairs)
        ((first, _),) = Counter(origin.values()).most_common(1)
        self.isotopes = sorted(isotope for isotope in origin if origin[isotope] == first)
        if len(self.isotopes) < 4:
            raise InputError("no four isotopes are joined by pairs that two transitions share")
        self.reference, *self.lines = (dataset.names[row] for row in self._transitions)
        self._pairs = [(isotope, first) for isotope in self.isotopes[1:]]

        shifts, shift_modes = network.cells(self._pairs, self._transitions)
        inverse_mass = NuclearVectors.of((), network.isotopes, mass_shift=True)
        on_pairs = network.incidence(self._pairs)
        (mu,) = inverse_mass.differences(network.masses, on_pairs)
        #: (isotopes, 2): the mass shift's vector and the reference's shifts, from the first isotope
        self._straight = np.vstack([np.zeros(2), np.column_stack([mu, shifts[:, 0]])])
        plane, norms = unit_columns(np.column_stack([self._straight, np.ones(len(self.isotopes))]))
        self.patterns = np.linalg.qr(plane, mode="complete")[0][:, 3:]
        measured = np.vstack([np.zeros(len(self.lines)), shifts[:, 1:]])
        intercepts, slopes, _ = np.linalg.lstsq(plane, measured)[0] / norms[:, None]
        #: (lines, transitions): each line less its slope times the reference
        self._combinations = np.column_stack([-slopes, np.eye(len(slopes))])

        mu_modes = on_pairs * inverse_mass.gradient(network.masses) * network.mass_errors
        mass_modes = -intercepts[:, None, None] * (self.patterns[1:].T @ mu_modes)
        of_shifts = self._bend(shifts.T, shift_modes.swapaxes(0, 1))
        self.seen = Bend(of_shifts.values, np.concatenate([of_shifts.modes, mass_modes], axis=2))

    def of_term(self, term: NuclearTerm) -> Bend:
        """The bend that a term with known coefficients makes."""
        shape = len(self._transitions), len(self._pairs)
        transitions = np.repeat(self._transitions, shape[1])
        shifts = term_shifts(term, self._dataset, transitions, self._pairs * shape[0])
        modes = np.hstack([shifts.coefficient_modes, shifts.nuclear_modes])
        return self._bend(shifts.values.reshape(shape), modes.reshape(*shape, modes.shape[1]))

    def weights(self, factor: Factor) -> Factor:
        """What the `factor` of each of the set's transitions comes to in each line's King plot."""
        rows = self._transitions
        return Factor(
            self._combinations @ factor.values[rows], self._combinations @ factor.error_modes[rows]
        )

    def on_neighbours(self) -> Floats:
        """(isotopes - 1, isotopes): the visible part of each isotope's value less the next one's.

        As is usual in the field, what a straight King plot takes up is fitted to those differences
        and removed, and not to the values themselves.
        """
        differences = incidence(list(pairwise(self.isotopes)), self.isotopes)
        taken_up = np.linalg.qr(unit_columns(differences @ self._straight)[0])[0]
        return np.asarray(differences - taken_up @ (taken_up.T @ differences))

    def _bend(self, shifts: Floats, modes: Floats) -> Bend:
        """Of shifts (transitions, pairs) with their modes (transitions, pairs, modes)."""
        patterns = self.patterns[1:]
        in_lines = np.tensordot(self._combinations, modes, axes=1)
        return Bend(self._combinations @ shifts @ patterns, patterns.T @ in_lines)
