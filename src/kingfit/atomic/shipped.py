"""The tables of solved levels that come with kingfit."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from types import MappingProxyType

from kingfit.atomic.levels import Level


@cache
def shipped_levels(element: str | None = None) -> Mapping[str, Level]:
    """The levels that scripts/make_coefficient_tables.py solved, by `Job.key`.

    They are those of the `element` with this symbol, or else of all.
    """
    levels: dict[str, Level] = {}
    for table in (files("kingfit.atomic") / "computed").iterdir():
        symbol, _, ending = table.name.partition(".")
        if ending == "json" and element in (None, symbol):
            records = json.loads(table.read_text(encoding="utf-8"))["levels"]
            levels |= {key: Level.from_dict(record) for key, record in records.items()}
    return MappingProxyType(levels)
