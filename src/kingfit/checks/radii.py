"""Radii that no nucleus has, and the slip in F or K that would explain them."""

import re
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.base.summary import with_error
from kingfit.base.text import joined, phrase
from kingfit.data import Dataset, Transition
from kingfit.data.radii import droplet_radius
from kingfit.engine.network import Pair

_IN_OTHER_CONVENTION = "has the other sign convention"
_CONVENTION = phrase("kingfit's is $nu(A) - nu(A') = K (1/m_A - 1/m_A') + F (r2_A - r2_A')$")
# What a given factor would have to be multiplied by, and the slip that this would mean.
_SLIPS_OF_K = {
    -1.0: remedies.FLIP_MASS_SHIFT,
    1e-3: "K is in MHz u, not GHz u",
    1e3: "the unit of K is 1000 times larger",
    -1e-3: "K is in MHz u, and " + remedies.FLIP_MASS_SHIFT,
}
_SLIPS_OF_F = {
    -1.0: f"F {_IN_OTHER_CONVENTION}",
    1e3: phrase("F is in $GHz/fm^2$, not $MHz/fm^2$"),
    -1e3: phrase("F is in $GHz/fm^2$ and {}", _IN_OTHER_CONVENTION),
}
_ONE_SLIP = {
    **{(1.0, by_k): words for by_k, words in _SLIPS_OF_K.items()},
    **{(by_f, 1.0): words for by_f, words in _SLIPS_OF_F.items()},
    (-1.0, -1.0): "the shifts have the other sign",
}
_TWO_SLIPS = {
    (by_f, by_k): _SLIPS_OF_F[by_f] + ", and " + _SLIPS_OF_K[by_k]
    for by_f, by_k in product(_SLIPS_OF_F, _SLIPS_OF_K)
}
# In Hz/fm^2, for optical lines. A larger F would make any shift look like a small radius.
_LARGEST_F = 1e11
# c times the electron's mass in u: the normal mass shift, in Hz u, of a line of 1 nm.
_NORMAL_MASS_SHIFT = -1.6446e14


def impossible(pairs: Sequence[Pair], values: Floats, errors: Floats) -> str | None:
    """The change of <r^2> (pairs,) in fm^2 that is furthest from any nucleus's, in words."""
    # A slip of unit inflates the errors with the values, so they excuse only so much.
    excess = _excess(pairs, values) - np.minimum(2 * errors, 5.0)
    if not np.any(excess > 0):
        return None
    worst = int(np.argmax(excess))
    (isotope, reference), shown = pairs[worst], with_error(values[worst], errors[worst])
    return phrase("no nucleus has $d<r^2> = {} fm^2$ between {} and {}", shown, isotope, reference)


def _excess(pairs: Sequence[Pair], values: Floats) -> Floats:
    """How far each is outside the range of real nuclei, in fm^2; negative inside it.

    A radius grows by 0.2 to 1.5 times what a liquid drop's does. Deformation adds up to 0.7 fm^2
    either way, and a halo in a light nucleus several.
    """
    drop = np.array([droplet_radius(a) ** 2 - droplet_radius(b) ** 2 for a, b in pairs])
    slack = 0.7 + 20 / np.array([int(min(pair)) for pair in pairs])
    return np.asarray(np.abs(values - 0.85 * drop) - 0.65 * np.abs(drop) - slack)


def factor_doubts(dataset: Dataset) -> Iterator[tuple[str, str]]:
    """(transition, doubt) wherever the given F and K of a transition look like a slip."""
    for transition in dataset.transitions:
        if doubt := _from_shifts(dataset, transition) or _from_wavelength(transition):
            yield transition.name, doubt


def _from_shifts(dataset: Dataset, transition: Transition) -> str | None:
    field, mass = transition.field_shift, transition.mass_shift
    if field is None or mass is None or not field.value:
        return None
    shifts = [shift for shift in dataset.shifts if shift.transition == transition.name]
    pairs = [shift.pair for shift in shifts]
    values, errors = np.transpose([(shift.value, shift.error) for shift in shifts])
    mu = np.array([np.subtract(*(1 / dataset.masses.nuclear(pair)[0])) for pair in pairs])

    def radii(by_f: float, by_k: float) -> Floats:
        return np.asarray((values - by_k * mass.value * mu) / (by_f * field.value))

    def fault(by_f: float, by_k: float) -> str | None:
        from_f, from_k = by_f * field.error * radii(by_f, by_k), by_k * mass.error * mu
        atomic = from_f**2 + from_k**2 + 2 * transition.factor_correlation * from_f * from_k
        spread = np.sqrt(np.abs(errors**2 + atomic)) / abs(by_f * field.value)
        return impossible(pairs, radii(by_f, by_k), spread)

    if (cause := fault(1, 1)) is None:
        return None
    advice, most = "check the signs and units of F and K", max(_LARGEST_F, 2 * abs(field.value))
    for slips in (_ONE_SLIP, _TWO_SLIPS):
        # Signs before units, then the radii that are most like those of real nuclei.
        mending = sorted(
            (by for by in slips if abs(by[0] * field.value) < most and not fault(*by)),
            key=lambda by: (abs(by[0] * by[1]) != 1, _excess(pairs, radii(*by)).max()),
        )
        if mending:
            likeliest = (slips[by] for by in mending[:3])
            advice = "the radii would be possible if " + joined(", or if ", likeliest)
            break
    return phrase("{}; {}. {}", cause, advice, _CONVENTION)


def _from_wavelength(transition: Transition) -> str | None:
    """In a heavy atom the wrong sign of K still gives possible radii, but K itself may tell."""
    named = re.fullmatch(r"([1-9][0-9]{2,3}(?:\.[0-9]+)?)[ _]?(?:nm)?", transition.name)
    if transition.mass_shift is None or named is None:
        return None
    normal = _NORMAL_MASS_SHIFT / float(named[1])
    if abs(transition.mass_shift.value / normal + 1) > 0.25:
        return None
    return phrase(
        "K is nearly the opposite of the normal mass shift at this wavelength, ${:.0f} GHz u$; "
        "check whether {}. {}",
        normal / 1e9,
        remedies.FLIP_MASS_SHIFT,
        _CONVENTION,
    )
