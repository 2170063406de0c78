"""What the catalogue holds and what one data set holds, as text and as JSON."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kingfit.base import remedies
from kingfit.base.result import Summarised
from kingfit.base.summary import Summary, Table, counted
from kingfit.base.text import joined, listed, notation, phrase, without_parts
from kingfit.base.units import format_mass
from kingfit.catalogue import measurements
from kingfit.catalogue.published import ELEMENTS, Entry, published
from kingfit.data import Dataset, Measured, Shift
from kingfit.formats.dataset_toml import dataset_document
from kingfit.presentation.wording import glossary


@dataclass(frozen=True, repr=False)
class Listing(Summarised):
    """The named sets of the catalogue."""

    datasets: tuple[Dataset, ...]

    def summary(self) -> Summary:
        rows = tuple((d.name, str(len(d.shifts)), d.notes[0].rstrip(".")) for d in self.datasets)
        return Summary(
            "The catalogue, from the tables of arXiv:2506.07303",
            (
                Table(("name", "shifts", "content"), rows),
                remedies.SHOW_SET + " gives the values, their sources and what is left out.",
            ),
        )

    def as_dict(self) -> dict[str, Any]:
        sets = [
            {
                "name": dataset.name,
                "element": dataset.element,
                "description": dataset.notes[0],
                "transitions": list(dataset.names),
                "isotopes": list(dataset.isotopes),
                "shifts": len(dataset.shifts),
            }
            for dataset in self.datasets
        ]
        return without_parts({"sets": sets})


def listing() -> Listing:
    return Listing(tuple(map(measurements.load, measurements.names())))


@dataclass(frozen=True, repr=False)
class Overview(Summarised):
    """Everything in a data set, and whom to cite for it."""

    dataset: Dataset

    @property
    def set_aside(self) -> list[Entry]:
        """For ca-all and yb-all: the published values that are not independent measurements."""
        return [
            entry
            for element in ELEMENTS
            if self.dataset.name == f"{element.lower()}-all"
            for entry in published(element).entries
            if entry.status != "measured" and entry.shift.transition in self.dataset.names
        ]

    def summary(self) -> Summary:
        data = self.dataset
        notes = _Footnotes()
        shifts = Table(_SHIFT_HEADER, tuple(notes.row(shift) for shift in data.shifts))
        parts: list[str | Table] = [*data.notes, _transitions(data), shifts]
        if self.set_aside:
            rows = tuple((*notes.row(entry.shift), entry.status) for entry in self.set_aside)
            parts += ["Published too, but not in the set:", Table((*_SHIFT_HEADER, "status"), rows)]
        if notes:
            parts.append(Table(("note", ""), tuple((mark, note) for note, mark in notes.items())))
        parts += [_known_radii(data)] if data.known_radii else []
        parts += [_masses(data), _model(data)]
        if cited := measurements.citations(data):
            parts.append(f"Cite: {'; '.join(cited)}.")
        element = f" of {data.element}" if data.element else ""
        return Summary(f"{data.name}: {counted(len(data.shifts), 'shift')}{element}", tuple(parts))

    def as_dict(self) -> dict[str, Any]:
        aside = [
            {
                "transition": entry.shift.transition,
                "A": entry.shift.isotope,
                "A_ref": entry.shift.reference,
                "shift_Hz": entry.shift.value,
                "error_Hz": entry.shift.error,
                "source": entry.shift.source,
                "status": entry.status,
                "note": entry.shift.note,
            }
            for entry in self.set_aside
        ]
        return {
            "dataset": dataset_document(self.dataset),
            "set_aside": aside,
            "citations": list(measurements.citations(self.dataset)),
        }


_SHIFT_HEADER = (
    "transition",
    "A",
    notation("A'"),
    notation("nu(A) - nu(A') (Hz)"),
    "error (Hz)",
    "source",
    "note",
)


class _Footnotes(dict[str, str]):
    """The mark of each note, so that long and repeated notes stay out of the table."""

    def row(self, shift: Shift) -> tuple[str, ...]:
        mark = self.setdefault(shift.note, f"[{len(self) + 1}]") if shift.note else ""
        numbers = (_grouped(shift.value, 15), _grouped(shift.error, 3))
        return (shift.transition, *map(str, shift.pair), *numbers, shift.source, mark)


def _grouped(value: float, digits: int) -> str:
    """To so many significant digits, in groups of three."""
    short = float(f"{value:.{digits}g}")
    return notation(f"{short:_.15g}".replace("_", " "))


def _factor(factor: Measured | None) -> str:
    return "" if factor is None else phrase("${:.6g} +- {:.2g}$", factor.value, factor.error)


def _transitions(data: Dataset) -> Table:
    columns = {
        "transition": data.names,
        "species": [notation(t.species or "") for t in data.transitions],
        "levels": [notation(t.levels or "") for t in data.transitions],
        notation("F (Hz/fm^2)"): [_factor(t.field_shift) for t in data.transitions],
        "K (Hz u)": [_factor(t.mass_shift) for t in data.transitions],
        "correlation": [
            phrase("{:.6g}", t.factor_correlation) if t.factor_correlation else ""
            for t in data.transitions
        ],
        "description": [t.description for t in data.transitions],
    }
    filled = {title: cells for title, cells in columns.items() if any(cells)}
    return Table(tuple(filled), tuple(zip(*filled.values(), strict=True)))


def _known_radii(data: Dataset) -> Table:
    rows = tuple(
        (
            notation("-".join(map(str, known.states))),
            *(phrase("{:.8g}", number) for number in (known.value, known.error, known.common)),
            "fm" if known.reference is None else notation("fm^2"),
        )
        for known in data.known_radii
    )
    return Table(("known radius", "value", "error", "common error", "unit"), rows)


def _masses(data: Dataset) -> Table:
    kind = data.masses.kind
    rows = tuple(
        (str(mass.isotope), f"{mass.value:.15g}", phrase("{:.2g}", mass.error), mass.source)
        for mass in data.masses.entries
        if mass.isotope in data.isotopes
    )
    title = "nuclear mass ratio" if kind == "ratio" else f"{kind} mass (u)"
    return Table(("A", title, "error", "source"), rows)


def _model(data: Dataset) -> str:
    sentences = ["The shifts are taken as independent."]
    if data.correlation is not None:
        count = int(np.count_nonzero(np.triu(data.correlation, 1)))
        sentences = [f"The errors are correlated for {counted(count, 'pair')} of shifts."]
    if data.unexplained:
        sentences.append(
            "Its limits allow for an unexplained source, which is a nuclear effect of unknown "
            "pattern and size."
        )
    if data.spurions:
        sentences.append(f"The model has {counted(data.spurions, 'spurion')}. {glossary.SPURION}")
    for term in data.terms:
        sentences.append(f"The term {term.name!r} is {'fitted' if term.free else 'subtracted'}.")
    if (table := data.coefficients) is None:
        return " ".join(
            [*sentences, "The set holds no X, which is a transition's sensitivity to a new boson."]
        )
    known = [name for name in data.names if np.isfinite(table.column(name)).any()]
    low, high = map(format_mass, table.mediator_masses[[0, -1]])
    source = ". Its origin: " + table.source if table.source else ""
    sentences.append(
        phrase(
            "X, the sensitivity to a new boson, is given for {} at boson masses from {} to {}{}.",
            listed(known),
            low,
            high,
            source,
        )
    )
    return joined(" ", sentences)
