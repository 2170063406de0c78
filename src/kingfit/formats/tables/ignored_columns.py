"""Rows that would count as one measurement or transition, but differ in an ignored column."""

import re
import warnings
from collections.abc import Callable, Sequence

from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.tables.columns import BOOKKEEPING, Layout
from kingfit.formats.tables.entries import Entry
from kingfit.formats.tables.grid import Grid
from kingfit.formats.tables.headings import heading
from kingfit.formats.tables.numbers import shown
from kingfit.formats.tables.spins import title_key

_END = "lower|low|upper|up|initial|final|ground|excited"
_LEVEL = "j|term|level|state|parity|config(?:uration)?"
# Headings, as `title_key` gives them, of what is the same for all isotopes on one transition.
_OF_TRANSITION = re.compile(rf"(?:{_END})(?:{_LEVEL})?|(?:{_LEVEL})(?:{_END}|[lugeif12])?")
# And of what is the same for all measurements of one state on it.
_OF_STATE = re.compile(r"f|(?:ex|excitation(?:energy)?)(?:[km]ev)?|(?:halflife|t12)[mµμn]?s?")


def check_merged_rows(grid: Grid, layout: Layout, entries: Sequence[Entry]) -> list[str]:
    """Refuse or warn, by what the column may hold; returns remarks on dates, runs and the like."""
    remarks = []
    # Of a species such as Ca+, only the element is read.
    for column in (*layout.ignored, *(n for role, n in layout.keys.items() if role == "element")):
        key, found = title_key(grid.titles[column]), heading(grid.titles[column])
        if found.role in ("source", "note") or grid.is_row_count(column):
            continue
        of_transition = _OF_TRANSITION.fullmatch(key)
        remedy = (
            "give each transition a name of its own and write an isomer as in 79m or, if the "
            "column tells neither apart, call it note"
        )
        if rows := _differing(grid, column, entries, _measured):
            repeats = f"{rows}, but have the same transition and isotopes"
            if of_transition or _OF_STATE.fullmatch(key):
                raise InputError(f"{repeats}: {remedy}")
            if found.role == "aside" and key.startswith(BOOKKEEPING):
                remarks.append(f"{repeats}, and count as repeats")
            else:
                _warn(f"{repeats}, and are averaged: {remedy}")
        elif of_transition and (rows := _differing(grid, column, entries, lambda e: e.transition)):
            _warn(f"{rows}, but count as one transition: {remedy}")
    return remarks


def _measured(entry: Entry) -> object:
    return entry.transition, frozenset(entry.label.isotopes)


def _differing(
    grid: Grid, column: int, entries: Sequence[Entry], key: Callable[[Entry], object]
) -> str | None:
    """In words, the first two rows that agree in `key` and differ in the column."""
    seen: dict[object, int] = {}
    for entry in entries:
        first, row = grid.rows[seen.setdefault(key(entry), entry.row)], grid.rows[entry.row]
        if first.cells[column] != row.cells[column]:
            return (
                f"{first.place} and {row.place} differ in the column {grid.title(column)} "
                f"({shown(first.cells[column])} and {shown(row.cells[column])})"
            )
    return None


def _warn(message: str) -> None:
    warnings.warn(message, KingfitWarning, stacklevel=3)
