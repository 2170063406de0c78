"""How the profile fit's alpha answers to each input, to first order."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from kingfit.base.arrays import Floats
from kingfit.base.states import neutrons_apart
from kingfit.engine.minimiser import minimise
from kingfit.engine.network import NuclearVectors
from kingfit.engine.profile import Profile


@dataclass(frozen=True)
class Response:
    """The standard error of alpha, and its derivatives by the inputs.

    shifts: (shifts,) and x: (transitions,), per Hz. masses: (isotopes,), per standard error.
    from_x: the part of `error` that X makes, with the rescaling's pull on it, which `x` lacks.
    """

    error: float
    shifts: Floats
    masses: Floats
    x: Floats
    from_x: float


def response(profile: Profile, alpha: float) -> Response:
    """For the first case of `profile`, with everything else refitted at `alpha`."""
    model, case, at = profile.model, profile.cases[:1], np.array([alpha])
    network = model.network
    system = model.linearise(case, at, minimise(model, case, at)[1])[0]
    basis, root = np.linalg.qr(system[:, :-1])
    # What is left of alpha's column once every other parameter has absorbed what it can.
    by_equation = basis[:, -1] / root[-1, -1]
    rows = len(network.weights)
    by_shift = network.compress(np.eye(len(network.values)))[0] @ by_equation[:rows]
    neutrons = np.array([neutrons_apart(shift.pair) for shift in network.dataset.shifts])
    by_x = -alpha * np.bincount(network.transition_of, by_shift * neutrons)
    by_mass = by_equation[rows : rows + len(network.isotopes)]
    from_x = float(np.linalg.norm(by_equation[rows + len(network.isotopes) :]))
    return Response(float(1 / abs(root[-1, -1])), by_shift, by_mass, by_x.astype(float), from_x)


def along_and_across(profile: Profile, found: Response) -> tuple[Floats, Floats]:
    """alpha's response to each whitened shift and each mass, split by the direction in which
    that input moves the points of the King plot: along the line at alpha = 0, or across it.

    With spurions the line is a plane. On independent pairs with no missing cell this is the
    projection of arXiv:2506.07303.
    """
    network = profile.model.network
    pairs = [shift.pair for shift in network.dataset.shifts]
    slopes = profile.model.anchor.slopes[network.transition_of]
    moves = orth(
        (orth(slopes)[:, :, None] * network.on_nodes(pairs)[:, None]).reshape(len(pairs), -1)
    )
    gradient = moves @ (moves.T @ found.shifts)

    inverse_mass = NuclearVectors.of((), network.isotopes, mass_shift=True)
    incidence = network.incidence(pairs)
    mu = inverse_mass.differences(network.masses, incidence)[0]
    mu_modes = incidence * inverse_mass.gradient(network.masses) * network.mass_errors
    modified = network.values / np.where(mu == 0, np.inf, mu)  # an isomer shift has no mu
    along = gradient @ np.hstack([network.noise, -modified[:, None] * mu_modes])
    return along, np.concatenate([found.shifts @ network.noise, found.masses]) - along
