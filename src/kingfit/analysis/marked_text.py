"""The parts of the sentences in stored results. They stand apart, so that the fields stay plain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from kingfit.analysis.results import Results
from kingfit.base.text import Part, Text, parts_of

Place = tuple[str | int, ...]


@dataclass(frozen=True)
class MarkedText:
    """The `parts` of the string that the fields and indices `at` lead to, from the `Results`."""

    at: Place
    parts: tuple[Part, ...]


def marked_texts(results: Results) -> list[MarkedText]:
    """Every string of the results that has notation or a remedy."""
    found = []

    def collect(place: Place, text: str) -> str:
        if any(part.kind != "words" for part in parts_of(text)):
            found.append(MarkedText(place, parts_of(text)))
        return text

    _with_strings_changed(results, collect)
    return found


def with_marked_texts(results: Results, marked: Sequence[MarkedText]) -> Results:
    """The results with the parts of their strings. A string that was since edited stays plain."""
    texts = {entry.at: Text.of(entry.parts) for entry in marked}

    def restore(place: Place, text: str) -> str:
        return texts[place] if texts.get(place) == text else text

    restored: Results = _with_strings_changed(results, restore)
    return restored


def _with_strings_changed(
    value: Any, change: Callable[[Place, str], str], place: Place = ()
) -> Any:
    """Nested dataclasses and tuples, rebuilt only where `change` gives another string."""
    if isinstance(value, str):
        return change(place, value)
    members: dict[Any, Any]
    if type(value) is tuple:
        members = dict(enumerate(value))
    elif is_dataclass(value):
        # What does not count in comparisons, such as the remarks on reading a file, is not stored.
        stored = (field.name for field in fields(value) if field.init and field.compare)
        members = {name: getattr(value, name) for name in stored}
    else:
        return value
    new = {key: _with_strings_changed(old, change, (*place, key)) for key, old in members.items()}
    if all(new[key] is old for key, old in members.items()):
        return value
    return tuple(new.values()) if type(value) is tuple else replace(value, **new)
