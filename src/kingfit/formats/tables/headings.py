"""What a column's heading says: its role, its unit and the transition that it names."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from kingfit.errors import InputError
from kingfit.formats.csv_export import unguarded
from kingfit.formats.tables.numbers import plain_signs, shown

Role = Literal[
    "transition", "label", "state", "isotope", "reference", "element", "unit", "source", "note",
    "shift", "frequency", "error", "stat", "syst", "aside", "named",
]  # fmt: skip
ERROR_ROLES = ("error", "stat", "syst")
HEADING_LENGTH = 1_000

# Whole headings, in lower case and without spaces or punctuation.
_KEYS: dict[Role, str] = {
    "transition": "transition transitions transitionname trans",
    "label": "line linename wavelength lambda λ name label",
    "state": "state level term upperstate upperlevel upperterm excitedstate excitedlevel",
    "isotope": "a a1 isotope isotopes isotope1 isotopea iso nuclide massnumber massnumbera pair "
    "pairs isotopepair isotopepairs aa' aaref pairaa' pairaaref",
    "reference": "aref refa a' a2 a0 ap aprime areference referencea ref reference isotope2 "
    "isotopea' isotope' refisotope referenceisotope isotoperef isotopereference isoref refiso "
    "referencemassnumber relativeto vs",
    "element": "element species ion atom symbol",
    "unit": "unit units",
    "source": "source sources citation paper author authors publication references refs",
    "note": "note notes comment comments remark remarks",
}
_ROLE_OF = {key: role for role, keys in _KEYS.items() for key in keys.split()}
_MEASURED = (
    r"(?:(?:measured|observed|printed|published|reported|exp(?:erimental)?|transition|line"
    r"|cent(?:re|er|roid))[ ._]*)?"
)
# Words at either end of a heading; what they leave is the name of a transition.
_WORDS: dict[Role, str] = {
    "stat": r"stat(?:istical|s)?",
    "syst": r"sys(?:t|tematics?)?",
    "error": r"(?:(?:total|tot|combined|standard|std|abs)[ ._]*)?(?:err(?:ors?)?|unc(?:ert)?"
    r"|uncertaint(?:y|ies))|(?:1 ?)?(?:sigma|σ)|sig|std(?:[ ._]?dev)?|±|\+/?-",
    "shift": rf"{_MEASURED}(?:(?:isotop(?:e|ic)|freq(?:uency)?)[ _-]?)?shifts?|(?-i:IS)"
    rf"|{_MEASURED}values?|(?:delta|[dδΔ∆])[ _]?(?:nu|ν|(?-i:f)(?![a-z0-9]))",
    "frequency": rf"(?:abs(?:olute)?[ ._]*)?{_MEASURED}"
    r"(?:freq(?:uency|uencies)?|nu|ν|wavenumber)|absolute",
}
_EDGE = " _.:,;/-"
_AT_AN_END = {
    role: re.compile(
        rf"^(?:{words})(?![^\W\d_])|(?<![^\W\d_])(?:{words})$|[(\[](?:{words})\.?[)\]]", re.I
    )
    for role, words in _WORDS.items()
}
_LETTERS: dict[str, Role] = {"is": "shift", "f": "frequency", "u": "error", "sd": "error"}
_ASIDE = re.compile(
    r"(?:(?:atomic|nuclear|natural|nat\.?|charge)[ _])?(?:mass|abundance|radius|year|date)"
    r"(?![ _]shift)(?![a-z]).*|spin|index|run|id|no|[nzi]|neutrons"
    r"|.*[(\[_ ](?:a?m?u|fm\^?[2²]?)[)\]]?",
    re.I,
)
_INVERSE_CM = r"(?:cm ?(?:\^|\*\*)?[{(]?-1[})]?|cm⁻¹|1/cm)"
_MILLIKAYSER = r"(?:mk|millikaysers?)"
_THOUSANDTH = r"(?<![^\W_])(?<![.,])(?:10(?:\^|\*\*)?(?:-3|\{-3\}|\(-3\)|⁻³)|1e-0?3|0[.,]001)"
_THOUSANDTH_CM = rf"{_THOUSANDTH}[ _]?{_INVERSE_CM}"
# After a number, a factor would be part of that number, so only these may end a cell.
UNIT_SYMBOL = rf"(?:[mkgt]?hz|{_INVERSE_CM}|{_MILLIKAYSER})"
FREQUENCY_UNIT = rf"(?:{_THOUSANDTH_CM}|{UNIT_SYMBOL})"
_TEMPERATURE = re.compile(r"T|(?i:.*temp.*)")
_UNIT = re.compile(
    rf"(?:(?<![^\W\d_])|(?-i:(?<=[a-z])(?=[MGT]Hz|kHz))){FREQUENCY_UNIT}(?![^\W_])", re.I
)
_OTHER_UNIT = r"(?:[mµμukg]?ev|[µμunp]hz|rad/s|a\.u\.|hartree|pp[mb]|%)"
# Other units, factors, relative errors and multiples of sigma.
_NOT_PLAIN = re.compile(
    rf"(?<![^\W\d_])(?:{_OTHER_UNIT}|rel(?:ative)?(?![ _]to)|percent|variance|mod(?:ified)?|amu"
    r"|(?:[kmgt]|milli|kilo|mega|giga|tera)[ -]hz)(?![a-z])|%|10 ?(?:\^|\*\*|[⁻³⁶⁹])|[×*] ?\d"
    r"|(?<![^\W_])(?:2 ?(?:pi|π)|[2-9] ?(?:sigma|σ)|k ?= ?2|1e[+-]?\d|x ?10+(?!\d))"
    r"|/ ?10+(?!\d)",
    re.I,
)


@dataclass(frozen=True)
class Heading:
    """`name` is what is left without the role's words and the unit: '397 nm' or nothing."""

    role: Role
    name: str = ""
    unit: str | None = None

    @property
    def names_transitions(self) -> bool:
        return self.role in ("transition", "label", "state")

    @property
    def is_generic(self) -> bool:
        """Whether it is a value or an error, and does not say of what."""
        return self.role in ("shift", "frequency", *ERROR_ROLES) and not self.name


