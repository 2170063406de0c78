"""Set a sentence for print: its notation as symbols, and its words as they are.

Notation is what the sentence marks as such (see `base.text`), such as 'chi2' or '-2.3e-10 Hz'. The
rules here are its grammar, and never see the words around it.
"""

import html
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from kingfit.base.text import notation, parts_of
from kingfit.presentation.latex import latex_text


class _Piece(NamedTuple):
    """A symbol or a number as Unicode, as HTML and as LaTeX."""

    text: str
    html: str
    latex: str


_RAISED = str.maketrans("0123456789+-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻")
_GREEK = ("alpha", "beta", "gamma", "delta", "epsilon", "mu", "nu", "sigma")
_SPELLED = {
    "1S-2S": "1S–2S",
    "dhf": "Dirac–Hartree–Fock",
    "brueckner": "Brueckner",
    "ci": "CI",
    "ci+mbpt": "CI+MBPT",
    "mbpt": "MBPT",
    "ccsd": "CCSD",
}
_ALPHA = _Piece(
    "α_NP/α_EM",
    "<i>α</i><sub>NP</sub>/&NoBreak;<i>α</i><sub>EM</sub>",
    r"$\alpha_\mathrm{NP}/\alpha_\mathrm{EM}$",
)
_PRODUCT = _Piece("yₑyₙ", "<i>y<sub>e</sub>y<sub>n</sub></i>", "$y_e y_n$")
_SYMBOLS = {
    "alpha_NP/alpha_EM": _ALPHA,
    "y_e y_n": _PRODUCT,
    "|alpha_NP/alpha_EM|": _Piece(
        f"|{_ALPHA.text}|", f"|&NoBreak;{_ALPHA.html}|", f"$|{_ALPHA.latex[1:-1]}|$"
    ),
    "|y_e y_n|": _Piece(f"|{_PRODUCT.text}|", f"|&NoBreak;{_PRODUCT.html}|", "$|y_e y_n|$"),
    "g": _Piece("g", "<i>g</i>", "$g$"),
    "-g^2": _Piece("−g²", "−<i>g</i><sup>2</sup>", "$-g^2$"),
    "m_phi": _Piece("m_ϕ", "<i>m<sub>ϕ</sub></i>", r"$m_\phi$"),
    "(g-2)_e": _Piece("(g−2)ₑ", "(<i>g</i>−2)<sub><i>e</i></sub>", "$(g-2)_e$"),
    "m_A": _Piece("m(A)", "<i>m<sub>A</sub></i>", "$m_A$"),
    "m_A'": _Piece("m(A′)", "<i>m<sub>A′</sub></i>", "$m_{A'}$"),
    "|mu|": _Piece("|μ|", "|&NoBreak;<i>μ</i>|", r"$|\mu|$"),
    "chi2": _Piece("χ²", "<i>χ</i><sup>2</sup>", r"$\chi^2$"),
    "d<r^2>": _Piece("δ⟨r²⟩", "δ⟨<i>r</i><sup>2</sup>⟩", r"$\delta\langle r^2\rangle$"),
    "<r^2>": _Piece("⟨r²⟩", "⟨<i>r</i><sup>2</sup>⟩", r"$\langle r^2\rangle$"),
    "d<r^4>": _Piece("δ⟨r⁴⟩", "δ⟨<i>r</i><sup>4</sup>⟩", r"$\delta\langle r^4\rangle$"),
    "<r^4>": _Piece("⟨r⁴⟩", "⟨<i>r</i><sup>4</sup>⟩", r"$\langle r^4\rangle$"),
    "lambda+": _Piece("λ₊", "<i>λ</i><sub>+</sub>", r"$\lambda_+$"),
    "lambda-": _Piece("λ₋", "<i>λ</i><sub>−</sub>", r"$\lambda_-$"),
    "†": _Piece("†", "†", r"$\dagger$"),
    "+-": _Piece("±", "±", r"$\pm$"),
    "A'": _Piece("A′", "A′", "A$'$"),
}
_SYMBOLS |= {
    word: _Piece(letter, f"<i>{letter}</i>", rf"$\{word}$")
    for word, letter in zip(_GREEK, "αβγδεμνσ", strict=True)
}
_SYMBOLS |= {word: _Piece(name, name, latex_text(name)) for word, name in _SPELLED.items()}


def _raised(base: str, power: str) -> _Piece:
    markup = f"{base}<sup>{power.replace('-', '−')}</sup>"
    return _Piece(base + power.translate(_RAISED), markup, f"{base}$^{{{power}}}$")


def _scientific(match: re.Match[str]) -> _Piece:
    sign, digits, power = match[1], match[2], str(int(match[3]))
    # 1e-300 is a bare power of ten, while 1.0e-3 has two significant digits.
    factor, times = ("", "") if digits == "1" else (f"{digits}\u00a0×\u00a0", rf"{digits}\times ")
    number = _raised(f"{sign.replace('-', '−')}{factor}10", power)
    return number._replace(latex=f"${sign}{times}10^{{{power}}}$")


