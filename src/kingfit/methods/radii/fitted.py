"""A fit of the radii's likelihood: what it determines, and where each error comes from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kingfit.base.arrays import Bools, Floats, unit_columns
from kingfit.base.linear_algebra import null_space
from kingfit.data.systematics import assumed_systematic_covariance
from kingfit.engine.network import Pair, incidence
from kingfit.methods.radii.likelihood import Expansion, RadiiModel

#: Picks quantities (count, size + 1) out of an expansion, or linear combinations of them.
Pick = Callable[[Expansion], Floats]
#: The error that rounding leaves of an exact result: in its usual unit, or relative if larger.
ROUNDING = 1e-13


def without_rounding(
    values: Floats, covariance: Floats, units: Sequence[float] | float = 1.0
) -> tuple[Floats, Floats]:
    """Exact results get no error, and lose the digits that are noise; `units` are the usual."""
    sizes = np.maximum(np.abs(values), units)
    exact = np.diag(covariance) <= (ROUNDING * sizes) ** 2
    decimals = (11 - np.floor(np.log10(sizes))).astype(int).tolist()
    rounded = [round(value, n) + 0.0 for value, n in zip(values.tolist(), decimals, strict=True)]
    return np.where(exact, rounded, values), np.where(exact | exact[:, None], 0.0, covariance)


class Freedom:
    """The directions in which no measurement holds the parameters.

    That is a matter of which measurements exist, so it is judged at generic values.
    """

    def __init__(self, model: RadiiModel) -> None:
        random = np.random.default_rng(0)
        # States of one mass number have one mass shift.
        _, number = np.unique([int(state) for state in model.states], return_inverse=True)
        nuclear = random.normal(size=model.nuclear.shape)
        nuclear[0] = nuclear[0, number]
        parameters = random.normal(size=model.size)
        parameters[model.field_shift] = 1.0
        self._generic = model.expand(parameters, nuclear)
        self._free = null_space(model.predicted(self._generic)[:, :-1], rcond=1e-11)
        self.rank: int = model.size - self._free.shape[1]

    def determines(self, pick: Pick) -> Bools:
        return np.asarray(
            np.linalg.norm(pick(self._generic)[..., :-1] @ self._free, axis=-1) < 1e-8
        )


@dataclass(frozen=True)
class Estimates:
    """Values (count,), and their response (count, equations) to each whitened measurement."""

    values: Floats
    gain: Floats


class Fitted:
    """`model` at its best `parameters`."""

    def __init__(self, model: RadiiModel, freedom: Freedom, parameters: Floats) -> None:
        self.model, self.determines, self.parameters = model, freedom.determines, parameters
        self._expansion = model.expand(parameters)
        jacobian, self.residuals = model.linearise(parameters)
        self.chi2 = float(self.residuals @ self.residuals)
        self.dof = len(jacobian) - freedom.rank
        scaled, norms = unit_columns(jacobian)
        left, sizes, right = np.linalg.svd(scaled, full_matrices=False)
        #: (equations, rank): the whitened changes of the measurements that the model can follow
        self.basis = left[:, : freedom.rank]
        # Values that happen to be degenerate give vast errors.
        sizes = np.maximum(sizes[: freedom.rank], 1e-16)
        self._modes = right[: freedom.rank].T / sizes / norms[:, None]

    def estimate(self, pick: Pick) -> Estimates:
        """Only the quantities that the fit `determines` have a meaning."""
        picked = pick(self._expansion)
        return Estimates(picked[:, -1], picked[:, :-1] @ self._modes @ self.basis.T)

    @cached_property
    def whitener(self) -> Floats:
        """(equations, equations): a unit change of each measurement, whitened."""
        return self.model.whiten(np.eye(len(self.residuals)))

    def covariances(self, estimates: Estimates) -> tuple[Floats, Floats]:
        """(count, count) from the shifts and masses, and from the known radii and given factors."""
        model, gain = self.model, estimates.gain
        measured = np.hstack([gain[:, model.shift_rows], gain[:, model.mass_rows]])
        atomic = gain @ self.whitener[:, model.input_rows] @ model.input_modes
        return measured @ measured.T, atomic @ atomic.T

    def covariance(self, estimates: Estimates) -> Floats:
        """(count, count) from all errors together."""
        return np.asarray(np.add(*self.covariances(estimates)))

    def changes(self, pairs: Sequence[Pair]) -> Pick:
        """Picks the change of <r^2> on each pair."""
        select = incidence(pairs, self.model.states)
        return lambda expansion: select @ expansion.squares

    def by_shift(self, estimates: Estimates) -> Floats:
        """(count, shifts): the change for one hertz in each shift."""
        return np.asarray(estimates.gain @ self.whitener[:, self.model.shift_rows])

    def systematic_variances(self, estimates: Estimates) -> Floats:
        """(count,): what the shifts' `syst` and the errors of subtracted terms contribute."""
        network, gain = self.model.network, self.by_shift(estimates)
        own = np.sum(gain @ assumed_systematic_covariance(network.dataset) * gain, axis=1)
        return np.asarray(np.maximum(own, 0) + np.sum((gain @ network.term_modes) ** 2, axis=1))
