"""Sentences that remember which of their parts are notation, and which are remedies.

A `Text` is a string, in plain ASCII for any terminal. Beside that it keeps its parts, so that the
report can typeset a number and the command can add a flag, without reading the sentence:

    phrase("$chi2$ of {} is {:.1f}: {}", name, chi2, remedies.GIVE_ERROR)

`phrase`, `joined`, `listed` and `+` keep the parts. All else, such as an f-string or `str.join`,
gives a plain string, and a plain string is always shown as it is. So users' text needs no care.
"""

from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from itertools import count
from numbers import Real
from string import Formatter
from typing import Any, Literal, NamedTuple, Self

from kingfit.errors import message_of


class Part(NamedTuple):
    """A stretch of a sentence.

    words: shown as they are.
    notation: numbers, units, symbols and ions, as in '|y_e y_n| < 2.3e-10', to be typeset.
    remedy: advice, which `flag` carries out on the command line.
    keyword: how a program carries out the remedy before it. The command leaves that out.
    """

    text: str
    kind: Literal["words", "notation", "remedy", "keyword"] = "words"
    flag: str = ""


class Text(str):
    """A string that knows its `parts`. It compares, hashes and prints as the plain string does."""

    parts: tuple[Part, ...]

    @classmethod
    def of(cls, parts: Iterable[Part]) -> Self:
        merged: list[Part] = []
        for part in parts:
            if merged and merged[-1].kind == part.kind != "remedy":
                merged[-1] = Part(merged[-1].text + part.text, part.kind)
            elif part.text:
                merged.append(part)
        text = cls("".join(part.text for part in merged))
        text.parts = tuple(merged)
        return text

    def __add__(self, other: str) -> str:
        if not isinstance(other, str):
            return NotImplemented
        return Text.of(parts_of(self) + parts_of(other))

    def __radd__(self, other: str) -> str:
        if not isinstance(other, str):
            return NotImplemented
        return Text.of(parts_of(other) + parts_of(self))


def parts_of(text: str) -> tuple[Part, ...]:
    """The parts of any string: a plain one is all words."""
    return getattr(text, "parts", (Part(text),))


def notation(text: str) -> str:
    """A number, a symbol or an ion, as kingfit spells it. Never pass a user's words."""
    return Text.of([Part(str(text), "notation")])


def remedy(advice: str, flag: str, keyword: str = "") -> str:
    """Advice in terms of the physics, after which the command shows `flag` in parentheses.

    The library shows `keyword` there, if there is one.
    """
    in_python = f" ({keyword})" if keyword else ""
    return Text.of([Part(advice, "remedy", flag), Part(in_python, "keyword")])


def phrase(template: str, /, *values: object, **named: object) -> str:
    """Like `template.format(...)`, but it keeps the parts of the values.

    Notation is what the template has between dollar signs, and any value that is a number. An
    error or a warning stands for its message. The template must hold no text of a user's.
    """
    parts: list[Part] = []
    in_notation, positions = False, count()
    for literal, field, spec, conversion in Formatter().parse(template):
        for index, stretch in enumerate(literal.split("$")):
            if index > 0:
                in_notation = not in_notation
            parts.append(Part(stretch, "notation" if in_notation else "words"))
        if field is not None:
            value = named[field] if field else values[next(positions)]
            parts += parts_of(_formatted(Formatter().convert_field(value, conversion), spec or ""))
    return Text.of(parts)


def _formatted(value: object, spec: str) -> str:
    if isinstance(value, BaseException):
        value = message_of(value)
    if isinstance(value, Text) and not spec:
        return value
    if isinstance(value, Real):
        return notation(format(value, spec))
    return format(value, spec)


def joined(separator: str, texts: Iterable[str]) -> str:
    """Like `separator.join(texts)`, but it keeps their parts."""
    parts: list[Part] = []
    for index, text in enumerate(texts):
        if index > 0:
            parts += parts_of(separator)
        parts += parts_of(text)
    return Text.of(parts)


def listed(texts: Sequence[str]) -> str:
    """'a', 'a and b', or 'a, b and c'."""
    if len(texts) < 2:
        return joined("", texts)
    return joined(", ", texts[:-1]) + " and " + texts[-1]


def without_parts(document: dict[str, Any]) -> dict[str, Any]:
    """The document with each `Text` and isomer as a plain string, and each dataclass as a dict.

    Any serialiser takes that.
    """
    return {str(key): _plain(value) for key, value in document.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, dict):
        return {_plain(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return value
