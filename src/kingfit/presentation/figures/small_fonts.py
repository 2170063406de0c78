"""Copies of Matplotlib's own fonts that hold only the common characters.

To embed twenty letters in a PDF, Matplotlib reads a font of three thousand. That is a quarter of
the time that a figure takes. Matplotlib takes fonts only from files, so the copies are kept in the
cache.
"""

import functools
import hashlib
import io
from dataclasses import dataclass
from pathlib import Path

import fontTools
import matplotlib
from fontTools.ttLib import TTFont
from matplotlib.font_manager import FontProperties, findfont

from kingfit.base.cache_folder import cache_folder
from kingfit.base.files import replace_file

_ASCII, _GREEK = range(0x20, 0x7F), range(0x391, 0x3CA)
_COMMON = [*_ASCII, *_GREEK, *map(ord, "±×·−–…′ϕ⟨⟩")]
_POSTSCRIPT_NAME, _SUFFIX = 6, "-Common"
_CHECKSUM_BYTES = 32
# Python raises the second if there is no home folder.
_NO_CACHE = (OSError, RuntimeError)
# Kerning and ligatures are the slowest part to embed, and a label with a formula has neither in any
# case. The last table is a time stamp, about which fontTools would log a warning.
_DROPPED_TABLES = ["GDEF", "GPOS", "GSUB", "kern", "FFTM"]


@dataclass(frozen=True, eq=False)
class _Copy:
    """A font file. `advances` are the widths of its characters, for a font of size 1."""

    name: str
    content: bytes
    advances: dict[str, float]


class SmallFonts:
    """The copies for one figure. The cache may have been emptied since the figure before."""

    def __init__(self) -> None:
        self._stored = functools.cache(_stored)

    def font_for(self, text: str, font: FontProperties) -> FontProperties:
        """The small copy of `font` if there is one that can write `text`, or else `font` itself."""
        copy = _copy_of(font.get_file() or findfont(font))
        if copy is None or not set(text) <= copy.advances.keys():
            return font
        file = self._stored(copy)
        return font if file is None else font_in(file, font.get_size_in_points())


def advances_in(file: str) -> dict[str, float]:
    """The width of each character that the font's copy has, for a font of size 1."""
    copy = _copy_of(file)
    return {} if copy is None else copy.advances


@functools.lru_cache(256)
def font_in(file: str, size: float) -> FontProperties:
    # Matplotlib looks for the file once for each family.
    return FontProperties(family=["serif"], fname=file, size=size)


@functools.cache
def _copy_of(file: str) -> _Copy | None:
    """None for a font of the system, which may be of any kind and size."""
    source = Path(file).resolve()
    if not source.is_relative_to(Path(matplotlib.get_data_path()).resolve()):
        return None
    recipe = repr((_COMMON, _DROPPED_TABLES, _SUFFIX, fontTools.version)).encode()
    name = f"{source.stem}-{_checksum(recipe + source.read_bytes()).hex()[:16]}.ttf"
    content = _read(name) or _made_from(file)
    font = TTFont(io.BytesIO(content))
    advances = {
        chr(code): font["hmtx"][glyph][0] / font["head"].unitsPerEm
        for code, glyph in (font.getBestCmap() or {}).items()
    }
    return _Copy(name, content, advances)


def _made_from(file: str) -> bytes:
    """The copy, and after its last table a checksum, which readers of fonts pass over."""
    # This import is slow, and a figure that is only shown does not need it.
    from fontTools import subset

    options = subset.Options(notdef_outline=True)
    options.drop_tables += _DROPPED_TABLES
    subsetter, content = subset.Subsetter(options), io.BytesIO()
    subsetter.populate(unicodes=_COMMON)
    with subset.load_font(file, options, dontLoadGlyphNames=True) as font:
        subsetter.subset(font)
        # An SVG file knows a letter by this name and its number, which differs in the copy.
        for record in font["name"].names:
            if record.nameID == _POSTSCRIPT_NAME:
                record.string = record.toUnicode() + _SUFFIX
        font.save(content)
    return content.getvalue() + _checksum(content.getvalue())


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _read(name: str) -> bytes | None:
    """A file of the cache; None if it is missing or damaged."""
    try:
        content = (cache_folder("fonts") / name).read_bytes()
    except _NO_CACHE:
        return None
    font, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
    return content if checksum == _checksum(font) else None


def _stored(copy: _Copy) -> str | None:
    """The file that holds `copy`, written if it is missing or damaged; None if it cannot be."""
    try:
        path = cache_folder("fonts").absolute() / copy.name
        if _read(copy.name) is None:
            replace_file(path, copy.content)
    except _NO_CACHE:
        return None
    return str(path)
