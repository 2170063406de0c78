"""The limit from a data set that has one more source of nonlinearity, of unknown shape and size.

The source has a fixed weight in each transition, and an independent Gaussian value for each
isotope. In one combination of transitions, chosen without a look at the residual, the boson's
shift can then be c times the residual only by a coincidence (`cancellation`). Noise and the
errors of X are a second margin, added in quadrature:

    limit = residual + hypot((c - 1) residual, N error),    all in units of alpha.

The error grows with alpha, so the limit is the last alpha that this accepts, if there is one.
"""

import numpy as np
from scipy import special

from kingfit.base.arrays import Floats, triangular_root
from kingfit.engine.blocks import Block, complete_blocks
from kingfit.engine.cancellation import hiding_factor, log_chance, log_tail
from kingfit.engine.components import Components
from kingfit.engine.network import Network

_LADDER = np.geomspace(0.03, 1e7, 52)
_HALVINGS = 18


class _Residual:
    """What the King line and the spurions leave of a block, in `directions` nuclear directions.

    They take up the block's leading singular vectors. The boson also tilts those, which changes
    its shape by `tilt` times the residual; with that, a block of the algebraic size gives the
    algebraic formula's value.
    """

    def __init__(self, block: Block, values: Floats, x: Floats, inner: Floats) -> None:
        gauge, count = 1 + block.network.dataset.spurions, max(len(values), len(x))
        left, sizes, right = np.linalg.svd(values)
        left, sizes = left.swapaxes(1, 2), np.maximum(sizes[:, :gauge], 1e-100)
        modes = right[:, None] @ np.einsum("cab,btk->catk", left, block.modes)
        residual = (left @ values @ right.swapaxes(1, 2))[:, gauge:, gauge:]
        neutrons, x = left @ block.neutrons, right @ block.mixing @ x[:, block.transitions]
        shape, visible = neutrons[:, gauge:], x[:, gauge:]
        self.directions: int = shape.shape[1]
        length = np.maximum(np.linalg.norm(shape, axis=1), 1e-100)[:, None, None]
        unit, by_neutrons = shape[:, None] / length, (neutrons[:, :gauge] / sizes)[:, None]
        tilt = by_neutrons @ x[:, :gauge]
        inner = right[:, :1] @ block.mixing @ inner[:, block.transitions, None]
        #: (cases,): the boson's shift at alpha = 1, as a part of the field shift that it mimics
        self.mimicry = np.abs(inner[:, 0, 0]) * np.linalg.norm(block.neutrons) / sizes[:, 0]

        # Along the boson's shape: the residual, its noise, and the errors of the boson's shift.
        along = (unit @ residual).swapaxes(1, 2)
        projected = np.einsum("ca,catk->ctk", unit[:, 0], modes[:, gauge:])
        noise = projected[:, gauge:]
        turned = np.einsum("cg,cgtk->ctk", x[:, :gauge, 0] / sizes, modes[:, :gauge, gauge:])
        from_data = tilt[..., :1] * noise - length * turned
        from_data -= visible[..., :1] * (by_neutrons @ projected[:, :gauge])
        from_x = length * visible[..., 1:] + along * tilt[..., 1:]

        white = np.linalg.inv(triangular_root(noise.swapaxes(1, 2))).swapaxes(1, 2)
        signal, measured = (white @ (length * visible[..., :1]))[..., 0], (white @ along)[..., 0]
        self.parts, turn = Components.of(
            np.broadcast_to(measured, signal.shape), signal, white @ np.dstack([from_data, from_x])
        )
        combinations = turn @ white
        #: (cases, components, directions), and (cases, components, all transitions)
        self._residual = combinations @ residual.swapaxes(1, 2)
        self._weights = np.zeros((*signal.shape, block.network.shape[0]))
        self._weights[..., block.transitions] = combinations @ right[:, gauge:] @ block.mixing
        self._unit, self._tilt = unit, tilt[..., :1]

        best = self.parts.signal[:, None] @ combinations
        scatter = np.sum((best[:, None] @ modes[:, gauge:, gauge:]) ** 2, axis=(1, 2, 3))
        #: (cases,): the limit that noise alone would give
        self.expected = hiding_factor(self.directions, 2.0) * np.sqrt(scatter)
        self.expected /= np.sum(self.parts.signal**2, axis=1).reshape(count)

    def _combination(self, alpha: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
        """Noise counts c times in the limit, and an error of X only N times."""
        alpha = alpha * (sigmas / hiding_factor(self.directions, sigmas))[:, None]
        blur = (alpha[..., None] * self.parts.spread[:, None]) ** 2
        return self.parts.weights(alpha), np.sum(blur / (1 + blur), axis=2)

    def sizes(self, alpha: Floats, sigmas: Floats) -> tuple[Floats, Floats, Floats]:
        """The residual, the noise and the whole margin for errors, in units of alpha, in a test
        at `alpha`; each (cases, trials)."""
        weights, blurred = self._combination(alpha, sigmas)
        residual = weights @ self._residual
        shift = (weights @ self.parts.signal[..., None]) * self._unit + self._tilt * residual
        length = np.linalg.norm(shift, axis=2)
        noise = np.linalg.norm(weights, axis=2)
        from_x = alpha * np.linalg.norm(weights * self.parts.spread[:, None], axis=2)
        # Weights that follow the errors of X favour its upward fluctuations, in every component
        # that those errors dominate.
        x_sigmas, several = np.repeat(sigmas[:, None], alpha.shape[1], axis=1), blurred > 1
        tail = np.exp(log_tail(x_sigmas[several]))
        x_sigmas[several] = np.sqrt(special.chdtri(blurred[several], tail))
        margin = np.hypot(sigmas[:, None] * noise, x_sigmas * from_x)
        return np.linalg.norm(residual, axis=2) / length, noise / length, margin / length

    def limit(self, sigmas: Floats) -> Floats:
        factor = hiding_factor(self.directions, sigmas)[:, None]

        def reach(alpha: Floats) -> Floats:
            residual, _, margin = self.sizes(alpha, sigmas)
            return np.asarray(residual + np.hypot((factor - 1) * residual, margin))

        ladder = reach(np.zeros_like(factor)) * _LADDER
        accepted = ~(ladder > reach(ladder))
        last = np.where(accepted, np.arange(_LADDER.size), 0).max(axis=1)
        inner = ladder[np.arange(len(last)), last][:, None]
        step = _LADDER[1] / _LADDER[0]
        for _ in range(_HALVINGS):
            step = np.sqrt(step)
            inner = np.where(inner * step > reach(inner * step), inner, inner * step)
        return np.where(accepted[:, -1], np.inf, inner[:, 0] * step)

    def weights(self, alpha: Floats, sigmas: Floats) -> Floats:
        return np.asarray((self._combination(alpha[:, None], sigmas)[0] @ self._weights)[:, 0])


class UnexplainedSource:
    """The test of a batch of cases, each on the complete block that is the most sensitive to it.

    x: (cases, transitions, 1 + modes) in Hz. scale_error: that of the logarithm of every X.
    inner: (cases, transitions), the part of X at the nucleus, whether or not `x` has it.
    shifts, masses: as for `KingModel.cases`. Where no block tests the model, there is no limit.
    """

    def __init__(
        self,
        network: Network,
        x: Floats,
        inner: Floats,
        scale_error: float,
        shifts: Floats | None = None,
        masses: Floats | None = None,
    ) -> None:
        self._scale_error, self._shape = scale_error, x.shape[:2]
        # Where X is zero, every ratio is undefined, and no alpha is rejected.
        with np.errstate(all="ignore"):
            blocks = [
                _Residual(b, b.measured(shifts, masses), x, inner) for b in complete_blocks(network)
            ]
        expected = [np.nan_to_num(block.expected, nan=np.inf) for block in blocks]
        chosen = np.argmin(expected, axis=0) if blocks else np.empty(0)
        self._used = [(b, chosen == n) for n, b in enumerate(blocks) if np.any(chosen == n)]
        #: (cases,): d, the nuclear directions that the model leaves; infinite with no block
        self.directions = np.full(len(x), np.inf)
        for block, own in self._used:
            self.directions[own] = block.directions

    @np.errstate(all="ignore")
    def limit(self, sigmas: Floats) -> Floats:
        """The limit on |alpha| (cases,) at `sigmas` (cases,); infinite where there is none."""
        limit = np.full(len(sigmas), np.inf)
        for block, own in self._used:
            log_factor = np.log(hiding_factor(block.directions, sigmas))
            scale = np.exp(np.hypot(log_factor, sigmas * self._scale_error) - log_factor)
            plain = block.limit(sigmas) * scale
            # A source that adds to the radii shrinks its own residual, by 1 - mimicry * alpha.
            root = np.sqrt(1 - 4 * block.mimicry * plain)
            limit[own] = np.nan_to_num(2 * plain / (1 + root), nan=np.inf, posinf=np.inf)[own]
        return limit

    def log_chance(self, sigmas: Floats, widening: Floats) -> Floats:
        """The logarithm of the chance (cases,) that a limit `widening` times that one fails."""
        chance = log_tail(sigmas)
        for block, own in self._used:
            factor = hiding_factor(block.directions, sigmas)
            fall = log_chance(block.directions, factor * widening)
            chance[own] += (fall - log_chance(block.directions, factor))[own]
        return chance

    def clearance(self, sigmas: float, share: float) -> Floats:
        """(cases,): how many standard errors X is above what a blind set reaches with this
        `share` of the chance of `sigmas`."""
        clearance = np.full(self._shape[0], -np.inf)
        for block, own in self._used:
            blind = special.chdtri(block.parts.signal.shape[1], share * np.exp(log_tail(sigmas)))
            clearance[own] = block.parts.strength[own] - np.sqrt(blind)
        return clearance

    @np.errstate(all="ignore")
    def onset(self, alpha: Floats, sigmas: Floats) -> Floats:
        """The |alpha| (cases,) below which this set, as it is tested at `alpha`, has no say.

        A source that hides the boson best leaves under 1 + 3/sqrt(d) times the boson's shift,
        nearly always. A larger residual shows that the source is too large to be a risk.
        """
        onset = np.full(len(alpha), np.inf)
        for block, own in self._used:
            residual, noise, _ = (size[:, 0] for size in block.sizes(alpha[:, None], sigmas))
            least = np.maximum(residual / (1 + 3 / np.sqrt(block.directions)), sigmas * noise)
            onset[own] = np.nan_to_num(least, nan=np.inf)[own]
        return onset

    @np.errstate(all="ignore")
    def weights(self, alpha: Floats, sigmas: Floats) -> Floats:
        """(cases, transitions): the combination that tests `alpha` (cases,), on any scale."""
        weights = np.zeros(self._shape)
        for block, own in self._used:
            weights[own] = block.weights(alpha, sigmas)[own]
        return weights