def heading(title: str) -> Heading:
    text = plain_signs(unicodedata.normalize("NFC", unguarded(title[:HEADING_LENGTH])))
    text = " ".join(text.split())
    key = re.sub(r"[(\[]\s*(?:nm|u|amu)\s*[)\]]|[_/ ]nm$", "", text.lower())
    key = re.sub(r"[^\w']|_", "", key.replace("′", "'").replace("`", "'"))
    if key in _ROLE_OF:
        return Heading(_ROLE_OF[key])
    text, unit = _without_unit(text)
    if unit == "mK" and _TEMPERATURE.fullmatch(text):
        return Heading("aside", text)
    if text in _LETTERS:
        return Heading(_LETTERS[text], "", unit)
    roles = set()
    for _ in range(3):
        for role, pattern in _AT_AN_END.items():
            text, found = pattern.subn("", text)
            if found:
                roles.add(role)
                text = _trimmed(text)
    if {"stat", "syst"} <= roles:
        roles = {"error"}
    role = next((role for role in _WORDS if role in roles), "named")
    if unit is None and role in ("named", *ERROR_ROLES) and _ASIDE.fullmatch(text):
        return Heading("aside", text)
    return Heading(role, text, unit)


def _unit_in(text: str) -> re.Match[str] | None:
    """The last frequency unit, unless it is part of a name such as '411 THz'."""
    found = list(_UNIT.finditer(text))
    if not found:
        return None
    last = found[-1]
    optical = last[0][0].lower() in "tc" and re.search(r"\d ?$", text[: last.start()])
    return None if optical else last


def _without_unit(text: str) -> tuple[str, str | None]:
    found = _unit_in(text)
    if found is None:
        return text, None
    before, after = text[: found.start()].rstrip(), text[found.end() :].lstrip()
    before = re.sub(r"(?<![^\W_])in$", "", before).rstrip()
    unit = found[0]
    if unit.endswith(")") and "(" not in unit:
        unit, after = unit[:-1], ")" + after
    if before.endswith(("(", "[")) and after.startswith((")", "]")):
        before, after = before[:-1], after[1:]
    return _trimmed(f"{before.rstrip(_EDGE)} {after.lstrip(_EDGE)}"), unit


def _trimmed(text: str) -> str:
    text = text.strip(_EDGE)
    inner = re.fullmatch(r"[(\[{]([^()\[\]{}]*)[)\]}]", text)
    return inner[1].strip(_EDGE) if inner else text


def is_millikayser(unit: str) -> bool:
    """Whether this spells a thousandth of cm^-1, the unit of classical spectroscopy."""
    return bool(re.fullmatch(f"{_MILLIKAYSER}|{_THOUSANDTH_CM}", unit, re.I))


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit and nothing else, as in a row of units."""
    text = plain_signs(cell).strip("()[] ")
    return bool(re.fullmatch(rf"{FREQUENCY_UNIT}|{_OTHER_UNIT}|nm|u|amu|fm\^?2?", text, re.I))


def refuse_scaled(title: str) -> None:
    """Refuse a heading whose numbers are not plain frequencies or standard errors."""
    written = title = plain_signs(title)
    # A sign of multiplication leaves open whether the values or the unit have the factor.
    title = re.sub(rf"(?<![×*x·] )(?<![×*·]){_THOUSANDTH_CM}", "mK", title, flags=re.I)
    found = _NOT_PLAIN.search(title)
    odd = found[0] if found else None
    if unit := _unit_in(title):
        # A factor or a second unit beside the unit, as in '(100 kHz)' or 'GHz u'.
        factor = re.search(r"[(\[] ?[\d.]+ ?$", title[: unit.start()])
        product = re.match(r" ?(?:[·*/^²]|[ _]u(?![^\W_])|[+-] ?\d)", title[unit.end() :])
        scaled = factor or product or re.match(_THOUSANDTH, unit[0], re.I)
        odd = written if scaled or _unit_in(title[: unit.start()]) else odd
    if odd:
        raise InputError(
            f"column {shown(written)}: cannot use {shown(odd.strip())}; give plain values and "
            "standard errors, in a unit from mHz to THz, in cm^-1 or in mK"
        )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", plain_signs(name)).casefold()


def name_key(name: str) -> str:
    """What the spellings of one transition's name share: '397', '397 nm' and 'X_397' give '397'."""
    text = re.sub(r"^x(?:[_ :(\[]+|(?=\d))|[_ ]x$", "", _folded(name))
    if re.fullmatch(r"[0-9]\.[0-9]{1,30}e\+?[0-9]{1,2}", text):
        text = f"{float(text):.12g}"
    text = re.sub(r"(?<=\d)(?:\.0+)?[ _]?(?:nm)?[)\]]?$", "", text)
    return re.sub(r"[\s_()\[\]]", "", text)
