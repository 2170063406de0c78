"""The wording of an algebraic bound."""

import numpy as np

from kingfit.base import remedies
from kingfit.base.summary import Summary, Table, number, with_error
from kingfit.base.text import phrase
from kingfit.base.units import format_mass
from kingfit.methods.algebraic.result import AlgebraicBound
from kingfit.methods.algebraic.subsets import METHODS
from kingfit.methods.bound.result import NO_CANCELLATION, mass_ranges, representative
from kingfit.methods.line.result import pair_label
from kingfit.presentation.wording import glossary

_MOST_ROWS = 40
_ERRORS = (
    "The error in brackets is propagated linearly, and the sampled error comes from random draws "
    "of the inputs."
)


def notes(bound: AlgebraicBound) -> tuple[str, ...]:
    """What a reader must know about the envelope before quoting it."""
    masses, notes = bound.masses.tolist(), []
    if len(bound.subsets) > 1:
        notes.append(
            "The envelope picks the best subset at each end, which overstates the confidence; "
            + phrase("for a bound to quote, {}.", remedies.PROFILE_FIT)
        )
    if bound.method == "projection":
        notes.append("The projection method gives only the magnitude of the coupling.")
    for holds, text in (
        (
            bound.rejects_zero,
            "A subset rejects a coupling of zero beyond $3 sigma$ {}. That shows an "
            "unexplained nonlinearity, and is no evidence of a boson. There the envelope gives "
            f"only a magnitude, {NO_CANCELLATION}, which is no confidence limit.",
        ),
        (
            ~bound.reliable.any(axis=1) & bound.has_x.any(axis=1),
            "No limit {}: no subset is reliable, as happens where the boson would hardly bend the "
            "King plot (a blind direction).",
        ),
        (~bound.has_x.all(axis=1), "Subsets with a transition that lacks an X are left out {}."),
    ):
        if holds.any():
            notes.append(phrase(text, mass_ranges(masses, list(np.ravel(holds)))))
    return tuple(notes)


def summary(bound: AlgebraicBound) -> Summary:
    ends, first = bound.curve().table(), bound._point(0)
    counts = bound.reliable[representative(bound.masses.tolist())].sum(axis=1)
    envelope = tuple(
        (*row, f"{count} of {len(bound.subsets)}")
        for row, count in zip(ends.rows, counts, strict=True)
    )
    ranked = sorted(first.subsets, key=lambda e: (not e.reliable, e.sigma or np.inf))
    estimates = tuple(
        (
            " ".join(map(pair_label, e.pairs)),
            ", ".join(e.transitions),
            "-" if e.alpha is None or e.sigma is None else with_error(e.alpha, e.sigma),
            number(e.sigma_mc),
            "yes" if e.reliable else f"no: {e.reason}",
        )
        for e in ranked[:_MOST_ROWS]
    )
    shown = f" (the first {_MOST_ROWS})" if len(ranked) > _MOST_ROWS else ""
    return Summary(
        f"{bound.coupling.name} by the {METHODS[bound.method]} on {bound.dim} pairs: {bound.name}",
        (
            f"The formula gives a {bound.sigmas:g} sigma bound for each subset of the isotope "
            "pairs and transitions. The tightest ends among the reliable subsets form the "
            f"envelope, which is shown first. Here {bound.model}.",
            Table((*ends.header, "reliable subsets"), envelope),
            f"Subsets at {format_mass(first.mass_eV)}, most precise first{shown}:",
            Table(("pairs", "transitions", "value", "sampled error", "reliable"), estimates),
            *notes(bound),
            _ERRORS + " " + glossary.of_limit(bound.coupling),
        ),
    )
