"""The shipped table of elements: AME2020 atomic masses and total electron binding energies."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from types import MappingProxyType

from kingfit.base import remedies
from kingfit.errors import InputError, unknown


@dataclass(frozen=True)
class Element:
    """`binding_energy` is that of all electrons, in eV; `masses` maps A to (mass, error) in u."""

    symbol: str
    charge: int
    binding_energy: float | None
    masses: Mapping[int, tuple[float, float]]

    def atomic_mass(self, isotope: int) -> tuple[float, float]:
        """The mass of the neutral atom and its error, in u."""
        if isotope not in self.masses:
            raise InputError(
                f"unknown isotope {isotope}{self.symbol}: AME2020 lists {self.symbol} "
                f"from A = {min(self.masses)} to {max(self.masses)}; if it exists, "
                + remedies.GIVE_MASS
            )
        return self.masses[isotope]


@cache
def elements() -> Mapping[str, Element]:
    """Every element, by its symbol."""
    table = json.loads((files("kingfit.data") / "nuclides.json").read_text(encoding="utf-8"))
    found = {}
    for symbol, entry in table["elements"].items():
        masses = {int(isotope): (mass, error) for isotope, (mass, error) in entry["masses"].items()}
        found[symbol] = Element(
            symbol, entry["charge"], entry["binding_energy"], MappingProxyType(masses)
        )
    return MappingProxyType(found)


def element(symbol: str) -> Element:
    """The element of a symbol in any letter case; a charge, as in 'Ca+', is passed over."""
    name = symbol.strip()
    if name.endswith("+"):
        name = name.rstrip("+").rstrip("0123456789")
    if name.capitalize() not in elements():
        raise unknown("element", symbol, elements())
    return elements()[name.capitalize()]
