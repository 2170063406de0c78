"""The one step that gives each column of a table its role.

It takes what the user says of a column first, then what its heading says, and then what its cells
allow. A column that nothing claims has the role 'ignore'.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from kingfit.base.text import phrase
from kingfit.errors import InputError
from kingfit.formats.tables.error_columns import with_errors
from kingfit.formats.tables.given_roles import refuse_scaled_column, with_role
from kingfit.formats.tables.grid import Grid, listed, warn
from kingfit.formats.tables.headings import (
    CENTROID,
    ERROR_ROLES,
    FREQUENCY_ROLES,
    NUCLEAR_UNITS,
    Heading,
    Role,
    heading,
    is_unit,
    names_only_values,
    stem,
    title_key,
)
from kingfit.formats.tables.isotopes import label_or_none
from kingfit.formats.tables.latex import as_printed
from kingfit.formats.tables.numbers import is_number, shown
from kingfit.formats.tables.quantities import Quantity, holds_errors, holds_numbers, split_unit
from kingfit.formats.tables.spins import marks_isomers

PLAIN_COLUMNS = "transition,A,A_ref,shift_MHz,error_MHz"
# A table has one column of each of the first four roles; of the others, the first counts.
_ONLY_ONCE: tuple[Role, ...] = ("transition", "reference", "unit", "parameter")
_KEYS: tuple[Role, ...] = (*_ONLY_ONCE, "element", "Z", "source", "note")
# As in 'Δδν' beside 'δν', 'dR' beside 'R', or 'u(397)' beside '397'.
_ERROR_PREFIX = re.compile(r"(?:\$?\\?[Dd]elta|[Δ∆δd]|[ues](?=[_(]))[ _]?(.+)")
_NUCLEAR_STATE = re.compile(
    r"g\.? ?s\.?|g|m\d?|ground.*|iso(?:mer.*)?|(?:i ?= ?)?\d+(?:/2[+-]?|[+-])|i ?= ?\d+"
)
# Frequencies that papers print beside shifts: hyperfine constants with their level, widths, and
# the parts of a shift. The term a5D4 is none of them.
_NO_SHIFT = re.compile(
    r"[ab]\W?_?\W?(?:[luge]|g\.?s|gr|e\.?s|low?|up|lower|upper|ground|exc|excited)\W*"
    r"|(?-i:[AB][ _({\[^]+\d{0,2}\W?[SPDFspdf].*\d.*)|.*(?:hyperfine|hfs|constant).*|[abc]_?hf"
    r"|fwhm.*|(?:line ?)?width|(?:normal|specific)?[ _]?mass|field",
    re.I,
)
_MAY_BE_NO_SHIFT = re.compile(r"[ABC](?![A-Za-z]).*|[NS]?MS|FS")
# satlas2 ties a centroid to another by giving that one's full name as its expression.
_SHARED = re.compile(r"\w{1,200}___centroid")
_SMALL_CONSTANT = re.compile(r"[ab](?:[_(\[{].*)?")


@dataclass(frozen=True)
class Layout:
    """What each column's heading says, the role that it has in the end, and the quantities.

    A shift's name is its transition or, if no column gives the isotope, an isotope or a pair.
    """

    headings: tuple[Heading, ...]
    roles: tuple[Role, ...]
    quantities: tuple[Quantity, ...]

    def columns(self, role: Role) -> tuple[int, ...]:
        return tuple(column for column, own in enumerate(self.roles) if own == role)

    def column(self, role: Role) -> int | None:
        return next(iter(self.columns(role)), None)

    @property
    def shifts(self) -> tuple[Quantity, ...]:
        """The quantities that are shifts or frequencies."""
        return tuple(found for found in self.quantities if not found.is_nuclear)

    @property
    def is_unnamed(self) -> bool:
        """Whether the table holds one transition, and does not name it."""
        return "transition" not in self.roles and any(not found.name for found in self.shifts)

    def remarks(self, grid: Grid) -> list[str]:
        """The role of every column, for the user to check."""
        told = {n: str(role) for n, role in enumerate(self.roles) if role != "ignore"}
        for quantity in self.quantities:
            found = quantity.heading
            if found.sign < 0:
                told[quantity.column] += ", with its sign reversed"
            if found.reference:
                told[quantity.column] += f", against {found.reference}"
            if len(self.quantities) > 1:
                told |= {n: f"{told[n]} of {grid.title(quantity.column)}" for n in quantity.errors}
        remarks = ["columns: " + "; ".join(f"{grid.title(n)} = {role}" for n, role in told.items())]
        if ignored := [n for n in self.columns("ignore") if grid.titles[n] or grid.cells(n)]:
            remarks.append(f"columns ignored: {', '.join(map(grid.title, ignored))}")
        return remarks


def assign_roles(grid: Grid, *, radii_only: bool = False) -> Layout:
    """The layout of a table of shifts or, with `radii_only`, of one that is read for its radii."""
    headings = [_heading(grid, n, radii_only=radii_only) for n in range(len(grid.titles))]
    if not radii_only:
        grid = centroid_rows(grid, headings)
    _find_prefixed_errors(grid, headings)
    _find_isotopes(grid, headings)
    _find_citations(grid, headings)
    _settle_signs(grid, headings)
    shifts = [] if radii_only else _find_shifts(grid, headings)
    nuclear = [n for n, found in enumerate(headings) if found.role in NUCLEAR_UNITS]
    values = sorted(shifts + nuclear) if _having(headings, "isotope") else shifts
    quantities = with_errors(grid, headings, values)
    if any(headings[n].unit for n in shifts):
        quantities = [found for found in quantities if not _is_bare(grid, found)]
    quantities = [_with_whole_name(grid, headings, found) for found in quantities]
    roles: dict[int, Role] = {n: headings[n].role for n in _find_keys(grid, headings)}
    for quantity in quantities:
        roles[quantity.column] = "shift" if quantity.role == "named" else quantity.role
        roles |= {n: found.role for n, found in quantity.errors.items()}
        for column in quantity.columns:
            refuse_scaled_column(grid, headings, column)
    in_order = (roles.get(n, "ignore") for n in range(len(headings)))
    return Layout(tuple(headings), tuple(in_order), tuple(quantities))


def _with_whole_name(grid: Grid, headings: Sequence[Heading], quantity: Quantity) -> Quantity:
    """Words on the reference stay in a transition's name, unless they alone give that reference."""
    found = quantity.heading
    if quantity.is_nuclear or not found.whole_name or not _having(headings, "isotope"):
        return quantity
    has_zero = any(not re.search("[1-9]", cell) for cell in grid.cells(quantity.column))
    is_paired = _having(headings, "reference") or _has_pairs(grid, headings)
    if found.reference and not (has_zero or is_paired):
        return quantity
    return replace(quantity, heading=replace(found, name=found.whole_name))


