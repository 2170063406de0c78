"""Fonts for names in scripts that a figure's own font lacks."""

import functools
import warnings
from collections.abc import Iterable

from matplotlib import cbook, font_manager
from matplotlib.text import Text

from kingfit.errors import KingfitWarning

#: What stands for a character that no installed font has.
MISSING = "\N{REPLACEMENT CHARACTER}"
# These fonts draw a box for every character.
_PLACEHOLDERS = ("Last Resort", "LastResort", ".LastResort")


def _has(path: str, character: str) -> bool:
    try:
        return bool(font_manager.get_font(path).get_char_index(ord(character)))
    except (OSError, RuntimeError):
        # Matplotlib's list may name a font that has since been removed.
        return False


def _in_family(family: str, character: str) -> bool:
    try:
        wanted = font_manager.FontProperties(family=[family])
        return _has(font_manager.findfont(wanted, fallback_to_default=False), character)
    except ValueError:
        return False


@functools.cache
def _family_with(character: str) -> str | None:
    """An installed family that has the character: Matplotlib's default if it does."""
    if _in_family("DejaVu Sans", character):
        return "DejaVu Sans"
    installed = sorted(
        {font.name for font in font_manager.fontManager.ttflist if _has(font.fname, character)}
    )
    families = [name for name in installed if not name.startswith(_PLACEHOLDERS)]
    return next((family for family in families if _in_family(family, character)), None)


def drawable(text: str) -> str:
    """`text` with MISSING for each character that no installed font has."""
    return "".join(c if c.isascii() or _family_with(c) else MISSING for c in text)


def add_fallback_fonts(text: Text) -> None:
    """Add to the fonts of `text` those that its characters need."""
    content, families = text.get_text(), list(text.get_fontfamily())
    if content.isascii():
        return
    # A label with a formula takes all its plain text from its first font.
    only_first = text.get_parse_math() and cbook.is_math_text(content)
    for character in dict.fromkeys(c for c in content if not c.isascii()):
        consulted = families[:1] if only_first else families
        if any(_in_family(family, character) for family in consulted):
            continue
        if fallback := _family_with(character):
            families.insert(0 if only_first else len(families), fallback)
    text.set_fontfamily(families)


def warn_of_missing(texts: Iterable[Text]) -> None:
    """One warning for all `texts` that have lost a character."""
    if any(MISSING in text.get_text() for text in texts):
        warnings.warn(
            "No installed font has all the characters of a name in this figure, so some are drawn "
            f"as {MISSING}. Install a font for that script, such as one of the Noto family, and "
            "delete Matplotlib's list of fonts (in the folder that matplotlib.get_cachedir() "
            "names), or use another name.",
            KingfitWarning,
            stacklevel=4,
        )
