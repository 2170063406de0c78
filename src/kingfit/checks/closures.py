"""Sums of shifts that must vanish whatever the physics: loops, and repeats."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.data import Dataset

# The sign of each shift in the sum, by its row in the data set.
Closure = dict[int, int]
# The two ends that each row joins; its shift is a quantity at the first less that at the second.
Edges = dict[int, tuple[Hashable, Hashable]]


def _best_first(dataset: Dataset) -> list[int]:
    return sorted(range(len(dataset.shifts)), key=lambda row: dataset.shifts[row].error)


def loops(dataset: Dataset) -> list[Closure]:
    """Loops of pairs on one transition, and loops of levels (Ritz's rule) on one pair.

    They run through the most precise values, and also through each source's own.
    """
    graphs: defaultdict[Hashable, Edges] = defaultdict(dict)
    for row in _best_first(dataset):
        shift = dataset.shifts[row]
        graphs["source", shift.transition, shift.source][row] = shift.pair
        graphs["pairs", shift.transition][row] = shift.pair
        transition = dataset.transition(shift.transition)
        lower, _, upper = (part.strip() for part in (transition.levels or "").partition(":"))
        if upper not in ("", lower):
            ends = (upper, lower) if shift.isotope > shift.reference else (lower, upper)
            graphs["levels", transition.species, frozenset(shift.pair)][row] = ends
    found = (closure for edges in graphs.values() for closure in _cycles(edges))
    return list({frozenset(closure): closure for closure in found}.values())


def _cycles(edges: Mapping[int, tuple[Hashable, Hashable]]) -> Iterator[Closure]:
    """Grows a spanning tree, passing over repeats; each further edge closes one loop."""
    tree: defaultdict[Hashable, list[tuple[Hashable, int, int]]] = defaultdict(list)
    joined = set()
    for row, (start, end) in edges.items():
        if frozenset((start, end)) in joined:
            continue
        joined.add(frozenset((start, end)))
        paths: dict[Hashable, Closure] = {start: {}}
        reached = [start]
        for node in reached:
            for neighbour, edge, sign in tree[node]:
                if neighbour not in paths:
                    paths[neighbour] = {**paths[node], edge: sign}
                    reached.append(neighbour)
        if end in paths:
            yield {row: 1, **{edge: -sign for edge, sign in paths[end].items()}}
        else:
            tree[start].append((end, row, 1))
            tree[end].append((start, row, -1))


def repeats(dataset: Dataset, covariance: Floats) -> Iterator[Closure]:
    """Each repeated measurement against the more precise one that it agrees with least."""
    cells: defaultdict[tuple[str, frozenset[State]], list[int]] = defaultdict(list)
    signs = np.array([1 if shift.isotope > shift.reference else -1 for shift in dataset.shifts])
    values, variances = signs * dataset.values, np.diag(covariance)
    for row in _best_first(dataset):
        better = cells[dataset.shifts[row].transition, frozenset(dataset.shifts[row].pair)]
        if better:
            common = signs[row] * signs[better] * covariance[row, better]
            spread = variances[row] + variances[better] - 2 * common
            worst = better[np.argmax((values[row] - values[better]) ** 2 / spread)]
            yield {row: 1, worst: -int(signs[row] * signs[worst])}
        better.append(row)
