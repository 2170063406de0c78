"""A data set in a few numbers: what its King plot leaves unexplained, in units of alpha."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import special

from kingfit.base.arrays import Bools, Floats, Ints, triangular_root
from kingfit.base.constants import ALPHA_EM, EV_PER_HARTREE, FM_PER_BOHR
from kingfit.engine.blocks import Block, complete_blocks
from kingfit.engine.set_with_x import SetWithX
from kingfit.engine.significance import tail
from kingfit.engine.source.chance import hiding_factor

#: In fm^2: real charge radii depart from the pattern of the mass shift by at least this much.
#: Those of Yb, which are among the smoothest, do so by 0.02, and those of Ca by 0.2.
_LEAST_RADIUS_PATTERN = 0.01
#: In eV: the mass of a boson whose range is the Bohr radius.
_MASS_OF_ONE_BOHR = EV_PER_HARTREE / ALPHA_EM


@dataclass(frozen=True)
class Residual:
    """One combination of a set's transitions, scaled so that a boson shifts it by alpha.

    The arrays are (cases,).
    directions: d, how many independent patterns over the isotopes the King line leaves.
    along: the residual along the boson's pattern.
    length: its length in all d directions, but no less than its own uncertainty.
    noise: the standard error of `along`, from shifts, masses and subtracted terms.
    x_error: the relative error of the boson's shift in the combination, from X and from the fitted
        King line; infinite if the set sees no boson.
    x_freedom: in how many independent ways the choice of the combination could follow that error.
    scale_error: the relative error that all X share, which cannot make them vanish.
    tilt: in 1/alpha. The fitted King line gives way to a large boson, and leaves of it only
        alpha / (1 + tilt * alpha).
    rivalry: in 1/alpha. Where this times alpha reaches 1, boson and source could pose as the radii.
    weights: (cases, transitions), the combination, on any scale.
    """

    directions: Ints
    along: Floats
    length: Floats
    noise: Floats
    x_error: Floats
    x_freedom: Floats
    scale_error: Floats
    tilt: Floats
    rivalry: Floats
    weights: Floats
    has_source: bool
    element: str | None

    def __getitem__(self, rows: Ints | Bools) -> "Residual":
        return replace(self, **{name: getattr(self, name)[rows] for name in _ARRAYS})

    def visible(self, alpha: Floats) -> Floats:
        """How much of a coupling of magnitude `alpha` (cases,) is sure to stay in the residual."""
        return np.asarray(alpha / np.hypot(1 + self.tilt * alpha, self.rivalry * alpha))

    def x_margin(self, sigmas: float) -> Floats:
        """By which fraction X may be off at this level, after the choice of the combination."""
        return np.asarray(self.x_error * np.sqrt(special.chdtri(self.x_freedom, tail(sigmas))))

    def gain(self, sigmas: float) -> Floats:
        """From 1 for an exact X to 0 where X may be zero, so that a blind set fades out."""
        return np.asarray(np.sqrt(1 - np.minimum(self.x_margin(sigmas), 1) ** 2))


_ARRAYS = [field.name for field in fields(Residual) if field.name not in ("has_source", "element")]


def residual_of(data: SetWithX, sigmas: float, *, has_source: bool) -> Residual | None:
    """The residual of each case on the complete block that is the most sensitive to it.

    None if the set can reject no coupling: if no block of transitions and isotopes tests its
    model, or if it has both a spurion and a source. A spurion is free to cancel a boson of any
    size, and the source then passes for the spurion, so the data are the same for every alpha.
    """
    if has_source and data.dataset.spurions:
        return None
    blocks = complete_blocks(data.baseline.model.network)
    if not blocks:
        return None
    candidates, expected_limits = [], []
    for block in blocks:
        with np.errstate(all="ignore"):
            residual = _reduced(block, data, sigmas, has_source=has_source)
            factor = hiding_factor(int(residual.directions[0]), sigmas) if has_source else 1.0
            expected = factor * residual.noise / residual.gain(sigmas)
        candidates.append(residual)
        expected_limits.append(np.where(np.isfinite(expected), expected, np.inf))
    best, every = np.argmin(expected_limits, axis=0), np.arange(len(data.x))
    stacked = {name: np.array([getattr(c, name) for c in candidates]) for name in _ARRAYS}
    return replace(candidates[0], **{name: array[best, every] for name, array in stacked.items()})


def _reduced(block: Block, data: SetWithX, sigmas: float, *, has_source: bool) -> Residual:
    count, absorbed = len(data.x), 1 + block.network.dataset.spurions

    # The radii and the spurions take up the leading singular vectors of the shifts.
    measured = block.measured(data.shifts, data.masses)
    nuclear, sizes, electronic = np.linalg.svd(measured)
    nuclear = nuclear.swapaxes(1, 2)
    shifts = nuclear @ measured @ electronic.swapaxes(1, 2)
    modes = electronic[:, None] @ np.einsum("cab,btk->catk", nuclear, block.modes)
    neutrons = nuclear @ block.neutrons
    x = electronic @ block.mixing @ data.x[:, block.transitions]
    sizes = np.maximum(sizes[:, :absorbed], 1e-100)
    taken_up = neutrons[:, :absorbed] / sizes
    with_errors = (taken_up[:, None] @ x[:, :absorbed])[:, 0]
    tilt = np.hypot(with_errors[:, 0], sigmas * np.linalg.norm(with_errors[:, 1:], axis=1))
    rivalry = _rivalry_with_radii(block, data.mediator_masses) if has_source else np.zeros(count)

    # What is left, with its first nuclear direction turned along the boson's pattern.
    turn, pattern = np.linalg.qr(neutrons[:, absorbed:, None], mode="complete")
    turn = turn.swapaxes(1, 2) * np.where(pattern[:, :1] < 0, -1, 1)
    left = turn @ shifts[:, absorbed:, absorbed:]
    left_modes = np.einsum("cab,cbtk->catk", turn, modes[:, absorbed:, absorbed:])
    if not has_source:
        left, left_modes = _less_known_noise(left, left_modes)

    # The boson's shift there. Its errors are those of X, of the fitted slopes, and of the fitted
    # pattern of the radii and spurions, which takes up more or less of the boson's.
    strength = np.abs(pattern[:, :1])
    absorbed_x = x[:, :absorbed, 0] / sizes
    of_slopes = np.einsum("cj,cjtk->ctk", absorbed_x, modes[:, :absorbed, absorbed:])
    on_pattern = np.einsum("cb,cbjk->cjk", turn[:, 0], modes[:, absorbed:, :absorbed])
    of_pattern = taken_up[:, None] @ on_pattern
    from_fit = strength * of_slopes + x[:, absorbed:, :1] * of_pattern
    signal = np.dstack([strength * x[:, absorbed:], from_fit])
    choice, x_freedom = _combination(signal, left_modes[:, 0], sigmas + 1 + has_source)
    weights = choice[..., 0]

    combined = left @ choice
    residual = combined[..., 0]
    noise = np.linalg.norm(weights[:, None] @ left_modes[:, 0], axis=(1, 2))
    x_error = np.linalg.norm(weights[:, None] @ signal[..., 1:], axis=(1, 2))
    # A residual below the noise, or one that a slightly different X would not leave, is luck.
    from_x = np.linalg.norm(combined[..., 1:], axis=(1, 2))
    length = np.max([np.linalg.norm(residual, axis=1), noise, from_x], axis=0)
    sees = np.isfinite(length + x_error)
    on_transitions = np.zeros((count, block.network.shape[0]))
    mixed = (weights[:, None] @ electronic[:, absorbed:])[:, 0]
    on_transitions[:, block.transitions] = mixed @ block.mixing
    return Residual(
        directions=np.full(count, residual.shape[1]),
        along=np.where(sees, residual[:, 0], 0.0),
        length=np.where(sees, length, 1.0),
        noise=np.where(sees, noise, 1.0),
        x_error=np.where(sees, x_error, np.inf),
        x_freedom=np.where(sees, x_freedom, 1.0),
        scale_error=np.full(count, data.scale_error),
        tilt=tilt,
        rivalry=rivalry,
        weights=np.where(sees[:, None], on_transitions, 0.0),
        has_source=has_source,
        element=data.dataset.element,
    )


def _less_known_noise(values: Floats, modes: Floats) -> tuple[Floats, Floats]:
    """The first nuclear direction alone, less the part of its noise that the others reveal.

    values: (cases, directions, columns). modes: (cases, directions, columns, inputs).
    """
    count, directions = values.shape[:2]
    if directions == 1:
        return values, modes
    others = modes[:, 1:].reshape(count, -1, modes.shape[3])
    regression = modes[:, 0] @ np.linalg.pinv(others)
    first = values[:, 0] - (regression @ values[:, 1:].reshape(count, -1, 1))[..., 0]
    return first[:, None], (modes[:, 0] - regression @ others)[:, None]


def _combination(signal: Floats, noise: Floats, sigmas: float) -> tuple[Floats, Floats]:
    """The weights that see a boson best, then their change with each error of X, as (cases,
    columns, 1 + modes); and `Residual.x_freedom`.

    signal: (cases, columns, 1 + modes), the boson's shift and its errors. noise: (cases, columns,
    inputs). The weights are the best for the coupling that stands out by `sigmas`. They serve
    every alpha, and do not depend on the residual.
    """
    whiten = np.linalg.inv(triangular_root(noise.swapaxes(1, 2))).swapaxes(1, 2)
    axes, spread, _ = np.linalg.svd(whiten @ signal[..., 1:], full_matrices=False)
    onto_axes = axes.swapaxes(1, 2) @ whiten
    on_axes = onto_axes @ signal
    strength = on_axes[..., 0]

    # Bisect the logarithm of that coupling. Where X is too uncertain for any, it ends up vast.
    coupling, step = 1 / np.linalg.norm(strength, axis=1, keepdims=True), 10.0
    for _ in range(20):
        trial, step = coupling * math.exp(step), step / 2
        significance = np.linalg.norm(trial * strength / np.hypot(1, trial * spread), axis=1)
        coupling = np.where(significance[:, None] < sigmas, trial, coupling)

    share_of_noise = 1 / (1 + (coupling * spread) ** 2)
    weights = onto_axes.swapaxes(1, 2) @ (on_axes * share_of_noise[..., None])
    weights /= np.sum(weights[..., 0] * signal[..., 0], axis=1)[:, None, None]
    freedom = np.minimum(spread.shape[1], 1 + np.sum(1 - share_of_noise, axis=1))
    return weights, freedom


def _rivalry_with_radii(block: Block, mediator_masses: Floats) -> Floats:
    """(cases,): roughly the shift of a boson with alpha = 1, over that of the charge radii.

    A source that outweighs the radii passes for them, and leaves the true radii as the residual,
    where they may cancel the boson. So the fitted radii cannot serve as the measure, and the least
    that real ones can be takes their place.
    """
    # Per neutron, the boson acts on an s electron as does a change of <r^2> by 6 alpha reach^2 / Z.
    charge = int(block.network.isotopes[0]) / 2
    reach = FM_PER_BOHR / (mediator_masses / _MASS_OF_ONE_BOHR + 2 * charge)
    # A boson that reaches far beyond the atom is nothing like a field shift.
    within_atom = -np.expm1(-((mediator_masses / _MASS_OF_ONE_BOHR) ** 2))
    per_neutron = 6 * reach**2 / charge * within_atom
    return np.asarray(per_neutron * np.linalg.norm(block.neutrons) / _LEAST_RADIUS_PATTERN)
