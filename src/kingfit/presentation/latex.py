"""Text that compiles under pdflatex with no package, whatever a user has called things."""

import re
import unicodedata
from functools import lru_cache

from pylatexenc.latexencode import unicode_to_latex

# Of the characters that pylatexenc knows, these need no package and no other font encoding.
_SETTABLE = re.compile(
    "(?![«»ÐÞðþĄąĐđĘęĮįŉŊŋŲųΐ])[ -ſΆ-ώϑϕϖϱϵ‐–—‘’“”†‡•…‰′″€ℏℓ←→↔∂∆∑−∓√∝∞∼≃≈≠≡≤≥≪≫⋅⟨⟩]"
)
_SCRIPTS = re.compile("([⁰¹²³⁴-ⁿ]+)|([₀-ₜ]+)|(.)", re.DOTALL)
# After a line break in a table, [ and * would be read as its options; | would set a dash.
_ASCII = {"[": "{[}", "*": "{*}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}


def latex_text(text: str) -> str:
    """A user's text, set as it is written. A character that pdflatex lacks shows its code point."""

    def piece(match: re.Match[str]) -> str:
        if match[3] is not None:
            return _character(match[3])
        inner = "".join(map(_character, unicodedata.normalize("NFKC", match[0])))
        return rf"\text{'super' if match[1] else 'sub'}script{{{inner}}}"

    # Two hyphens would merge into a dash.
    return re.sub("-(?=-)", "-{}", _SCRIPTS.sub(piece, unicodedata.normalize("NFC", text)))


@lru_cache(1024)
def _character(character: str) -> str:
    if not character.isprintable():
        return "~" if character in "\u00a0\u202f" else " "
    if character in _ASCII:
        return _ASCII[character]
    if _SETTABLE.match(character):
        code = unicode_to_latex(
            character,
            replacement_latex_protection="braces",
            unknown_char_policy="ignore",
            unknown_char_warning=False,
        )
        if code:
            return str(code)
    bare = [c for c in unicodedata.normalize("NFKD", character) if not unicodedata.combining(c)]
    if bare and bare != [character]:
        return "".join(map(_character, bare))
    return f"{{[}}U+{ord(character):04X}]"
