"""The electronic coefficients of Ca+ printed in arXiv:2506.07303, for comparison and mock data."""

from dataclasses import dataclass

import numpy as np

from kingfit.base.constants import HZ_PER_EV
from kingfit.catalogue.published import shipped_table
from kingfit.data import Coefficients, Measured


@dataclass(frozen=True)
class PrintedFactors:
    """One transition's energy (eV), F (Hz/fm^2) and K (Hz u), with the signs of `Transition`.

    `energy` and `field_shift` come from the same calculation as `printed_coefficients()`, so
    this is the F to use with that X. `published_field_shift` and `mass_shift` are from
    Viatkina 2023, and `measured_energy` is from Sugar 1985.
    """

    energy: float
    measured_energy: float
    field_shift: float
    published_field_shift: Measured
    mass_shift: Measured


def printed_factors() -> dict[str, PrintedFactors]:
    """The factors of '397', '732' and '729'."""
    table = shipped_table("ca_electronic")

    def in_hertz(value: float, relative_error: float) -> Measured:
        return Measured(value * HZ_PER_EV, abs(value) * HZ_PER_EV * relative_error)

    return {
        name: PrintedFactors(
            row["energy"],
            row["measured_energy"],
            row["field_shift"] * HZ_PER_EV,
            in_hertz(row["published_field_shift"], table["field_shift_error"]),
            in_hertz(row["mass_shift"], table["mass_shift_error"]),
        )
        for name, row in table["transitions"].items()
    }


def printed_coefficients() -> Coefficients:
    """X of '397', '732' and '729' at 1 keV and 10 MeV.

    X has three digits, which leaves one in the difference of 729 and 732 nm; so there is no DD.
    """
    table = shipped_table("ca_electronic")
    columns = [row["x"] for row in table["transitions"].values()]
    return Coefficients(
        tuple(table["transitions"]),
        np.array(table["mediator_masses"]),
        np.array(columns).T * HZ_PER_EV,
        source="AMBiT, as printed in arXiv:2506.07303",
    )
