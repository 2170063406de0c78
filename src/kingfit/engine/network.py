"""A data set as linear algebra: shifts are differences of a frequency per isotope."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kingfit.base.arrays import Floats, Ints, triangular_root
from kingfit.base.linear_algebra import solve_triangular
from kingfit.base.states import State
from kingfit.data import Dataset, NuclearTerm

Pair = tuple[State, State]


def origins(pairs: Iterable[Pair]) -> dict[State, State]:
    """For each isotope of `pairs`, the lightest isotope that a path of pairs joins it to."""
    origin: dict[State, State] = {}
    for pair in pairs:
        low, high = sorted(origin.setdefault(isotope, isotope) for isotope in pair)
        if low != high:
            origin = {isotope: low if old == high else old for isotope, old in origin.items()}
    return origin


def independent_pairs(pairs: Iterable[Pair]) -> int:
    """How many of `pairs` are left once those that close a loop are dropped."""
    origin = origins(pairs)
    return len(origin) - len(set(origin.values()))


def spanning(candidates: Iterable[Pair], start: Sequence[Pair] = ()) -> list[Pair]:
    """`start`, then each of `candidates` in turn that closes no loop with those before it."""
    pairs, origin = list(start), origins(start)
    for pair in candidates:
        if origin.get(pair[0], pair[0]) != origin.get(pair[1], pair[1]):
            pairs.append(pair)
            origin = origins(pairs)
    return pairs


def incidence(pairs: Sequence[Pair], isotopes: Sequence[State]) -> Floats:
    """(pairs, isotopes): +1 at A and -1 at A'."""
    column = {isotope: n for n, isotope in enumerate(isotopes)}
    columns = np.reshape([column.get(a, -1) for pair in pairs for a in pair], (-1, 2, 1))
    ends = columns == np.arange(len(isotopes))
    return np.asarray(ends[:, 0].astype(float) - ends[:, 1])


@dataclass(frozen=True)
class NuclearVectors:
    """Known functions of the isotope, weight_A / m_A^power: the mass shift's and the terms'.

    weights: (vectors, isotopes). powers: (vectors, 1).
    """

    weights: Floats
    powers: Floats

    @classmethod
    def of(
        cls, terms: Sequence[NuclearTerm], isotopes: Sequence[State], *, mass_shift: bool
    ) -> "NuclearVectors":
        weights = [term.weights(isotopes) for term in terms]
        powers = [term.mass_power for term in terms]
        if mass_shift:
            weights, powers = [np.ones(len(isotopes)), *weights], [1, *powers]
        return cls(np.reshape(weights, (-1, len(isotopes))), np.array(powers, float)[:, None])

    def differences(self, masses: Floats, incidence: Floats) -> Floats:
        """(vectors, pairs) for `incidence` (pairs, isotopes), without cancellation."""
        first, second = incidence.argmax(axis=1), incidence.argmin(axis=1)
        growth = np.expm1(-self.powers * np.log1p((incidence @ masses) / masses[second]))
        change = self.weights[:, first] * growth + self.weights @ incidence.T
        return np.asarray(change * masses[second] ** -self.powers)

    def change(self, masses: Floats, offsets: Floats) -> Floats:
        """(cases, vectors, isotopes): the change when `masses` move by (cases, isotopes) u."""
        growth = np.expm1(-self.powers * np.log1p(offsets / masses)[:, None])
        return self.weights * masses**-self.powers * growth

    def gradient(self, masses: Floats) -> Floats:
        """(..., vectors, isotopes): the derivative by each isotope's own mass (..., isotopes)."""
        return -self.powers * self.weights * masses[..., None, :] ** (-self.powers - 1)


