"""The limits of other kinds of experiment, with hydrogen against deuterium computed here."""

import math
from typing import Any

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.constants import ALPHA_EM, EV_PER_HARTREE, FM_PER_BOHR, HZ_PER_HARTREE
from kingfit.base.text import phrase
from kingfit.base.units import Coupling
from kingfit.catalogue.published import shipped_table
from kingfit.data.other_limits import Landscape, OtherLimit, Source

# Beyond this the boson's range nears the deuteron's size, which a point nucleus ignores.
_HYDROGEN_MASSES = np.logspace(-3, 7, 81)
# Up to this mass in eV, a boson that couples to muons as it does to electrons moves the radius from
# muonic atoms by under 1% of what it moves the electronic one. The ratio is (x/(1 + x))^4, where
# x is the muon's Bohr radius over the boson's range.
_MUONS_UNAFFECTED = 3.2e5


def hydrogen_coefficient(masses: Floats) -> Floats:
    """|X| of 1S-2S in Hz at `masses` in eV: <exp(-m r)/r> of 1S, less that of 2S."""
    x = masses * ALPHA_EM / EV_PER_HARTREE  # the Bohr radius over the boson's range
    return np.asarray(HZ_PER_HARTREE * (4 / (2 + x) ** 2 - (1 + 2 * x**2) / (4 * (1 + x) ** 4)))


def hydrogen_coupling(masses: Floats) -> tuple[Floats, Floats]:
    """The |alpha_NP/alpha_EM| that would reconcile the electronic and the muonic deuteron radius,
    and its standard error, at `masses` in eV."""
    table = shipped_table("other_limits")["hydrogen"]
    (electronic, first), (muonic, second) = table["from_the_shift"], table["from_muonic_atoms"]
    # A nucleus raises the level nS by 2/3 <r^2>/n^3, in atomic units.
    field_shift = 2 / 3 * (1 - 1 / 8) * HZ_PER_HARTREE / FM_PER_BOHR**2
    per_square_fm = field_shift / hydrogen_coefficient(masses)
    return abs(electronic - muonic) * per_square_fm, math.hypot(first, second) * per_square_fm


def shipped_landscape(sigmas: float, model: str | None = None) -> Landscape:
    """Hydrogen's curve is `sigmas` standard errors, which meets the published one at 2 sigma.

    The others are as published. They assume couplings of their own, so a `model` gets none of them.
    """
    table, factor = shipped_table("other_limits"), Coupling(spin=0).factor
    if model is not None:
        return _for_a_model(table["hydrogen"], sigmas)
    scattering, anomaly = table["scattering"], table["anomaly"]
    _, error = hydrogen_coupling(_HYDROGEN_MASSES)
    masses = np.geomspace(scattering["from_mass"], scattering["to_mass"], len(scattering["limits"]))
    curves = (
        (table["hydrogen"]["label"], _HYDROGEN_MASSES, sigmas * error),
        (scattering["label"], masses, np.array(scattering["limits"]) / factor),
    )
    low, high = anomaly["range"]
    return Landscape(
        tuple(
            OtherLimit(phrase(label), tuple(m.tolist()), tuple(v.tolist()))
            for label, m, v in curves
        ),
        table["stars"]["below_mass"],
        (anomaly["mass"], low / factor, high / factor),
        tuple(Source(phrase(e["label"]), e["citation"], e["remark"]) for e in table.values()),
    )


def _for_a_model(hydrogen: dict[str, Any], sigmas: float) -> Landscape:
    """Hydrogen alone, at the masses where the model's coupling to muons does not matter."""
    masses = _HYDROGEN_MASSES[_HYDROGEN_MASSES <= _MUONS_UNAFFECTED]
    limits, label = sigmas * hydrogen_coupling(masses)[1], phrase(hydrogen["label"])
    return Landscape(
        (OtherLimit(label, tuple(masses.tolist()), tuple(limits.tolist())),),
        sources=(Source(label, hydrogen["citation"], hydrogen["remark"]),),
    )
