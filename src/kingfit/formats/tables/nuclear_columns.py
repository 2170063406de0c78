"""Columns about the nuclei, beside the shifts: known radii, spins, and masses."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from kingfit.base.states import State
from kingfit.data import IsotopeMass, KnownRadius
from kingfit.data.radii import each_once
from kingfit.errors import InputError, KingfitWarning, located
from kingfit.formats.tables.grid import Grid
from kingfit.formats.tables.headings import ERROR_ROLES, Role, heading
from kingfit.formats.tables.latex import as_printed
from kingfit.formats.tables.numbers import Number, is_missing, parse_cell, plain_signs, shown
from kingfit.formats.tables.quantities import mark_of
from kingfit.formats.tables.rows import Row
from kingfit.formats.tables.spins import names_states
from kingfit.formats.tables.zeros import NOT_MEASURED

Kind = Literal["dr2", "rms", "mass"]

_FERMI = re.compile(r"(?:\bin )?(?<![a-z])fm(\^?\{?2|²|\*\*2)?", re.I)
_NAMES: dict[Kind, re.Pattern[str]] = {
    "dr2": re.compile(r"(?:d|δ|∆|delta)r(?:c|ch)?2(?:c|ch)?(?:aa'?|aaref|\d+a|a\d+)?"),
    "rms": re.compile(r"(?:rms)?(?:r(?:c|ch|rms)?|(?:charge)?radius)|rms|r212"),
    "mass": re.compile(r"(?:atomic)?mass(?:u|amu)?"),
}
_ERROR_WORD = r"stat|syst?|common|err(?:or)?|unc(?:ertainty)?|sigma|σ"
_ERROR_OF = re.compile(rf"({_ERROR_WORD})?(.*?)({_ERROR_WORD})?(?:err(?:or)?)?")


@dataclass(frozen=True)
class _Column:
    """A column of values, and those of its errors, each with whether it is common."""

    kind: Kind
    values: int
    errors: Mapping[int, bool]


@dataclass(frozen=True)
class NuclearColumns:
    """The whole `grid`, and where in it these columns are."""

    grid: Grid
    quantities: tuple[_Column, ...]
    spins: tuple[int, ...]

    @classmethod
    def of(cls, grid: Grid) -> "NuclearColumns":
        found: dict[int, tuple[Kind, dict[int, bool]]] = {}
        named = [_named(title) for title in grid.titles]
        for column, (kind, word) in enumerate(named):
            if kind and not word:
                found[column] = kind, {}
        owner = None
        for column, (kind, word) in enumerate(named):
            if kind and word:
                owner = next((n for n in found if found[n][0] == kind), None)
            elif not word or (owner is not None and found[owner][0] == "mass"):
                owner = column if column in found else None
            if word and owner is not None:
                found[owner][1][column] = word.startswith(("sys", "common"))
            elif column not in found and _FERMI.search(grid.titles[column]):
                _warn(
                    f"the column {grid.title(column)} is not used: known radii go under "
                    "'dr2 (fm^2)' or 'R (fm)'"
                )
        quantities = tuple(_Column(kind, n, errors) for n, (kind, errors) in found.items())
        spins = tuple(n for n in range(len(named)) if names_states(grid, n))
        return cls(grid, quantities, spins)

    def rest(self) -> Grid:
        """The grid without the radii and spins. A mass stays, to be listed as ignored."""
        radii = [found for found in self.quantities if found.kind != "mass"]
        gone = {*self.spins, *(n for found in radii for n in (found.values, *found.errors))}

        def without(row: Row) -> Row:
            return replace(row, cells=tuple(c for n, c in enumerate(row.cells) if n not in gone))

        header = self.grid.header and without(self.grid.header)
        return replace(self.grid, header=header, rows=tuple(map(without, self.grid.rows)))

    def _numbers(
        self, found: _Column, rows: Sequence[int]
    ) -> Iterator[tuple[int, str, float, float | None, float]]:
        """Each row that has a value: its index, place, value, own error and common error."""
        grid, mark = self.grid, mark_of(self.grid, (found.values, *found.errors)) if rows else "."
        for index in rows:
            row = grid.rows[index]
            if is_missing(row.cells[found.values]):
                continue
            place = grid.place(row, found.values)
            with located(place):
                number = parse_cell(_FERMI.sub("", row.cells[found.values]).strip(), mark)
                given = {n: row.cells[n] for n in found.errors if not is_missing(row.cells[n])}
                if number.errors and not all(found.errors[n] for n in given):
                    raise InputError("the error is given twice: with the value, and in a column")
                parts = {n: parse_cell(cell, mark).value for n, cell in given.items()}
                if min(parts.values(), default=0) < 0:
                    raise InputError("an error is below zero")
            own = (*number.errors[:1], *(parts[n] for n in parts if not found.errors[n]))
            common = (*number.errors[1:], *(parts[n] for n in parts if found.errors[n]))
            own_error, common_error = (Number(number.value, e).error for e in (own, common))
            error = float(own_error or 0) if own or common else None
            yield index, place, float(number.value), error, float(common_error or 0)

    def radii(self, labels: Mapping[int, tuple[State, ...]]) -> tuple[KnownRadius, ...]:
        """The known radii, each once; `labels` holds the isotope or the pair of each row."""
        radii = []
        for found in (found for found in self.quantities if found.kind != "mass"):
            for index, place, value, error, common in self._numbers(found, list(labels)):
                isotope, reference = labels[index][0], labels[index][-1]
                if found.kind == "dr2" and isotope == reference and not value and not error:
                    continue
                # Zeros often fill the cells of what is not known, so none makes a radius exact.
                if not (error or common):
                    size = "no error" if error is None else "an error of 0"
                    _warn(f"{place}: a known radius with {size} is not used")
                    continue
                with located(place):
                    if found.kind == "dr2" and len(labels[index]) == 1:
                        raise InputError("a change of radius needs a reference isotope, A_ref")
                    against = reference if found.kind == "dr2" else None
                    radii.append(KnownRadius(isotope, against, value, error or 0.0, common))
                if not value:
                    _warn(f"{place}: a change of exactly 0 is taken as measured: {NOT_MEASURED}")
        return each_once(radii)

    def masses(self, labels: Mapping[int, tuple[State, ...]]) -> list[IsotopeMass]:
        """The atomic masses in the rows of `labels`."""
        masses = {}
        for found in (found for found in self.quantities if found.kind == "mass"):
            for index, place, value, error, _ in self._numbers(found, list(labels)):
                with located(place):
                    masses[labels[index][0]] = IsotopeMass(labels[index][0], value, error or 0.0)
        return list(masses.values())


def _named(title: str) -> tuple[Kind | None, str]:
    """What a heading names, and its word for an error if it has one."""
    text = as_printed(plain_signs(title[:200])).replace("²", "2")
    unit = _FERMI.search(text)
    key = re.sub(r"\\[lr]angle|[^\w'∆]|_", "", _FERMI.sub("", text).lower())
    parts = _ERROR_OF.fullmatch(key)
    word, name = (parts[1] or parts[3] or "", parts[2]) if parts else ("", key)
    kind = next((kind for kind, pattern in _NAMES.items() if pattern.fullmatch(name)), None)
    if kind is None:
        found = heading(_FERMI.sub("", text).strip("()[] _"))
        role: Role = found.role
        return None, role if role in ERROR_ROLES and found.is_generic and not found.unit else ""
    squared = kind == "dr2"
    fits = bool(unit[1]) == squared if unit else bool(word) or kind != "rms"
    return (kind, word) if fits else (None, "")


def refuse_radius_rows(names: Sequence[str]) -> None:
    """A row of radii among the transitions would be read as frequencies."""
    for name in names:
        if _named(name)[0] in ("dr2", "rms"):
            raise InputError(f"{shown(name)} is no transition: give known radii in a column")


def _warn(message: str) -> None:
    warnings.warn(message, KingfitWarning, stacklevel=3)
