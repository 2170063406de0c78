import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel, ConfigDict, field_validator

from kingfit.base import limits
from kingfit.errors import InputError
from kingfit.formats.documents import read_json, read_toml, validated


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("documents") / "doc"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return save


def test_lenient_json_takes_comments_and_trailing_commas_but_leaves_strings(saved):
    path = saved('{\n# one "quote\n"a": ["#x", "//y", ",]",], // two\n"b": 1, # three\n}', "utf-16")
    assert read_json(path, lenient=True) == {"a": ["#x", "//y", ",]"], "b": 1}
    with pytest.raises(InputError, match="line 2"):
        read_json(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": {"b": 1},\n"b": 2,\n"a": 3}', "line 3: the key 'a' is given twice"),
        ('{"NaN": 1,\n"b": NaN}', "line 2: NaN"),
        ("[1,\n-Infinity]", "line 2: -Infinity"),
        ('{"a": [1, 1e999]}', "a, entry 2: .*finite"),
        ("[,]", "line 1"),
        ("[1,,]", "line 1"),
        ('{"a": [1,\n2', "line 2"),
        ("{“a”: 1}", "typographic quote"),
        ("9" * 5000, "digits"),
        ("", "empty"),
        ("[" * (limits.NESTING + 1) + "]" * (limits.NESTING + 1), "nesting"),
        ("[" * 200_000, "nesting"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_json_is_refused_with_its_place(saved, text, cause):
    with pytest.raises(InputError, match=f"doc: .*{cause}"):
        read_json(saved(text), lenient=True)


def test_json_at_the_limits(saved):
    path = saved("[" * limits.NESTING + "]" * limits.NESTING)
    assert isinstance(read_json(path), list)
    with pytest.raises(InputError, match="past the limit of 10"):
        read_json(path, limit=10)


def test_toml_from_windows(saved):
    assert read_toml(saved('a = "é"\r\n[b]\r\nc = 1\r\n', "utf-16")) == {"a": "é", "b": {"c": 1}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = 1\na = 2\n", "line 2"),
        ("a = 1\nb = −2\n", "line 2.*typographic minus"),
        ("a = " + "[" * 5000, "nesting"),
        ("a." * 40 + "a = 1", "nesting"),
        ("a = " + "9" * 400, "too large"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_toml_is_refused_with_its_place(saved, text, cause):
    with pytest.raises(InputError, match=f"doc: .*{cause}"):
        read_toml(saved(text))


class Line(BaseModel):
    model_config = ConfigDict(extra="forbid")
    error: float

    @field_validator("error")
    @classmethod
    def positive(cls, value):
        if value <= 0:
            raise InputError("it must be positive, always")
        return value


class Document(BaseModel):
    model_config = ConfigDict(extra="forbid")
    name: str = ""
    lines: list[str | Line] | None = None


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"nme": "x"}, "f: unknown key 'nme'; did you mean 'name'?"),
        ({"lines": ["a", {"eror": 1}]}, "f: lines, entry 2: unknown key 'eror'; did you mean 'err"),
        ({"lines": [{}]}, "f: lines, entry 1: the key 'error' is missing"),
        ({"lines": [{"error": 0}]}, "f: lines, entry 1, error: it must be positive, always"),
        ({"lines": [{"error": "x"}]}, "f: lines, entry 1, error: 'x' should be a valid number"),
        ({"lines": [3]}, "f: lines, entry 1: 3 should be text in quotes, or should be a table"),
        ([], "f: [] should be a table"),
    ],
)
def test_validation_names_the_place_and_the_cause(data, message):
    with pytest.raises(InputError) as refusal:
        validated(Document, data, "f")
    assert str(refusal.value).startswith(message)


PIECES = [*'{}[],:="\\#\n. ', "//", '"a"', "a", "1", "NaN", "1e999", "name", "lines", "error"]
DOCUMENTS = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(PIECES), inner),
    max_leaves=8,
)


@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.text())
def test_no_text_raises_anything_but_an_input_error(saved, text):
    path = saved(text)
    with suppress(InputError):
        assert isinstance(read_toml(path), dict)
    with suppress(InputError):
        json.dumps(read_json(path, lenient=True), allow_nan=False)


@given(DOCUMENTS)
def test_leniency_changes_no_valid_document(saved, document):
    assert read_json(saved(json.dumps(document)), lenient=True) == document
    with suppress(InputError):
        assert isinstance(validated(Document, document, "f"), Document)
