"""Isotopes and pairs as they are labelled: 42, 42Ca, Ca-42, 42-40, and 79m for an isomer."""

import re
from dataclasses import dataclass

from kingfit.base.states import TAG, State, state
from kingfit.data import nuclides
from kingfit.errors import InputError
from kingfit.formats.tables.latex import as_printed, without_marks
from kingfit.formats.tables.numbers import SUPERSCRIPTS, plain_signs, refuse_unusable, shown

# In 24mg and 74ge the letters are an element's.
_MASS_NUMBER = rf"([1-9][0-9]{{0,2}}(?: ?(?:{TAG}|g)(?![a-z]))?)(?:\.0+)?"
_SYMBOL = r"([A-Za-z]{1,2})(?:[0-9]{0,2}\++)?"
_ISOTOPE = rf"(?:{_MASS_NUMBER}(?:[ _-]?{_SYMBOL})?|{_SYMBOL}[ _-]?{_MASS_NUMBER}\+?)"
_LABEL = re.compile(rf"{_ISOTOPE}(?: ?(?:--?|[,/_]|vs\.?) ?{_ISOTOPE})?")
# A mass number from a program or a spreadsheet that writes every number alike.
_AS_FLOAT = re.compile(r"[0-9]+,0+|[0-9](?:[.,][0-9]*)?[eE]\+?0*[0-2]")


@dataclass(frozen=True)
class Label:
    """One mass number, or the two of a pair (A, A_ref), and the element symbols beside them."""

    isotopes: tuple[State, ...]
    elements: tuple[str, ...] = ()


def parse_label(text: str) -> Label:
    refuse_unusable(text)
    label = label_or_none(text)
    if label is None:
        raise InputError(
            f"cannot read {shown(text)} as an isotope or a pair: write it as in 42, 42Ca, Ca-42 "
            "or 42-40, and an isomer as in 79m"
        )
    return label


def label_or_none(text: str) -> Label | None:
    text = as_printed(text[:80]) if "\\" in text else text[:80]
    text = plain_signs(text).translate(SUPERSCRIPTS).replace("ᵐ", "m").replace("ᵍ", "g")
    plain = re.sub(r"[$^{}]", "", text).strip("() ")
    if "(I=" in plain.rpartition(")")[2]:
        plain += ")"
    if _AS_FLOAT.fullmatch(plain):
        plain = repr(float(plain.replace(",", ".")))
    match = _LABEL.fullmatch(" ".join(plain.split()))
    if match is None:
        # On an isotope, a star may mean an isomer, so it is not taken for a footnote.
        unmarked = without_marks(text.replace("$", ""))
        starred = re.search(r"[*∗]|\\ast|\\star", text)
        return None if starred or unmarked == text else label_or_none(unmarked)
    parts = [part for part in match.groups() if part]
    elements = tuple(part.capitalize() for part in parts if part.isalpha())
    if not set(elements) <= set(nuclides.elements()):
        return None
    return Label(tuple(state(part) for part in parts if part[0].isdigit()), elements)


def element_of_ion(text: str) -> str:
    """'Ca' for 'Ca+' or 'Ca II'."""
    # Importing this loads the whole atomic solver, which most tables do without.
    from kingfit.atomic.configuration import parse_species

    return parse_species(text[:20]).symbol
