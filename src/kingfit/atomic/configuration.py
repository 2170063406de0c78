"""Species and electron configurations, and how they are spelled."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

from kingfit.atomic.angular import kappas_of, orbital_l, two_j
from kingfit.data import nuclides
from kingfit.errors import InputError

LETTERS = "spdfg"
# The order in which shells close in atoms and ions of low charge.
_CORE_ORDER = tuple(
    (int(name[0]), LETTERS.index(name[1]))
    for name in re.findall("..", "1s2s2p3s3p3d4s4p4d5s5p4f5d6s6p5f6d7s")
)
_NOBLE_GASES = ("he", "ne", "ar", "kr", "xe", "rn")
_SPECIES = re.compile(r"([A-Za-z]{1,2})\^?(?:(\+*)|([1-9]\d{0,2})\+|\+([1-9]\d{0,2}))")
_SPECTRUM = re.compile(
    r"([A-Za-z][a-z]?|[A-Za-z]{2}(?= )) *((?=[IVXL])(?:XC|XL|L?X{0,3})(?:IX|IV|V?I{0,3}))"
)
_NUMERALS = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100}
# n has one digit, which is what lets 4f136s2 be read without a space.
_SHELL = re.compile(r"([1-9])([spdfg])(?:(\d)/2)?(?:\^?([1-9]\d?))??(?=[1-9][spdfg]|$)")


@dataclass(frozen=True)
class Species:
    """An atom or a positive ion."""

    symbol: str
    charge: int

    @property
    def atomic_number(self) -> int:
        return nuclides.element(self.symbol).charge

    @property
    def electrons(self) -> int:
        return self.atomic_number - self.charge

    def __str__(self) -> str:
        return self.symbol + {0: "", 1: "+"}.get(self.charge, f"{self.charge}+")


class Subshell(NamedTuple):
    """The orbitals of one n and kappa."""

    n: int
    kappa: int

    @property
    def ell(self) -> int:
        return orbital_l(self.kappa)

    @property
    def capacity(self) -> int:
        return 2 * abs(self.kappa)

    def __str__(self) -> str:
        return f"{self.n}{LETTERS[self.ell]}" + (f"{two_j(self.kappa)}/2" if self.ell else "")


@dataclass(frozen=True)
class Configuration:
    """The number of electrons in every occupied subshell, in order of n, l and j."""

    occupations: tuple[tuple[Subshell, int], ...]

    @classmethod
    def of(cls, occupations: dict[Subshell, int]) -> "Configuration":
        order = sorted(occupations, key=lambda shell: (shell.n, shell.ell, shell.capacity))
        return cls(tuple((shell, occupations[shell]) for shell in order if occupations[shell]))

    @cached_property
    def shells(self) -> tuple[tuple[int, int, int], ...]:
        """(n, l, electrons) of each shell: what the levels of one fine structure share."""
        grouped = groupby(self.occupations, key=lambda item: (item[0].n, item[0].ell))
        return tuple((n, ell, sum(count for _, count in items)) for (n, ell), items in grouped)

    @property
    def open_shells(self) -> tuple[tuple[int, int, int], ...]:
        """Those of `shells` that are not full."""
        return tuple(shell for shell in self.shells if shell[2] < 4 * shell[1] + 2)

    @property
    def valence(self) -> Subshell | None:
        """The subshell of a single electron above closed shells; None for anything else."""
        if [count for _, _, count in self.open_shells] != [1]:
            return None
        closed = {shell[:2] for shell in self.shells} - {self.open_shells[0][:2]}
        if closed != set(_CORE_ORDER[: len(closed)]):
            return None
        return next(shell for shell, count in self.occupations if count == 1)

    @property
    def core(self) -> "Configuration":
        """The configuration without its `valence` electron."""
        valence = self.valence
        return Configuration(tuple(item for item in self.occupations if item[0] != valence))

    @property
    def hole(self) -> Subshell | None:
        """The subshell that lacks one electron, if that is all that keeps the shells open."""
        if [4 * ell + 2 - count for _, ell, count in self.open_shells] != [1]:
            return None
        return next(shell for shell, count in self.occupations if count < shell.capacity)

    def filled(self) -> "Configuration":
        """The same subshells, all full."""
        return Configuration(tuple((shell, shell.capacity) for shell, _ in self.occupations))

    @property
    def has_one_term(self) -> bool:
        """Whether the configuration is one level: closed, or with one electron or one hole."""
        vacancies = [min(count, 4 * ell + 2 - count) for _, ell, count in self.open_shells]
        return sum(vacancies) <= 1

    @property
    def parity(self) -> int:
        """0 for even and 1 for odd."""
        return sum(ell * count for _, ell, count in self.shells) % 2

    def lower_j_first(self) -> "Configuration":
        """The same shells, each filled from its lower j."""
        filled = (_fill(n, ell, None, count) for n, ell, count in self.shells)
        return Configuration.of({shell: count for part in filled for shell, count in part.items()})

    def without_j(self) -> str:
        """A spelling of the outer shells, such as `4f13 6s2`."""
        return " ".join(
            f"{n}{LETTERS[ell]}{count if count > 1 else ''}"
            for n, ell, count in self.shells
            if (n, ell) not in self._unwritten
        )

    def __str__(self) -> str:
        """A spelling that leaves no j open, such as `4f5/2^6 4f7/2^7 6s2`."""
        return " ".join(
            str(shell) + ("" if count == 1 else f"^{count}" if shell.ell else str(count))
            for shell, count in self.occupations
            if (shell.n, shell.ell) not in self._unwritten
        )

    @cached_property
    def _unwritten(self) -> tuple[tuple[int, int], ...]:
        full = {shell[:2] for shell in self.shells if shell not in self.open_shells}
        depth = len(list(takewhile(full.__contains__, _CORE_ORDER)))
        return _CORE_ORDER[: min(depth, len(self.shells) - 1)]


def parse_species(text: str) -> Species:
    """Read `Yb`, `Ca+`, `Ca14+` or `Ca II`."""
    name = text.strip()
    # Letter case is free in a symbol, so NI is nickel; nitrogen is N I.
    if name.capitalize() not in nuclides.elements() and (match := _SPECTRUM.fullmatch(name)):
        charge = _roman(match[2]) - 1
    elif match := _SPECIES.fullmatch(name.replace(" ", "")):
        charge = int(match[3] or match[4] or len(match[2]))
    else:
        raise InputError(f"cannot read the species {text!r}; write it as Yb, Ca+, Ca14+ or CaII")
    species = Species(nuclides.element(match[1]).symbol, charge)
    if species.electrons < 1:
        raise InputError(f"{species} has no electrons")
    return species


def _roman(numeral: str) -> int:
    digits = [_NUMERALS[letter] for letter in numeral]
    return sum(-digit if digit < after else digit for digit, after in pairwise([*digits, 0]))


def parse_configuration(species: Species, text: str) -> Configuration:
    """Read the outer shells, and put the other electrons in closed shells below them.

    A shell without j fills its lower j first: 4f13 has its hole in 4f7/2, and 6s6p is 6s 6p1/2.
    """
    configuration, without_j = read_configuration(species, text)
    valence = configuration.valence
    if valence and (valence.n, valence.ell) in without_j:
        choices = " or ".join(str(Subshell(valence.n, kappa)) for kappa in kappas_of(valence.ell))
        raise InputError(f"{text.strip()!r} needs its j: {choices}")
    return configuration


def read_configuration(species: Species, text: str) -> tuple[Configuration, set[tuple[int, int]]]:
    """The configuration, and the shells (n, l) whose j the text leaves open."""
    occupations: dict[Subshell, int] = {}
    without_j = set()
    for n, ell, j, count in _read_shells(text):
        if j is None and ell:
            without_j.add((n, ell))
        for shell, electrons in _fill(n, ell, j, count).items():
            if shell in occupations:
                raise InputError(f"{text.strip()!r} names {shell} twice")
            occupations[shell] = electrons
    core = _closed_core(species, text.strip(), occupations)
    return Configuration.of(occupations | core), without_j


@cache
def closed_shells(electrons: int) -> Configuration:
    """The first shells to close, as many as `electrons` fill."""
    core: dict[Subshell, int] = {}
    for n, ell in _CORE_ORDER:
        if sum(core.values()) < electrons:
            core |= _fill(n, ell, None, 4 * ell + 2)
    return Configuration.of(core)


def _read_shells(text: str) -> Iterator[tuple[int, int, int | None, int]]:
    """(n, l, 2j, electrons) of each shell that is written."""
    # A noble-gas core in brackets says nothing that the number of electrons does not.
    bare = re.sub(rf"^\s*\[({'|'.join(_NOBLE_GASES)})\]", "", text.lower())
    words = re.sub(r"[{}]|_(?=\{?\d/2)", "", bare).replace(".", " ").replace("_", " ").split()
    if not words:
        raise InputError("a level is missing; write a transition as in 4s:3d5/2")
    for word in words:
        position = 0
        while position < len(word):
            match = _SHELL.match(word, position)
            if not match:
                raise InputError(
                    f"cannot read the level {text.strip()!r}; give its outer shells, "
                    "as in 4s, 3d5/2, 4f13 6s2 or 6s6p 3P0, with n up to 9"
                )
            position = match.end()
            j = int(match[3]) if match[3] else None
            yield int(match[1]), LETTERS.index(match[2]), j, int(match[4] or 1)


def _fill(n: int, ell: int, j: int | None, count: int) -> dict[Subshell, int]:
    name = f"{n}{LETTERS[ell]}" + ("" if j is None else f"{j}/2")
    shells = [Subshell(n, kappa) for kappa in kappas_of(ell) if j in (None, two_j(kappa))]
    if ell >= n or not shells:
        raise InputError(f"there is no {name} shell")
    if count > sum(shell.capacity for shell in shells):
        raise InputError(f"{name} cannot hold {count} electrons")
    filled = {}
    for shell in shells:
        filled[shell] = min(count, shell.capacity)
        count -= filled[shell]
    return filled


def _closed_core(species: Species, text: str, outer: dict[Subshell, int]) -> dict[Subshell, int]:
    named = {(shell.n, shell.ell) for shell in outer}
    left = species.electrons - sum(outer.values())
    if left < 0:
        raise InputError(f"{text!r} has more electrons than the {species.electrons} of {species}")
    core: dict[Subshell, int] = {}
    for n, ell in _CORE_ORDER:
        if sum(core.values()) >= left or (n, ell) in named:
            break
        core |= _fill(n, ell, None, 4 * ell + 2)
    if sum(core.values()) != left:
        raise InputError(
            f"{text!r} leaves {left} of the {species.electrons} electrons of {species}, which do "
            "not make closed shells below it; check the charge, and name every outer shell"
        )
    return core