def _has_pairs(grid: Grid, headings: Sequence[Heading]) -> bool:
    labels = (label_or_none(c) for n in _having(headings, "isotope") for c in grid.cells(n)[:1])
    return any(label and label.isotopes[1:] for label in labels)


def _having(headings: Sequence[Heading], *roles: Role) -> list[int]:
    """The columns of these roles; only those that the user has given, if there are any."""
    columns = [n for n, found in enumerate(headings) if found.role in roles]
    return [n for n in columns if headings[n].given] or columns


def _heading(grid: Grid, column: int, *, radii_only: bool) -> Heading:
    """What is said of one column, without regard to the others."""
    title, unit, cells = grid.titles[column], grid.units.get(column), grid.cells(column)
    # V2 only converts Barrett radii, and is a name like any other without them.
    among_radii = radii_only or (
        title_key(title) == "v2" and any(heading(t).role == "barrett" for t in grid.titles)
    )
    found = heading(title, among_radii=among_radii)
    has_own_unit = found.unit or found.nuclear_unit
    if unit and is_unit(unit) and unit not in ("%", "nm") and not has_own_unit:
        found = heading(f"{title} ({unit})", among_radii=among_radii)
    if grid.given and column in grid.given:
        return with_role(found, grid.given[column])
    if grid.is_row_count(column):
        return Heading("ignore")
    if not title and any(map(is_number, cells)) and not any(map(_is_plain_label, cells)):
        raise InputError(
            f"column {column + 1} holds numbers but has no name: name it, and check the rows for "
            "a stray separator; if it is not needed, " + grid.advice(column, "ignore")
        )
    if radii_only and title_key(title) in ("z", "el"):
        return Heading("Z" if title_key(title) == "z" else "element")
    if found.role == "state" and marks_isomers(cells):
        return Heading("isomer")
    if title_key(title) in ("parameter", "param") and any(map(CENTROID.fullmatch, cells)):
        return Heading("parameter")
    return Heading("ignore") if found.role in ("label", "state") and not cells else found


