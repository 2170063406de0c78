"""Transitions that close a loop of levels, such as 729 nm, 732 nm and the splitting between them.

One of them is the sum of the others, in every isotope and whatever causes the shifts. So its
measurements are further measurements of those others, and it has no King line of its own.
"""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.data import Dataset, Shift
from kingfit.engine.baseline import fit_baseline
from kingfit.engine.network import Pair, incidence, independent_pairs, spanning
from kingfit.errors import InputError


def level_incidence(dataset: Dataset) -> Floats:
    """(transitions, levels): +1 at each transition's upper level, and -1 at its lower one."""
    ends = [_levels(own.name, own.species, own.levels) for own in dataset.transitions]
    levels = list(dict.fromkeys(level for pair in ends for level in pair))
    matrix = np.zeros((len(ends), len(levels)))
    for row, (lower, upper) in enumerate(ends):
        matrix[row, levels.index(lower)], matrix[row, levels.index(upper)] = -1, 1
    return matrix


@lru_cache(maxsize=256)
def _levels(name: str, species: str | None, levels: str | None) -> tuple[Hashable, Hashable]:
    """The lower and the upper level. A transition that names none shares none."""
    if species is not None and levels is not None:
        from kingfit.atomic.theories import Request

        try:
            request = Request.parse(name, species, levels)
        except InputError:
            pass
        else:
            # The average of a configuration may stand for a different level in each transition.
            if request.lower.is_single and request.upper.is_single:
                return (request.species, request.lower), (request.species, request.upper)
    return (name, "lower"), (name, "upper")


def sums_of(dataset: Dataset, basis: Sequence[str]) -> Floats:
    """(transitions, basis): each transition as a sum of those of `basis`; zeros if it is none."""
    levels = level_incidence(dataset)
    rows = [dataset.names.index(name) for name in basis]
    sums = np.round(np.linalg.lstsq(levels[rows].T, levels.T)[0].T, 12)
    sums[~np.isclose(sums @ levels[rows], levels).all(axis=1)] = 0.0
    sums[rows] = np.eye(len(rows))
    return sums


def overruled_terms(dataset: Dataset, basis: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each subtracted term and transition whose coefficient is not the sum of those of `basis`.

    A coefficient that is the only one missing from its loop simply follows from the others.
    """
    sums = sums_of(dataset, basis)
    for term in dataset.terms:
        if term.coefficients is None:
            continue
        given = dict(term.coefficients)
        values, errors = term.known(dataset.names)
        of_basis, errors_of_basis = term.known(basis)
        leeway = errors + np.abs(sums) @ (errors_of_basis + 1e-9 * np.abs(of_basis))
        for row in np.flatnonzero(np.abs(values - sums @ of_basis) > leeway):
            name = dataset.names[row]
            if name in given or any(other not in given for other in compress(basis, sums[row])):
                yield term.name, name


class ClosedLoops(NamedTuple):
    """The shifts of `dataset` are `mixing` (shifts, shifts) times those that were given."""

    dataset: Dataset
    mixing: Floats

    def mixing_of(self, transitions: Collection[str]) -> Floats:
        """The rows of `mixing` that give the shifts of these transitions."""
        return self.mixing[[shift.transition in transitions for shift in self.dataset.shifts]]


def with_loops_closed(dataset: Dataset) -> Dataset:
    """The same measurements, written as shifts of independent transitions alone."""
    return close_loops(dataset).dataset


def with_own_lines(dataset: Dataset) -> Dataset:
    """For methods that give each transition its own King line: the set as it is, or with its loops
    closed if some transition has too few pairs for a line."""
    try:
        fit_baseline(dataset)
    except InputError:
        return with_loops_closed(dataset)
    return dataset


def close_loops(dataset: Dataset) -> ClosedLoops:
    """Rewrite each transition that is a sum of others as measurements of those.

    A transition stays as it is if the others lack the pairs that rewriting it would take.
    """
    levels = dict(zip(dataset.names, level_incidence(dataset), strict=True))
    kept: list[str] = []
    mixing = np.eye(len(dataset.shifts))
    for name in _by_merit(dataset):
        basis = np.reshape([levels[other] for other in kept], (len(kept), levels[name].size))
        signs = np.rint(np.linalg.lstsq(basis.T, levels[name])[0]) if kept else np.empty(0)
        if np.array_equal(signs @ basis, levels[name]):
            loop = {other: sign for other, sign in zip(kept, signs, strict=True) if sign}
            if step := _rewritten(dataset, name, loop):
                dataset, mixing = step.dataset, step.mixing @ mixing
        else:
            kept.append(name)
    return ClosedLoops(dataset, mixing)


def _by_merit(dataset: Dataset) -> list[str]:
    """The transitions, beginning with those that are best kept."""
    with_term = {name for term in dataset.terms for name, _ in term.coefficients or ()}

    def rank(name: str) -> tuple[int, bool, int, float]:
        own = [shift for shift in dataset.shifts if shift.transition == name]
        table = dataset.coefficients
        masses_without_x = 0 if table is None else int(np.isnan(table.column(name)).sum())
        pairs = independent_pairs(shift.pair for shift in own)
        error = float(np.median([shift.error for shift in own]))
        return masses_without_x, name not in with_term, -pairs, error

    return sorted(dataset.names, key=rank)


def _rewritten(dataset: Dataset, name: str, loop: dict[str, float]) -> ClosedLoops | None:
    """The set without the transition `name`, which is the sum of sign * transition over `loop`.

    None if it cannot be written so.
    """
    shifts, mixing = list(dataset.shifts), np.eye(len(dataset.shifts))
    for row, shift in enumerate(dataset.shifts):
        if shift.transition != name:
            continue
        paths = {other: _path(dataset, other, shift.pair) for other in loop}
        unmeasured = [other for other in loop if not paths[other].any()]
        if len(unmeasured) > 1:
            return None
        # Subtracting the better known ones leaves a measurement of the worst known.
        worst = max(loop, key=lambda other: float(np.linalg.norm(paths[other] * dataset.errors)))
        target = unmeasured[0] if unmeasured else worst
        for other in loop.keys() - {target}:
            mixing[row] -= loop[other] * paths[other]
        mixing[row] *= loop[target]
        shifts[row] = Shift(target, *shift.pair, shift.value, shift.error, shift.source)
    others = dataset.select(transitions=[other for other in dataset.names if other != name])
    relabelled = replace(others, shifts=tuple(shifts), correlation=None)
    try:
        correlated = relabelled.with_covariance(mixing @ dataset.covariance @ mixing.T)
    except InputError:
        # The errors differ so vastly that the correlation rounds to one.
        return None
    return ClosedLoops(correlated.with_values(mixing @ dataset.values), mixing)


def _path(dataset: Dataset, name: str, pair: Pair) -> Floats:
    """(shifts,): the signs with which the transition's most precise shifts add up to `pair`; all
    zero if none do."""
    own = [row for row, shift in enumerate(dataset.shifts) if shift.transition == name]
    own.sort(key=lambda row: dataset.shifts[row].error)
    pairs = [dataset.shifts[row].pair for row in own]
    tree = spanning(pairs)
    signs = np.zeros(len(dataset.shifts))
    if len(spanning([pair], tree)) == len(tree):
        steps, wanted = incidence(tree, dataset.isotopes), incidence([pair], dataset.isotopes)[0]
        rows = [own[pairs.index(step)] for step in tree]
        signs[rows] = np.rint(np.linalg.lstsq(steps.T, wanted)[0])
    return signs
