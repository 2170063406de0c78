"""The King line's likelihood, with known radii and given F and K as further measurements.

As in the engine, the true frequencies u of the gauge transitions stand in for the nuclei, and
every other transition follows nu_j = B_j . u + k_j . v(masses). With F and K of the first gauge
transition, the pivot,

    <r^2> = (u - K mu)/F + constant,    F_j = B_j F,    K_j = k_j + B_j K.

So the shifts, which may be known to 1e-11, never meet F and K, which are known to percents.
Nothing need be determined: `Fitted` finds out what is.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats, triangular_root
from kingfit.base.linear_algebra import block_diagonal, solve_triangular
from kingfit.data import Transition
from kingfit.engine.network import Network, NuclearVectors, incidence

# An exact value gets this relative error, which no error that is reported includes.
_EXACT = 1e-9


@dataclass(frozen=True)
class Expansion:
    """What the parameters predict. Each last axis holds the derivatives by them, then the value.

    frequencies: (transitions, states, .) in Hz. squares: <r^2>, (states, .) in fm^2.
    factors: F and K, (transitions, 2, .) in Hz/fm^2 and Hz u. parameters: (size, .).
    """

    frequencies: Floats
    squares: Floats
    factors: Floats
    parameters: Floats


class RadiiModel:
    """The measurements of a network's data set, against the transitions `gauge`.

    Its equations are the shifts, the known radii, the given factors and the masses, in that order.
    """

    def __init__(self, network: Network, gauge: Sequence[int]) -> None:
        dataset = network.dataset
        self.network, self.states, self.gauge = network, dataset.states, list(gauge)
        self.others = [j for j in range(len(dataset.names)) if j not in self.gauge]
        #: the transitions that have an F and a K; a spurion leaves the others' to convention
        self.factored = self.gauge[:1] if dataset.spurions else list(range(len(dataset.names)))
        self.masses, self.mass_errors = (
            dataset.masses.of_atoms(dataset.element, self.states)
            if dataset.atomic_masses and dataset.element
            else dataset.masses.nuclear(self.states)
        )
        free = [term for term in dataset.terms if term.free]
        self.vectors = NuclearVectors.of(free, self.states, mass_shift=True)
        from_first = incidence([(state, self.states[0]) for state in self.states], self.states)
        #: (vectors, states): 1/m and the free terms, less their values at the first state
        self.nuclear = self.vectors.differences(self.masses, from_first)
        self.on_shifts = incidence([shift.pair for shift in dataset.shifts], self.states)

        states, gauge_size, others = len(self.states), len(self.gauge), len(self.others)
        sizes = [gauge_size * states, others * gauge_size, others * len(self.nuclear), 3, states]
        ends = np.cumsum([0, *sizes]).tolist()
        #: where each kind of parameter sits; the masses count in standard errors
        self.latent, self.slopes, self.intercepts, _, self.pulls = map(slice, ends[:-1], ends[1:])
        self.field_shift, self.mass_shift, self.constant = range(ends[3], ends[4])
        self.size: int = ends[-1]

        #: (transition, 0 for F or 1 for K) of each factor that is given
        self.given = [
            (t, kind)
            for t in self.factored
            for kind, factor in enumerate(_factors(dataset.transitions[t]))
            if factor is not None
        ]
        self.on_radii, radii, radii_modes = self._known_radii()
        #: whether the known radii say anything about changes of radius
        self.calibrated = len(radii) > 1 or any(known.reference for known in dataset.known_radii)
        factors, factor_modes = self._given_factors()
        #: the known radii and the given factors, and their response to independent errors
        self.inputs = np.concatenate([radii, factors])
        self.input_modes: Floats = block_diagonal(radii_modes, factor_modes)
        self._input_noise = self._root(np.maximum(np.abs(self.inputs), self._usual_sizes()))
        ends = np.cumsum([0, len(dataset.shifts), len(self.inputs), states]).tolist()
        self.shift_rows, self.input_rows, self.mass_rows = map(slice, ends[:-1], ends[1:])
        self.measured = np.concatenate([network.values, self.inputs, np.zeros(states)])

    def _known_radii(self) -> tuple[Floats, Floats, Floats]:
        """How they follow from <r^2> (known, states), their values in fm^2, and their modes."""
        radii = self.network.dataset.known_radii
        design, common = np.zeros((len(radii), len(self.states))), np.zeros((len(radii), 2))
        values, errors = np.zeros((2, len(radii)))
        for row, known in enumerate(radii):
            design[row, self.states.index(known.isotope)] = 1
            if known.reference is None:
                values[row], errors[row] = known.value**2, 2 * known.value * known.error
                common[row, 0] = 2 * known.value * known.common
            else:
                design[row, self.states.index(known.reference)] = -1
                values[row], errors[row] = known.value, known.error
                common[row, 1] = np.copysign(known.common, known.value)
        return design, values, np.hstack([np.diag(errors), common])

    def _given_factors(self) -> tuple[Floats, Floats]:
        values, modes = np.zeros(len(self.given)), np.zeros((len(self.given), len(self.given)))
        for row, (t, kind) in enumerate(self.given):
            transition = self.network.dataset.transitions[t]
            values[row], error = _factors(transition)[kind] or (0, 0)
            rho = transition.factor_correlation if kind and (t, 0) in self.given else 0.0
            modes[row, row - 1] = rho * error
            modes[row, row] = np.sqrt(1 - rho**2) * error
        return values, modes

    def _usual_sizes(self) -> Floats:
        return np.array([1.0] * len(self.on_radii) + [(1e6, 1e9)[kind] for _, kind in self.given])

    def _root(self, sizes: Floats) -> Floats:
        modes = np.hstack([self.input_modes, np.diag(_EXACT * sizes)])
        return triangular_root(modes.T).T if sizes.size else np.zeros((0, 0))

    def expand(self, parameters: Floats, nuclear: Floats | None = None) -> Expansion:
        """The predictions at `parameters` (size,); with `nuclear`, for these exact vectors."""
        states, others = np.arange(len(self.states)), len(self.others)
        own = np.hstack([np.eye(self.size), parameters[:, None]])
        vectors = np.zeros((*self.nuclear.shape, self.size + 1))
        if nuclear is None:
            offsets = parameters[self.pulls] * self.mass_errors
            nuclear = self.nuclear + self.vectors.change(self.masses, offsets[None])[0]
            by_mass = self.vectors.gradient(self.masses + offsets) * self.mass_errors
            vectors[:, states, self.pulls.start + states] = by_mass
        vectors[..., -1] = nuclear

        latent = own[self.latent].reshape(len(self.gauge), len(states), -1)
        slopes = own[self.slopes].reshape(others, len(latent), 1, self.size + 1)
        intercepts = own[self.intercepts].reshape(others, len(vectors), 1, self.size + 1)
        frequencies = np.zeros((others + len(latent), *latent.shape[1:]))
        frequencies[self.gauge] = latent
        frequencies[self.others] = _times(slopes, latent).sum(1) + _times(intercepts, vectors).sum(
            1
        )

        pivot = own[[self.field_shift, self.mass_shift]]
        factors = np.tile(pivot, (len(frequencies), 1, 1))
        factors[self.others] = _times(slopes[:, 0], pivot)
        factors[self.others, 1] += intercepts[:, 0, 0]
        inverse = np.append(-pivot[0, :-1] / pivot[0, -1], 1) / pivot[0, -1]
        squares = _times(latent[0] - _times(pivot[1], vectors[0]), inverse) + own[self.constant]
        return Expansion(frequencies, squares, factors, own)

    def predicted(self, expansion: Expansion) -> Floats:
        """(equations, size + 1): each measurement's derivatives and prediction, in its unit."""
        shifts = np.zeros((len(self.on_shifts), self.size + 1))
        for transition, frequencies in enumerate(expansion.frequencies):
            rows = self.network.transition_of == transition
            shifts[rows] = self.on_shifts[rows] @ frequencies
        radii = self.on_radii @ expansion.squares
        factors = (expansion.factors[entry] for entry in self.given)
        return np.vstack([shifts, radii, *factors, expansion.parameters[self.pulls]])

    def whiten(self, columns: Floats) -> Floats:
        """Changes (equations, ...) of the measurements, as independent unit normal deviates."""
        white = columns.copy()
        white[self.shift_rows] = self.network.whiten(columns[self.shift_rows])
        if self.inputs.size:
            inputs = columns[self.input_rows]
            white[self.input_rows] = solve_triangular(self._input_noise, inputs, lower=True)
        return white

    def linearise(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The whitened Jacobian (equations, size) and residuals (equations,)."""
        system = self.predicted(self.expand(parameters))
        system[:, -1] = self.measured - system[:, -1]
        system = self.whiten(system)
        return system[:, :-1], system[:, -1]


def _factors(transition: Transition) -> list[tuple[float, float] | None]:
    both = transition.field_shift, transition.mass_shift
    return [None if factor is None else (factor.value, factor.error) for factor in both]


def _times(first: Floats, second: Floats) -> Floats:
    """The product of two quantities whose last axes hold derivatives and then the value."""
    product = first * second[..., -1:] + second * first[..., -1:]
    product[..., -1] /= 2
    return product
