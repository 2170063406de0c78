"""What the solver is asked about one level, and what it answers."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kingfit.atomic.configuration import Configuration, Species, Subshell
from kingfit.base.arrays import ComparedByValue, Floats, frozen
from kingfit.errors import InputError

# Raise this with any change that moves a number, and run scripts/make_coefficient_tables.py.
SOLVER_VERSION = 1
THEORIES = ("dhf", "relaxed", "brueckner")
MASSES_PER_DECADE = 20
MEDIATOR_MASSES = frozen([10 ** (i / MASSES_PER_DECADE) for i in range(8 * MASSES_PER_DECADE + 1)])
"""In eV, from 1 eV to 100 MeV."""

# Approximate radii of a common isotope in fm, not checked against any compilation.
# 1% in the radius moves F by 0.3% in Yb and by 0.02% in Ca.
_RMS_RADII = {
    "H": 0.841, "He": 1.678, "Li": 2.444, "Be": 2.519, "Na": 2.994, "Mg": 3.057, "K": 3.435,
    "Ca": 3.478, "Zn": 3.928, "Rb": 4.204, "Sr": 4.224, "Cd": 4.609, "Cs": 4.804, "Ba": 4.838,
    "Yb": 5.311, "Hg": 5.465, "Fr": 5.695, "Ra": 5.721,
}  # fmt: skip


class BeyondSolverError(InputError):
    """The level or the transition exists, but this theory cannot be trusted with it."""


@dataclass(frozen=True)
class Job:
    """One level in one theory; `rms_radius` of the nucleus is in fm and `box` in bohr.

    Levels may be subtracted only if they share the box, so that the errors of the basis cancel.
    """

    species: Species
    configuration: Configuration
    theory: str
    rms_radius: float
    box: float

    @property
    def key(self) -> str:
        """Everything that the result depends on."""
        return (
            f"{self.species} {self.configuration}, {self.theory}, nucleus {self.rms_radius!r} fm, "
            f"box {self.box!r} bohr, solver {SOLVER_VERSION}"
        )


@dataclass(frozen=True, eq=False)
class Level(ComparedByValue):
    """The `energy` (eV), `field_shift` F (Hz/fm^2) and `x` (Hz, on MEDIATOR_MASSES) of a level.

    In `dhf` they are those of all electrons, otherwise those of the valence electron.
    The difference of two levels is a transition.
    """

    energy: float
    field_shift: float
    x: Floats

    def __add__(self, other: "Level") -> "Level":
        return Level(
            self.energy + other.energy, self.field_shift + other.field_shift, self.x + other.x
        )

    def __sub__(self, other: "Level") -> "Level":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Level":
        return Level(self.energy * factor, self.field_shift * factor, self.x * factor)

    def as_dict(self) -> dict[str, Any]:
        return {"energy_eV": self.energy, "F_Hz_per_fm2": self.field_shift, "X_Hz": self.x.tolist()}

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> "Level":
        """The reverse of `as_dict`."""
        return cls(
            float(record["energy_eV"]), float(record["F_Hz_per_fm2"]), frozen(record["X_Hz"])
        )


def default_rms_radius(species: Species) -> float:
    """An approximate nuclear radius in fm: listed for the usual elements, else from A^(1/3)."""
    if species.symbol in _RMS_RADII:
        return _RMS_RADII[species.symbol]
    mass_number = 2.0 * species.atomic_number
    for _ in range(10):  # The valley of stability.
        mass_number = species.atomic_number * (1.98 + 0.0155 * mass_number ** (2 / 3))
    return round(0.836 * float(np.cbrt(mass_number)) + 0.570, 3)


def box_radius(species: Species, configurations: Iterable[Configuration]) -> float:
    """A radius in bohr that holds every orbital; the same for all low levels of a species."""
    largest = 3
    for configuration in configurations:
        occupied = dict(configuration.occupations)
        for shell in occupied:
            below = (Subshell(n, shell.kappa) for n in range(shell.ell + 1, shell.n))
            skipped = sum(other not in occupied for other in below)
            # A bound on the effective quantum number, which nears n as the charge grows.
            screened = min(shell.n, max(3, shell.ell + 1) + skipped)
            largest = max(largest, screened if species.charge < 2 else shell.n)
    return (2 * largest**2 + 14 * largest) / (species.charge + 1)
