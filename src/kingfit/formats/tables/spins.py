"""Telling the states of one isotope apart, by a column of spins or of isomers."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

from kingfit.base.states import Isomer, State, state
from kingfit.errors import InputError
from kingfit.formats.tables.grid import Grid
from kingfit.formats.tables.latex import as_printed
from kingfit.formats.tables.numbers import SUPERSCRIPTS, is_missing, plain_signs, shown

_SPIN = re.compile(r"(?:i=)?(\d{1,2}(?:/2|[.,][05]0*)?)([+-]?)")
_GROUND = re.compile(r"g\.?s?\.?|ground(?:state)?")
_EXCITED = re.compile(r"(?:m|iso(?:mer)?)([1-9]?)")
_FLAGS = {"0": "g", "no": "g", "false": "g", "yes": "m", "true": "m", "1": "m", "2": "m2"}


def _plain(cell: str) -> str:
    return re.sub(r"[\s()\[\]^{}]", "", as_printed(plain_signs(cell[:40]))).translate(SUPERSCRIPTS)


def marks_isomers(cells: Sequence[str]) -> bool:
    """Whether these are 'g' and 'm' or the like, and not an atom's levels."""
    plain = [_plain(cell).lower() for cell in cells]
    marks = [cell for cell in plain if _GROUND.fullmatch(cell) or _EXCITED.fullmatch(cell)]
    return marks == plain and any(map(_GROUND.fullmatch, plain))


def told_apart(
    grid: Grid, marks: Sequence[int], spins: Sequence[int], labels: Mapping[int, tuple[State, ...]]
) -> dict[int, tuple[State, ...]]:
    """The `labels` of the grid's rows, with each state that these columns tell apart its own."""
    found = dict(labels)
    for column in (*marks, *spins):
        read = _by_spin if column in spins else _by_mark
        states = read(grid, column, {row: label[0] for row, label in found.items()})
        found = {row: (states[row], *label[1:]) for row, label in found.items()}
    split = {int(label[0]) for label in found.values()} - {label[0] for label in found.values()}
    for row, (own, *references) in found.items():
        named = sorted({a for a, *_ in found.values() if "I=" in str(a) and [int(a)] == references})
        if named and references[0] in split:
            raise InputError(
                f"{grid.rows[row].place}: the reference {references[0]} of {own} has several "
                f"spins: write it as {' or '.join(map(str, named))}"
            )
    return found


def _by_mark(grid: Grid, column: int, states: Mapping[int, State]) -> dict[int, State]:
    found = {}
    for row, own in states.items():
        cell = grid.rows[row].cells[column]
        text = _FLAGS.get(_plain(cell).lower(), _plain(cell).lower())
        if excited := _EXCITED.fullmatch(text):
            found[row] = own if isinstance(own, Isomer) else state(f"{own}m{excited[1]}")
        elif is_missing(cell) or (_GROUND.fullmatch(text) and not isinstance(own, Isomer)):
            found[row] = own
        else:
            raise InputError(
                f"{grid.place(grid.rows[row], column)}: cannot read {shown(cell)} as a state of "
                f"{own}: write g for the ground state, and m or m2 for an isomer; if "
                "these are no states, " + grid.advice(column, "ignore")
            )
    # Beside an m, a blank is the ground state; beside a g, it could be either.
    _refuse_blanks(grid, column, {row: own for row, own in found.items() if type(own) is int})
    return found


def _refuse_blanks(grid: Grid, column: int, states: Mapping[int, State]) -> None:
    """Rows that would count as one state, although the column says which for only some."""
    stated = {
        own: row for row, own in states.items() if not is_missing(grid.rows[row].cells[column])
    }
    for row, own in states.items():
        if own in stated and is_missing(grid.rows[row].cells[column]):
            other = grid.rows[stated[own]]
            raise InputError(
                f"{grid.place(grid.rows[row], column)}: isotope {own} has nothing here, but "
                f"{shown(other.cells[column])} in {other.place}, so these may be two states: fill "
                f"in every row of it, or write an isomer as in {int(own)}m"
            )


def _by_spin(grid: Grid, column: int, states: Mapping[int, State]) -> dict[int, State]:
    """An isotope with one spin keeps its label. One with several gets them added."""
    cells: defaultdict[State, dict[int, str]] = defaultdict(dict)
    for row, own in states.items():
        cell = grid.rows[row].cells[column]
        cells[own][row] = "" if is_missing(cell) else _plain(cell).lower()
    found = dict(states)
    for own, written in cells.items():
        if len(set(written.values()) - {""}) < 2:
            continue
        spins = {row: _spin(text, int(own)) for row, text in written.items()}
        for row in (row for row in spins if spins[row] is None):
            raise InputError(
                f"{grid.place(grid.rows[row], column)}: the rows of isotope {own} differ in this "
                f"column, but {shown(grid.rows[row].cells[column])} is no spin of it: write "
                "each as in 9/2 or, if these are no spins, " + grid.advice(column, "ignore")
            )
        known = {row: spin for row, spin in spins.items() if spin}
        # A parity matters only between states of one spin.
        tags = {
            row: size + parity if {(size, "+"), (size, "-")} <= set(known.values()) else size
            for row, (size, parity) in known.items()
        }
        if len(set(tags.values())) > 1:
            found |= {row: Isomer(int(own), f"(I={tag})") for row, tag in tags.items()}
    _refuse_blanks(grid, column, states)
    return found


def _spin(text: str, mass_number: int) -> tuple[str, str] | None:
    """The spin as in '9/2', and the parity; None if a nucleus of this mass cannot have it."""
    match = _SPIN.fullmatch(text)
    if match is None:
        return None
    size = Fraction(match[1].replace(",", "."))
    return (str(size), match[2]) if size.denominator == 1 + mass_number % 2 else None
