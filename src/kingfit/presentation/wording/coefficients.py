"""The wording of computed coefficients."""

import math

import numpy as np

from kingfit.atomic.levels import MASSES_PER_DECADE, MEDIATOR_MASSES
from kingfit.atomic.results import ElectronicCoefficients
from kingfit.base.summary import Summary, Table, with_error
from kingfit.base.units import format_mass


def summary(result: ElectronicCoefficients) -> Summary:
    species = ", ".join(dict.fromkeys(t.species for t in result.transitions))
    overview = Table(
        ("transition", "theory", "energy (eV)", "F (MHz/fm^2)"),
        tuple(
            (t.name, t.theory, f"{t.energy:.4g}", f"{t.field_shift / 1e6:.4g}")
            for t in result.transitions
        ),
    )
    masses, values = result.coefficients.mediator_masses, result.coefficients.values
    whole_grid = np.array_equal(masses, MEDIATOR_MASSES)
    rows = range(0, masses.size, MASSES_PER_DECADE if whole_grid else 1)
    table = Table(
        ("mass", *(f"X {t.name} (Hz)" for t in result.transitions)),
        tuple(
            (format_mass(masses[row]), *map(_cell, values[row], result.errors[row])) for row in rows
        ),
    )
    notes = (f"{t.name}: {note}." for t in result.transitions for note in t.cautions + t.notes)
    convention = (
        "X is the shift for the potential -exp(-m r)/r in atomic units. "
        "The errors of different transitions are strongly correlated. "
        "Energies and F are approximate, and come with no error."
    )
    title = f"Electronic coefficients of {species}"
    return Summary(title, (overview, table, convention, *notes))


def _cell(value: float, error: float) -> str:
    return "-" if math.isnan(value) else with_error(value, error)
