"""The named data sets of published measurements, and whom to cite for them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Literal

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.base.states import State, neutrons_apart
from kingfit.base.text import phrase
from kingfit.catalogue.published import ELEMENTS, Entry, Status, published, shipped_table
from kingfit.data import Dataset, Masses, Shift
from kingfit.data.omission import Omission
from kingfit.errors import InputError, unknown
from kingfit.formats.dataset_toml.schema import Section

_PAPER = "Fuchs, Kirk, Mariotti, Richter and Robbiati, arXiv:2506.07303"
_PREPRINTS = {
    "Counts 2020": "arXiv:2004.11383",
    "Figueroa 2022": "arXiv:2111.01429",
    "Chang 2024": "arXiv:2311.17337",
    "Wilzewski 2024": "arXiv:2412.10277",
}
_PAPER_NOTES: dict[Status, str] = {
    "derived": "As in the paper, Chang's DD (729 minus 732 nm, here unrounded) is treated as "
    "independent of 729 nm, which it is not. ca-2024 carries the correlation.",
    "superseded": "As in the paper, $48-40$ at 729 nm is Knollmann's value of 2019, which an "
    "erratum has since moved by 655 Hz.",
}
_CALCIUM_SIGN = (
    "kifit's Ca folders list $nu(A') - nu(A)$, so $alpha$ from this set has the opposite sign to "
    "the paper's."
)


class _Line(Section):
    transition: str
    source: str
    pairs: list[list[int]] | None = None
    also: Status = "measured"


class _Recipe(Section):
    description: str
    element: str
    masses: str
    masses_as_nuclear: bool = False
    from_paper: bool = False
    pairs: list[list[int]] | None = None
    shifts: list[_Line] | None = None
    subtract: Sequence[Literal["mass2", "polarisation"]] = ()
    unexplained: bool = False
    notes: Sequence[str] = ()


class _Recipes(Section):
    version: Literal[1]
    sets: dict[str, _Recipe]


@cache
def _recipes() -> dict[str, _Recipe]:
    return _Recipes.model_validate(shipped_table("sets")).sets


def names() -> tuple[str, ...]:
    """The names of the catalogue's data sets."""
    return tuple(_recipes())


@cache
def load(name: str) -> Dataset:
    """A named set, without X. Its first note describes it; the others say what is in and out."""
    if name not in _recipes():
        raise unknown("data set", name, names())
    recipe = _recipes()[name]
    table = published(recipe.element)
    entries = _chosen(recipe, table.entries)
    transitions = {transition.name: transition for transition in table.transitions}
    order = dict.fromkeys(entry.shift.transition for entry in entries)
    masses = table.masses[recipe.masses]
    notes = (f"{recipe.description}.", *recipe.notes, *_paper_notes(recipe, entries))
    dataset = Dataset(
        name,
        tuple(_shift(entry, as_in_paper=recipe.from_paper) for entry in entries),
        Masses("nuclear", masses.entries) if recipe.masses_as_nuclear else masses,
        recipe.element,
        tuple(transitions[transition] for transition in order),
        correlation=None if recipe.from_paper else _correlation(entries),
        unexplained=recipe.unexplained,
        notes=tuple(phrase(note, check_data=remedies.CHECK_DATA) for note in notes),
    )
    if not recipe.subtract:
        return dataset
    from kingfit.catalogue.computed_terms import computed_terms

    computed = computed_terms(dataset, solve=True, progress=None)
    makers = {
        "mass2": computed.second_order_mass_shift,
        "polarisation": computed.smooth_polarisation,
    }
    return replace(dataset, terms=tuple(makers[cause]() for cause in recipe.subtract))


def published_values(element: str | None, wanted: Sequence[Omission]) -> Dataset:
    """Single values of the catalogue, derived ones included, with their correlations."""
    candidates = published(element or "").entries
    entries = []
    for value in wanted:
        found = [entry for entry in candidates if value.covers(entry.shift)]
        if len(found) != 1:
            raise InputError(
                f"the catalogue has {len(found)} values that match {value.label()!r}: name one "
                "as TRANSITION:A-A_REF@SOURCE, with its author and year"
            )
        entries += found
    shifts = [_shift(entry, as_in_paper=False) for entry in entries]
    values = Dataset.from_shifts(element or "", shifts, "the catalogue")
    return replace(values, correlation=_correlation(entries))


def _chosen(recipe: _Recipe, entries: Sequence[Entry]) -> list[Entry]:
    """The recipe's entries, by transition and then by pair."""
    if recipe.shifts is None:
        return [entry for entry in entries if entry.status == "measured"]
    order = [line.transition for line in recipe.shifts]
    chosen = [
        entry
        for line in recipe.shifts
        for entry in entries
        if entry.shift.transition == line.transition
        and entry.shift.source.startswith(line.source)
        and entry.status in ("measured", line.also)
        and all(
            not pairs or list(entry.shift.pair) in pairs for pairs in (line.pairs, recipe.pairs)
        )
    ]
    return sorted(chosen, key=lambda e: (order.index(e.shift.transition), _span(e.shift)))


def _span(shift: Shift) -> tuple[int, State]:
    return abs(neutrons_apart(shift.pair)), shift.isotope


def _shift(entry: Entry, *, as_in_paper: bool) -> Shift:
    if entry.status != "derived":
        return entry.shift
    shift = entry.unrounded
    formula = " minus ".join(f"{part.transition} nm ({part.source})" for _, part in entry.parts)
    error = float(f"{shift.error:.2g}") if as_in_paper else shift.error
    return replace(shift, error=error, note=f"derived: {formula}")


def _correlation(entries: Sequence[Entry]) -> Floats:
    """(entries, entries): values are correlated through the measurements that they share."""
    parts = list(dict.fromkeys(part for entry in entries for _, part in entry.parts))
    weights = np.zeros((len(entries), len(parts)))
    for row, entry in enumerate(entries):
        for sign, part in entry.parts:
            weights[row, parts.index(part)] = sign * part.error / entry.unrounded.error
    return weights @ weights.T


def _paper_notes(recipe: _Recipe, entries: Sequence[Entry]) -> list[str]:
    if not recipe.from_paper:
        return []
    statuses = {entry.status for entry in entries}
    notes = [note for status, note in _PAPER_NOTES.items() if status in statuses]
    return [*notes, _CALCIUM_SIGN] if recipe.element == "Ca" else notes


def citations(dataset: Dataset) -> tuple[str, ...]:
    """Whom to cite for the shifts, masses and nuclear terms of any data set, by their sources."""
    sources = [
        *(shift.source for shift in dataset.shifts),
        *(mass.source for mass in dataset.masses.entries if mass.isotope in dataset.isotopes),
        *(term.source for term in dataset.terms),
    ]
    entries = published(dataset.element).entries if dataset.element in ELEMENTS else ()
    # A derived value also rests on the work of those who measured its parts.
    held = {(shift.transition, shift.source, frozenset(shift.pair)) for shift in dataset.shifts}
    for entry in entries:
        if (entry.shift.transition, entry.shift.source, frozenset(entry.shift.pair)) in held:
            sources += [part.source for _, part in entry.parts]
    cited = [
        f"{source}, {_PREPRINTS[source]}" if source in _PREPRINTS else source
        for source in dict.fromkeys(filter(None, sources))
    ]
    if any(entry.shift.source in sources for entry in entries):
        cited.append(f"{_PAPER}, where the catalogue's values are tabulated")
    return tuple(cited)
