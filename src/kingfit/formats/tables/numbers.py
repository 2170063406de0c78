"""Numbers as they are printed, with their errors, read in exact decimal arithmetic."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal
from functools import reduce

from kingfit.errors import InputError
from kingfit.formats.tables.latex import as_printed, without_marks

# A private context, with room for any frequency to the smallest error.
EXACT = Context(prec=80)

_LONGEST = 200
_MISSING = {"", "?", "??", "-", "--", "---", "...", "…", "na", "n/a", "n.a.", "nan", "none", "null"}
_PLAIN_SIGNS = str.maketrans(
    {chr(0xFF01 + offset): chr(0x21 + offset) for offset in range(94)}  # full-width forms
    | dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("\xa0\u2002\u2003\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {"’": "'"}
)
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")

_SIMPLE = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_TIMES_TEN = re.compile(r" ?[×x*·⋅] ?10(?:(?:\^|\*\*)\{?([+-]?[0-9]+)\}?|([⁺⁻]?[⁰¹²³⁴-⁹]+))")
_PLUS_MINUS = re.compile(r" ?(?:±|\+/-|\+-|&plusmn;) ?")
_ERROR_LABEL = re.compile(r" ?\((?:stat|syst?)\.?\)|(?<=[0-9)])[ _]?\{?(?:stat|syst?)\b\.?\}?")
_SYST_FIRST = re.compile("sys.*stat")
_SQUARE = re.compile(r"(?<=\))\[([0-9.,]+)\]")
_POWER = r"(?:[eEdD]([+-]?[0-9]{1,3}))?"
_DIGITS = r"[0-9.,' _]+"
_TERM = re.compile(rf"([+-]?)({_DIGITS})((?:\({_DIGITS}\) ?)*){_POWER}")
_FACTORED = re.compile(rf"\(([^()]*±[^()]*)\) ?{_POWER}")
_GROUPED = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' _])[0-9]{{3}}(?:\2[0-9]{{3}})*)"
        rf"(?:[{mark}]([0-9]*|(?:[0-9]{{3}}[ _])+[0-9]{{1,4}}))?"
    )
    for mark, other in (".,", ",.")
}
_MARKUP = re.compile(r"\$.+\$|\\[a-z,;]|\{,\}")
_MARK_NAMES = {".": "point", ",": "comma"}


class Stored(str):
    """A number that a workbook or a program holds, so that its decimal mark is not in doubt."""

    #: The value with its errors, where the text alone does not give them.
    number: "Number | None" = None
    unit: str | None = None
    #: How many digits its floating-point type is sure to keep; None for an exact number.
    digits: int | None = 15


class Unusable(str):
    """A cell that has no value to read; `cause` names it and says why."""

    cause = ""


def refuse_unusable(cell: str) -> None:
    if isinstance(cell, Unusable):
        raise InputError(cell.cause)


@dataclass(frozen=True)
class Number:
    """A value, and the errors that were written with it: none, one, or stat and then syst.

    modes: for a number that may be correlated with others, how far each independent source of
        error moves it.
    """

    value: Decimal
    errors: tuple[Decimal, ...] = ()
    modes: Mapping[object, float] = field(default_factory=dict, compare=False)

    @property
    def error(self) -> Decimal | None:
        """The errors in quadrature; None if there is none."""
        return in_quadrature(self.errors) if self.errors else None


def in_quadrature(errors: Sequence[Decimal]) -> Decimal:
    return EXACT.sqrt(reduce(EXACT.add, (EXACT.multiply(error, error) for error in errors)))


def plain_signs(text: str) -> str:
    """`text` with typographic minus signs, spaces and full-width characters as ASCII."""
    return text.strip() if text.isascii() else text.translate(_PLAIN_SIGNS).strip()


def is_missing(text: str) -> bool:
    """Whether a cell says that there is no value."""
    return plain_signs(_without_markup(text)).lower() in _MISSING


def _without_markup(text: str) -> str:
    if len(text) > _LONGEST or _SIMPLE.fullmatch(text):
        return text
    return without_marks(as_printed(text) if _MARKUP.search(text) else text)


def is_number(text: str) -> bool:
    """Whether `text` is a number with either decimal mark."""
    return any(_read(text, mark) is not None for mark in ".,")


def parse_number(text: str, decimal_mark: str = ".") -> Number:
    """Read 1.23, 1.23(4), 1.23(4)[5], 1.23(4)e6 or 1.23 ± 0.04, with digits grouped or not.

    An error in brackets counts in the last digits, unless it has a decimal mark of its own.
    A lone '1,234' is refused, since it could be 1234 or 1.234.
    """
    number = parse_cell(text, decimal_mark)
    other = _read(text, "," if decimal_mark == "." else ".")
    if (
        not isinstance(text, Stored)
        and other not in (None, number)
        and decimal_mark not in plain_signs(text)
    ):
        raise _ambiguous(text)
    return number


def parse_cell(text: str, mark: str) -> Number:
    """As `parse_number`, for a cell of a table whose decimal `mark` is established."""
    refuse_unusable(text)
    number = _read(text, "." if isinstance(text, Stored) else mark)
    if number is None:
        raise InputError(
            f"cannot read {shown(text)} as a finite number: write it as in "
            + "-1.23, 1.23(4) or 1.23 ± 0.04".replace(".", mark)
        )
    return number


def shown(text: str) -> str:
    """A user's text for a message: in quotes, and short."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def decimal_mark(columns: Iterable[Iterable[tuple[str, str]]], default: str | None) -> str:
    """The decimal mark of a table's columns of (place, cell), from cells that allow only one.

    1.234 and 1,234 allow both. Their sign is a decimal mark if other cells show that, or if it
    is the `default`; it groups digits only if another cell of its own column does so plainly.
    """
    proofs: dict[str, tuple[str, str]] = {}
    doubtful: list[tuple[str, str, str, set[str]]] = []
    for column in columns:
        grouping: set[str] = set()
        for place, text in column:
            if "." in proofs and _SIMPLE.fullmatch(text):
                continue
            signs = set() if isinstance(text, Stored) else _marks_in(text)
            readings = {mark: _read(text, mark) for mark in ".," if signs}
            possible = [mark for mark, number in readings.items() if number is not None]
            if len(possible) == 1:
                proofs.setdefault(possible[0], (place, text))
                grouping |= signs - set(possible)
            elif possible:
                doubtful += [(place, text, sign, grouping) for sign in signs]
    if len(proofs) > 1:
        first, second = (
            f"{shown(text)} ({place}) needs a decimal {_MARK_NAMES[mark]}"
            for mark, (place, text) in proofs.items()
        )
        raise InputError(f"{first}, but {second}: use one decimal mark throughout")
    mark = next(iter(proofs), default)
    for place, text, sign, grouping in doubtful:
        if sign != mark and sign not in grouping:
            raise InputError(f"{place}: {_ambiguous(text)}")
    return mark or "."


