"""A bound in a reader's terms: its sets by their ions, and how it stands against other limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from kingfit.analysis.labels import name_labels
from kingfit.base.summary import Table
from kingfit.base.text import joined, notation, phrase
from kingfit.base.units import Coupling, format_mass
from kingfit.catalogue.other_limits import shipped_landscape
from kingfit.data.other_limits import Landscape
from kingfit.methods.bound.result import Bound, FitPoint, mass_ranges, representative
from kingfit.presentation.typeset import rounded
from kingfit.presentation.wording.models import OTHERS_LEFT_OUT

#: |y_e y_n| over |alpha_NP/alpha_EM|, for any spin
PRODUCT_PER_ALPHA = Coupling(spin=0).factor
COMBINED = "combined"
MASS, PRODUCT = notation("m_phi"), notation("|y_e y_n|")


@dataclass(frozen=True)
class NamedBound:
    """A fit, a label for each of its data sets, and the other experiments to set it against."""

    bound: Bound
    labels: tuple[str, ...]
    landscape: Landscape

    @classmethod
    def of(cls, bound: Bound, *, shipped_limits: bool = True) -> "NamedBound":
        """For a fit outside an analysis."""
        names = [part.name for part in bound.parts or (bound,)]
        others = Landscape()
        if shipped_limits:
            others = shipped_landscape(bound.sigmas, bound.coupling.model)
        return cls(bound, name_labels(names), others)

    @property
    def sets(self) -> list[tuple[str, Bound]]:
        """Each data set's label, and its own fit."""
        return list(zip(self.labels, self.bound.parts or (self.bound,), strict=True))

    @property
    def fits(self) -> list[tuple[str, Bound]]:
        """The same, followed by the joint fit if there is one."""
        return [*self.sets, (COMBINED, self.bound)] if self.bound.parts else self.sets

    @property
    def masses(self) -> list[float]:
        return [point.mass_eV for point in self.bound.points]

    @property
    def level(self) -> str:
        return phrase("${:g} sigma$", self.bound.sigmas)

    def product(self, coupling: float | None) -> float | None:
        """A value of the fit's coupling as |y_e y_n|."""
        return coupling and abs(coupling / self.bound.coupling.factor) * PRODUCT_PER_ALPHA

    def alpha(self, coupling: float | None) -> float | None:
        """A value of the fit's coupling as |alpha_NP/alpha_EM|."""
        return coupling and abs(coupling / self.bound.coupling.factor)

    @property
    def model(self) -> str | None:
        return self.bound.coupling.model

    @property
    def quantity(self) -> str:
        """What the result is stated in: g for a model, and otherwise |y_e y_n|."""
        return PRODUCT if self.model is None else notation("g")

    def limit(self, point: FitPoint) -> float | None:
        """The quoted limit on the `quantity`."""
        return self.product(point.quoted_magnitude) if self.model is None else point.g_limit

    def from_alpha(self, alpha: float) -> float:
        """A magnitude of alpha_NP/alpha_EM as the `quantity`."""
        product = alpha * PRODUCT_PER_ALPHA
        return product if self.model is None else math.sqrt(product)

    def limit_text(self, point: FitPoint) -> str:
        """The quoted limit on the `quantity`, or that there is none."""
        return rounded(self.limit(point), no_limit(point))

    def where(self, part: Bound, holds: Callable[[FitPoint], object]) -> str:
        """The masses at which something holds for one of the fits, in words; empty for none."""
        return self.ranges([bool(holds(point)) for point in part.points])

    def ranges(self, flags: Sequence[bool]) -> str:
        """The flagged masses in words; those of a fine grid have two digits."""
        masses = self.masses
        if len(representative(masses)) < len(masses):
            masses = [float(f"{mass:.2g}") for mass in masses]
        return mass_ranges(masses, flags) if any(flags) else ""


def no_limit(point: FitPoint) -> str:
    return "no result" if point.status in ("not_converged", "no_coefficients") else "no limit"


def filled_table(*columns: tuple[str, Sequence[str]]) -> Table:
    """The table of these titles and cells, without the columns that are blank."""
    header, cells = zip(*(column for column in columns if any(column[1])), strict=True)
    return Table(header, tuple(zip(*cells, strict=True)))


def interval(point: FitPoint) -> str:
    """The quoted limit with its signs."""
    lower, upper = point.quoted
    if lower is None and upper is None:
        return no_limit(point)
    return phrase("[{}, {}]", rounded(lower, "no limit"), rounded(upper, "no limit"))


def _ratios(named: NamedBound) -> list[tuple[str, float] | None]:
    """At each mass the strongest other experiment, and this limit over its; infinite for none."""
    found = [named.landscape.strongest(mass) for mass in named.masses]
    return [
        other and (other[0], (named.limit(point) or math.inf) / named.from_alpha(other[1]))
        for other, point in zip(found, named.bound.points, strict=True)
    ]


def standing(named: NamedBound) -> str:
    """Where other laboratory experiments are stronger, and where they are not."""
    ratios, sentences = _ratios(named), []
    behind = [entry is not None and entry[1] > 1 for entry in ratios]
    ahead = [entry is not None and entry[1] <= 1 for entry in ratios]
    if where := named.ranges(ahead):
        sentences.append(
            phrase("This limit is stronger than the other laboratory limits shown {}.", where)
        )
    if where := named.ranges(behind):
        gaps = [entry[1] if entry and entry[1] > 1 else math.inf for entry in ratios]
        least, text = min(gaps), "Other laboratory experiments are stronger " + where
        if math.isfinite(least) and not any(ahead):
            text += ", by a factor of " + rounded(least)
            if sum(behind) > 1:
                closest = named.ranges([row == gaps.index(least) for row in range(len(gaps))])
                text += phrase(" ({}) or more", closest)
        sentences.append(text + ".")
    if sentences and named.model is not None:
        sentences.append(OTHERS_LEFT_OUT)
    return joined(" ", sentences)


def _compared(ratio: float) -> str:
    if not math.isfinite(ratio):
        return ""
    return rounded(max(ratio, 1 / ratio)) + ("× weaker" if ratio > 1 else "× stronger")


def standing_table(named: NamedBound) -> Table:
    """The quoted limit beside the strongest other, at about one mass a decade."""
    rows, ratios = representative(named.masses), _ratios(named)
    points = [named.bound.points[row] for row in rows]
    others = [named.landscape.strongest(point.mass_eV) for point in points]
    alphas = [named.alpha(p.quoted_magnitude) if named.model is None else None for p in points]
    return filled_table(
        (MASS, [format_mass(point.mass_eV) for point in points]),
        (named.quantity, [named.limit_text(point) for point in points]),
        (notation("|alpha_NP/alpha_EM|"), [rounded(alpha, "") for alpha in alphas]),
        (
            "against the best other limit",
            [_compared((ratios[row] or ("", math.inf))[1]) for row in rows],
        ),
        ("its experiment", [other[0] if other else "" for other in others]),
        ("its " + named.quantity, [rounded(o and named.from_alpha(o[1]), "") for o in others]),
    )


def magnitude_table(named: NamedBound, rows: Sequence[int]) -> Table:
    """Each fit's quoted limit at these masses, and the strongest other limit."""
    others = [named.landscape.strongest(named.masses[row]) for row in rows]
    return filled_table(
        (named.quantity, [format_mass(named.masses[row]) for row in rows]),
        *(
            (label, [named.limit_text(part.points[row]) for row in rows])
            for label, part in named.fits
        ),
        (
            "other experiments",
            [rounded(other and named.from_alpha(other[1]), "") for other in others],
        ),
    )
