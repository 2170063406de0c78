"""TOML and JSON documents, and their validation against a Pydantic model."""

import json
import math
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from kingfit.base import limits
from kingfit.errors import InputError, located, unknown
from kingfit.formats.text import read_text

Model = TypeVar("Model", bound=BaseModel)

_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT = re.compile(rf"({_STRING})|(?:#|//).*")
_TRAILING_COMMA = re.compile(rf"({_STRING}|[\[{{,]\s*+,)|,(?=\s*+[\]}}])")
_TOKEN = re.compile(rf"({_STRING})(\s*+:)?|[{{}}]|NaN|-?Infinity")
_TOO_DEEP = f"the nesting is deeper than the limit of {limits.NESTING} levels"
_LOOKALIKES = {
    "“": "a typographic quote",
    "”": "a typographic quote",
    "‘": "a typographic quote",
    "’": "a typographic quote",
    "−": "a typographic minus",
    "–": "a dash",
    "\xa0": "a no-break space",
}
_PLAIN_WORDS = {
    "model_type": "should be a table of keys and values",
    "dict_type": "should be a table of keys and values",
    "tuple_type": "should be a list",
    "list_type": "should be a list",
    "string_type": "should be text in quotes",
}


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML file."""
    text = read_text(path)
    with located(path):
        try:
            document = tomllib.loads(text)
        except RecursionError:
            raise InputError(_TOO_DEEP) from None
        except ValueError as error:
            line = re.search(r"at line (\d+)", str(error))
            shown = _shown_line(text, int(line[1])) if line else ""
            raise InputError(f"not valid TOML: {error}{shown}") from None
        _check_values(document, finite=False)
    return document


def read_json(path: Path, *, lenient: bool = False, limit: int = limits.FILE_BYTES) -> Any:
    """The content of a JSON file; `lenient` allows # and // comments and trailing commas."""
    text = read_text(path, limit)
    if lenient:
        for pattern in (_COMMENT, _TRAILING_COMMA):
            text = pattern.sub(lambda match: match[1] or " " * len(match[0]), text)

    def refuse(*_: object) -> None:
        raise InputError(next(_json_faults(text)))

    def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table = dict(pairs)
        if len(table) < len(pairs):
            refuse()
        return table

    with located(path):
        if not text.strip():
            raise InputError("the file is empty")
        try:
            document = json.loads(text, object_pairs_hook=without_duplicates, parse_constant=refuse)
        except RecursionError:
            raise InputError(_TOO_DEEP) from None
        except json.JSONDecodeError as error:
            raise InputError(
                f"not valid JSON: {error.msg} (at line {error.lineno}, column {error.colno})"
                + _shown_line(text, error.lineno)
            ) from None
        except InputError:
            raise
        except ValueError:
            raise InputError("a number has thousands of digits") from None
        _check_values(document, finite=True)
    return document


def _json_faults(text: str) -> Iterator[str]:
    """Duplicate keys and non-finite constants with their lines, which `json` does not give."""
    open_tables: list[set[str]] = []
    for token in _TOKEN.finditer(text):
        fault = ""
        if token[0] == "{":
            open_tables.append(set())
        elif token[0] == "}":
            open_tables.pop()
        elif token[1] is None:
            fault = f"{token[0]} is not a finite number"
        elif token[2]:
            key = json.loads(token[1])
            fault = f"the key {key!r} is given twice" if key in open_tables[-1] else ""
            open_tables[-1].add(key)
        if fault:
            line = text.count("\n", 0, token.start()) + 1
            yield f"line {line}: {fault}"


def _shown_line(text: str, number: int) -> str:
    line = text.split("\n", number)[number - 1].strip(" \t")
    odd = next((name for sign, name in _LOOKALIKES.items() if sign in line), None)
    hint = f"; it holds {odd}, which must be typed as the plain character" if odd else ""
    return f": {line[:80]!r}{hint}" if line else ""


def _check_values(value: Any, *, finite: bool, place: tuple[str | int, ...] = ()) -> None:
    if isinstance(value, dict | list):
        if len(place) >= limits.NESTING:
            raise InputError(_TOO_DEEP)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if not (isinstance(item, float) and math.isfinite(item)):
                _check_values(item, finite=finite, place=(*place, key))
    elif isinstance(value, float):
        if finite and not math.isfinite(value):
            raise InputError(f"{_place(place)}the number is too large to be finite")
    elif isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"{_place(place)}the number is too large to be finite")


def validated(model: type[Model], data: Any, path: object) -> Model:
    """`data` as a `model`, or an InputError that names `path`, the place and the cause."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    # A misspelt key is also a missing one, and the misspelling is the cause. Of the branches
    # of a union, the one that got furthest is the one that was meant.
    placed = [(_keys_in(data, fault["loc"]), fault) for fault in faults]
    keys, fault = max(placed, key=lambda entry: (len(entry[0]), entry[1]["type"] == "missing"))
    keys, fault = next((e for e in placed if e[1]["type"] == "extra_forbidden"), (keys, fault))
    if fault["type"] == "extra_forbidden":
        keys, known = keys[:-1], _known_keys(model, keys[:-1])
        cause = str(unknown("key", str(fault["loc"][-1]), known))
    elif fault["type"] == "missing":
        last = fault["loc"][-1]
        what = f"entry {last + 1}" if isinstance(last, int) else f"the key {last!r}"
        cause = f"{what} is missing"
    elif fault["type"] in ("value_error", "assertion_error"):
        cause = fault["msg"].partition(", ")[2]
    else:
        branches = (other for place, other in placed if place == keys)
        wanted = dict.fromkeys(
            _PLAIN_WORDS.get(other["type"], other["msg"].removeprefix("Input "))
            for other in branches
        )
        given = repr(fault["input"])
        given = given if len(given) <= 60 else given[:57] + "..."
        cause = f"{given} {', or '.join(words[0].lower() + words[1:] for words in wanted)}"
    raise InputError(f"{path}: {_place(keys)}{cause}")


def _keys_in(data: Any, location: Sequence[str | int]) -> list[str | int]:
    """The steps of a Pydantic location that are in the document; the rest name union branches."""
    keys: list[str | int] = []
    for key in location:
        in_list = isinstance(data, list | tuple) and isinstance(key, int) and key < len(data)
        if in_list or (isinstance(data, dict) and key in data):
            keys.append(key)
            data = data[key]
    return keys


def _place(keys: Sequence[str | int]) -> str:
    """'shifts, entry 3, error: ', with entries counted from one."""
    steps = [f"entry {key + 1}" if isinstance(key, int) else key for key in keys]
    return f"{', '.join(steps)}: " if steps else ""


def _known_keys(model: type[BaseModel], keys: Sequence[str | int]) -> list[str]:
    models = [model]
    for key in keys:
        inner = [
            nested
            for outer in models
            for name, field in outer.model_fields.items()
            if key in (name, field.alias)
            for nested in _models_in(field.annotation)
        ]
        models = inner or models
    fields = (entry for outer in models for entry in outer.model_fields.items())
    return list(dict.fromkeys(field.alias or name for name, field in fields))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
