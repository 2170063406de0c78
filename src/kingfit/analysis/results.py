"""The results of an analysis, with everything that is needed to report or repeat it."""

from dataclasses import dataclass
from typing import cast

from kingfit.analysis.specification import Settings
from kingfit.base.result import Summarised
from kingfit.base.summary import Table
from kingfit.data import Dataset
from kingfit.data.other_limits import OtherLimit
from kingfit.methods.algebraic import Envelope
from kingfit.methods.bound import Bound
from kingfit.methods.decomposition import Decomposition
from kingfit.methods.line_result import LineFit
from kingfit.planning.budget import ErrorBudget


@dataclass(frozen=True)
class SetResults:
    """One data set on its own.

    linear: the King line with no spurion or free term. modelled: with them, if it has any.
    notes: what could not be computed, and why.
    """

    linear: LineFit
    modelled: LineFit | None
    decomposition: Decomposition | None
    budget: ErrorBudget | None
    envelopes: tuple[Envelope, ...]
    notes: tuple[str, ...]

    @property
    def lines(self) -> tuple[LineFit, ...]:
        return (self.linear,) if self.modelled is None else (self.linear, self.modelled)


@dataclass(frozen=True, repr=False)
class Results(Summarised):
    """`bound` is the fit of all `datasets`; `sets` has the other results of each."""

    title: str
    kingfit_version: str
    settings: Settings
    headline_mass: float
    datasets: tuple[Dataset, ...]
    bound: Bound
    sets: tuple[SetResults, ...]
    other_limits: tuple[OtherLimit, ...] = ()

    @property
    def envelopes(self) -> list[Envelope]:
        return [envelope for own in self.sets for envelope in own.envelopes]

    @property
    def own_bounds(self) -> tuple[Bound, ...]:
        """Each data set's own fit."""
        return self.bound.parts or (self.bound,)

    def headline(self) -> str:
        """The result in a sentence, with the data that it rests on."""
        return cast(str, self._presented("headline"))

    def assumptions(self) -> list[str]:
        """What the headline rests on, a sentence or two for each data set."""
        return cast(list[str], self._presented("assumptions"))

    def goodness(self) -> Table:
        """The fits without a boson."""
        return cast(Table, self._presented("goodness"))
