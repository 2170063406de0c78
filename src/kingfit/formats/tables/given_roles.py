"""The roles that a user gives to columns, which settle whatever a heading leaves in doubt."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kingfit.errors import InputError, unknown
from kingfit.formats.tables.grid import Grid
from kingfit.formats.tables.headings import (
    ERROR_ROLES,
    MODEL_ROLES,
    NUCLEAR_UNITS,
    Heading,
    Role,
    heading,
    refuse_scaled,
    without_nuclear_unit,
)
from kingfit.formats.tables.latex import as_printed
from kingfit.formats.tables.numbers import plain_signs, shown

ROLES = (
    "transition", "A", "A_ref", "pair", "shift", "frequency", "error", "total", "stat", "syst",
    "unit", "element", "source", "note", "spin", "isomer", "parameter", "dr2", "rms", "dr",
    "barrett", "V2", "mass", "r4", "dr4", "polarisability", "dpolarisability", "ignore",
)  # fmt: skip
# As headings, these would be names of transitions.
_ONLY_AS_ROLES: dict[str, Role] = {"ignore": "ignore", "parameter": "parameter"}


def with_role(found: Heading, role: str) -> Heading:
    """What a heading says, overruled by `role`: any heading that kingfit knows, or 'ignore'.

    So the role may also give a name, a unit or a reference. A minus before it reverses the sign.
    """
    text = plain_signs(role).removeprefix("-").strip()
    percent = re.search(r"[ _]?[(\[]?%[)\]]?$", text)
    if percent:
        text = text.removesuffix(percent[0])
    text = re.sub(r"^total(?![ _]?(?:err|unc))", "total error", text)
    own = heading(text, among_radii=True)
    if text.lower() in _ONLY_AS_ROLES:
        own = Heading(_ONLY_AS_ROLES[text.lower()])
    if own.role in ("named", "aside") or (percent and own.role not in ERROR_ROLES):
        raise unknown("role of a column", role, ROLES)
    of = own.of
    if own.role in ERROR_ROLES and found.role in ERROR_ROLES and not own.name:
        of = of or found.of
    elif own.role == "ignore" and found.role not in ERROR_ROLES:
        # The errors that follow a column of values go with it.
        of = found.role if found.unit or found.nuclear_unit or found.role != "named" else None
    if percent:
        own = replace(own, unit="%")
    if own.role in MODEL_ROLES and found.role not in MODEL_ROLES:
        # Such a heading is the model's name, but for its unit.
        found = replace(found, name=without_nuclear_unit(found.name))
    sign = own.sign if own.reference else found.sign
    units = own if own.unit or own.nuclear_unit else found
    return Heading(
        "transition" if own.names_transitions else own.role,
        found.name if own.role in NUCLEAR_UNITS or not own.name else own.name,
        units.unit,
        units.nuclear_unit,
        of,
        own.reference or found.reference,
        -1 if plain_signs(role).startswith("-") else sign,
        given=True,
        negated=found.negated and not plain_signs(role).startswith("-"),
        whole_name="" if own.name else found.whole_name,
    )


def refuse_scaled_column(grid: Grid, headings: Sequence[Heading], column: int) -> None:
    """Refuse a factor or a foreign unit in a heading, unless the role that is given has a unit."""
    found, title = headings[column], grid.titles[column]
    if grid.given and column in grid.given:
        own = with_role(Heading("named"), grid.given[column])
        if own.unit or own.nuclear_unit:
            refuse_scaled("" if own.unit == "%" else grid.given[column])
            return
    if found.role in ERROR_ROLES and re.search(r"(?<![\d ]) ?(?:%|percent)", title, re.I):
        advice = "; if these are percentages of the value, " + grid.advice(
            column, f"{found.role} %"
        )
    else:
        advice = "; if the column is not needed, " + grid.advice(column, "ignore")
    if found.role != "mass" and found.of != "mass":
        refuse_scaled(title, advice)


def by_column(titles: Sequence[str], columns: Mapping[Any, str]) -> dict[int, str]:
    """The roles in `columns` by the index of their column, for the headings that this table has."""
    return {n: role for name, role in columns.items() for n in _matching(titles, str(name))}


def refuse_unknown(tables: Iterable[Sequence[str]], columns: Mapping[Any, str]) -> None:
    """Refuse a heading in `columns` that none of the tables, given by their titles, has."""
    tables = list(tables)
    for name in map(str, columns):
        if not tables:
            raise InputError(f"a role is given for the column {shown(name)}, but there is no table")
        if not any(_matching(titles, name) for titles in tables):
            raise unknown("column", name, (title for titles in tables for title in titles))


def _matching(titles: Sequence[str], name: str) -> list[int]:
    """The columns with this heading, as exactly as any has it; '#3' is the third column."""
    for spelling in (str, _loosely):
        if found := [n for n, title in enumerate(titles) if spelling(title) == spelling(name)]:
            return found
    number = re.fullmatch(r"#([1-9][0-9]{0,3})", name)
    return [int(number[1]) - 1] if number and int(number[1]) <= len(titles) else []


def _loosely(title: str) -> str:
    return "".join(as_printed(plain_signs(title[:1000])).split()).casefold()
