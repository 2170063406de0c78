"""The rows and cells of a table that are not wanted, and so need not be readable."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from kingfit.base.states import State
from kingfit.data import nuclides
from kingfit.data.omission import RADIUS, Omission
from kingfit.errors import InputError
from kingfit.formats.tables.entries import label_of, text_of, transition_of
from kingfit.formats.tables.grid import Grid
from kingfit.formats.tables.headings import RADIUS_ROLES
from kingfit.formats.tables.isotopes import element_of_ion, label_or_none
from kingfit.formats.tables.numbers import is_missing, plain_signs
from kingfit.formats.tables.quantities import Quantity
from kingfit.formats.tables.roles import Layout
from kingfit.formats.tables.rows import Row


@dataclass(frozen=True)
class Selection:
    """What will be kept of the data set, as in `Dataset.select`, and what will be left out."""

    transitions: Collection[str] = ()
    isotopes: Collection[State] = ()
    sources: Collection[str] = ()
    omissions: Sequence[Omission] = ()

    def narrowed(self, grid: Grid, layout: Layout, name: str) -> tuple[Grid, set[Omission]]:
        """The grid without the values that will not be kept, and the omissions that took any.

        `name` is that of the transition, if the table gives none.
        """
        padded = grid.padded()
        quantities = [q for q in layout.quantities if not q.is_nuclear or q.role in RADIUS_ROLES]
        states = {
            (index, quantity.column): _states(padded, layout, row, quantity)
            for index, row in enumerate(padded.rows)
            for quantity in quantities
        }
        partners = defaultdict[int, set[State]](set)
        for pair in states.values():
            for end in pair:
                partners[int(end)] |= set(pair) - {end}
        # The shifts against an isotope that is left out still tie the others together.
        omissions = [
            o for o in self.omissions if len(o.states) != 1 or len(partners[int(o.states[0])]) < 2
        ]
        rows, applied = [], set()
        for index, (row, whole) in enumerate(zip(grid.rows, padded.rows, strict=True)):
            unwanted = set()
            for quantity in quantities:
                own = states[index, quantity.column]
                transition = transition_of(layout, whole, quantity, name)
                transition = RADIUS if quantity.is_nuclear else transition
                source = text_of(layout, whole, "source")
                covering = {o for o in omissions if _covers(o, transition, own, source)}
                applied |= covering
                if covering or not self._keeps(quantity, transition, own, source):
                    unwanted.add(quantity.column)
            wanted = [q.column for q in quantities if q.column not in unwanted]
            if not unwanted or any(not is_missing(whole.cells[n]) for n in wanted):
                cells = ("?" if n in unwanted else cell for n, cell in enumerate(row.cells))
                rows.append(replace(row, cells=tuple(cells)))
        return replace(grid, rows=tuple(rows)), applied

    def _keeps(
        self, quantity: Quantity, transition: str, states: Collection[State], source: str
    ) -> bool:
        # A spin may still make a state of a bare mass number, so only mass numbers are compared.
        if self.isotopes and not set(map(int, states)) <= set(map(int, self.isotopes)):
            return False
        if quantity.is_nuclear:
            return True
        if self.transitions and transition and transition not in self.transitions:
            return False
        return not self.sources or any(own.casefold() in source.casefold() for own in self.sources)


def _covers(omission: Omission, transition: str, states: Collection[State], source: str) -> bool:
    return (
        omission.transition in (None, transition)
        and omission.source in (None, source)
        and set(omission.states) <= set(states)
    )


def _states(grid: Grid, layout: Layout, row: Row, quantity: Quantity) -> tuple[State, ...]:
    """The isotopes of a value, as far as they can be read."""
    try:
        states = label_of(grid, layout, row, quantity).isotopes
    except InputError:
        return ()
    stated = label_or_none(quantity.heading.reference or "")
    return states if stated is None else (states[0], stated.isotopes[0])


def element_rows(grid: Grid, layout: Layout, element: str) -> Grid:
    """Of a table of the radii of many elements, the rows of one."""
    own = nuclides.element(element).charge
    charges = [_charges(layout, row) for row in grid.rows]
    if all(said <= {own} for said in charges):
        return grid
    for row, said in zip(grid.rows, charges, strict=True):
        if not said or (own in said and len(said) > 1):
            raise InputError(
                f"{row.place}: the table holds several elements, and this row's is not clear: "
                "name it in every row"
            )
    rows = [row for row, said in zip(grid.rows, charges, strict=True) if own in said]
    if not rows:
        raise InputError(f"no row is of {element}")
    remark = f"only the {len(rows)} rows of {element} are read"
    return replace(grid, rows=tuple(rows), remarks=(*grid.remarks, remark))


def _charges(layout: Layout, row: Row) -> set[int]:
    """The nuclear charge that each cell of a row gives, by Z or by a symbol."""
    numbers = (re.fullmatch(r"([0-9]{1,3})(?:[.,]0*)?", row.cells[n]) for n in layout.columns("Z"))
    charges = {int(number[1]) for number in numbers if number}
    # The IAEA's table begins with the neutron, whose n is no nitrogen.
    if 0 in charges:
        return charges
    for column in (*layout.columns("element"), *layout.columns("isotope")):
        cell = plain_signs(row.cells[column])
        label = label_or_none(cell)
        with suppress(InputError):
            symbols = label.elements if label else [element_of_ion(cell)]
            charges |= {nuclides.element(symbol).charge for symbol in symbols}
    return charges
