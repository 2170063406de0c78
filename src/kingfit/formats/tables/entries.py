"""The values in a table's cells, shifts and radii alike, each with its isotopes and its place."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from kingfit.base.states import State
from kingfit.errors import InputError, located, message_of
from kingfit.formats.csv_export import unguarded
from kingfit.formats.tables.grid import Grid, warn
from kingfit.formats.tables.headings import Role
from kingfit.formats.tables.isotopes import Label, element_of_ion, label_or_none, parse_label
from kingfit.formats.tables.numbers import is_missing, refuse_unusable, shown
from kingfit.formats.tables.quantities import Quantity, Reader, Reading
from kingfit.formats.tables.roles import Layout, may_cite
from kingfit.formats.tables.rows import Row
from kingfit.formats.tables.spins import told_apart


@dataclass(frozen=True)
class Entry:
    """A value for one isotope or a pair. `row` is the index of its row in the grid."""

    row: int
    place: str
    quantity: Quantity
    transition: str
    label: Label
    reading: Reading
    source: str
    note: str

    @property
    def is_exact_zero(self) -> bool:
        """Whether this is how tables list the reference isotope itself."""
        return not self.reading.value and not self.reading.error

    @property
    def is_paired(self) -> bool:
        return len(self.label.isotopes) == 2

    def against(self, reference: State) -> "Entry":
        isotopes = (self.label.isotopes[0], reference)
        return replace(self, label=replace(self.label, isotopes=isotopes))


def by_transition(entries: Iterable[Entry]) -> list[list[Entry]]:
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.transition, []).append(entry)
    return list(groups.values())


def row_labels(grid: Grid, layout: Layout) -> dict[int, Label]:
    """The isotope or the pair of each row that names one, by the row's index."""
    columns = layout.columns("isotope")
    labels = {
        index: label_of(grid, layout, row)
        for index, row in enumerate(grid.rows)
        if columns and not any(is_missing(row.cells[n]) for n in columns)
    }
    states = {index: label.isotopes for index, label in labels.items()}
    states = told_apart(grid, layout.columns("isomer"), layout.columns("spin"), states)
    return {index: replace(label, isotopes=states[index]) for index, label in labels.items()}


def read_entries(
    reader: Reader,
    layout: Layout,
    quantities: Sequence[Quantity],
    labels: Mapping[int, Label],
    name: str = "",
) -> tuple[list[Entry], list[str]]:
    """The entries, a column at a time, and the places of the missing ones.

    `name` is that of the transition, if the table gives none. `labels` are those of the rows.
    Quantities of the nucleus are read only in the rows that `labels` has.
    """
    grid, entries, missing = reader.grid, [], []
    for quantity in quantities:
        own, is_alone = [], layout.shifts == (quantity,)
        for index in labels if quantity.is_nuclear else range(len(grid.rows)):
            row = grid.rows[index]
            place = row.place if is_alone else grid.place(row, quantity.column)
            reading = reader.read(row, quantity)
            if reading is None:
                _refuse_stray_text(grid, layout, row)
                missing.append(place)
                continue
            transition = transition_of(layout, row, quantity, name)
            if transition in ("", '"') and not quantity.is_nuclear:
                raise InputError(f"{row.place}: the transition is blank: name it in every row")
            label = labels.get(index) or label_of(grid, layout, row, quantity)
            source, note = text_of(layout, row, "source"), text_of(layout, row, "note")
            own.append(Entry(index, place, quantity, transition, label, reading, source, note))
        entries += _against_stated_reference(grid, quantity, own)
    return entries, missing


