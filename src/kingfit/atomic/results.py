"""Computed transitions, and how they show themselves."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kingfit.arrays import Floats
from kingfit.atomic.levels import MASSES_PER_DECADE, MEDIATOR_MASSES
from kingfit.data import Coefficients
from kingfit.summary import Summarised, Summary, Table, with_error
from kingfit.units import format_mass


@dataclass(frozen=True)
class ComputedTransition:
    """The `energy` (eV) and `field_shift` F (Hz/fm^2) of a transition, upper minus lower.

    `levels` spells out the subshells that were used, and `notes` are what to know before
    quoting the numbers; `cautions` are risks that the errors of X do not cover.
    `rms_radius` is that of the nucleus, in fm. `mass_shift` is K = d(frequency)/d(1/M) in Hz u.
    The errors are standard errors in the units of their values; None is not computed.
    """

    name: str
    species: str
    levels: str
    theory: str
    rms_radius: float
    energy: float
    field_shift: float
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    field_shift_error: float | None = None
    mass_shift: float | None = None
    mass_shift_error: float | None = None


@dataclass(frozen=True, repr=False)
class ElectronicCoefficients(Summarised):
    """The `transitions`, and their X with its errors in `coefficients`, in the same order."""

    transitions: tuple[ComputedTransition, ...]
    coefficients: Coefficients

    def at(self, masses: ArrayLike) -> "ElectronicCoefficients":
        """The same on other masses, in eV."""
        return replace(self, coefficients=self.coefficients.at(masses))

    @property
    def errors(self) -> Floats:
        """The standard error of each X in Hz, shape (masses, transitions); NaN where X is."""
        errors = np.linalg.norm(self.coefficients.error_modes, axis=2)
        return np.where(np.isnan(self.coefficients.values), np.nan, errors)

    def as_dict(self) -> dict[str, Any]:
        def listed(column: Floats) -> list[float | None]:
            return [None if math.isnan(value) else value for value in column.tolist()]

        return {
            "mass_eV": self.coefficients.mediator_masses.tolist(),
            "transitions": [
                {
                    "name": transition.name,
                    "species": transition.species,
                    "levels": transition.levels,
                    "theory": transition.theory,
                    "rms_radius_fm": transition.rms_radius,
                    "energy_eV": transition.energy,
                    "F_Hz_per_fm2": transition.field_shift,
                    "X_Hz": listed(self.coefficients.values[:, column]),
                    "X_error_Hz": listed(self.errors[:, column]),
                    "notes": [*transition.cautions, *transition.notes],
                }
                for column, transition in enumerate(self.transitions)
            ],
        }

    def summary(self) -> Summary:
        species = ", ".join(dict.fromkeys(t.species for t in self.transitions))
        overview = Table(
            ("transition", "theory", "energy (eV)", "F (MHz/fm^2)"),
            tuple(
                (t.name, t.theory, f"{t.energy:.4g}", f"{t.field_shift / 1e6:.4g}")
                for t in self.transitions
            ),
        )
        masses, values = self.coefficients.mediator_masses, self.coefficients.values
        whole_grid = np.array_equal(masses, MEDIATOR_MASSES)
        rows = range(0, masses.size, MASSES_PER_DECADE if whole_grid else 1)
        table = Table(
            ("mass", *(f"X {t.name} (Hz)" for t in self.transitions)),
            tuple(
                (format_mass(masses[row]), *map(_cell, values[row], self.errors[row]))
                for row in rows
            ),
        )
        notes = (f"{t.name}: {note}." for t in self.transitions for note in t.cautions + t.notes)
        convention = (
            "X is the shift for the potential -exp(-m r)/r in atomic units. "
            "The errors of different transitions are strongly correlated. "
            "Energies and F are approximate, and come with no error."
        )
        title = f"Electronic coefficients of {species}"
        return Summary(title, (overview, table, convention, *notes))


def _cell(value: float, error: float) -> str:
    return "-" if math.isnan(value) else with_error(value, error)
