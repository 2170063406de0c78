import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kingfit.base import limits
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.text import decode, read_text

TEXT = "Übergang;Müller\n1,5 ± 0,2;3\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "utf-32-le",
        "utf-32-be",
        "cp1252",
        "mac-roman",
        "cp850",
    ],
)
def test_every_encoding_and_line_end_gives_the_same_text(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding)).text == TEXT


def test_big_endian_marks_joined_files_and_a_stray_byte():
    assert decode(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be")).text == TEXT
    assert decode(2 * TEXT.encode("utf-8-sig")).text == 2 * TEXT
    assert decode(TEXT.encode() + b"caf\xe9").text == TEXT + "café"


def test_a_guessed_code_page_is_announced(tmp_path):
    path = tmp_path / "names.toml"
    path.write_bytes('name = "Изотопический сдвиг"'.encode("cp1251"))
    with pytest.warns(KingfitWarning, match="CP1251"):
        assert read_text(path) == 'name = "Изотопический сдвиг"'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"1,2\n3,4\0\0\0", "line 2"),
        (bytes(100), "not a text file"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
    ],
)
def test_binary_and_damaged_files_are_refused(tmp_path, content, cause):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=f"f: .*{cause}"):
        read_text(tmp_path / "f")


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "f").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="past the limit"):
        read_text(tmp_path / "f")


@given(st.binary())
def test_any_bytes_give_text_that_can_be_printed_or_an_input_error(content):
    try:
        text = decode(content).text
    except InputError:
        return
    assert b"\r" not in text.encode()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("A,A_ref,δν (MHz),σ", "cp1253"),
        ("λ (nm);Δf;1,5 ± 0,2", "cp1253"),
        ("# Ισοτοπικές μετατοπίσεις του ασβεστίου", "cp1253"),
        ("397,42,40,μέτρηση", "cp1253"),
        ("# Изотопические сдвиги в кальции и у стронция", "cp1251"),
        ("397,42,40,это новое измерение", "cp1251"),
        ("линия,сдвиг,ошибка", "cp1251"),
        ("Änderung à côté, Åström, µs", "cp1252"),
    ],
)
def test_greek_and_cyrillic_are_told_apart(text, encoding):
    assert decode(text.encode(encoding)).text == text
