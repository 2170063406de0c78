"""Units of frequency, of the mediator's mass and of the coupling."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from kingfit.base.constants import ALPHA_EM, HZ_PER_INVERSE_CM
from kingfit.base.text import notation
from kingfit.errors import InputError, unknown

HZ_PER_UNIT = {
    "mHz": 1e-3,
    "Hz": 1.0,
    "kHz": 1e3,
    "MHz": 1e6,
    "GHz": 1e9,
    "THz": 1e12,
    "cm^-1": HZ_PER_INVERSE_CM,
}
_INVERSE_CM = {"cm^-1", "cm-1", "1/cm", "/cm", "cm⁻¹", "cm^{-1}", "cm^(-1)", "cm**-1", "cm−1"}
_EV_EXPONENT = {"meV": -3, "eV": 0, "keV": 3, "MeV": 6, "GeV": 9}
_MASS = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d{1,3}))?\s*([a-zA-Z]*)")


def _spelling(text: str, known: list[str], kind: str) -> str:
    """The entry of `known` that `text` spells. Case is free unless it tells milli from mega."""
    matches = [name for name in known if name.lower() == text.lower()]
    if not matches:
        raise unknown(kind, text, known)
    if len(matches) > 1:
        if text.islower():
            raise InputError(f"the unit {text!r} is ambiguous: write {' or '.join(matches)}")
        matches = [name for name in matches if name[0] == text[0]]
    return matches[0]


def frequency_unit(text: str) -> str:
    """The key of HZ_PER_UNIT that `text` spells."""
    text = text.replace(" ", "")
    if text.lower() in _INVERSE_CM:
        return "cm^-1"
    return _spelling(text, list(HZ_PER_UNIT), "frequency unit")


def mass_in_ev(mass: str | float) -> float:
    """A mediator mass such as '1 keV', '1keV' or 1000, in eV."""
    if isinstance(mass, str):
        match = _MASS.fullmatch(mass.strip())
        if match is None:
            raise InputError(f"cannot read the mass {mass!r}: write it as in 1keV or 2.5e6")
        digits, exponent, unit = match.groups()
        power = _EV_EXPONENT[_spelling(unit or "eV", list(_EV_EXPONENT), "mass unit")]
        value = float(f"{digits}e{int(exponent or 0) + power}")
    else:
        value = float(mass)
    if not 0 < value < math.inf:
        hint = "; an atom cannot tell 1 eV from no mass" if value == 0 else ""
        raise InputError(f"a mediator mass must be positive and finite, not {mass}{hint}")
    return value


def format_mass(mass_ev: float) -> str:
    """A mass in eV as text with a fitting prefix: '1 keV'."""
    for unit in ("GeV", "MeV", "keV"):
        scaled = mass_ev / 10 ** _EV_EXPONENT[unit]
        if scaled >= 1 - 1e-9:
            return notation(f"{scaled:.4g} {unit}")
    return notation(f"{mass_ev:.4g} eV")


class VectorModel(NamedTuple):
    """A boson of spin 1 that couples to each particle with g times that particle's charge.

    The electron's charge is -1 and the neutron's is +1, so that y_e y_n = -g^2.
    """

    title: str
    proton_charge: int


MODELS = {"b-l": VectorModel("B-L", 1), "protophobic": VectorModel("protophobic", 0)}


def gauge_coupling(product: float | None) -> float | None:
    """The g of a `VectorModel` with y_e y_n = `product`; None if no g above zero has it."""
    return math.sqrt(-product) if product is not None and product < 0 else None


@dataclass(frozen=True)
class Coupling:
    """The quantity that bounds are stated in: alpha_NP/alpha_EM, or y_e y_n given a spin.

    model: a key of MODELS. The fit is then in y_e y_n, and also gives the limit on g.
    """

    spin: int | None = None
    model: str | None = None

    @classmethod
    def of(cls, spin: int | None, model: str | None) -> "Coupling":
        """For a user's choices, in which a model implies its spin."""
        if model is None:
            return cls(spin)
        return cls(1 if spin is None else spin, model.lower())

    def __post_init__(self) -> None:
        if self.spin not in (None, 0, 1, 2):
            raise InputError(f"the boson's spin is 0, 1 or 2, not {self.spin}")
        if self.model is not None and self.model not in MODELS:
            raise unknown("model", self.model, list(MODELS))
        if self.model is not None and self.spin != 1:
            raise InputError(
                f"the boson of the model {self.model} has spin 1, not {self.spin}: give the model "
                "or the spin, but not both"
            )

    @property
    def factor(self) -> float:
        """This coupling divided by alpha_NP/alpha_EM."""
        return 1.0 if self.spin is None else (-1.0) ** self.spin * 4 * math.pi * ALPHA_EM

    @property
    def name(self) -> str:
        return notation("alpha_NP/alpha_EM" if self.spin is None else "y_e y_n")

    @property
    def mathtext(self) -> str:
        """The name for plots and LaTeX, without dollar signs."""
        return r"\alpha_\mathrm{NP}/\alpha_\mathrm{EM}" if self.spin is None else "y_e y_n"


def fraction(text: str | float) -> float:
    """A relative error written as '10%' or 0.1. A bare 10 could be either, and is refused."""
    digits = str(text).strip()
    try:
        value = float(digits.removesuffix("%"))
    except ValueError:
        raise InputError(f"cannot read the relative error {text!r}: write it as 10%") from None
    if digits.endswith("%"):
        return value / 100
    if value >= 1:
        raise InputError(
            f"the relative error {text} is ambiguous: write {value:g}% if that is meant"
        )
    return value
