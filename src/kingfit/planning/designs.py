"""A linear data set from F, K, charge radii and masses, before anything is measured."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kingfit.atomic import compute_coefficients
from kingfit.base.constants import ELECTRON_MASS_U, HZ_PER_EV
from kingfit.data import Coefficients, Dataset, Masses, Measured, Shift, Transition
from kingfit.engine.network import Network, NuclearVectors
from kingfit.errors import InputError, located
from kingfit.loading import load
from kingfit.planning.precision import Precision, errors_by_transition

ASSUMED = "Assumed: "
#: Marks what was put on top of the King line, and so is gone once the set is made noiseless.
ADDED = "Added: "


def assuming(dataset: Dataset, *texts: str, prefix: str = ASSUMED) -> Dataset:
    """The set with notes that every planning result repeats, and that a saved file keeps."""
    notes = dict.fromkeys((*dataset.notes, *(prefix + text for text in texts)))
    return replace(dataset, notes=tuple(notes))


def assumptions(dataset: Dataset) -> tuple[str, ...]:
    return tuple(note for note in dataset.notes if note.startswith((ASSUMED, ADDED)))


def design(
    element: str,
    transitions: Sequence[Transition],
    radii: Mapping[int, float],
    precision: Precision,
    *,
    reference: int | None = None,
    masses: Masses | None = None,
    coefficients: Coefficients | None = None,
    name: str = "",
) -> Dataset:
    """The shifts K mu + F d<r^2> of each isotope against `reference` (by default the first).

    transitions: each with `field_shift` and `mass_shift`. One that names its species and levels
        may leave them out: they are then computed.
    radii: <r^2> in fm^2 by mass number; only differences matter.
    precision: the error of each shift, as '20 Hz' or {'397': '80 kHz', '*': '20 Hz'}.
    masses: by default AME2020. coefficients: X; by default computed from the levels.
    """
    names = [transition.name for transition in transitions]
    errors = errors_by_transition(precision, names)
    if lacking := [name for name in names if name not in errors]:
        raise InputError(f"there is no precision for {', '.join(lacking)}")
    if len(radii) < 2 or not all(map(math.isfinite, radii.values())):
        raise InputError("a design needs a finite charge radius for each of its isotopes")
    reference = next(iter(radii)) if reference is None else reference
    if reference not in radii:
        raise InputError(f"the reference isotope {reference} has no charge radius")
    pairs = [(isotope, reference) for isotope in radii if isotope != reference]
    masses = Masses.ame2020(element, radii) if masses is None else masses.completed(element, radii)
    blank = Dataset(
        name or f"{element} design",
        tuple(Shift(name, *pair, 0.0, errors[name], "mock") for name in names for pair in pairs),
        masses,
        element,
        tuple(transitions),
        coefficients=coefficients,
    )
    blank = _with_factors(blank)
    network = Network(blank)
    inverse_mass = NuclearVectors.of((), network.isotopes, mass_shift=True)
    mu = inverse_mass.differences(network.masses, network.incidence(pairs))[0]
    growth = np.array([radii[isotope] - radii[reference] for isotope, _ in pairs])
    shifts = [
        t.mass_shift.value * mu + t.field_shift.value * growth
        for t in blank.transitions
        if t.mass_shift and t.field_shift
    ]
    return load(blank.with_values(np.ravel(shifts)))


def _with_factors(dataset: Dataset) -> Dataset:
    """The set with an F and a K for every transition, and a note for each that was not given."""
    complete, computed_f, computed_k, normal_k = [], [], [], []
    for transition in dataset.transitions:
        field_shift, mass_shift = transition.field_shift, transition.mass_shift
        if field_shift is None or mass_shift is None:
            with located(f"transition {transition.name!r}"):
                if transition.species is None or transition.levels is None:
                    raise InputError("give its field_shift and mass_shift, or species and levels")
                (solved,) = compute_coefficients(transition.species, transition.levels).transitions
            if field_shift is None:
                field_shift = Measured(solved.field_shift)
                computed_f.append(transition.name)
            if mass_shift is None and solved.mass_shift is not None:
                mass_shift = Measured(solved.mass_shift)
                computed_k.append(transition.name)
            elif mass_shift is None:
                mass_shift = Measured(-solved.energy * HZ_PER_EV * ELECTRON_MASS_U)
                normal_k.append(transition.name)
        complete.append(replace(transition, field_shift=field_shift, mass_shift=mass_shift))
    notes = []
    if computed_f:
        notes.append(f"F of {', '.join(computed_f)} as kingfit computes it.")
    if computed_k:
        notes.append(
            f"K of {', '.join(computed_k)} as kingfit computes it. That is a rough value, and it "
            "sets how much the errors of the masses matter."
        )
    if normal_k:
        notes.append(
            f"K of {', '.join(normal_k)} is the normal mass shift alone. The true K can be "
            "several times larger, and with it the effect of the masses' errors."
        )
    return assuming(replace(dataset, transitions=tuple(complete)), *notes)