def centroid_rows(grid: Grid, headings: Sequence[Heading]) -> Grid:
    """Of the parameters of a fit to spectra only the centroids, and a shared one only once."""
    for column in _having(headings, "parameter")[:1]:
        rows = tuple(
            row
            for row in grid.rows
            if CENTROID.fullmatch(row.cells[column]) and not any(map(_SHARED.fullmatch, row.cells))
        )
        remark = "parameters: only the rows of centroids are read, and a shared one only once"
        return replace(grid, rows=rows, remarks=(*grid.remarks, remark))
    return grid


def _find_prefixed_errors(grid: Grid, headings: list[Heading]) -> None:
    """A Δ or the like before the heading of another column marks its errors."""
    among_radii = bool(_having(headings, "rms"))
    subjects = [
        _subject(found) if grid.titles[n] and not _has_written_errors(grid, n) else None
        for n, found in enumerate(headings)
    ]
    for column, own in enumerate(headings):
        prefixed = _ERROR_PREFIX.fullmatch(grid.titles[column])
        if prefixed and not own.given and own.role not in ERROR_ROLES:
            inner = heading(prefixed[1].removeprefix("$"), among_radii=among_radii)
            subject, others = _subject(inner), subjects[:column] + subjects[column + 1 :]
            if subject and subject in others and holds_errors(grid, column):
                headings[column] = replace(inner, role="error", of=inner.role)


def _subject(found: Heading) -> tuple[Role, str] | None:
    """What a column holds the values of. A frequency has none, since Δν beside ν is a shift."""
    if found.role in NUCLEAR_UNITS:
        return found.role, ""
    return ("shift", stem(found.name)) if found.role in ("shift", "named") else None


def has_isotopes_across(headings: Sequence[Heading]) -> bool:
    """Whether there is a row for each transition, and a column for each isotope or pair."""
    labels = sum(label_or_none(found.name) is not None for found in headings)
    return headings[0].names_transitions and labels > 1


def _is_plain_label(cell: str) -> bool:
    """Whether a cell can be nothing but an isotope or a pair."""
    label = label_or_none(cell)
    return label is not None and bool(label.elements or label.isotopes[1:])


def _find_isotopes(grid: Grid, headings: list[Heading]) -> None:
    """With no heading for them, they are in the one column whose cells can be nothing else."""
    if _having(headings, "isotope") or has_isotopes_across(headings):
        return
    free = [n for n, found in enumerate(headings) if not found.given and grid.cells(n)]
    labelled = [n for n in free if all(map(_is_plain_label, grid.cells(n)))]
    fitting = [n for n in labelled if headings[n].role in ("named", "label", "element")]
    fitting = fitting or [n for n in labelled if headings[n].role == "source"]
    if len(fitting) != 1:
        likely = fitting or [n for n in free if label_or_none(grid.cells(n)[0])]
        column = min(
            likely or [0], key=lambda n: headings[n].role not in ("named", "mass", "ignore")
        )
        raise InputError(
            f"cannot tell which of the columns {listed(map(grid.title, fitting or free))} gives "
            f"the isotope: if {grid.title(column)} does, " + grid.advice(column, "A")
        )
    headings[fitting[0]] = Heading("isotope")


