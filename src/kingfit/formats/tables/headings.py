"""What a column's heading says: its role, its unit, its reference and what it names."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal

from kingfit.errors import InputError
from kingfit.formats.csv_export import unguarded
from kingfit.formats.tables.latex import as_printed, without_marks
from kingfit.formats.tables.numbers import SUPERSCRIPTS, plain_signs, shown

Role = Literal[
    # What a row is about.
    "transition", "isotope", "reference", "spin", "isomer", "element", "unit", "source", "note",
    "parameter", "Z",
    # Values, and their errors.
    "shift", "frequency", "dr2", "rms", "dr", "barrett", "V2", "mass",
    "r4", "dr4", "polarisability", "dpolarisability",
    "error", "total", "stat", "syst",
    "ignore",
    # What only a heading can be, until the whole table settles the column's role: a possible name
    # of the transition, something known not to matter, and a name that says nothing.
    "label", "state", "aside", "named",
]  # fmt: skip
ERROR_ROLES = ("error", "total", "stat", "syst")
FREQUENCY_ROLES = ("shift", "frequency", "named")
RADIUS_ROLES = ("dr2", "rms", "dr", "barrett")
#: What a nuclear model predicts: each isotope's own value, or its change on the row's pair.
MODEL_CHANGES = ("dr4", "dpolarisability")
MODEL_ROLES = ("r4", "polarisability", *MODEL_CHANGES)
#: The one unit of each quantity of the nucleus.
NUCLEAR_UNITS: dict[Role, str] = {
    "dr2": "fm^2", "rms": "fm", "dr": "fm", "barrett": "fm", "V2": "", "mass": "u",
    "r4": "fm^4", "dr4": "fm^4", "polarisability": "fm^3", "dpolarisability": "fm^3",
}  # fmt: skip
HEADING_LENGTH = 1_000

# Whole headings, in lower case and without spaces or punctuation.
_KEYS: dict[Role, str] = {
    "transition": "transition transitions transitionname trans",
    "label": "line linename wavelength lambda λ name label transitionid lineid transitionlabel",
    "state": "state level term upperstate upperlevel upperterm excitedstate excitedlevel",
    "isotope": "a a1 isotope isotopes isotope1 isotopea iso nuclide massnumber massnumbera pair "
    "pairs isotopepair isotopepairs aa' aaref pairaa' pairaaref",
    "reference": "aref refa a' a2 a0 ap aprime areference referencea ref reference isotope2 "
    "isotopea' isotope' refisotope referenceisotope isotoperef isotopereference isoref refiso "
    "referencemassnumber relativeto vs",
    "element": "element species ion atom symbol",
    "spin": "i spin spini spinparity nuclearspin nuclearspini nuclearspinparity "
    "iπ ipi ip jπ jpi jp",
    "isomer": "isomer isomeric isomerstate isomericstate nuclearstate",
    "unit": "unit units",
    "source": "source sources citation paper author authors publication references refs",
    "note": "note notes comment comments remark remarks",
}
_ROLE_OF = {key: role for role, keys in _KEYS.items() for key in keys.split()}
_MEASURED = (
    r"(?:(?:measured|observed|printed|published|reported|exp(?:erimental)?|transition|line"
    r"|cent(?:re|er|roid))[ ._]*)?"
)
_ERROR = (
    r"(?:(?:standard|std|abs)[ ._]*)?(?:err(?:ors?)?|unc(?:ert)?|uncertaint(?:y|ies))"
    r"|(?:1 ?)?(?:sigma|σ)|sig|std(?:[ ._]?dev)?|±|\+/?-"
)
# Words at either end of a heading; what they leave is the name of a transition.
_WORDS: dict[Role, str] = {
    "stat": r"[dδΔ∆]?stat(?:istical|s|err(?:or)?|unc)?",
    "syst": r"[dδΔ∆]?sys(?:t|tematics?|t?err(?:or)?|t?unc)?",
    "total": rf"(?:total|tot|combined)[ ._]*(?:{_ERROR})|(?:{_ERROR})[ ._(]*(?:total|tot)\)?",
    "error": _ERROR,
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
_LETTERS: dict[str, Role] = {
    "is": "shift", "f": "frequency", "u": "error", "sd": "error",
}  # fmt: skip
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
CENTROID = re.compile(r"centroid|cent(?:re|er)(?:[ _]of[ _]gravity)?|c\.?o\.?g\.?", re.I)
BOOKKEEPING = re.compile(
    r"(?:year|date)(?![a-z]).*|(?:.*[ _])?(?:year|date|time|timestamp|index|run|scan|id|no)", re.I
)
_ASIDE = re.compile(
    r"(?:(?:atomic|nuclear|natural|nat\.?|charge)[ _])?(?:mass|abundance|radius)"
    r"(?![ _]shift)(?![a-z]).*|[nz]|neutrons|doi|(?:red(?:uced)?[ _]?)?(?:chi|χ)(?:\^?2|²|sqr?)?"
    r"|minimum|maximum|.*[(\[_ ]a?m?u[)\]]?",
    re.I,
)
_FERMI = re.compile(r"(?:\bin )?(?<![a-z])fm(?:(?:\^?\{?|\*\*)([234²³⁴]))?", re.I)
# Names of the quantities of the nucleus, and words around them, as `title_key` gives them.
_RMS = r"(?:rms)?(?:r(?:c|ch|rms)?|(?:charge)?radius)|rms|r212"
_NUCLEAR_NAMES: dict[Role, str] = {
    "dr2": r"(?:d|δ|delta)r(?:c|ch)?2(?:c|ch)?(?:aa|aaref|a(?P<after>\d+)|(?P<before>\d+)a)?",
    "rms": _RMS,
    "dr": rf"(?:d|δ|delta)(?:{_RMS})",
    "barrett": r"r(?:mu|µ|μ)?k(?:a|α|alpha)(?:mu|µ|μ)?|barrett(?:equivalent)?(?:radius|r)?",
    "V2": "v2",
    "mass": r"(?:atomic)?mass(?:u|amu)?",
}
# As in 'δ<r^4>' or 'alpha_D'. What follows names the model.
_OF_A_MODEL = re.compile(
    r"(?P<change>(?:[dδΔ∆]|[Dd]elta)[ _]?)?"
    r"(?:(?P<r4>[<⟨]? ?r(?:_?ch?)?\^?[4⁴] ?[>⟩]?)"
    r"|(?i:(?:dipole[ _])?polari[sz]ability)|(?:alpha|α)_?D)"
    r"(?![^\W_])(?P<name>.*)"
)
_ERROR_WORD = r"stat|syst?|common|tot(?:al)?|err(?:or)?|unc(?:ertainty)?|sigma|σ"
_PARTS: dict[Role, str] = {"total": "tot", "stat": "stat", "syst": "sys|common"}
_AROUND_A_NAME = re.compile(
    rf"((?:{_ERROR_WORD}){{0,2}})(.*?)(?:val|value)?((?:{_ERROR_WORD}){{0,2}})"
)
_STATE = r"(?:[A-Z][a-z]?-?)?\^?\{?[12]?[0-9]{1,2}(?:m[0-9]?)?\}?(?: ?[A-Z][a-z]?(?![A-Za-z]))?"
_END = rf"A_?\{{?ref\}}?|ref|A['′]?|{_STATE}"
_PAIR = rf"(?P<first>{_END}) ?(?P<sign>,|--?) ?(?P<second>{_END})"
# As in 'δν^{A,164}', 'IS (A-164)' and 'shift relative to 164Dy'.
_REFERENCES = [
    re.compile(rf"[\^_]?[{{(\[]{_PAIR}[}})\]]|(?<=[ _]){_PAIR.replace('?P<', '?P<bare_')}$"),
    re.compile(
        rf"[(\[]?(?<![a-z])(?i:vs|w\.?r\.?t|rel(?:ative|\.)?[ _]to|against|from(?= \d+[A-Z]))"
        rf"\.?[ _]?(?P<second>{_STATE})(?![^\W_])[)\]]?"
    ),
]
# As in 'ν(A) - ν(164)', 'ν(164Dy) - ν(ADy)' and 'f_ref - f'.
_TERM = rf"(?:[_^]?[({{]?(?:\^?\{{?A\}}?[A-Z][a-z]?|({_END}))(?!\w)[)}}]?)?"
_DIFFERENCE = re.compile(rf"(?<![^\W_δΔ])[δΔ]?(ν|nu|f){_TERM} ?- ?\1{_TERM}(?!\w)")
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
    rf"(?<![^\W\d_])(?:{_OTHER_UNIT}|rel(?:ative)?(?!\.?[ _]to)|percent|variance|mod(?:ified)?|amu"
    r"|(?:[kmgt]|milli|kilo|mega|giga|tera)[ -]hz"
    r"|(?:err\w*|unc\w*|sigma|σ) ?/ ?(?:shift|value|δ?ν))(?![a-z])"
    r"|%|10 ?(?:\^|\*\*|[⁻³⁶⁹])|[×*] ?\d"
    r"|(?<![^\W_])(?:2 ?(?:pi|π)|[2-9] ?(?:sigma|σ)|k ?= ?2|1e[+-]?\d|x ?10+(?!\d))"
    r"|/ ?10+(?!\d)|[(\[](?:am|pm|mfm)(?![a-z])",
    re.I,
)


@dataclass(frozen=True)
class Heading:
    """`name` is what is left without the role's words and the unit: '397 nm' or nothing.

    unit: one of frequency. nuclear_unit: fm or a power of it.
    of: for an error, the role of its values, if the heading names that.
    reference: the isotope that the values are taken against, as it is written.
    sign: -1 if the values are the reference's less the isotope's.
    given: whether the user has given the role.
    negated: whether a minus stands before it, as in '-δν'.
    whole_name: the name with the words on the reference left in, if there are any.
    """

    role: Role
    name: str = ""
    unit: str | None = None
    nuclear_unit: str | None = None
    of: Role | None = None
    reference: str | None = None
    sign: int = 1
    given: bool = False
    negated: bool = False
    whole_name: str = ""

    @property
    def names_transitions(self) -> bool:
        return self.role in ("transition", "label", "state")

    @property
    def is_generic(self) -> bool:
        """Whether it is a value or an error, and does not say of what."""
        return self.role in ("shift", "frequency", *ERROR_ROLES) and not self.name


def heading(title: str, *, among_radii: bool = False) -> Heading:
    """What `title` says by itself. Only `among_radii` does a bare 'R' name a radius."""
    text = plain_signs(unicodedata.normalize("NFC", unguarded(title[:HEADING_LENGTH])))
    text = " ".join(text.split())
    found = _understood(text, among_radii=among_radii)
    if found.role == "named" and ("\\" in text or "$" in text):
        printed = _understood(as_printed(text), among_radii=among_radii)
        return found if printed.role == "named" and not printed.reference else printed
    return found


def title_key(title: str) -> str:
    """A heading in lower case, with only its letters and digits."""
    printed = as_printed(title[:200]).translate(SUPERSCRIPTS).replace("∆", "δ")
    return re.sub(r"[\W_]", "", printed.lower())


def _understood(text: str, *, among_radii: bool) -> Heading:
    key = re.sub(r"[(\[]\s*(?:nm|u|amu)\s*[)\]]|[_/ ]nm$", "", text.lower())
    key = re.sub(r"[^\w']|_", "", key.replace("′", "'").replace("`", "'"))
    if key in _ROLE_OF:
        return Heading(_ROLE_OF[key])
    is_negated = as_printed(text).startswith("-")
    text, unit = _without_unit(without_marks(text) if _unit_in(text) else text)
    rest, reference, sign = _without_reference(text)
    found = None if unit else _of_nucleus(rest, among_radii=among_radii)
    found = found or _of_frequency(rest, unit)
    return replace(
        found,
        reference=reference or found.reference,
        sign=sign,
        negated=is_negated and found.role in ("shift", "dr2", "dr", *MODEL_CHANGES),
        whole_name="" if rest == text else _of_frequency(text, unit).name,
    )


def _without_reference(text: str) -> tuple[str, str | None, int]:
    """The rest of a heading, the reference that it states, and the sign.

    Papers write both δν^{A,164} and δν^{164,A} for ν(A) - ν(164), so only a minus gives a sign.
    """
    text = _DIFFERENCE.sub(_as_pair, text)
    for found in (match for pattern in _REFERENCES for match in pattern.finditer(text)):
        parts = {
            name.removeprefix("bare_"): part for name, part in found.groupdict().items() if part
        }
        ends = [parts.get("first", "A"), parts["second"]]
        fixed = [end.strip("^{}") for end in ends if any(map(str.isdigit, end))]
        if len(fixed) < 2:
            rest = _trimmed(f"{text[: found.start()].rstrip()} {text[found.end() :].lstrip()}")
            is_reversed = ends[1].startswith("A") and ends[0] != "A" and parts.get("sign") != ","
            return rest, next(iter(fixed), None), -1 if is_reversed else 1
    return text, None, 1


def _as_pair(difference: re.Match[str]) -> str:
    """With neither isotope named, as in the transition 'f-f', it is no difference."""
    _, first, second = difference.groups()
    return f"δν ({first or 'A'}-{second or 'A'})" if first or second else difference[0]


def _of_nucleus(text: str, *, among_radii: bool) -> Heading | None:
    """The heading of a radius, a mass or an error of one; None for any other."""
    printed = as_printed(text)
    fermi = _FERMI.search(printed)
    unit = None if fermi is None else nuclear_unit(fermi[0])
    if of_model := _of_model(printed, unit, among_radii=among_radii):
        return of_model
    parts = _AROUND_A_NAME.fullmatch(title_key(_FERMI.sub("", printed)))
    words, name = (parts[1] + parts[3], parts[2]) if parts else ("", text)
    error: Role | None = "error" if words else None
    for role, word in _PARTS.items():
        if re.search(word, words):
            error = role
    for role, pattern in _NUCLEAR_NAMES.items():
        if named := re.fullmatch(pattern, name):
            # R, dR and V2 could as well be transitions.
            is_plain = unit or words or among_radii or role in ("dr2", "barrett", "mass")
            if is_plain and unit in (None, NUCLEAR_UNITS[role]):
                reference = next(filter(None, named.groups()), None)
                of = role if error else None
                return Heading(error or role, text, None, unit, of, reference)
    if unit is None and not re.match("(?:d|δ|delta)r(?:c|ch)?2", name):
        return None
    # Something of the radius that kingfit cannot use as it stands, or an error of that.
    roles, rest = _without_words(_trimmed(re.sub(r"[(\[][ }]*[)\]]", "", _FERMI.sub("", printed))))
    errors = [role for role in _WORDS if role in roles and role in ERROR_ROLES]
    return Heading(errors[0] if errors else "aside", rest, None, unit or "fm^2")


def _of_model(printed: str, unit: str | None, *, among_radii: bool) -> Heading | None:
    """The heading of <r^4>, of a polarisability, or of the error of one; None for any other."""
    words, rest = _without_words(without_nuclear_unit(printed))
    found = _OF_A_MODEL.fullmatch(rest)
    if found is None or words - set(ERROR_ROLES):
        return None
    role: Role = "dpolarisability" if found["change"] else "polarisability"
    if found["r4"]:
        role = "dr4" if found["change"] else "r4"
    # With no unit, it could be a transition, or the polarisability of the atom.
    if unit != NUCLEAR_UNITS[role] and (unit or not among_radii):
        return None
    name = _trimmed(found["name"])
    if error := next((own for own in _WORDS if own in words), None):
        return Heading(error, name, None, unit, role)
    return Heading(role, name, None, unit)


def _of_frequency(text: str, unit: str | None) -> Heading:
    if unit == "mK" and _TEMPERATURE.fullmatch(text):
        return Heading("aside", text)
    if text in _LETTERS:
        return Heading(_LETTERS[text], "", unit)
    if names_only_values(text):
        return Heading("frequency" if CENTROID.fullmatch(text) else "shift", text, unit)
    roles, name = _without_words(text)
    # Run-together words, as in 'systErr', give the role. A transition keeps its name whole.
    more, rest = _without_words(_WORD_BREAK.sub(" ", name))
    if more and (more & set(ERROR_ROLES) or not rest):
        name = rest
    roles |= more
    if {"stat", "syst"} <= roles:
        roles = (roles - {"stat", "syst"}) | {"total"}
    role, *others = [role for role in _WORDS if role in roles] or ["named"]
    spaced = _WORD_BREAK.sub(" ", name)
    is_physical = role in ("named", *ERROR_ROLES) and _ASIDE.fullmatch(spaced)
    if unit is None and (is_physical or (role == "named" and BOOKKEEPING.fullmatch(spaced))):
        return Heading("aside", spaced)
    of = next((other for other in others if other not in ERROR_ROLES), None)
    return Heading(role, name, unit, of=of if role in ERROR_ROLES else None)


def names_only_values(name: str) -> bool:
    """Whether a name says only that these are the values, though a transition may bear it."""
    return name.lower() == "val" or bool(CENTROID.fullmatch(name))


def _without_words(text: str) -> tuple[set[Role], str]:
    roles = set()
    for _ in range(3):
        for role, pattern in _AT_AN_END.items():
            text, found = pattern.subn("", text)
            if found:
                roles.add(role)
                text = _trimmed(text)
    return roles, text


def stem(name: str) -> str:
    """What the name of a column shares with that of its errors: 'shiftD1' and 'D1' give 'd1'."""
    return name_key(_without_words(_WORD_BREAK.sub(" ", name))[1])


def without_nuclear_unit(text: str) -> str:
    return _trimmed(re.sub(r"[(\[] ?\}?[)\]]", "", _FERMI.sub("", text)))


def nuclear_unit(text: str) -> str:
    """'fm', a power such as 'fm^2', or 'u' for any spelling of them; other text stays as it is."""
    if fermi := _FERMI.fullmatch(text.strip("} ")):
        return f"fm^{unicodedata.digit(fermi[1])}" if fermi[1] else "fm"
    return "u" if text in ("amu", "Da") else text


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
    return bool(
        re.fullmatch(rf"{FREQUENCY_UNIT}|{_OTHER_UNIT}|nm|u|amu|fm\^?[234²³⁴]?", text, re.I)
    )


def refuse_scaled(title: str, advice: str = "") -> None:
    """Refuse a heading whose numbers are not plain values or standard errors."""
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
            "standard errors, in a unit from mHz to THz, in cm^-1 or in mK" + advice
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
