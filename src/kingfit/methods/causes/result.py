"""The causes of a bend beside the bend that is seen, and what it says of the nuclei."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from kingfit.base.result import Rows, Summarised, cells
from kingfit.base.summary import Summary
from kingfit.data import Measured
from kingfit.data.nuclear_models import NuclearQuantity
from kingfit.engine.significance import POOR_FIT_P_VALUE, p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SizeVerdict = Literal["fits", "too_small", "too_large", "wrong_pattern"]
RatioVerdict = Literal["fits", "differs", "untested"]


@dataclass(frozen=True)
class LineBend:
    """How far each isotope lies from the best straight King plot of `transition`, in Hz."""

    transition: str
    distances: tuple[Measured, ...]

    @property
    def size(self) -> Measured:
        """The largest distance, without its sign."""
        farthest = max(self.distances, key=lambda distance: abs(distance.value))
        return Measured(abs(farthest.value), farthest.error)


@dataclass(frozen=True)
class MeasuredBend:
    """The bend of each King plot, and the test of there being none.

    ratios: each line's bend over that of the leading line; empty if the bend is not significant.
    """

    lines: tuple[LineBend, ...]
    ratios: tuple[Measured, ...]
    chi2: float
    dof: int
    p_value: float

    @property
    def significant(self) -> bool:
        return self.p_value < POOR_FIT_P_VALUE


@dataclass(frozen=True)
class Candidate:
    """One possible cause of the bend.

    lines: the bend that it predicts; empty if its nuclear values are not known.
    size_verdict: whether that alone matches the data; None if there is nothing to compare.
    ratios: its weight in each line over that in the leading line.
    rough: that weight could be zero within its error, so the errors of the ratios mean little.
    ratio_sigmas: the largest distance of those from the measured ratios, in standard errors.
    ratio_verdict: 'untested' with a single King plot, with no bend, or with too rough a factor.
    """

    name: str
    lines: tuple[LineBend, ...]
    size_verdict: SizeVerdict | None
    ratios: tuple[Measured, ...]
    rough: bool
    ratio_sigmas: float | None
    ratio_verdict: RatioVerdict


@dataclass(frozen=True)
class VisibleChange:
    """The part of `quantity` of `isotope`, less that of `reference`, that bends a King plot.

    It is in fm^4 for 'r4' and in fm^3 for 'polarisability'. `own_error` is the `error` without the
    electronic factor's, which scales all values together.
    """

    quantity: NuclearQuantity
    isotope: str
    reference: str
    value: float
    error: float
    own_error: float


@dataclass(frozen=True)
class ModelComparison:
    """A user's nuclear model: the visible part of its changes, and the bend that it predicts."""

    changes: tuple[VisibleChange, ...]
    candidate: Candidate


@dataclass(frozen=True)
class Reading:
    """What the computed terms leave of the bend, put down to one nuclear `quantity` alone.

    scale_error: the relative error of the electronic factor.
    scatter: how far the isotopes' values would lie from a smooth curve, as a standard deviation.
    smooth_value: the mean polarisability by the smooth laws, in fm^3; None for 'r4'.
    """

    quantity: NuclearQuantity
    candidate: Candidate
    changes: tuple[VisibleChange, ...]
    scale_error: float
    scatter: float
    smooth_value: float | None
    models: tuple[ModelComparison, ...]


@dataclass(frozen=True, repr=False)
class Causes(Summarised):
    """The King plots against `reference` on `isotopes`; that of `leading` is the most bent.

    computed: the terms whose size is known, each tested against `seen`.
    rest: what they leave together, against which the `readings` are tested.
    smooth_polarisation: the size of its bend in the leading line by each smooth law, in Hz.
    one_pattern_chi2, one_pattern_dof: the fit of `rest` by one cause with free factors.
    doubts: signs that the factors do not belong to these shifts, which would spoil every result.
    """

    name: str
    reference: str
    leading: str
    isotopes: tuple[str, ...]
    seen: MeasuredBend
    computed: tuple[Candidate, ...]
    rest: MeasuredBend
    smooth_polarisation: tuple[float, ...]
    readings: tuple[Reading, ...]
    notes: tuple[str, ...]
    one_pattern_chi2: float = 0.0
    one_pattern_dof: int = 0
    doubts: tuple[str, ...] = ()

    @property
    def needs_two_causes(self) -> bool:
        """Whether `rest` has different patterns in different lines, as no single cause makes."""
        return p_value(self.one_pattern_chi2, self.one_pattern_dof) < POOR_FIT_P_VALUE

    def rules_out(self, reading: Reading) -> bool:
        """Whether the transitions disagree with that quantity as the only cause of `rest`."""
        return self.needs_two_causes or reading.candidate.ratio_verdict == "differs"

    @property
    def leading_line(self) -> int:
        """The index of `leading` in every `lines` and `ratios`."""
        return [line.transition for line in self.seen.lines].index(self.leading)

    def _tables(self) -> dict[str, Rows]:
        bends = [("seen", self.seen.lines), *((own.name, own.lines) for own in self.computed)]
        bends.append(("rest", self.rest.lines))
        distances = [
            {
                "cause": cause,
                "transition": line.transition,
                "isotope": isotope,
                "distance_Hz": own.value,
                "error_Hz": own.error,
            }
            for cause, lines in bends
            for line in lines
            for isotope, own in zip(self.isotopes, line.distances, strict=True)
        ]
        nuclear = [cells(change) for reading in self.readings for change in reading.changes]
        return {"bends": distances, "nuclear": nuclear}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.causes import summary

        return summary(self)

    def plot(self, label: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """The bend of the leading King plot, isotope by isotope, beside the computed causes.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.causes import causes_plot

        return causes_plot(self, label, ax=ax)

    def plot_nuclear(self, label: str | None = None) -> "Figure":
        """The visible d<r^4> and polarisability, with any nuclear models."""
        from kingfit.presentation.figures.causes import nuclear_plot

        return nuclear_plot(self, label)
