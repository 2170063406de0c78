"""Computed transitions."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kingfit.atomic.levels import Eigenstate
from kingfit.base.arrays import Floats
from kingfit.base.result import Rows, Summarised
from kingfit.base.summary import Summary
from kingfit.data import Coefficients


@dataclass(frozen=True)
class ComputedTransition:
    """The `energy` (eV) and `field_shift` F (Hz/fm^2) of a transition, upper minus lower.

    `levels` spells out the subshells that were used, and `notes` are what to know before
    quoting the numbers; `cautions` are risks that the errors of X do not cover.
    `rms_radius` is that of the nucleus, in fm. `mass_shift` is K = d(frequency)/d(1/M) in Hz u.
    The errors are standard errors in the units of their values; None is not computed.
    `second_order_mass_shift` is the coefficient of 1/M^2 in Hz u^2, for highly charged ions.
    `eigenstates` are the two states that configuration interaction took, lower first.
    `specific_mass_shift` is the part of K that comes from pairs of electrons.

    `quartic_shift` is G4, by <r^4> at fixed <r^2>, and `quadratic_shift` is G2, the coefficient
    of the squared change of <r^2> at fixed <r^4>; both are in Hz/fm^4, and go with
    `field_shift_at_fixed_r4`. `polarisation` is by the nucleus's dipole polarisability, in Hz/fm^3.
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
    second_order_mass_shift: float | None = None
    second_order_mass_shift_error: float | None = None
    breit: bool = False
    eigenstates: tuple[Eigenstate, ...] = ()
    specific_mass_shift: float | None = None
    field_shift_at_fixed_r4: float | None = None
    quartic_shift: float | None = None
    quartic_shift_error: float | None = None
    quadratic_shift: float | None = None
    quadratic_shift_error: float | None = None
    polarisation: float | None = None
    polarisation_error: float | None = None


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
                    "breit": transition.breit,
                    "eigenstates": [asdict(state) for state in transition.eigenstates],
                    "rms_radius_fm": transition.rms_radius,
                    "energy_eV": transition.energy,
                    "F_Hz_per_fm2": transition.field_shift,
                    "F_error_Hz_per_fm2": transition.field_shift_error,
                    "K_Hz_u": transition.mass_shift,
                    "K_error_Hz_u": transition.mass_shift_error,
                    "K_specific_Hz_u": transition.specific_mass_shift,
                    "K2_Hz_u2": transition.second_order_mass_shift,
                    "K2_error_Hz_u2": transition.second_order_mass_shift_error,
                    "F_at_fixed_r4_Hz_per_fm2": transition.field_shift_at_fixed_r4,
                    "G4_Hz_per_fm4": transition.quartic_shift,
                    "G4_error_Hz_per_fm4": transition.quartic_shift_error,
                    "G2_Hz_per_fm4": transition.quadratic_shift,
                    "G2_error_Hz_per_fm4": transition.quadratic_shift_error,
                    "polarisation_Hz_per_fm3": transition.polarisation,
                    "polarisation_error_Hz_per_fm3": transition.polarisation_error,
                    "X_Hz": listed(self.coefficients.values[:, column]),
                    "X_error_Hz": listed(self.errors[:, column]),
                    "notes": [*transition.cautions, *transition.notes],
                }
                for column, transition in enumerate(self.transitions)
            ],
        }

    def _tables(self) -> dict[str, Rows]:
        document = self.as_dict()
        factors = [
            {key: value for key, value in own.items() if not isinstance(value, list)}
            for own in document["transitions"]
        ]
        x = [
            {"transition": own["name"], "mass_eV": mass, "X_Hz": value, "X_error_Hz": error}
            for own in document["transitions"]
            for mass, value, error in zip(
                document["mass_eV"], own["X_Hz"], own["X_error_Hz"], strict=True
            )
        ]
        return {"transitions": factors, "X": x}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.coefficients import summary

        return summary(self)
