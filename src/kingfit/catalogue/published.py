"""Every published shift and mass in the catalogue, with what is known about each."""

import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from types import MappingProxyType
from typing import Any, Literal

from kingfit.base.text import phrase
from kingfit.data import KnownRadius, Masses, Shift, Transition
from kingfit.errors import unknown
from kingfit.formats.dataset_toml import schema
from kingfit.formats.dataset_toml.reading import (
    known_radius_of,
    masses_from_section,
    shifts_from_groups,
)

ELEMENTS = ("Ca", "Yb")

Status = Literal["measured", "derived", "superseded", "doubtful", "hyperfine"]


@dataclass(frozen=True)
class Entry:
    """A shift as printed. Only the status 'measured' marks an independent measurement.

    parts: (sign, measurement) for each measurement that this value rests on, where that is
        known; a value that is not derived rests on itself.
    """

    shift: Shift
    status: Status
    parts: tuple[tuple[int, Shift], ...]

    @property
    def unrounded(self) -> Shift:
        """The signed sum of the parts, free of the table's rounding."""
        # The parts are printed to 1 mHz at best; further digits would be floating-point noise.
        value = round(sum(sign * part.value for sign, part in self.parts), 3)
        error = math.hypot(*(part.error for _, part in self.parts))
        return replace(self.shift, value=value, error=error)


@dataclass(frozen=True)
class Published:
    """All that the catalogue holds on one element; `masses` are by their source.

    known_radii: they calibrate the radii in the quadratic field shift, and enter no data set.
    """

    transitions: tuple[Transition, ...]
    masses: Mapping[str, Masses]
    entries: tuple[Entry, ...]
    known_radii: tuple[KnownRadius, ...]


class _Part(schema.Section):
    transition: str
    source: str
    sign: Literal[1, -1] = 1


class _Group(schema.MeasurementGroup):
    status: Status = "measured"
    derived_from: Sequence[_Part] = ()


class _Table(schema.Section):
    version: Literal[1]
    element: str
    transitions: list[schema.TransitionEntry]
    masses: list[schema.MassesSection]
    measurements: list[_Group]
    known_radii: Sequence[schema.RadiusEntry] = ()


def shipped_table(name: str) -> dict[str, Any]:
    """The content of one of the catalogue's TOML files."""
    path = files("kingfit.catalogue") / "tables" / f"{name}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


@cache
def published(element: str) -> Published:
    """The values of 'Ca' or 'Yb', those that are not measurements included."""
    if element not in ELEMENTS:
        raise unknown("element of the catalogue", element, ELEMENTS)
    table = _Table.model_validate(shipped_table(element.lower()))
    rows = [(group, shift) for group in table.measurements for shift in shifts_from_groups([group])]
    measured = [shift for group, shift in rows if group.status == "measured"]
    return Published(
        tuple(
            Transition(t.name, t.species, t.levels, description=phrase(t.description))
            for t in table.transitions
        ),
        MappingProxyType({m.source: masses_from_section(m, element) for m in table.masses}),
        tuple(Entry(shift, group.status, _parts(group, shift, measured)) for group, shift in rows),
        tuple(map(known_radius_of, table.known_radii)),
    )


def _parts(group: _Group, shift: Shift, measured: Sequence[Shift]) -> tuple[tuple[int, Shift], ...]:
    parts = []
    for part in group.derived_from:
        (found,) = (
            other
            for other in measured
            if (other.transition, other.pair) == (part.transition, shift.pair)
            and other.source.startswith(part.source)
        )
        parts.append((int(part.sign), found))
    return tuple(parts) or ((1, shift),)
