"""The results of an analysis, with everything that is needed to report or repeat it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from kingfit.analysis.specification import Settings
from kingfit.analysis.variants import VariantResult
from kingfit.base import remedies
from kingfit.base.result import Rows, Summarised
from kingfit.base.summary import Summary
from kingfit.catalogue.other_limits import shipped_landscape
from kingfit.data import Dataset
from kingfit.data.other_limits import Landscape, OtherLimit
from kingfit.errors import InputError
from kingfit.methods.algebraic import Envelope
from kingfit.methods.bound.grid import PValueRow, p_value_grid
from kingfit.methods.bound.result import Bound
from kingfit.methods.causes.result import Causes
from kingfit.methods.line.decomposition import Decomposition
from kingfit.methods.line.result import LineFit
from kingfit.methods.radii import RadiiFit
from kingfit.planning.budget import ErrorBudget

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SetResults:
    """One data set on its own.

    linear: the King line with no spurion or free term; None if the data are too few for one.
    modelled: the same with them, if it has any.
    notes: what could not be computed, and why.
    pairs: the line of each transition with the reference alone, where that is not `linear`.
    radii: where F and K or known radii are given.
    variants: what becomes of the headline if this set is changed.
    """

    linear: LineFit | None
    modelled: LineFit | None
    decomposition: Decomposition | None
    budget: ErrorBudget | None
    envelopes: tuple[Envelope, ...]
    notes: tuple[str, ...]
    pairs: tuple[LineFit, ...] = ()
    radii: RadiiFit | None = None
    variants: tuple[VariantResult, ...] = ()

    @property
    def lines(self) -> tuple[LineFit, ...]:
        return tuple(line for line in (self.linear, self.modelled) if line is not None)

    @property
    def causes_of_bend(self) -> Causes | None:
        """The causes, if they could be computed and there is a bend to explain."""
        causes = self.decomposition.causes if self.decomposition else None
        return causes if causes and causes.seen.significant else None

    @property
    def king_plots(self) -> dict[str, LineFit]:
        """For each transition that has a King plot, the fit to draw it from."""
        if self.linear is None:
            return {}
        own = {pair.lines[0].transition: pair for pair in self.pairs}
        return {p.transition: own.get(p.transition, self.linear) for p in self.linear.points}


@dataclass(frozen=True, repr=False)
class Results(Summarised):
    """`bound` is the fit of all `datasets`; `sets` has the other results of each.

    Data with no X have no `bound` and no `headline_mass`. `labels` name the sets for a reader.
    `other_limits` are the user's own. Results that were read from a file cannot test a coupling,
    so they bring `stored_p_values`.
    """

    title: str
    kingfit_version: str
    settings: Settings
    headline_mass: float | None
    datasets: tuple[Dataset, ...]
    bound: Bound | None
    sets: tuple[SetResults, ...]
    labels: tuple[str, ...]
    other_limits: tuple[OtherLimit, ...] = ()
    stored_p_values: tuple[PValueRow, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        for other in self.other_limits:
            if other.model not in (None, self.settings.coupling.model):
                raise InputError(
                    f"the limit {other.label!r} is on the g of one model, and holds for no other "
                    "boson: leave it out, or " + remedies.model(other.model)
                )

    @cached_property
    def p_values(self) -> tuple[PValueRow, ...]:
        """The p-value over mass and coupling; empty without a limit, or in older results."""
        if self.stored_p_values or self.bound is None:
            return self.stored_p_values
        return p_value_grid(self.bound)

    @property
    def envelopes(self) -> list[Envelope]:
        return [envelope for own in self.sets for envelope in own.envelopes]

    @property
    def own_bounds(self) -> tuple[Bound, ...]:
        """Each data set's own fit."""
        return () if self.bound is None else self.bound.parts or (self.bound,)

    @property
    def landscape(self) -> Landscape:
        """The other experiments to set the bound against: those shipped, then the user's."""
        settings = self.settings
        known = Landscape()
        if settings.shipped_limits:
            known = shipped_landscape(settings.sigmas, settings.coupling.model)
        return replace(known, limits=(*known.limits, *self.other_limits))

    def headline(self) -> str:
        """The result in a sentence, with the data that it rests on."""
        from kingfit.presentation.wording.analysis import headline

        return headline(self)

    def assumptions(self) -> list[str]:
        """What the headline rests on, a sentence or two for each data set."""
        from kingfit.presentation.wording.analysis import assumptions

        return assumptions(self)

    def details(self) -> Summary:
        """All that the summary, which fits on one screen, leaves out."""
        from kingfit.presentation.wording.analysis import details

        return details(self)

    def plot(
        self, label: str | None = None, *, shipped_limits: bool = True, ax: "Axes | None" = None
    ) -> "Figure":
        """The report's exclusion plot, in a new figure or on the axes `ax`.

        `label` names the result. `shipped_limits=False` leaves out the experiments that kingfit
        knows. Without X there is no limit, so it draws the first set's radii, or else its King
        plots.
        """
        from kingfit.presentation.figures.exclusion import exclusion_plot
        from kingfit.presentation.wording.analysis import named_bound

        shown = self
        if not shipped_limits:
            shown = replace(self, settings=replace(self.settings, shipped_limits=False))
        if named := named_bound(shown):
            return exclusion_plot(named, label, ax=ax)
        first = self.sets[0]
        return (first.radii or first.lines[0]).plot(label=label or self.labels[0], ax=ax)

    def _tables(self) -> dict[str, Rows]:
        tables = self.bound._tables() if self.bound else {}
        lines: Rows = []
        radii: Rows = []
        for dataset, own in zip(self.datasets, self.sets, strict=True):
            of_set = {"data_set": dataset.name}
            for fit in own.lines:
                lines += [of_set | {"model": fit.model} | row for row in fit._tables()["lines"]]
            if own.radii:
                radii += [of_set | row for row in own.radii._tables()["radii"]]
        if radii:
            tables["radii"] = radii
        return tables | {"lines": lines}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.analysis import summary

        return summary(self)
