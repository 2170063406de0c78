"""The masses of an element's isotopes, and their conversion to nuclear masses."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.constants import ELECTRON_MASS_U, EV_PER_U
from kingfit.data import nuclides
from kingfit.errors import InputError, unknown

MassKind = Literal["atomic", "nuclear", "ratio"]

# No known nuclide's mass in u is further than 0.22 from its mass number.
_LARGEST_MASS_EXCESS = 0.3


@dataclass(frozen=True)
class IsotopeMass:
    """One isotope's mass and standard error: in u, or as a ratio (see `Masses.kind`)."""

    isotope: int
    value: float
    error: float
    source: str = ""

    def __post_init__(self) -> None:
        if not 0 < self.value < math.inf:
            raise InputError(f"the mass of isotope {self.isotope} is {self.value}, not positive")
        if not 0 <= self.error < 0.01 * self.value:
            raise InputError(
                f"the error of the mass of isotope {self.isotope} is {self.error}: "
                "it must be zero or positive, and under 1% of the mass"
            )


@dataclass(frozen=True)
class Masses:
    """Independent measurements of the mass of each isotope.

    kind:
        'atomic': masses in u, from which `electrons` electron masses are taken and to which
        their total `binding_energy` (eV) is added. 'nuclear': masses in u, used as they are.
        'ratio': nuclear masses over that of one isotope, whose nuclear mass in u is
        `reference_mass`; that only sets the unit of the intercepts, so it needs no error.
    """

    kind: MassKind
    entries: tuple[IsotopeMass, ...]
    electrons: int = 0
    binding_energy: float = 0.0
    reference_mass: float = 1.0

    def __post_init__(self) -> None:
        entries = tuple(sorted(self.entries, key=lambda entry: entry.isotope))
        object.__setattr__(self, "entries", entries)
        if self.kind not in ("atomic", "nuclear", "ratio"):
            raise unknown("kind of masses", self.kind, ("atomic", "nuclear", "ratio"))
        if self.kind != "atomic" and (self.electrons or self.binding_energy):
            raise InputError("only atomic masses have electrons and a binding energy")
        if self.kind != "ratio" and self.reference_mass != 1:
            raise InputError("only mass ratios have a reference mass")
        if self.electrons < 0 or not 0 <= self.binding_energy < math.inf:
            raise InputError("the electrons and their binding energy must be zero or positive")
        for entry, mass in zip(entries, self.nuclear(self.isotopes)[0], strict=True):
            if self.isotopes.count(entry.isotope) > 1:
                raise InputError(f"isotope {entry.isotope} has more than one mass")
            if not abs(mass - entry.isotope) < _LARGEST_MASS_EXCESS:
                raise InputError(
                    f"the mass {entry.value} of isotope {entry.isotope} gives a nuclear mass of "
                    f"{mass:.6g} u, far from its mass number; masses must be all in u or all "
                    "ratios to one isotope, not a mix"
                )

    @classmethod
    def atomic(cls, element: str, entries: Iterable[IsotopeMass]) -> "Masses":
        """Masses of neutral atoms of `element`, with its tabulated binding energy."""
        table = nuclides.element(element)
        # Beyond lawrencium the ionisation energies are incomplete: Lunney et al. (2003), eq. A4.
        estimate = 14.4381 * table.charge**2.39 + 1.55468e-6 * table.charge**5.35
        return cls("atomic", tuple(entries), table.charge, table.binding_energy or estimate)

    @classmethod
    def ame2020(cls, element: str, isotopes: Iterable[int]) -> "Masses":
        """The AME2020 masses of `isotopes`."""
        table = nuclides.element(element)
        entries = (IsotopeMass(a, *table.atomic_mass(a), "AME2020") for a in set(isotopes))
        return cls.atomic(element, entries)

    @classmethod
    def ratios(cls, element: str | None, entries: Iterable[IsotopeMass], to: int) -> "Masses":
        """Nuclear mass ratios to isotope `to`. With no element, its mass is taken as `to` u."""
        scale = to if element is None else cls.ame2020(element, [to]).nuclear([to])[0][0]
        return cls("ratio", tuple(entries), reference_mass=float(scale))

    @property
    def isotopes(self) -> tuple[int, ...]:
        return tuple(entry.isotope for entry in self.entries)

    @property
    def _electron_cloud(self) -> float:
        return self.electrons * ELECTRON_MASS_U - self.binding_energy / EV_PER_U

    def nuclear(self, isotopes: Iterable[int]) -> tuple[Floats, Floats]:
        """The nuclear masses of `isotopes` and their errors, in u; each of shape (isotopes,)."""
        by_isotope = {entry.isotope: entry for entry in self.entries}
        try:
            chosen = [by_isotope[isotope] for isotope in isotopes]
        except KeyError as missing:
            raise InputError(f"there is no mass for isotope {missing}") from None
        values = np.array([entry.value for entry in chosen], dtype=float)
        errors = np.array([entry.error for entry in chosen], dtype=float)
        return values * self.reference_mass - self._electron_cloud, errors * self.reference_mass

    def with_nuclear(self, isotopes: Iterable[int], values: Floats, errors: Floats) -> "Masses":
        """These masses, with those of `isotopes` set or added from nuclear masses in u."""
        entries = {entry.isotope: entry for entry in self.entries}
        for isotope, value, error in zip(isotopes, values, errors, strict=True):
            entries[isotope] = IsotopeMass(
                isotope,
                float((value + self._electron_cloud) / self.reference_mass),
                float(error / self.reference_mass),
                entries[isotope].source if isotope in entries else "",
            )
        return replace(self, entries=tuple(entries.values()))

    def completed(self, element: str, isotopes: Iterable[int]) -> "Masses":
        """These masses, with AME2020 for those of `isotopes` that have none."""
        missing = sorted(set(isotopes) - set(self.isotopes))
        grown = self.with_nuclear(missing, *Masses.ame2020(element, missing).nuclear(missing))
        entries = (
            replace(entry, source="AME2020") if entry.isotope in missing else entry
            for entry in grown.entries
        )
        return replace(self, entries=tuple(entries))
