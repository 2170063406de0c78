"""Headings of a column of the mediator's mass, in any unit of mass or as the force's range."""

import re
from dataclasses import dataclass
from decimal import Decimal

from kingfit.base.constants import ALPHA_EM, ELECTRON_MASS_U, EV_PER_HARTREE, EV_PER_U, FM_PER_BOHR
from kingfit.base.units import mass_in_ev
from kingfit.errors import InputError

_EV_PER_INVERSE_BOHR = EV_PER_HARTREE / ALPHA_EM
_METRES_PER_BOHR = FM_PER_BOHR * 1e-15
_EV_PER_KG = 299792458**2 / 1.602176634e-19
_POWER_OF_PREFIX = {
    **{"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "mu": -6, "micro": -6},
    **{"m": -3, "c": -2, "": 0, "k": 3, "M": 6, "G": 9, "T": 12},
}
_ATOMIC_UNITS = {"au", "a.u.", "a.u", "ha", "hartree", "atomic units"}
_OTHER_MASSES = {
    **dict.fromkeys(_ATOMIC_UNITS, _EV_PER_INVERSE_BOHR),
    **dict.fromkeys(
        ("me", "m_e", "electron mass", "electron masses", "electron_masses"),
        ELECTRON_MASS_U * EV_PER_U,
    ),
    **dict.fromkeys(("u", "amu", "da"), EV_PER_U),
    "kg": _EV_PER_KG,
    "g": _EV_PER_KG / 1000,
}
_OTHER_LENGTHS = {
    **dict.fromkeys(("bohr", "a0", "a_0"), _METRES_PER_BOHR),
    **dict.fromkeys(("å", "angstrom"), 1e-10),
    **dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0),
    "micron": 1e-6,
}
_PARTICLE = r"(?:_?(?:phi|[φϕχγ]|chi|gamma|[axsvzb])'?)"
_MASS = rf"(?:(?:mediator|boson|axion|scalar|vector|yukawa)[ _/]?)?(?:mass|m){_PARTICLE}?"
_RANGE = r"(?:(?:interaction|force|yukawa)[ _]?)?(?:range(?: lambda| λ)?|lambda|λ)"
_UNIT = r"(?:[ _(\[/]+(?:in )?(?P<unit>[^()\[\]]+?)[)\]]?|(?<=mass)(?P<joined>[kg]?ev))?"
_HEADING = re.compile(rf"(?:{_MASS}|(?P<range>{_RANGE})){_UNIT}", re.I)
_EV = re.compile(r"(\w*?)ev(?: ?/ ?c(?:\^?2|²))?", re.I)
_NEEDS_UNIT = "name its unit, as in mass_eV, mass_keV, mass_me (electron masses) or range_m"


@dataclass(frozen=True)
class MassHeading:
    """A column of masses or, if `is_range`, of ranges hbar/(m c). `unit` is empty if not given."""

    unit: str
    is_range: bool

    @property
    def in_atomic_units(self) -> bool:
        return not self.is_range and self.unit.lower() in _ATOMIC_UNITS

    @property
    def has_known_unit(self) -> bool:
        if self.is_range:
            return self._metres() is not None
        return bool(_EV.fullmatch(self.unit)) or self.unit.lower() in _OTHER_MASSES

    def in_ev(self, value: Decimal) -> float:
        """The mass in eV for a number in this column."""
        if not self.has_known_unit:
            cause = f"the unit {self.unit!r} is not known" if self.unit else "the mass has no unit"
            raise InputError(f"{cause}: {_NEEDS_UNIT}")
        if metres := self.is_range and self._metres():
            if not float(value) * metres > 0:
                raise InputError(f"a range must be positive, not {value}")
            return mass_in_ev(_EV_PER_INVERSE_BOHR * _METRES_PER_BOHR / (float(value) * metres))
        if multiple := _EV.fullmatch(self.unit):
            return mass_in_ev(float(value.scaleb(self._power(multiple[1]))))
        return mass_in_ev(float(value) * _OTHER_MASSES[self.unit.lower()])

    def _power(self, prefix: str) -> int:
        """Case is free, unless it tells milli from mega."""
        if prefix == "m" and self.unit.islower():
            raise InputError(f"the unit {self.unit!r} is ambiguous: write meV or MeV")
        for spelling in (prefix, {"K": "k", "g": "G", "t": "T"}.get(prefix)):
            if spelling in _POWER_OF_PREFIX:
                return _POWER_OF_PREFIX[spelling]
        raise InputError(f"the unit {self.unit!r} is not known: {_NEEDS_UNIT}")

    def _metres(self) -> float | None:
        prefix = self.unit.removesuffix("m")
        if prefix != self.unit and prefix in _POWER_OF_PREFIX:
            return 10.0 ** _POWER_OF_PREFIX[prefix]
        return _OTHER_LENGTHS.get(self.unit.lower())


def mass_heading(title: str) -> MassHeading | None:
    """What a title such as 'mass [eV]', 'm_a (µeV)' or 'lambda_m' says; None for any other."""
    match = _HEADING.fullmatch(re.sub(r"\\(?:mathrm|rm|text)|[${}\\]", "", title).strip(" ,;"))
    if match is None:
        return None
    return MassHeading((match["unit"] or match["joined"] or "").strip(), bool(match["range"]))
