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

import matplotlib
from fontTools import subset
from matplotlib.font_manager import FontProperties, findfont

from kingfit.base.cache_folder import cache_folder
from kingfit.base.files import replace_file

_ASCII, _GREEK = range(0x20, 0x7F), range(0x391, 0x3CA)
_COMMON = [*_ASCII, *_GREEK, *map(ord, "±×·−–…′ϕ⟨⟩")]
_POSTSCRIPT_NAME = 6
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
    if not Path(file).resolve().is_relative_to(Path(matplotlib.get_data_path()).resolve()):
        return None
    options = subset.Options(notdef_outline=True)
    options.drop_tables += _DROPPED_TABLES
    subsetter, content = subset.Subsetter(options), io.BytesIO()
    subsetter.populate(unicodes=_COMMON)
    with subset.load_font(file, options, dontLoadGlyphNames=True) as font:
        subsetter.subset(font)
        # An SVG file knows a letter by this name and its number, which differs in the copy.
        for record in font["name"].names:
            if record.nameID == _POSTSCRIPT_NAME:
                record.string = f"{record.toUnicode()}-Common"
        font.save(content)
        advances = {
            chr(code): font["hmtx"][glyph][0] / font["head"].unitsPerEm
            for code, glyph in (font.getBestCmap() or {}).items()
        }
    digest = hashlib.sha256(content.getvalue()).hexdigest()[:16]
    return _Copy(f"{Path(file).stem}-{digest}.ttf", content.getvalue(), advances)


def _stored(copy: _Copy) -> str | None:
    """The file that holds `copy`, written if it is missing or damaged; None if it cannot be."""
    try:
        path = cache_folder("fonts").absolute() / copy.name
        if not path.exists() or path.read_bytes() != copy.content:
            replace_file(path, copy.content)
    except (OSError, RuntimeError):  # Python raises the second if there is no home folder.
        return None
    return str(path)
