"""The one place where the bytes of a user's file become text."""

import codecs
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

from kingfit.base import limits
from kingfit.base.files import read_bytes
from kingfit.errors import InputError, KingfitWarning, located

# The mark of UTF-32-LE begins with that of UTF-16-LE, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
)
_SAMPLE_BYTES = 65_536
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_WESTERN_CODE_PAGES = ("Windows-1252", "Mac-Roman", "CP850")
_LETTER = "[àáâãäåæçèéêëíîïñóôõöøúüßÄÅÇÉÖØÜ]"
_WESTERN = re.compile(
    rf"[±µ°×·–—‘’“”„…€£§²³¹Å\xa0]|(?<=[A-Za-z]){_LETTER}{{1,2}}|{_LETTER}{{1,2}}(?=[A-Za-z])"
    r"|(?<= )à(?= )"
)
_CYRILLIC = re.compile(r"(?<!\w)(?:[А-ЯЁ][а-яё]*|[а-яё]+)(?!\w)|[±№«»–—\xa0]")
# Physicists' symbols, and words by Greek spelling: one accent unless short, and a final sigma last.
_GREEK_SYMBOL = re.compile(r"(?<![^\W\d_])(?:[δΔ](?:ν|nu|f|r)?|[ανλμσφ]|μHz)(?![^\W\d_])")
_PLAIN, _ACCENTED = "[α-ρσ-ωϊϋ]", "[άέήίόύώΐ]"
_GREEK_WORD = re.compile(
    rf"\b(?:[Α-Ω]?{_PLAIN}*+{_ACCENTED}|[ΆΈΉΊΌΎΏ]){_PLAIN}*+ς?(?<=[αεηιουωάέήίόύώνς])\b"
)
_GREEK_SHORT_WORD = re.compile(rf"\b[Α-Ω]?{_PLAIN}{{0,4}}ς?\b|[±µ°·«»–—‘’“”…²³\xa0]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Decoded:
    """Text whose lines end in a line feed, and the encoding that it was read in."""

    text: str
    encoding: str


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    """The text of a file in any common encoding, with every line end as a line feed."""
    content = read_bytes(Path(path), limit)
    with located(path):
        decoded = decode(content)
    if not decoded.encoding.startswith(("UTF", *_WESTERN_CODE_PAGES)):
        warnings.warn(
            f"{path} is not Unicode, and was read as {decoded.encoding}: if its names look wrong, "
            "save it as UTF-8",
            KingfitWarning,
            stacklevel=2,
        )
    return decoded.text


def decode(content: bytes) -> Decoded:
    """Decode by the byte-order mark, else as Unicode, else in the likeliest legacy code page."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or _unmarked_wide_encoding(content) or "UTF-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if marked or content.startswith(codecs.BOM_UTF8):
            raise InputError(
                f"the file is marked as {encoding}, but is damaged or cut off at byte {error.start}"
            ) from None
        _refuse_binary(content.decode("latin-1"))
        text, encoding = _legacy(content)
    _refuse_binary(text)
    # Joined files keep a mark at the start of each part; DOS ends a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text.replace("\n\ufeff", "\n"), encoding)


def _unmarked_wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, known by where the zero bytes of its ASCII characters fall."""
    sample = content[:_SAMPLE_BYTES]
    zero = [2 * sample[start::4].count(0) > len(sample[start::4]) for start in range(4)]
    return {
        (False, True, True, True): "UTF-32-LE",
        (True, True, True, False): "UTF-32-BE",
        (False, True, False, True): "UTF-16-LE",
        (True, False, True, False): "UTF-16-BE",
    }.get((zero[0], zero[1], zero[2], zero[3]))


def _refuse_binary(text: str) -> None:
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"this is not a text file, or is damaged: line {line} holds the control character "
            f"{ord(found[0]):#04x}"
        )


def _legacy(content: bytes) -> tuple[str, str]:
    """The text and the encoding of a file that is not valid UTF-8."""
    text = content.decode(errors="surrogateescape")
    non_ascii = re.sub(r"[\x00-\x7f]+", "", text[:_SAMPLE_BYTES])
    # An edit in an old program leaves a few single bytes in a file that is otherwise UTF-8.
    if 3 * len(_STRAY_BYTE.findall(non_ascii)) < len(non_ascii):
        strays = bytes(range(0x80, 0x100)).decode("cp1252", errors="replace")
        return text.translate(dict(enumerate(strays, 0xDC80))), "UTF-8 and Windows-1252"
    encoding = _code_page(content)
    return content.decode(encoding, errors="replace"), encoding


def _is_greek(text: str) -> bool:
    """Greek and Cyrillic letters share their bytes, so only the words tell them apart."""
    rest = _GREEK_SYMBOL.sub(" ", text)
    symbols = rest != text
    words = [word for word in _GREEK_WORD.findall(rest) if len(word) > 2]
    rest = _GREEK_SHORT_WORD.sub("", _GREEK_WORD.sub(" ", rest))
    return bool(symbols or words) and rest.isascii()


def _code_page(content: bytes) -> str:
    """Digits and separators are the same in all code pages, so this only decides on names."""
    lines = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(lines)[:_SAMPLE_BYTES]
    if _is_greek(sample.decode("cp1253", errors="replace")):
        return "CP1253"
    # A few signs or accents among numbers are too little for a statistical detector.
    for name in _WESTERN_CODE_PAGES:
        if _WESTERN.sub("", sample.decode(name, errors="replace")).isascii():
            return name
    if _CYRILLIC.sub("", sample.decode("cp1251", errors="replace")).isascii():
        return "CP1251"
    from charset_normalizer import from_bytes

    others = ["cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "koi8_r"]
    best = from_bytes(sample, cp_isolation=["cp1252", *others]).best()
    return best.encoding.upper() if best else _WESTERN_CODE_PAGES[0]
