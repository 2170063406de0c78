"""Errors that numbers in memory share between inputs which a fit takes as independent."""

from collections.abc import Iterable, Mapping
from itertools import combinations

from kingfit.formats.tables.grid import Grid, warn


def sources_of(modes: Iterable[Mapping[object, float]]) -> frozenset[object]:
    """The independent sources of error that move any number with these error `modes`."""
    return frozenset(source for own in modes for source, move in own.items() if move)


def sources_in(grid: Grid) -> frozenset[object]:
    numbers = (getattr(cell, "number", None) for row in grid.rows for cell in row.cells)
    return sources_of(number.modes for number in numbers if number)


def warn_of_shared_errors(inputs: Mapping[str, frozenset[object]]) -> None:
    """Warn of each two `inputs` that share a source of error. Their keys name them."""
    for first, second in combinations(inputs, 2):
        if not inputs[first].isdisjoint(inputs[second]):
            warn(
                f"{first} and {second} are correlated, but count as independent, so the errors of "
                "the results may be wrong"
            )
