"""What the parts of the reproduction yield, and the data sets as the paper uses them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.figure import Figure

from kingfit.base.summary import Summary
from kingfit.data import Dataset
from kingfit.engine.electronic import rescaled
from kingfit.loading import load


@dataclass(frozen=True)
class Numbers:
    """A table: as it is printed, and as plain values for JSON."""

    summary: Summary
    values: dict[str, Any]


#: Each figure or table with the stem of its files.
Exhibits = Iterator[tuple[str, Figure | Numbers]]


def with_fixed_x(dataset: Dataset) -> Dataset:
    """The set with X rescaled once, at alpha = 0. Otherwise X follows the slopes of each fit."""
    return replace(dataset, coefficients=rescaled(dataset))


def paper_set(name: str) -> Dataset:
    """A catalogue set as the paper treats it: X exact and rescaled once, and Ca with its signs."""
    dataset = with_fixed_x(load(name, x_error=0))
    return replace(dataset.flipped(), remarks=()) if dataset.element == "Ca" else dataset
