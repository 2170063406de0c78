"""Signs in the rows that a column's role is wrong. Each ends in a warning or a refusal."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from kingfit.base import remedies
from kingfit.base.text import phrase
from kingfit.data import nuclides
from kingfit.errors import InputError
from kingfit.formats.tables.entries import Entry, by_transition
from kingfit.formats.tables.grid import Grid, listed, warn
from kingfit.formats.tables.headings import (
    BOOKKEEPING,
    ERROR_ROLES,
    RADIUS_ROLES,
    heading,
    name_key,
    stem,
    title_key,
)
from kingfit.formats.tables.numbers import shown
from kingfit.formats.tables.quantities import holds_errors, holds_numbers
from kingfit.formats.tables.roles import Layout, is_no_shift, may_cite

_END = "lower|low|upper|up|initial|final|ground|excited"
_LEVEL = "j|term|level|state|parity|config(?:uration)?"
# Headings, as `title_key` gives them, of what is the same for all isotopes on one transition.
_OF_TRANSITION = re.compile(rf"(?:{_END})(?:{_LEVEL})?|(?:{_LEVEL})(?:{_END}|[lugeif12])?")
# And of what is the same for all measurements of one state on it.
_OF_STATE = re.compile(r"f|(?:ex|excitation(?:energy)?)(?:[km]ev)?|(?:halflife|t12)[mµμn]?s?")
# A role that is given overrules the heading, so the advice says all that it would assert.
_MEANING = {
    "shift": "shifts",
    "dr2": "changes of <r^2> in fm^2, against the table's reference isotope",
    "rms": "rms radii in fm",
    "r4": "<r^4> in fm^4",
}
_LACKING = {
    "shift": "gives the shift or the frequency, as 'shift_MHz' would",
    "dr2": "holds known radii, as 'R (fm)' or 'dr2 (fm^2)' would",
    "r4": "holds a nuclear model, as 'r4 (fm^4)' or 'alpha_D (fm^3)' would",
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T].*)?")


def _unsettled(grid: Grid, layout: Layout) -> list[int]:
    """The columns that are ignored, but hold something, and that the user has not ruled out."""
    ignored = layout.columns("ignore")
    return [n for n in ignored if layout.headings[n].role != "ignore" and grid.cells(n)]


def warn_of_unused_numbers(grid: Grid, layout: Layout) -> None:
    """Name each ignored column that could be a shift, a radius or an error of one."""
    for column in _unsettled(grid, layout):
        found, key = layout.headings[column], title_key(grid.titles[column])
        is_known = _OF_TRANSITION.fullmatch(key) or _OF_STATE.fullmatch(key)
        is_radius = found.role in RADIUS_ROLES or re.match("dr2|δr2|(?:charge)?radius", key)
        if found.role in ERROR_ROLES:
            continue
        if found.nuclear_unit or is_radius:
            role = "dr2" if "2" in key else "rms"
            doubt = f"holds known radii as {_MEANING[role]}"
        elif found.role == "shift" or (found.role == "named" and found.unit):
            is_error = holds_errors(grid, column) and not is_no_shift(found.name)
            role, doubt = ("syst", "is an error") if is_error else ("shift", "holds shifts")
        elif found.role == "named" and key.startswith(("corr", "cov", "sign")):
            role, doubt = "ignore", "does not bear on the shifts"
        elif holds_errors(grid, column) and (
            (found.role == "named" and not is_known) or _is_error_of_nothing(grid, column)
        ):
            role, doubt = "syst", "is an error"
        else:
            continue
        message = f"the column {grid.title(column)} is not used: if it {doubt}, "
        if role != "ignore":
            message += grid.advice(column, role) + "; if not, "
        warn(message + grid.advice(column, "ignore"))


def _is_error_of_nothing(grid: Grid, column: int) -> bool:
    """Whether a heading speaks of an error, and no other column holds what it is the error of."""
    title = grid.titles[column]
    others = [stem(heading(other).name) for other in grid.titles if other != title]
    speaks_of_error = re.search("err|unc|sigma|σ|syst", title, re.I)
    return bool(speaks_of_error) and stem(heading(title).name) not in others


def check_merged_rows(grid: Grid, layout: Layout, entries: Sequence[Entry]) -> list[str]:
    """Look for rows that count as one transition or measurement, but differ in an unused column.

    It refuses or warns, by what the column may hold, and returns remarks on dates and runs.
    """
    remarks = []
    # Of a species such as Ca+, only the element is read, and of a mass mostly nothing.
    for column in (*_unsettled(grid, layout), *layout.columns("element"), *layout.columns("mass")):
        key, found = title_key(grid.titles[column]), layout.headings[column]
        if found.given or found.role in ("source", "note", *ERROR_ROLES):
            continue
        cells = grid.cells(column)
        is_run = BOOKKEEPING.fullmatch(found.name) or all(map(_DATE.fullmatch, cells))
        is_unknown = found.role == "named" and not is_run
        repeats = _differing(grid, column, entries, _measured)
        # With no column for the transition, this one may be it.
        is_free = "transition" not in layout.roles
        is_suspect = found.role == "state" or (is_free and found.role == "label")
        is_suspect |= is_free and is_unknown and len(layout.shifts) == 1
        is_value = holds_numbers(grid, column) and len(set(cells)) == len(cells)
        groups = is_unknown and len(set(cells)) > 1 and not is_value
        if (repeats and is_suspect) or (
            groups and layout.is_unnamed and "parameter" not in layout.roles
        ):
            doubt = f"the column {grid.title(column)} may name transitions"
            raise InputError(doubt + _either(grid, column))
        if repeats:
            doubt = f"{repeats}, but have the same transition and isotopes"
            if _OF_TRANSITION.fullmatch(key) or _OF_STATE.fullmatch(key):
                raise InputError(doubt + _either(grid, column))
            if is_run:
                remarks.append(f"{doubt}, and count as repeats")
            else:
                warn(f"{doubt}, and are averaged" + _either(grid, column))
        elif _OF_TRANSITION.fullmatch(key) and (
            rows := _differing(grid, column, entries, lambda entry: entry.transition)
        ):
            warn(f"{rows}, but count as one transition" + _either(grid, column))
    return remarks


def _either(grid: Grid, column: int) -> str:
    return phrase(
        ": write an isomer as in 79m; if the column tells neither isomers nor transitions apart, "
        "{}; if it names the transition, {}",
        grid.advice(column, "ignore"),
        grid.advice(column, "transition"),
    )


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


def check_unnamed_repeats(grid: Grid, entries: Sequence[Entry]) -> None:
    """In a table that names no transition, a repeat may belong to a second one."""
    seen: dict[object, Entry] = {}
    repeats = []
    for entry in entries:
        first = seen.setdefault(_measured(entry), entry)
        sign = 1 if first.label.isotopes == entry.label.isotopes else -1
        distance = abs(float(entry.reading.value) - sign * float(first.reading.value))
        if distance > 10 * sum(float(own.reading.error or 0) for own in (first, entry)):
            raise InputError(
                f"no column gives the transition, but {first.place} and {entry.place} give the "
                "same isotopes values that are far apart: add a column transition or, if they are "
                "repeats, " + grid.advice(entry.quantity.column, f"{entry.quantity.role} 1")
            )
        if first is not entry:
            repeats.append(f"{entry.place} is taken for a second measurement of {first.place}")
    if repeats:
        warn(f"no column gives the transition, so {repeats[0]}")


def check_transition_names(layout: Layout, entries: Sequence[Entry]) -> None:
    """Look for a row of something else among the transitions, and for one name in two spellings."""
    seen: dict[str, Entry] = {}
    for entry, *_ in by_transition(entries):
        name = entry.transition
        if "transition" in layout.roles:
            found = heading(name)
            if found.role in RADIUS_ROLES:
                raise InputError(f"{shown(name)} is no transition: give known radii in a column")
            if is_no_shift(found.name):
                warn(
                    f"{shown(name)} in {entry.place} counts as a transition: if it is a hyperfine "
                    "constant or the like, select the transitions to keep"
                )
        plain = re.sub(r"[\s.]+$", "", unicodedata.normalize("NFKC", name))
        first = seen.setdefault(name_key(plain), entry)
        if first is not entry:
            warn(
                f"{shown(first.transition)} in {first.place} and {shown(name)} in {entry.place} "
                "count as two transitions: if they are one, spell them alike"
            )


def check_citations(grid: Grid, layout: Layout, entries: Sequence[Entry], element: str) -> None:
    """Bare numbers under 'Ref.' may be those of a bibliography, and no reference isotopes."""
    column = layout.column("reference")
    if column is None or not may_cite(grid, layout.headings, column):
        return
    if not entries or not all(re.fullmatch(r"[\d.() ]+", cell) for cell in grid.cells(column)):
        return
    references = {e.label.isotopes[1] for e in entries if e.is_paired and not e.is_exact_zero}
    zeros = {
        entry.label.isotopes[0]
        for entry in entries
        if entry.is_exact_zero and entry.label.isotopes[1:] != entry.label.isotopes[:1]
    }
    unlisted = references - {entry.label.isotopes[0] for entry in entries}
    message = phrase(
        "the column {} may hold citations, and no reference isotopes: if they are isotopes, {}; "
        "if they are citations, {}",
        grid.title(column),
        grid.advice(column, "A_ref"),
        grid.advice(column, "source"),
    )
    if (zeros and not zeros & references) or unlisted - set(nuclides.element(element).masses):
        raise InputError(message)
    is_bracketed = any("(" in cell for cell in grid.cells(column))
    if len(unlisted) > 1 or grid.titles[column].endswith(".") or is_bracketed:
        warn("it is read as isotopes, but " + message)


def no_column(grid: Grid, layout: Layout, *roles: str) -> InputError:
    """The refusal of a table in which no column has any of these `roles` of values."""
    numeric = [n for n in layout.columns("ignore") if holds_numbers(grid, n)]
    has_radii = any(found.role in RADIUS_ROLES for found in layout.quantities)
    if "shift" in roles and has_radii and not numeric:
        return InputError("no column holds shifts, only radii: " + remedies.RADII_FILE)
    titles = listed(map(grid.title, range(len(grid.titles))))
    message = f"no column {_LACKING[roles[0]]}: the columns are {titles}"
    if not numeric:
        return InputError(message)

    def unlikeliness(column: int) -> tuple[bool, ...]:
        found, is_whole = layout.headings[column], all(map(str.isdigit, grid.cells(column)))
        return not (found.unit or found.nuclear_unit), is_whole, found.role != "named"

    likely = min(numeric, key=unlikeliness)
    for role in roles:
        message += f"; if {grid.title(likely)} holds {_MEANING[role]}, " + grid.advice(likely, role)
    return InputError(message)