def may_cite(grid: Grid, headings: Sequence[Heading], column: int) -> bool:
    """Whether a column is called 'ref' or 'reference', which may also mean a publication."""
    return title_key(grid.titles[column]) in ("ref", "reference") and not headings[column].given


def _find_citations(grid: Grid, headings: list[Heading]) -> None:
    """Such a column holds citations if it has no isotopes, or if something else gives them."""
    references = [n for n, found in enumerate(headings) if found.role == "reference"]
    vague = [n for n in references if may_cite(grid, headings, n)]
    is_stated = (
        len(vague) < len(references)
        or _has_pairs(grid, headings)
        or any(found.reference for found in headings if found.role in FREQUENCY_ROLES)
    )
    for column in vague:
        if is_stated or not any(map(label_or_none, grid.cells(column))):
            headings[column] = Heading("source")


def _find_keys(grid: Grid, headings: Sequence[Heading]) -> list[int]:
    keys = [*_having(headings, "isotope"), *_having(headings, "spin"), *_having(headings, "isomer")]
    for role in _KEYS:
        columns = _having(headings, role)
        if len(columns) > 1 and role in _ONLY_ONCE:
            raise InputError(
                f"the columns {grid.title(columns[0])} and {grid.title(columns[1])} both give "
                f"the {role}: if the second does not, " + grid.advice(columns[1], "ignore")
            )
        keys += columns[:1]
    return keys


def _find_shifts(grid: Grid, headings: list[Heading]) -> list[int]:
    """The one column of shifts or frequencies if a row is a measurement; else all of them."""
    candidates = [n for n, found in enumerate(headings) if _could_be_shifts(grid, n, found)]
    given = [n for n in candidates if headings[n].given]
    called = [n for n in candidates if headings[n].role != "named"]
    nameless = [n for n in called if not headings[n].name]
    has_isotopes = bool(_having(headings, "isotope"))
    if not _having(headings, "transition"):
        is_single = nameless or (given and given == candidates and len(given) == 1)
        for column in [*_having(headings, "label"), *_having(headings, "state")][:1]:
            if is_single or not has_isotopes or (called and _sorts_repeats(grid, headings, column)):
                _refuse_nuclear_states(grid, headings, column)
                headings[column] = Heading("transition")
    has_transitions = bool(_having(headings, "transition"))
    if not has_isotopes or not (has_transitions or (nameless and len(given) < 2)):
        return _named_shifts(grid, headings, candidates)
    # A column with a name is taken only if no other has a unit of frequency.
    alone = all(n in called or not headings[n].unit for n in candidates)
    pool = given or [n for n in nameless if headings[n].role == "shift"] or nameless
    if not pool and alone:
        pool = called
        if len(pool) == 1 and not names_only_values(headings[pool[0]].name):
            _warn_of_guesses(grid, pool)
    if len(pool) > 1:
        raise InputError(
            f"the columns {listed(map(grid.title, pool))} each hold values, but only one can be "
            f"the shift of a row: if that is {grid.title(pool[0])}, "
            + grid.advice(pool[0], "shift")
        )
    if pool and _having(headings, "parameter") and not given:
        headings[pool[0]] = replace(headings[pool[0]], role="frequency")
    return pool


def is_no_shift(name: str) -> bool:
    """Whether a name is that of a frequency which is no isotope shift."""
    return bool(_NO_SHIFT.fullmatch(as_printed(name[:200])))


def _could_be_shifts(grid: Grid, column: int, found: Heading) -> bool:
    if found.role not in FREQUENCY_ROLES or found.given:
        return found.role in FREQUENCY_ROLES
    if not grid.titles[column] or is_no_shift(found.name):
        return False
    # A column with no unit counts even if none of its values can be read, so that they are refused.
    looks_measured = (
        found.name[:1].isdigit() or not grid.cells(column) or holds_numbers(grid, column)
    )
    return found.role != "named" or bool(found.unit) or looks_measured