def known_terms(
    dataset: Dataset, transitions: Ints, pairs: Sequence[Pair]
) -> tuple[Floats, Floats]:
    """The subtracted terms of `transitions` (pairs,) on `pairs` in Hz, and their error modes.

    They are taken at the measured masses: beside the mass shift, a term barely feels their errors.
    """
    subtracted, modes = np.zeros(len(pairs)), [np.zeros((len(pairs), 0))]
    for term in dataset.terms:
        if not term.free:
            shifts = term_shifts(term, dataset, transitions, pairs)
            subtracted += shifts.values
            modes += [shifts.coefficient_modes, shifts.nuclear_modes]
    return subtracted, np.hstack(modes)


class TermShifts(NamedTuple):
    """One subtracted term in Hz: `values` (pairs,), and its error modes (pairs, modes).

    `coefficient_modes` follow the term's `error_modes`. `nuclear_modes` come from the errors of
    its nuclear values, alone and times those of the coefficients.
    """

    values: Floats
    coefficient_modes: Floats
    nuclear_modes: Floats


def term_shifts(
    term: NuclearTerm, dataset: Dataset, transitions: Ints, pairs: Sequence[Pair]
) -> TermShifts:
    """What a term with known coefficients adds to `transitions` (pairs,) on `pairs`."""
    if not pairs:
        return TermShifts(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)))
    isotopes = sorted({isotope for pair in pairs for isotope in pair})
    masses, on_pairs = dataset.masses.nuclear(isotopes)[0], incidence(pairs, isotopes)
    (nuclear,) = NuclearVectors.of([term], isotopes, mass_shift=False).differences(masses, on_pairs)
    values, errors = term.known(dataset.names)[0], term.error_modes(dataset.names)
    # The root has no more columns than there are transitions, however many modes there are.
    second_moment = triangular_root(np.column_stack([values, errors]).T).T
    nuclear_errors = on_pairs @ term.weight_modes(isotopes)
    products = second_moment[transitions, :, None] * nuclear_errors[:, None, :]
    return TermShifts(
        values[transitions] * nuclear,
        errors[transitions] * nuclear[:, None],
        products.reshape(len(pairs), -1),
    )


def typical_errors(dataset: Dataset) -> dict[str, float]:
    """The median error in Hz of each transition's measurements."""
    return {
        name: float(np.median([s.error for s in dataset.shifts if s.transition == name]))
        for name in dataset.names
    }


