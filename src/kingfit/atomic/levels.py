"""What the solver is asked about one level, and what it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from kingfit.atomic.configuration import Configuration, Species, Subshell
from kingfit.atomic.terms import NamedLevel
from kingfit.base.arrays import ComparedByValue, Floats, frozen
from kingfit.errors import InputError

# Raise this with any change that moves a number, and run scripts/make_coefficient_tables.py.
SOLVER_VERSION = 2
# Raise this instead if only the choice of an eigenstate for a name changes (ci/naming.py).
NAMING_VERSION = 2
THEORIES = ("dhf", "relaxed", "brueckner", "ci", "ci+mbpt", "dhf+mbpt", "ccsd")
MASSES_PER_DECADE = 20
MEDIATOR_MASSES = frozen([10 ** (i / MASSES_PER_DECADE) for i in range(8 * MASSES_PER_DECADE + 1)])
"""In eV, from 1 eV to 100 MeV."""

# The rms charge radius of a common isotope in fm. They agree with the IAEA's table within 0.003 fm,
# except that hydrogen has the newer value. 1% in the radius moves F by 0.3% in Yb.
_RMS_RADII = {
    "H": 0.841, "He": 1.678, "Li": 2.444, "Be": 2.519, "Na": 2.994, "Mg": 3.057, "K": 3.435,
    "Ca": 3.478, "Zn": 3.928, "Rb": 4.204, "Sr": 4.224, "Cd": 4.609, "Cs": 4.804, "Ba": 4.838,
    "Yb": 5.311, "Hg": 5.465, "Fr": 5.695, "Ra": 5.721,
}  # fmt: skip
# The relative error of a default radius. A listed one may not be that of the user's isotopes, and
# the estimate from A^(1/3) misses the listed ones from sodium up by 1.7% at most.
_LISTED_RADIUS_ERROR, _ESTIMATED_RADIUS_ERROR = 0.01, 0.02


class BeyondSolverError(InputError):
    """The level or the transition exists, but this theory cannot be trusted with it."""


@dataclass(frozen=True)
class Space:
    """The extent of a configuration interaction. Counts are of the lowest states of each kappa.

    core: the closed shells.
    orbitals: how many states of s, p, d... above the core hold electrons.
    active: the shells (n, l) that all but `excited` electrons stay in.
    core_max_l: of the sums in Sigma1 and Sigma2, which end at `cutoff` (hartree). With None the
        core is not correlated.
    screened: how many states of s, p, d... take part in Sigma2.
    """

    core: Configuration
    orbitals: tuple[int, ...]
    active: tuple[tuple[int, int], ...] = ()
    excited: int = 2
    core_max_l: int | None = None
    cutoff: float = np.inf
    screened: tuple[int, ...] = ()

    def pair_symmetries(
        self, electrons: int, levels: Iterable[tuple[int, int]]
    ) -> list[tuple[int, int]]:
        """The (J, parity) that a pair of the electrons can have, in `levels` of (2J, parity)."""
        if electrons == 2:
            return sorted({(twice_j // 2, odd) for twice_j, odd in levels})
        return [(j, odd) for j in range(2 * len(self.orbitals)) for odd in (0, 1)]

    def __str__(self) -> str:
        shells = sum(count for _, count in self.core.occupations)
        text = f"orbitals {self.orbitals} above {shells} electrons"
        if self.active:
            text += f" with {self.excited} outside {self.active}"
        if self.core_max_l is not None:
            text += f", sums to l = {self.core_max_l} and {self.cutoff}, Sigma2 in {self.screened}"
        return text


@dataclass(frozen=True)
class Job:
    """One level in one theory; `rms_radius` of the nucleus is in fm and `box` in bohr.

    Levels may be subtracted only if they share the box, so that the errors of the basis cancel.
    With a `space` the level is found by configuration interaction. `second_order` asks for the
    second-order mass shift, and `higher_order` for G4, G2 and the nuclear polarisation. Each of the
    two takes one more solve. Coupled cluster solves some orbitals `together`, and fits its
    basis to them all.
    """

    species: Species
    level: NamedLevel
    theory: str
    rms_radius: float
    box: float
    breit: bool = False
    space: Space | None = None
    second_order: bool = False
    higher_order: bool = False
    together: tuple[Subshell, ...] = ()

    @property
    def key(self) -> str:
        """Everything that the result depends on."""
        parts = [f"{self.species} {self.level}", str(self.space or self.theory)]
        if self.together:
            parts.append(f"among {' '.join(map(str, self.together))}")
        if self.breit:
            parts.append("Breit")
        if self.second_order:
            parts.append("K2")
        if self.higher_order:
            parts.append("G2")
        parts += [f"nucleus {self.rms_radius!r} fm", f"box {self.box!r} bohr"]
        if self.space:
            parts.append(f"naming {NAMING_VERSION}")
        return ", ".join([*parts, f"solver {SOLVER_VERSION}"])

    def answered_by(self) -> list["Job"]:
        """This job, and then those that ask for more about the same level."""
        return [
            replace(self, second_order=second_order, higher_order=higher_order)
            for second_order in sorted({self.second_order, True})
            for higher_order in sorted({self.higher_order, True})
        ]

    def look_up(self, known: Mapping[str, "Level"]) -> "Level | None":
        """A level that answers this job, among those that are `known` by their jobs' keys."""
        return next((known[job.key] for job in self.answered_by() if job.key in known), None)


