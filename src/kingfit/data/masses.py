"""The masses of an element's isotopes, and their conversion to nuclear masses."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.constants import ELECTRON_MASS_U, EV_PER_U
from kingfit.base.states import Isomer, State, state
from kingfit.data import nuclides
from kingfit.errors import InputError, unknown

MassKind = Literal["atomic", "nuclear", "ratio"]

# No known nuclide's mass in u is further than 0.22 from its mass number.
_LARGEST_MASS_EXCESS = 0.3
# About 1 MeV: the excitation energy of an isomer, which the table of masses does not hold.
_EXCITATION_U = 1e-3


@dataclass(frozen=True)
class IsotopeMass:
    """One isotope's mass and standard error: in u, or as a ratio (see `Masses.kind`)."""

    isotope: State
    value: float
    error: float
    source: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "isotope", state(self.isotope))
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
            if not abs(mass - int(entry.isotope)) < _LARGEST_MASS_EXCESS:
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
    def ame2020(cls, element: str, isotopes: Iterable[State]) -> "Masses":
        """The AME2020 masses of `isotopes`. An isomer gets its ground state's, within 1 MeV."""
        return cls.atomic(element, ()).completed(element, isotopes)

    @classmethod
    def ratios(cls, element: str | None, entries: Iterable[IsotopeMass], to: State) -> "Masses":
        """Nuclear mass ratios to isotope `to`. With no element, its mass is taken as `to` u."""
        scale = int(to) if element is None else cls.ame2020(element, [to]).nuclear([to])[0][0]
        return cls("ratio", tuple(entries), reference_mass=float(scale))

    @property
    def isotopes(self) -> tuple[State, ...]:
        return tuple(entry.isotope for entry in self.entries)

    @property
    def _electron_cloud(self) -> float:
        return self.electrons * ELECTRON_MASS_U - self.binding_energy / EV_PER_U

    def nuclear(self, isotopes: Iterable[State]) -> tuple[Floats, Floats]:
        """The nuclear masses of `isotopes` and their errors, in u; each of shape (isotopes,)."""
        by_isotope = {entry.isotope: entry for entry in self.entries}
        try:
            chosen = [by_isotope[isotope] for isotope in isotopes]
        except KeyError as missing:
            raise InputError(f"there is no mass for isotope {missing}") from None
        values = np.array([entry.value for entry in chosen], dtype=float)
        errors = np.array([entry.error for entry in chosen], dtype=float)
        return values * self.reference_mass - self._electron_cloud, errors * self.reference_mass

    def with_nuclear(self, isotopes: Iterable[State], values: Floats, errors: Floats) -> "Masses":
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

    def completed(self, element: str, isotopes: Iterable[State]) -> "Masses":
        """These masses, with AME2020 for those of `isotopes` that have none."""
        missing = sorted(set(isotopes) - set(self.isotopes))
        table = nuclides.element(element)
        grounds = {int(a) for a in missing} - set(self.isotopes)
        new = (IsotopeMass(a, *table.atomic_mass(a), "AME2020") for a in grounds)
        known = {entry.isotope: entry for entry in self.with_atomic(element, new).entries}
        for isomer in (a for a in missing if isinstance(a, Isomer)):
            ground = known[int(isomer)]
            error = math.hypot(ground.error, _EXCITATION_U / self.reference_mass)
            known[isomer] = replace(ground, isotope=isomer, error=error)
        return replace(self, entries=(*self.entries, *(known[a] for a in missing)))

    def with_atomic(self, element: str, entries: Iterable[IsotopeMass]) -> "Masses":
        """These masses, with `entries`, the masses of neutral atoms in u, set or added."""
        given = Masses.atomic(element, entries)
        new = {entry.isotope: entry for entry in given.entries}
        if replace(given, entries=()) != replace(self, entries=()):
            converted = self.with_nuclear(new, *given.nuclear(new)).entries
            new = {
                entry.isotope: replace(entry, source=new[entry.isotope].source)
                for entry in converted
                if entry.isotope in new
            }
        return replace(self, entries=tuple(({e.isotope: e for e in self.entries} | new).values()))

    def of_atoms(self, element: str, isotopes: Iterable[State]) -> tuple[Floats, Floats]:
        """As `nuclear`, for the neutral atoms of `element`."""
        values, errors = self.nuclear(isotopes)
        return values + Masses.atomic(element, ())._electron_cloud, errors
