"""The results of an analysis, with everything that is needed to report or repeat it."""

from dataclasses import dataclass

from kingfit.analysis.specification import Settings
from kingfit.data import Dataset
from kingfit.data.other_limits import OtherLimit
from kingfit.methods.algebraic import Envelope
from kingfit.methods.bound import NO_CANCELLATION, Bound, FitPoint
from kingfit.methods.decomposition import Decomposition
from kingfit.methods.line_result import LineFit
from kingfit.planning.budget import ErrorBudget
from kingfit.summary import Summarised, Summary, Table, number
from kingfit.units import format_mass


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
        point = self.bound.at(self.headline_mass)
        names = " and ".join(dataset.name for dataset in self.datasets)
        return (
            f"For a boson of {format_mass(point.mass_eV)}, the isotope shifts of {names} give "
            f"{self._statement(point)}."
        )

    def _statement(self, point: FitPoint) -> str:
        name, level = self.bound.coupling.name, f"at {self.bound.sigmas:g} sigma"
        if point.status != "bounded":
            return "no limit" if point.status == "no_limit" else "no result"
        if point.verdict == "ok":
            return f"{number(point.lower)} < {name} < {number(point.upper)} {level}"
        return f"|{name}| < {number(point.abs_limit)} {level}, {NO_CANCELLATION}"

    def assumptions(self) -> list[str]:
        """What the headline rests on, a sentence or two for each data set."""
        sentences = []
        for dataset, own in zip(self.datasets, self.own_bounds, strict=True):
            point = own.at(self.headline_mass)
            used = [name for name in dataset.names if name not in point.left_out]
            element = f"{dataset.element}; " if dataset.element else ""
            text = f"{dataset.name} ({element}{', '.join(used)}) is fitted as a {own.model}."
            if len(self.datasets) > 1:
                text += f" Alone it gives {self._statement(point)}."
            if point.verdict == "excludes_zero":
                text += " It holds an unexplained nonlinearity, which is no evidence of a boson."
            if point.verdict == "poor_fit":
                text += " That model does not describe it."
            if point.dof == 0:
                text += " No degree of freedom is left to test that model."
            sentences.append(text)
        return [*sentences, *self.bound.warnings]

    def goodness(self) -> Table:
        """The fits without a boson."""
        rows = tuple(
            (ln.name, ln.model, f"{ln.chi2:.2f}/{ln.dof}", f"{ln.significance:.1f}", ln.verdict)
            for own in self.sets
            for ln in own.lines
        )
        return Table(("data", "model, without a boson", "chi2/dof", "sigma", "verdict"), rows)

    def summary(self) -> Summary:
        fit = self.bound.summary()
        parts = (self.headline(), *self.assumptions(), self.goodness(), fit.title, *fit.parts[1:])
        return Summary(self.title, parts)
