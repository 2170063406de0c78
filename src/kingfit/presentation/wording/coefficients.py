"""The wording of computed coefficients."""

import math
from collections.abc import Iterator

import numpy as np

from kingfit.atomic.levels import MASSES_PER_DECADE, MEDIATOR_MASSES
from kingfit.atomic.results import ElectronicCoefficients
from kingfit.base.summary import Summary, Table, with_error
from kingfit.base.units import format_mass


def summary(result: ElectronicCoefficients) -> Summary:
    species = ", ".join(dict.fromkeys(t.species for t in result.transitions))
    overview = Table(
        ("transition", "theory", "energy (eV)", "F (MHz/fm^2)", "K (GHz u)"),
        tuple(
            (
                t.name,
                f"{t.theory} with Breit" if t.breit else t.theory,
                f"{t.energy:.4g}",
                _factor(t.field_shift, t.field_shift_error, 1e6),
                _factor(t.mass_shift, t.mass_shift_error, 1e9),
            )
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
        "X is a transition's sensitivity to a new boson of the given mass: its shift for each "
        "added neutron, if the potential is -exp(-m r)/r in atomic units. "
        "The errors of different transitions are strongly correlated. "
        "Energies come with no error. K is rough, except in ccsd and in highly charged ions."
    )
    title = f"Electronic coefficients of {species}"
    return Summary(
        title, (overview, *_details(result), table, convention, *_higher_order(result), *notes)
    )


def _higher_order(result: ElectronicCoefficients) -> Iterator[Table | str]:
    rows = tuple(
        (
            t.name,
            _factor(t.quartic_shift, t.quartic_shift_error, 1e3),
            _factor(t.quadratic_shift, t.quadratic_shift_error, 1e3),
            _factor(t.polarisation, t.polarisation_error, 1e3),
        )
        for t in result.transitions
        if t.quartic_shift is not None
    )
    if rows:
        headings = ("transition", "G4 (kHz/fm^4)", "G2 (kHz/fm^4)", "polarisation (kHz/fm^3)")
        yield Table(headings, rows)
        yield (
            "These factors bend a King plot. G4 multiplies the change of <r^4> at fixed <r^2>, and "
            "G2 the square of the change of <r^2>. The polarisation multiplies the change of the "
            "nucleus's dipole polarisability; it is from a model of one giant resonance, without "
            "transverse photons."
        )


def _details(result: ElectronicCoefficients) -> Iterator[Table]:
    """The eigenstates that were taken, and the second-order mass shifts."""
    if states := dict.fromkeys(state for t in result.transitions for state in t.eigenstates):
        yield Table(
            ("level", "eigenstate of its J and parity", "weight", "g factor"),
            tuple(
                (
                    state.level,
                    str(state.number),
                    f"{state.weight:.1%}",
                    "-" if state.g_factor is None else f"{state.g_factor:.4f}",
                )
                for state in states
            ),
        )
    if rows := tuple(
        (t.name, _factor(t.second_order_mass_shift, t.second_order_mass_shift_error, 1e9))
        for t in result.transitions
        if t.second_order_mass_shift is not None
    ):
        yield Table(("transition", "second-order mass shift (GHz u^2)"), rows)


def _factor(value: float | None, error: float | None, unit: float) -> str:
    return "-" if value is None else with_error(value / unit, (error or 0.0) / unit)


def _cell(value: float, error: float) -> str:
    return "-" if math.isnan(value) else with_error(value, error)