def _term(match: re.Match[str]) -> _Piece:
    spin, letter, total = match.groups()
    markup, latex = (
        f"<sup>{spin}</sup>{letter}<sub>{total}</sub>",
        f"$^{spin}${letter}$_{{{total}}}$",
    )
    return _Piece(f"{spin.translate(_RAISED)}{letter}{total}", markup, latex)


def _pair(match: re.Match[str]) -> _Piece:
    return _Piece(f"{match[1]}–", f"{match[1]}–", f"{match[1]}--")


def _fixed(text: str, latex: str) -> Callable[[re.Match[str]], _Piece]:
    return lambda _: _Piece(text, html.escape(text), latex)


_WORDS = "|".join(map(re.escape, sorted(_SYMBOLS, key=len, reverse=True)))
_RULES: tuple[tuple[re.Pattern[str], Callable[[re.Match[str]], _Piece]], ...] = tuple(
    (re.compile(pattern), make)
    for pattern, make in (
        (r"(?<=\d) sigma\b", _fixed("σ", r"$\sigma$")),
        (rf"(?<![\w])(?:{_WORDS})(?!\w)", lambda match: _SYMBOLS[match[0]]),
        (
            r"\blambda(\d+)\b",
            lambda m: _Piece(f"λ{m[1]}", f"λ<sub>{m[1]}</sub>", rf"$\lambda_{{{m[1]}}}$"),
        ),
        (r"(?<![\w.])(-?)(\d+(?:\.\d+)?(?:\([\d.]+\))?)e([+-]?\d+)\b", _scientific),
        (r"\b(fm|u|cm)\^(-?\d)\b", lambda match: _raised(match[1], match[2])),
        # An ion, a term symbol, a negative number and a pair of isotopes
        (r"\b([A-Z][a-z]?)(\d{0,2}\+)(?![\w+])", lambda match: _raised(match[1], match[2])),
        (r"(?<!\S)([1-9])([SPDFG])(\d(?:/2)?)\b", _term),
        (r"(?<![^\s(\[])-(?=\d)", _fixed("−", "$-$")),
        (r"(?<![^\s(])(\d{1,3}[a-z]?)-(?=\d{1,3}[a-z]?\b)", _pair),
        (r" - ", _fixed(" − ", " $-$ ")),
        (r" < ", lambda _: _Piece(" < ", "&NoBreak;&nbsp;&lt;&nbsp;", "~$<$~")),
        (r"(?<=\d) (?=(?:[kMG]?(?:eV|Hz)|nm)\b)", _fixed("\u00a0", "~")),
    )
)
_ANY = re.compile("|".join(f"(?P<rule{n}>{rule.pattern})" for n, (rule, _) in enumerate(_RULES)))


def _pieces(text: str) -> Iterator[str | _Piece]:
    """The stretches to show as they are, and between them the symbols and numbers."""
    for part in parts_of(text):
        done = 0
        for found in _ANY.finditer(part.text) if part.kind == "notation" else ():
            rule, make = _RULES[int(str(found.lastgroup).removeprefix("rule"))]
            match = rule.match(part.text, found.start())
            assert match is not None
            yield from (part.text[done : found.start()], make(match))
            done = found.end()
        yield part.text[done:]


def as_unicode(text: str) -> str:
    return "".join(p if isinstance(p, str) else p.text for p in _pieces(text))


def as_html(text: str) -> str:
    return "".join(html.escape(p) if isinstance(p, str) else p.html for p in _pieces(text))


def as_latex(text: str) -> str:
    return "".join(latex_text(p) if isinstance(p, str) else p.latex for p in _pieces(text))


def as_mathtext(text: str) -> str:
    """For a label in Matplotlib, where a dollar sign among the words must begin no formula."""
    label = ""
    for piece in _pieces(text):
        if isinstance(piece, str):
            # A backslash at the end would escape the dollar sign that may follow.
            label += piece.replace("$", r"\$") + (" " if piece.endswith("\\") else "")
        elif "$" in piece.latex:
            # Without braces, mathtext puts wide spaces around the sign of an ion's charge.
            label += piece.latex.replace("+", "{+}").replace("-", "{-}").replace("~", " ")
        else:
            label += piece.text
    return label


def rounded(value: float | None, missing: str = "-") -> str:
    """Two significant digits, as wording writes them: 0.0052, 2.3e-10 or 3.1e7."""
    if value is None:
        return missing
    short = float(f"{value:.1e}")
    if short == 0 or 10 <= abs(short) < 1e4:
        return notation(f"{short:.0f}")
    if 1e-2 <= abs(short) < 10:
        return notation(f"{short:#.2g}")
    digits, power = f"{short:.1e}".split("e")
    return notation(f"{digits}e{int(power)}")
