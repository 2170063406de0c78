"""A data set's fitted King line, as the means to predict any further measurement."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.data import Dataset, Shift
from kingfit.engine.baseline import fit_baseline
from kingfit.engine.level_loops import sums_of, with_loops_closed
from kingfit.engine.model import free_vectors
from kingfit.engine.network import Network
from kingfit.planning.loops import with_summed_terms


@dataclass(frozen=True)
class World:
    """A data set, and the King line that predicts any further shift in it.

    basis: the transitions that are fitted; each of the others is a sum of them.
    gauge: the indices of the first transitions that are independent, one for each nuclear unknown.
    latent: each isotope's frequency (gauge,) in those transitions, in Hz.
    slopes: (transitions, gauge). intercepts: (transitions, free nuclear vectors).
    """

    truth: Dataset
    basis: tuple[str, ...]
    gauge: tuple[int, ...]
    latent: dict[State, Floats]
    slopes: Floats
    intercepts: Floats

    @classmethod
    def of(cls, dataset: Dataset) -> "World":
        fitted = with_loops_closed(dataset)
        model, sums = fit_baseline(fitted).model, sums_of(dataset, fitted.names)
        ranks = [np.linalg.matrix_rank(sums[: row + 1]) for row in range(len(sums))]
        gauge = [ranks.index(rank) for rank in range(1, dataset.spurions + 2)]
        slopes, intercepts = sums @ model.anchor.slopes, sums @ model.anchor.intercepts
        slopes = np.asarray(np.linalg.solve(slopes[gauge].T, slopes.T).T, dtype=float)
        slopes[gauge] = np.eye(len(gauge))
        latent = {isotope: np.zeros(len(gauge)) for isotope in dataset.isotopes}
        latent |= dict(zip(model.network.nodes, (sums[gauge] @ model.potentials).T, strict=True))
        return cls(
            with_summed_terms(dataset, fitted.names),
            fitted.names,
            tuple(gauge),
            latent,
            slopes,
            intercepts - slopes @ intercepts[gauge],
        )

    def nuclear(self, network: Network) -> tuple[Floats, Floats]:
        """For each shift of `network`, what its slopes and its intercepts multiply."""
        pairs = [shift.pair for shift in network.dataset.shifts]
        latent = np.array([self.latent[first] - self.latent[second] for first, second in pairs])
        known = free_vectors(network).differences(network.masses, network.incidence(pairs))
        return latent, known.T

    def predicted(self, network: Network) -> Floats:
        """(shifts,) in Hz: the shifts of `network` on the King line, with the subtracted terms."""
        (latent, known), rows = self.nuclear(network), network.transition_of
        field_shifts = np.sum(self.slopes[rows] * latent, axis=1)
        mass_shifts = np.sum(self.intercepts[rows] * known, axis=1)
        return np.asarray(field_shifts + mass_shifts + network.subtracted)

    def measuring(self, shifts: Sequence[Shift]) -> "World":
        """The same with these further, independent measurements, at their predicted values."""
        return self.measured_as(self.truth.extended(shifts))

    def measured_as(self, grown: Dataset) -> "World":
        """The same with `grown` as its set, whose further shifts take their predicted values."""
        values, new = grown.values, slice(len(self.truth.shifts), None)
        values[new] = self.predicted(Network(grown))[new]
        return replace(self, truth=grown.with_values(values))
