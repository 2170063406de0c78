"""The measurements in a table's cells, each with its transition, isotopes and place."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from kingfit.atomic.configuration import parse_species
from kingfit.errors import InputError, KingfitWarning, located
from kingfit.formats.csv_export import unguarded
from kingfit.formats.tables.columns import Layout
from kingfit.formats.tables.grid import Grid
from kingfit.formats.tables.headings import Role, name_key
from kingfit.formats.tables.isotopes import Label, label_or_none, parse_label
from kingfit.formats.tables.numbers import is_missing, refuse_unusable, shown
from kingfit.formats.tables.quantities import Quantity, Reader, Reading
from kingfit.formats.tables.rows import Row


@dataclass(frozen=True)
class Entry:
    """A value for one isotope or a pair. `role` is what its heading calls it.

    `row` is the index of its row in the grid.
    """

    row: int
    place: str
    transition: str
    label: Label
    reading: Reading
    role: Role
    source: str
    note: str

    @property
    def is_exact_zero(self) -> bool:
        """Whether this is how tables list the reference isotope itself."""
        return not self.reading.value and not self.reading.error


def by_transition(entries: Iterable[Entry]) -> list[list[Entry]]:
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.transition, []).append(entry)
    return list(groups.values())


def row_labels(grid: Grid, layout: Layout) -> dict[int, Label]:
    """The isotope or the pair of each row that names one, by the row's index."""
    return {
        index: _label(grid, layout, row, layout.quantities[0])
        for index, row in enumerate(grid.rows)
        if layout.isotopes and not any(is_missing(row.cells[n]) for n in layout.isotopes)
    }


def read_entries(
    reader: Reader, layout: Layout, name: str, labels: Mapping[int, Label]
) -> tuple[list[Entry], list[str]]:
    """The entries, a transition's column at a time, and the places of the missing ones.

    `name` is that of the transition, if the table gives none. `labels` are those of the rows.
    """
    grid, entries, missing = reader.grid, [], []
    for quantity, (index, row) in product(layout.quantities, enumerate(grid.rows)):
        place = grid.place(row, quantity.column) if layout.quantities[1:] else row.place
        reading = reader.read(row, quantity)
        if reading is None:
            _refuse_stray_text(grid, layout, row)
            missing.append(place)
            continue
        transition = _text(layout, row, "transition") if "transition" in layout.keys else None
        if transition in ("", '"'):
            raise InputError(f"{row.place}: the transition is blank: name it in every row")
        entries.append(
            Entry(
                index,
                place,
                transition or quantity.name or name,
                labels.get(index) or _label(grid, layout, row, quantity),
                reading,
                quantity.heading.role,
                _text(layout, row, "source"),
                _text(layout, row, "note"),
            )
        )
    _warn_of_like_names(entries)
    return entries, missing


def _warn_of_like_names(entries: Iterable[Entry]) -> None:
    """A slip in one row's name, as in 'D1', 'd1' or 'D1.', would make a transition of its own."""
    seen: dict[str, Entry] = {}
    for entry, *_ in by_transition(entries):
        plain = re.sub(r"[\s.]+$", "", unicodedata.normalize("NFKC", entry.transition))
        first = seen.setdefault(name_key(plain), entry)
        if first is not entry:
            warnings.warn(
                f"{shown(first.transition)} in {first.place} and {shown(entry.transition)} in "
                f"{entry.place} count as two transitions: if they are one, spell them alike",
                KingfitWarning,
                stacklevel=2,
            )


def _text(layout: Layout, row: Row, role: Role) -> str:
    if role not in layout.keys:
        return ""
    cell = row.cells[layout.keys[role]]
    if role not in ("source", "note"):
        refuse_unusable(cell)
    return str(unguarded(cell))


def _refuse_stray_text(grid: Grid, layout: Layout, row: Row) -> None:
    """A heading in the middle of a table may change the meaning of the rows below it."""
    for column in layout.isotopes:
        if not is_missing(row.cells[column]):
            with located(grid.place(row, column)):
                parse_label(row.cells[column])
    if sum(map(bool, row.cells)) == 1 and layout.isotopes and not row.cells[layout.isotopes[0]]:
        raise InputError(
            f"{row.place} holds only {shown(row.text)}: complete it, or put # before it"
        )


def _label(grid: Grid, layout: Layout, row: Row, quantity: Quantity) -> Label:
    """The isotope or the pair of a value, with every element symbol that its row gives."""
    labels = list(_labels(grid, layout, row, quantity))
    isotopes = labels[0].isotopes
    if any(label.isotopes[0] != isotopes[0] for label in labels):
        columns = " and ".join(map(grid.title, layout.isotopes))
        raise InputError(
            f"{row.place}: the columns {columns} give different isotopes: call the reference A_ref"
        )
    isotopes = max((label.isotopes for label in labels), key=len)
    column = layout.keys.get("reference")
    if column is not None and not is_missing(row.cells[column]):
        with located(grid.place(row, column)):
            reference = parse_label(row.cells[column])
            if len(reference.isotopes) > 1 or isotopes[1:] not in ((), reference.isotopes):
                raise InputError(f"{shown(row.cells[column])} is not the pair's one reference")
        labels.append(reference)
        isotopes = (isotopes[0], *reference.isotopes)
    elements = [symbol for label in labels for symbol in label.elements]
    if not is_missing(symbol := _text(layout, row, "element")) or symbol == "Na":
        with located(grid.place(row, layout.keys["element"])):
            label = label_or_none(symbol)
            elements += (label and label.elements) or [parse_species(symbol[:20]).symbol]
    return Label(isotopes, tuple(elements))


def _labels(grid: Grid, layout: Layout, row: Row, quantity: Quantity) -> Iterator[Label]:
    for column in layout.isotopes:
        with located(grid.place(row, column)):
            label = parse_label(row.cells[column])
        yield label
    if not layout.isotopes:
        with located(f"column {grid.title(quantity.column)}"):
            label = parse_label(quantity.name)
        yield label
