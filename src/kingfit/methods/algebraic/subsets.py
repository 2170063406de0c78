"""What each formula needs, and the subsets of a data set that provide it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from kingfit.base import limits
from kingfit.base.summary import counted
from kingfit.data import Dataset, NuclearTerm
from kingfit.engine.network import Network, NuclearVectors, Pair, independent_pairs, origins
from kingfit.errors import InputError, unknown

METHODS = {
    "kp": "King plot",
    "nmkp": "no-mass King plot",
    "gkp": "generalised King plot",
    "nmgkp": "no-mass generalised King plot",
    "nikp": "nuclear-input King plot",
    "projection": "projection method",
}


@dataclass(frozen=True)
class Subset:
    """Some isotope pairs, and the transitions (by index) that are known on all of them."""

    pairs: tuple[Pair, ...]
    transitions: tuple[int, ...]


@dataclass(frozen=True)
class Formula:
    """A method at one size: square matrices of `transitions` columns of shifts, then `vectors`."""

    method: str
    pairs: int
    transitions: int
    vectors: NuclearVectors

    @property
    def rank(self) -> int:
        """The size of a determinant; the projection method takes all minors of that size."""
        return self.transitions + len(self.vectors.powers)


def choose(
    network: Network, method: str, dim: int | None, *, by_isotopes: bool
) -> tuple[Formula, list[Subset]]:
    """The formula on `dim` pairs with its subsets; by default the largest that the data allow."""
    formulas = _candidates(network.dataset, method, dim, len(network.nodes))
    for formula in formulas:
        subsets = _subsets(network, formula, by_isotopes)
        if subsets:
            return formula, subsets
    raise InputError(
        f"too few data: the {METHODS[method]} needs {formulas[-1].transitions} transitions that "
        f"share {formulas[-1].pairs} independent isotope pairs; the data have "
        f"{counted(network.shape[0], 'transition')} on {counted(network.shape[1], 'pair')}"
    )


def _candidates(dataset: Dataset, method: str, dim: int | None, most: int) -> list[Formula]:
    """The formulas to try, largest first. Each free term costs a pair."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    terms = [term for term in dataset.terms if term.free]
    if method == "nikp" and not terms:
        terms = [NuclearTerm.second_order_mass_shift()]
    vectors = NuclearVectors.of(terms, dataset.isotopes, mass_shift=not method.startswith("nm"))
    smallest, spurions = 3 + len(terms), dataset.spurions
    if spurions and method in ("kp", "nmkp", "projection"):
        raise InputError(f"the {METHODS[method]} has no spurions: use gkp or nmgkp")
    if dim is not None and dim < smallest:
        raise InputError(f"the {METHODS[method]} needs at least {smallest} pairs, not {dim}")
    fixed = smallest + spurions if spurions or method in ("kp", "nmkp") else None
    if None not in (fixed, dim) and fixed != dim:
        raise InputError(
            f"the {METHODS[method]} with {counted(spurions, 'spurion')} takes {fixed} pairs, "
            f"not {dim}"
        )
    size = dim or fixed or (smallest if method == "nikp" else None)
    sizes = [size] if size else range(max(most, smallest), smallest - 1, -1)
    known = len(vectors.powers)
    return [Formula(method, n, 2 if method == "projection" else n - known, vectors) for n in sizes]


def _subsets(network: Network, formula: Formula, by_isotopes: bool) -> list[Subset]:
    transitions, nodes = network.shape
    if formula.transitions > transitions or formula.pairs > nodes:
        return []
    pairs, isotopes = network.dataset.pairs, network.isotopes
    pool, drawn = (len(isotopes), formula.pairs + 1) if by_isotopes else (len(pairs), formula.pairs)
    count = math.comb(pool, drawn) * math.comb(transitions, formula.transitions)
    minors = math.comb(formula.pairs, formula.rank)
    limits.check("subsets (select fewer isotopes or transitions)", count * minors, limits.SUBSETS)
    choices = (
        [tuple((a, group[0]) for a in group[1:]) for group in combinations(isotopes, drawn)]
        if by_isotopes
        else list(_distinct(pairs, formula.pairs))
    )
    return [
        Subset(chosen, columns)
        for columns in combinations(range(transitions), formula.transitions)
        for chosen in choices
        if all(network.determines(i, pair) for i in columns for pair in chosen)
    ]


def _distinct(pairs: tuple[Pair, ...], size: int) -> Iterator[tuple[Pair, ...]]:
    """Choices without a loop. Those that join the same isotopes are one, and give one alpha."""
    seen = set()
    for chosen in combinations(pairs, size):
        joined = frozenset(origins(chosen).items())
        if independent_pairs(chosen) == size and joined not in seen:
            seen.add(joined)
            yield chosen