def _against_stated_reference(grid: Grid, quantity: Quantity, entries: list[Entry]) -> list[Entry]:
    """The reference in a column's heading holds for that column, whatever the rows' is."""
    if quantity.heading.reference is None:
        return entries
    with located(f"column {grid.title(quantity.column)}"):
        stated = parse_label(quantity.heading.reference)
    reference = stated.isotopes[0]
    for entry in entries:
        if entry.label.isotopes[1:] not in ((), (reference,)):
            warn(
                f"the column {grid.title(quantity.column)} is taken against {reference}, as its "
                f"heading says, and not against the {entry.label.isotopes[1]} of "
                f"{grid.rows[entry.row].place}"
            )
            break
    return [
        replace(
            e, label=Label((e.label.isotopes[0], reference), e.label.elements + stated.elements)
        )
        for e in entries
    ]


def transition_of(layout: Layout, row: Row, quantity: Quantity, name: str) -> str:
    if "transition" in layout.roles:
        return text_of(layout, row, "transition")
    return quantity.name or name


def text_of(layout: Layout, row: Row, role: Role) -> str:
    """The row's cell in the column of this role; blank if there is none."""
    column = layout.column(role)
    if column is None:
        return ""
    if role not in ("source", "note"):
        refuse_unusable(row.cells[column])
    return str(unguarded(row.cells[column]))


def _refuse_stray_text(grid: Grid, layout: Layout, row: Row) -> None:
    """A heading in the middle of a table may change the meaning of the rows below it."""
    columns = layout.columns("isotope")
    for column in columns:
        if not is_missing(row.cells[column]):
            with located(grid.place(row, column)):
                parse_label(row.cells[column])
    if sum(map(bool, row.cells)) == 1 and columns and not row.cells[columns[0]]:
        raise InputError(
            f"{row.place} holds only {shown(row.text)}: complete it, or put # before it"
        )


def label_of(grid: Grid, layout: Layout, row: Row, quantity: Quantity | None = None) -> Label:
    """The isotope or the pair of a row, with every element symbol that the row gives.

    Where no column gives the isotope, the heading of `quantity` does.
    """
    labels = list(_labels(grid, layout, row, quantity))
    if any(label.isotopes[0] != labels[0].isotopes[0] for label in labels):
        columns = layout.columns("isotope")
        raise InputError(
            f"{row.place}: the columns {' and '.join(map(grid.title, columns))} give different "
            "isotopes: if the last is the reference, " + grid.advice(columns[-1], "A_ref")
        )
    isotopes = max((label.isotopes for label in labels), key=len)
    column = layout.column("reference")
    if column is not None and not is_missing(row.cells[column]):
        labels.append(_reference(grid, layout, row, column, isotopes))
        isotopes = (isotopes[0], *labels[-1].isotopes)
    elements = [symbol for label in labels for symbol in label.elements]
    column, symbol = layout.column("element"), text_of(layout, row, "element")
    if column is not None and (not is_missing(symbol) or symbol == "Na"):
        with located(grid.place(row, column)):
            label = label_or_none(symbol)
            elements += (label and label.elements) or [element_of_ion(symbol)]
    return Label(isotopes, tuple(elements))


def _reference(
    grid: Grid, layout: Layout, row: Row, column: int, isotopes: tuple[State, ...]
) -> Label:
    try:
        reference = parse_label(row.cells[column])
        if len(reference.isotopes) > 1 or isotopes[1:] not in ((), reference.isotopes):
            raise InputError(f"{shown(row.cells[column])} is not the pair's one reference")
    except InputError as error:
        message = f"{grid.place(row, column)}: " + message_of(error)
        if may_cite(grid, layout.headings, column):
            message += "; if the column holds citations, " + grid.advice(column, "source")
        raise InputError(message) from None
    return reference


def _labels(grid: Grid, layout: Layout, row: Row, quantity: Quantity | None) -> Iterator[Label]:
    columns = layout.columns("isotope")
    for column in columns:
        with located(grid.place(row, column)):
            label = parse_label(row.cells[column])
        yield label
    if quantity is not None and not columns:
        if (across := label_or_none(quantity.name)) is None:
            raise InputError(
                f"cannot read the heading {grid.title(quantity.column)} as an isotope or a pair, "
                "as in 42-40: if it is none, " + grid.advice(quantity.column, "ignore")
            )
        yield across
