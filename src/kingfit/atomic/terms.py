"""Levels named by their terms, such as `5s5p 3P0`, and the transitions between named levels."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import NamedTuple

from kingfit.atomic.angular import two_j
from kingfit.atomic.configuration import (
    Configuration,
    Species,
    Subshell,
    parse_configuration,
    read_configuration,
)
from kingfit.errors import InputError, located

TERM_LETTERS = "SPDFGHIKLMNOQRTUV"
_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉⁄ᵒº∘", "01234567890123456789/°°°")
_J = r"(?P<j>\d{1,2}(?:/2)?)"
_LS = re.compile(
    rf"(?P<shells>.*?)\(?\^?(?P<multiplicity>[1-9])\s*(?P<letter>[{TERM_LETTERS}])"
    rf"(?P<parity>\^?[o°*e])?[\s_,]*(?:J\s*=\s*)?{_J}?(?P<late_parity>\^?[o°*e])?\)?",
    re.IGNORECASE,
)
_JJ = re.compile(rf"(?P<shells>.+?)[\s,]*\bJ\s*=\s*{_J}")


class Term(NamedTuple):
    """Twice J; and in LS coupling, 2S + 1 and L. Without those, the subshells tell levels apart."""

    twice_j: int
    multiplicity: int | None = None
    ell: int | None = None

    def __str__(self) -> str:
        j = f"{self.twice_j}/2" if self.twice_j % 2 else f"{self.twice_j // 2}"
        return f"J={j}" if self.ell is None else f"{self.multiplicity}{TERM_LETTERS[self.ell]}{j}"


@dataclass(frozen=True)
class NamedLevel:
    """A configuration, and one of its levels if it has several.

    With an LS `term`, only the shells of the configuration count, not their j.
    """

    configuration: Configuration
    term: Term | None = None

    @property
    def is_single(self) -> bool:
        """Whether this is one level, and not the average of several."""
        return self.term is not None or self.configuration.has_one_term

    @property
    def full_term(self) -> Term:
        """The term of a single level, also where the configuration leaves no choice."""
        if self.term:
            return self.term
        for shell, count in self.configuration.occupations:
            if count < shell.capacity:
                return Term(two_j(shell.kappa), 2, shell.ell)
        return Term(0, 1, 0)

    @property
    def symmetry(self) -> tuple[int, int]:
        """Twice J, and the parity, of a single level."""
        return self.full_term.twice_j, self.configuration.parity

    def with_term(self) -> str:
        """The spelling of a single level with its term."""
        term = self.full_term
        return (
            f"{self.configuration if term.ell is None else self.configuration.without_j()} {term}"
        )

    def __str__(self) -> str:
        return self.with_term() if self.term else str(self.configuration)


def split_name(text: str) -> tuple[str, str]:
    """The name and the levels of `name=lower:upper`. Without a name, the levels are the name."""
    signs = [
        m.start()
        for m in re.finditer("=", text)
        if not re.search(r"\S[\s,]+J\s*$", text[: m.start()])
    ]
    name, levels = (text[: signs[-1]], text[signs[-1] + 1 :]) if signs else ("", text)
    return name.strip() or levels.strip(), levels


def parse_transition(species: Species, text: str) -> tuple[NamedLevel, NamedLevel]:
    """Read `lower:upper`, as in `4s:3d5/2`, `6s:4f13 6s2` or `5s2 1S0:5s5p 3P0`."""
    with located(f"{species} {text}"):
        names = re.split(r":|->|→|–|\s-\s", text)
        if len(names) != 2:
            raise InputError("write a transition as lower:upper, for example 4s:3d5/2")
        lower, upper = (parse_level(species, name) for name in names)
        return lower, upper


def parse_level(species: Species, text: str) -> NamedLevel:
    """Read a configuration, with or without a term after it."""
    plain = re.sub(r"\\circ", "°", text.translate(_PLAIN))
    plain = re.sub(r"\\(?:mathrm|text|rm)|[${}]", "", re.sub(r"\\[,;! ]|~", " ", plain)).strip()
    match = _LS.fullmatch(plain)
    if (alone := _JJ.fullmatch(plain)) and not (match and match["letter"].isupper()):
        return _with_term(species, alone)
    if match is None:
        return NamedLevel(parse_configuration(species, plain))
    # 3P2 is a term and 3p2 a shell. Where letter case does not tell them apart, shells come first.
    capital, inner = match["letter"].isupper(), match["shells"]
    if capital and re.search("[spdfg]", inner):
        with suppress(InputError):
            return _with_term(species, match)
    try:
        shells = parse_configuration(species, plain)
    except InputError as error:
        if capital and not inner.strip():
            hint = "a term needs its configuration before it, as in 5s5p 3P0"
            raise InputError(f"{error} ({hint})") from None
        if capital:
            return _with_term(species, match)
        with suppress(InputError):
            return _with_term(species, match)
        raise
    if capital and not inner.strip() and _is_term_of_whole_j(species, match):
        raise InputError(
            f"{plain} may be a term or a shell: give a term its configuration before it, as in "
            f"5s5p 3P0, or write the shell in lower case, as {plain.lower()}"
        )
    return NamedLevel(shells)


def _is_term_of_whole_j(species: Species, match: re.Match[str]) -> bool:
    """Whether the species can have this term. As a shell, its J would count the electrons."""
    spin, odd = divmod(int(match["multiplicity"]) - 1, 2)
    if odd or species.electrons % 2 or not (match["j"] or "").isdigit():
        return False
    ell = TERM_LETTERS.index(match["letter"])
    return abs(ell - spin) <= int(match["j"]) <= ell + spin


@cache
def ls_terms(shells: tuple[tuple[int, int], ...]) -> Counter[tuple[int, int]]:
    """How often each (2S + 1, L) occurs among shells of (l, electrons)."""
    states = _projections(
        ([(ms, ml) for ms in (-1, 1) for ml in range(-ell, ell + 1)], count)
        for ell, count in shells
    )
    return +Counter(
        {
            (s + 1, m): states[s, m] - states[s + 2, m] - states[s, m + 1] + states[s + 2, m + 1]
            for s, m in list(states)
            if s >= 0 and m >= 0
        }
    )


def _projections(shells: Iterable[tuple[list[tuple[int, int]], int]]) -> Counter[tuple[int, int]]:
    """The number of determinants with each sum of projections, for (one-electron states, count)."""
    total = Counter({(0, 0): 1})
    for states, count in shells:
        own = Counter(
            (sum(a for a, _ in chosen), sum(b for _, b in chosen))
            for chosen in combinations(states, count)
        )
        before, total = total, Counter()
        for (a, b), n in before.items():
            for (c, d), m in own.items():
                total[a + c, b + d] += n * m
    return total


def _without_parents(text: str) -> str:
    """NIST writes the term of the inner shells in brackets, as in 4f13.(2F*).6s2."""
    return re.sub(r"\(\^?\d[A-Z][^()]*\)", " ", text)


def _with_term(species: Species, match: re.Match[str]) -> NamedLevel:
    configuration, without_j = read_configuration(species, _without_parents(match["shells"]))
    j = match["j"]
    twice_j = None if j is None else int(j[:-2]) if j.endswith("/2") else 2 * int(j)
    if match.re is _JJ:
        assert twice_j is not None
        level = _jj_level(configuration, without_j, twice_j)
    else:
        term = int(match["multiplicity"]), TERM_LETTERS.index(match["letter"].upper())
        level = _ls_level(configuration, *term, twice_j)
        mark = (match["parity"] or match["late_parity"] or "").lower()
        if mark and mark.endswith("e") == bool(configuration.parity):
            kind = "odd" if configuration.parity else "even"
            raise InputError(f"{configuration.without_j()} is {kind}, and its term is not")
    if level.term is None and not without_j and level.configuration != configuration:
        raise InputError(f"{configuration} has no level with the J of {match[0]!r}")
    return level


def _ls_level(
    configuration: Configuration, multiplicity: int, ell: int, twice_j: int | None
) -> NamedLevel:
    shells, name = configuration.without_j(), f"{multiplicity}{TERM_LETTERS[ell]}"
    terms = ls_terms(tuple(shell[1:] for shell in configuration.open_shells))
    if (multiplicity, ell) not in terms:
        listed = ", ".join(
            f"{s}{TERM_LETTERS[n]}" for s, n in sorted(terms) if n < len(TERM_LETTERS)
        )
        raise InputError(f"{shells} has no term {name}; it has {listed}")
    if terms[multiplicity, ell] > 1:
        raise InputError(
            f"{shells} {name} is ambiguous: the configuration has {terms[multiplicity, ell]} "
            "such terms; give the j of each shell and then J, as in 2p1/2 2p3/2 J=1"
        )
    allowed = range(abs(2 * ell - multiplicity + 1), 2 * ell + multiplicity, 2)
    choices = " or ".join(str(Term(j, multiplicity, ell)) for j in allowed)
    if twice_j is None and len(allowed) > 1:
        raise InputError(f"{shells} {name} is ambiguous without its J: {choices}")
    if twice_j not in (None, *allowed):
        raise InputError(f"{shells} {name} has no such J; write {choices}")
    term = Term(allowed[0] if twice_j is None else twice_j, multiplicity, ell)
    if configuration.has_one_term:
        return NamedLevel(_with_j(configuration, term.twice_j))
    return NamedLevel(configuration.lower_j_first(), term)


def _jj_level(
    configuration: Configuration, without_j: set[tuple[int, int]], twice_j: int
) -> NamedLevel:
    if configuration.has_one_term and without_j:
        configuration = _with_j(configuration, twice_j)
    elif without_j & {shell[:2] for shell in configuration.open_shells}:
        raise InputError(
            f"J alone is ambiguous in {configuration.without_j()}: give its term, as in 2p2 3P1, "
            "or the j of each shell, as in 2p1/2 2p3/2 J=1"
        )
    states = _projections(
        ([(m, 0) for m in range(1 - shell.capacity, shell.capacity, 2)], count)
        for shell, count in configuration.occupations
    )
    count = states[twice_j, 0] - states[twice_j + 2, 0]
    if count != 1:
        cause = f"is ambiguous: it has {count} levels" if count else "has no level"
        raise InputError(f"{configuration} {cause} with {Term(twice_j)}")
    return NamedLevel(configuration, None if configuration.has_one_term else Term(twice_j))


def _with_j(configuration: Configuration, twice_j: int) -> Configuration:
    """A configuration of one term, with its electron or its hole in the subshell of that j."""
    occupations = dict(configuration.occupations)
    for n, ell, count in configuration.open_shells:
        for kappa in (ell, -ell - 1) if ell else ():
            shell, here = Subshell(n, kappa), two_j(kappa) == twice_j
            occupations[shell] = int(here) if count == 1 else shell.capacity - here
        if abs(twice_j - 2 * ell) != 1:
            raise InputError(f"{configuration.without_j()} has no level with {Term(twice_j)}")
    return Configuration.of(occupations)