def _named_shifts(grid: Grid, headings: Sequence[Heading], candidates: list[int]) -> list[int]:
    """Columns that are each named for a transition, or for an isotope or a pair."""
    unsaid = [n for n in candidates if headings[n].role == "named"]
    letters = [n for n in unsaid if _MAY_BE_NO_SHIFT.fullmatch(headings[n].name)]
    others = [n for n in candidates if n not in letters and headings[n].unit]
    # A and B name transitions in a table of D, E and F, but not beside 'IS' or '481 nm'.
    doubtful = letters if any(len(headings[n].name) > 1 for n in others) else []
    if any(headings[n].role == "shift" for n in candidates):
        candidates = [n for n in candidates if n not in letters]
        doubtful = [n for n in unsaid if n in others and not re.search(r"\d|^.$", headings[n].name)]
    # In lower case the constants may as well be terms, so they are read, but not in silence.
    small = [n for n in unsaid if _SMALL_CONSTANT.fullmatch(headings[n].name)]
    if any(len(headings[n].name) > 1 for n in others if n not in small):
        doubtful = sorted({*doubtful, *small})
    if _having(headings, "isotope"):
        _warn_of_guesses(grid, doubtful)
    names = [headings[n].name for n in candidates]
    for column, name in reversed(list(zip(candidates, names, strict=True))):
        if not name or names.count(name) > 1:
            raise InputError(
                f"the column {grid.title(column)} needs a name of its own: to have it as the "
                f"transition {column + 1}, " + grid.advice(column, f"shift {column + 1}")
            )
    return candidates


def _warn_of_guesses(grid: Grid, columns: Sequence[int]) -> None:
    for column in columns:
        warn(
            phrase(
                "the column {} is taken for isotope shifts: if it holds hyperfine constants or "
                "anything else, {}; if that is right, {}",
                grid.title(column),
                grid.advice(column, "ignore"),
                grid.advice(column, "shift"),
            )
        )


def _settle_signs(grid: Grid, headings: list[Heading]) -> None:
    """A heading's A' - A reverses the sign only if a column says which of the two is A'."""
    for column, found in enumerate(headings):
        is_open = found.sign < 0 and not (found.reference or found.given)
        if found.negated:
            headings[column] = replace(found, sign=-found.sign, negated=False)
        elif is_open and not _having(headings, "reference"):
            headings[column] = replace(found, sign=1)
            role = "shift" if found.role == "named" else found.role
            warn(
                f"the column {grid.title(column)} is read as the isotope's value less the "
                "reference's: if it is the other way round, " + grid.advice(column, f"-{role}")
            )


def _sorts_repeats(grid: Grid, headings: Sequence[Heading], column: int) -> bool:
    """Whether rows of the same isotopes differ in this column."""
    keys = [n for n, found in enumerate(headings) if found.role in ("isotope", "reference")]
    isotopes = [tuple(row.cells[n] for n in keys) for row in grid.rows]
    cells = [row.cells[column] for row in grid.rows]
    return len(set(zip(isotopes, cells, strict=True))) > len(set(isotopes))


def _refuse_nuclear_states(grid: Grid, headings: Sequence[Heading], column: int) -> None:
    """A column called 'state' may tell isomers apart, and then names no transition."""
    for cell in grid.cells(column) if headings[column].role == "state" else ():
        if _NUCLEAR_STATE.fullmatch(cell.lower()):
            raise InputError(
                phrase(
                    "the column {} holds {}, which may be a state of the nucleus: if it is, {}; "
                    "if it names the transition, {}",
                    grid.title(column),
                    shown(cell),
                    grid.advice(column, "spin" if cell[:1].isdigit() else "isomer"),
                    grid.advice(column, "transition"),
                )
            )


def _is_bare(grid: Grid, quantity: Quantity) -> bool:
    """Whether a column has no unit, no errors and no name that suggests a transition."""
    found = quantity.heading
    if found.unit or found.role != "named" or quantity.errors or found.name[:1].isdigit():
        return False
    has_units = any(split_unit(cell)[1] for cell in grid.cells(quantity.column))
    return not (has_units or _has_written_errors(grid, quantity.column))


def _has_written_errors(grid: Grid, column: int) -> bool:
    return any(re.search(r"[(±]|\+/?-|\\pm", row.cells[column]) for row in grid.rows)