class Network:
    """The measurements of a data set, less its subtracted terms, and how they hang together.

    Each connected piece of the pair network has its lightest isotope as origin. The other
    isotopes are the nodes, and a *potential* is a quantity at each node less that at its origin.
    """

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.isotopes = dataset.isotopes
        self.mass_numbers = np.array([int(isotope) for isotope in self.isotopes], float)
        self.masses, self.mass_errors = dataset.masses.nuclear(self.isotopes)
        origin = origins(dataset.pairs)
        self.nodes = [isotope for isotope in self.isotopes if origin[isotope] != isotope]
        self.node_incidence = self.incidence([(node, origin[node]) for node in self.nodes])
        self.neutrons = self.node_incidence @ self.mass_numbers
        self.shape = (len(dataset.names), len(self.nodes))

        pairs = [shift.pair for shift in dataset.shifts]
        self.transition_of = np.array([dataset.names.index(s.transition) for s in dataset.shifts])
        design = np.zeros((len(pairs), *self.shape))
        design[np.arange(len(pairs)), self.transition_of] = self.on_nodes(pairs)
        #: (shifts, transitions * nodes): shifts = design @ potentials.ravel()
        self.design = design.reshape(len(pairs), -1)

        #: (shifts,) in Hz, and (shifts, modes): the errors of the subtracted terms
        self.subtracted, self.term_modes = known_terms(dataset, self.transition_of, pairs)
        self.values = dataset.values - self.subtracted

    def incidence(self, pairs: Sequence[Pair]) -> Floats:
        """(pairs, isotopes): +1 at A and -1 at A'."""
        return incidence(pairs, self.isotopes)

    def on_nodes(self, pairs: Sequence[Pair]) -> Floats:
        """(pairs, nodes): turns a potential into its differences on `pairs`."""
        return self.incidence(pairs)[:, [self.isotopes.index(node) for node in self.nodes]]

    @cached_property
    def pairs_by_transition(self) -> list[list[Pair]]:
        shifts = self.dataset.shifts
        return [[s.pair for s in shifts if s.transition == name] for name in self.dataset.names]

    @cached_property
    def _origins_by_transition(self) -> list[dict[State, State]]:
        return [origins(pairs) for pairs in self.pairs_by_transition]

    def determines(self, transition: int, pair: Pair) -> bool:
        """Whether the transition's measurements give its shift on `pair`, directly or by sums."""
        origin = self._origins_by_transition[transition]
        return origin.get(pair[0], -1) == origin.get(pair[1], -2)

    @cached_property
    def typical_errors(self) -> Floats:
        """(transitions,): each one's median error in Hz."""
        return np.array(list(typical_errors(self.dataset).values()))

    @cached_property
    def noise(self) -> Floats:
        """(shifts, shifts): the lower triangular root of the covariance of `values`, in Hz."""
        errors, correlation = self.dataset.errors, self.dataset.correlation
        root = np.eye(errors.size) if correlation is None else np.linalg.cholesky(correlation)
        if self.term_modes.size:
            # Adding the covariances would round small errors away beside a large common one.
            stacked = np.hstack([root, self.term_modes / errors[:, None]])
            root = triangular_root(stacked.T).T
        return np.asarray(errors[:, None] * root)

    def whiten(self, residuals: Floats) -> Floats:
        """Residuals (shifts, ...) in Hz as independent unit normal deviates."""
        return solve_triangular(self.noise, residuals, lower=True)

    @cached_property
    def _compression(self) -> tuple[Floats | None, Floats]:
        weighted = self.whiten(self.design)
        if weighted.shape[0] <= weighted.shape[1]:
            return None, weighted
        basis, weights = np.linalg.qr(weighted)
        return basis, weights

    @property
    def weights(self) -> Floats:
        """(rows, transitions * nodes): the whitened design, no taller than it is wide."""
        return self._compression[1]

    def compress(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Residuals (cases, shifts) in Hz as (cases, rows) for `weights`, and the chi2 (cases,)
        of loops and repeats, which no model can change."""
        basis, white = self._compression[0], self.whiten(residuals.T).T
        if basis is None:
            return white, np.zeros(len(white))
        rows = white @ basis
        return rows, np.sum((white - rows @ basis.T) ** 2, axis=1)

    @cached_property
    def _averages(self) -> tuple[Floats, Floats]:
        """The potentials that fit best with no model (T, nodes), and their error modes."""
        # A piece of a transition's own network has no absolute level: hold its origin at zero.
        fitted = np.ravel(
            [
                [o.get(node, node) != node for node in self.nodes]
                for o in self._origins_by_transition
            ]
        )
        design = self.design[:, fitted]
        basis, root = np.linalg.qr(self.whiten(design))
        spread = solve_triangular(root, basis.T)
        best = np.linalg.lstsq(design, self.values)[0]
        best += spread @ self.whiten(self.values - design @ best)
        potentials, modes = np.zeros(fitted.size), np.zeros((fitted.size, len(self.values)))
        potentials[fitted], modes[fitted] = best, spread
        return potentials.reshape(self.shape), modes.reshape(*self.shape, -1)

    def cells(self, pairs: Sequence[Pair], transitions: Sequence[int]) -> tuple[Floats, Floats]:
        """The best shifts (pairs, transitions) in Hz from repeats and loops, with no model, and
        their response (pairs, transitions, shifts) to each whitened measurement.

        Only cells that the network `determines` have a meaning.
        """
        potentials, modes = self._averages
        select, rows = self.on_nodes(pairs), list(transitions)
        return select @ potentials[rows].T, np.einsum("pa,tak->ptk", select, modes[rows])