@dataclass(frozen=True)
class Eigenstate:
    """The state that configuration interaction took for the name `level`.

    `number` counts the levels of its J and parity from 1. `weight` is the share of the named
    configuration and term, with the outer electron in any n; `g_factor` is None for J = 0.
    """

    level: str
    number: int
    weight: float
    g_factor: float | None


@dataclass(frozen=True, eq=False)
class Level(ComparedByValue):
    """The `energy` (eV), `field_shift` F (Hz/fm^2) and `x` (Hz, on MEDIATOR_MASSES) of a level.

    `point_x` is X for a point source. The mass shifts are in Hz u, and in Hz u^2 at second order,
    which is 0 unless the job asked for it. In `dhf` and `dhf+mbpt` all are those of all electrons,
    otherwise those of the valence electrons. The difference of two levels is a transition.

    With `Job.higher_order` there are also, and are otherwise 0:
    quartic_shift: G4, by <r^4> at fixed <r^2>, in Hz/fm^4.
    quadratic_shift: G2, the coefficient of the squared change of <r^2> beside G4, in Hz/fm^4.
    field_shift_at_fixed_r4: the F that goes with those two, in Hz/fm^2.
    polarisation: by the nucleus's dipole polarisability, in Hz/fm^3.
    """

    energy: float
    field_shift: float
    x: Floats
    point_x: Floats
    normal_mass_shift: float
    specific_mass_shift: float
    second_order_mass_shift: float = 0.0
    eigenstate: Eigenstate | None = None
    quartic_shift: float = 0.0
    quadratic_shift: float = 0.0
    field_shift_at_fixed_r4: float = 0.0
    polarisation: float = 0.0

    @property
    def mass_shift(self) -> float:
        """K in Hz u."""
        return self.normal_mass_shift + self.specific_mass_shift

    def with_point_source(self) -> "Level":
        return replace(self, x=self.point_x)

    def __add__(self, other: "Level") -> "Level":
        return Level(**{name: getattr(self, name) + getattr(other, name) for name in _STORED})

    def __sub__(self, other: "Level") -> "Level":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Level":
        return Level(**{name: getattr(self, name) * factor for name in _STORED})

    def as_dict(self) -> dict[str, Any]:
        record = {key: np.asarray(getattr(self, name)).tolist() for name, key in _STORED.items()}
        return record | ({"eigenstate": asdict(self.eigenstate)} if self.eigenstate else {})

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> "Level":
        """The reverse of `as_dict`. Older records lack the higher-order factors."""
        record = dict.fromkeys(_HIGHER_ORDER.values(), 0.0) | record
        values: dict[str, Any] = {
            name: (frozen if name.endswith("x") else float)(record[key])
            for name, key in _STORED.items()
        }
        state = record.get("eigenstate")
        return cls(**values, eigenstate=Eigenstate(**state) if state else None)


_HIGHER_ORDER = {
    "quartic_shift": "G4_Hz_per_fm4",
    "quadratic_shift": "G2_Hz_per_fm4",
    "field_shift_at_fixed_r4": "F_at_fixed_r4_Hz_per_fm2",
    "polarisation": "polarisation_Hz_per_fm3",
}
_STORED = {
    "energy": "energy_eV",
    "field_shift": "F_Hz_per_fm2",
    "normal_mass_shift": "K_normal_Hz_u",
    "specific_mass_shift": "K_specific_Hz_u",
    "second_order_mass_shift": "K2_Hz_u2",
    **_HIGHER_ORDER,
    "x": "X_Hz",
    "point_x": "X_point_Hz",
}


def default_rms_radius(species: Species) -> float:
    """The nuclear radius in fm: measured for the usual elements, else estimated from A^(1/3)."""
    if species.symbol in _RMS_RADII:
        return _RMS_RADII[species.symbol]
    mass_number = 2.0 * species.atomic_number
    for _ in range(10):  # The valley of stability.
        mass_number = species.atomic_number * (1.98 + 0.0155 * mass_number ** (2 / 3))
    return round(0.836 * float(np.cbrt(mass_number)) + 0.570, 3)


def default_radius_error(species: Species) -> float:
    """The relative error of `default_rms_radius`."""
    return _LISTED_RADIUS_ERROR if species.symbol in _RMS_RADII else _ESTIMATED_RADIUS_ERROR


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