def _marks_in(text: str) -> set[str]:
    return set(plain_signs(_without_markup(text))) & set(".,")


def _ambiguous(text: str) -> InputError:
    low, high = sorted((parse_cell(text, mark).value for mark in ".,"), key=Decimal.copy_abs)
    return InputError(
        f"{shown(text)} could be {low} or {high}: if the sign groups digits, remove it; if it is "
        "the file's decimal mark, show that by adding e0 to this number"
    )


def _read(text: str, mark: str) -> Number | None:
    if isinstance(text, Stored) and text.number is not None:
        return text.number
    if len(text) > _LONGEST:
        return None
    if _SIMPLE.fullmatch(text) and (mark == "." or "." not in text):
        return Number(Decimal(text))
    if not any(map(str.isdigit, text)):
        return None
    text = _SQUARE.sub(r"(\1)", _without_markup(text))
    swapped = _SYST_FIRST.search(text)
    text = _PLUS_MINUS.sub("±", _ERROR_LABEL.sub("", " ".join(plain_signs(text).split())))
    text, powers_of_ten = _TIMES_TEN.subn(
        lambda match: "e" + (match[1] or match[2].translate(SUPERSCRIPTS)), text
    )
    factored = _FACTORED.fullmatch(text)
    terms = [_TERM.fullmatch(part) for part in (factored[1] if factored else text).split("±")]
    parts = [term for term in terms if term is not None]
    if len(parts) < len(terms) or any(term[1] or term[3] for term in parts[1:]):
        return None
    numbers = [_term(term, mark, int(factored[2] or 0) if factored else 0) for term in parts]
    found = [number for number in numbers if number is not None]
    if len(found) < len(numbers):
        return None
    value, last = found[0].value, parts[-1]
    # In 1.23 ± 0.04e6 the power may be meant for both numbers.
    if last[4] and not parts[0][4]:
        swamped = int(last[4]) > 0 and found[-1].value > value.copy_abs()
        if powers_of_ten or swamped or last[2][0] in "0.,":
            return None
    errors = (*found[0].errors, *(error.value for error in found[1:]))
    return Number(value, errors[::-1] if swapped else errors)


def _term(term: re.Match[str], mark: str, power: int) -> Number | None:
    """One number with its errors in brackets, times 10^`power`."""
    if term[4] and ("," if mark == "." else ".") in term[2]:
        return None
    power += int(term[4] or 0)
    split = [_digits(text, mark) for text in (term[2], *re.findall(r"\((.*?)\)", term[3]))]
    found = [entry for entry in split if entry is not None]
    if len(found) < len(split):
        return None
    (digits, decimals), *errors = found
    return Number(
        Decimal(f"{term[1]}{digits}e{power - decimals}"),
        tuple(Decimal(f"{error}e{power - (own or decimals)}") for error, own in errors),
    )


def _digits(text: str, mark: str) -> tuple[str, int] | None:
    """The digits of `text`, and how many of them follow the decimal mark."""
    match = _GROUPED[mark].fullmatch(text.strip())
    if match is None:
        return None
    whole, fraction = (re.sub("[^0-9]", "", part or "") for part in (match[1], match[3]))
    return (whole + fraction, len(fraction)) if whole or fraction else None
