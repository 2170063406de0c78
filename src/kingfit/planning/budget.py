"""The error budget of the profile fit: where the variance of alpha comes from."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
from scipy.sparse.csgraph import connected_components

from kingfit.base.arrays import Bools, Floats
from kingfit.base.result import Rows, Summarised, rows_of
from kingfit.base.summary import Summary, number
from kingfit.base.text import phrase, without_parts
from kingfit.base.units import format_mass
from kingfit.data import Coefficients, Dataset
from kingfit.engine.level_loops import close_loops, with_loops_closed
from kingfit.engine.mass_scan import MassScan
from kingfit.engine.network import Network, term_shifts
from kingfit.errors import ConvergenceError, InputError
from kingfit.methods.bound.fit import fit
from kingfit.methods.bound.result import Bound
from kingfit.methods.line.result import pair_label
from kingfit.options import DataOptions, takes_options
from kingfit.planning.design_file import load_planned
from kingfit.planning.designs import assumptions
from kingfit.planning.response import Response, along_and_across, response
from kingfit.sources import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Kind = Literal["shift", "mass", "term", "x"]

KINDS: dict[Kind, str] = {"shift": "shifts", "mass": "masses", "term": "subtracted terms", "x": "X"}
# How far an end of the interval may be from the parabola's, in units of its half width.
_PARABOLIC = 0.2


@dataclass(frozen=True)
class Contribution:
    """One input's `share` of the variance of alpha, as a fraction.

    A correlated shift takes half of each covariance that it is part of, so its share can be
    negative. Either way, the share is d ln(error of alpha) / d ln(error of the input).
    """

    kind: Kind
    label: str
    share: float


@dataclass(frozen=True, repr=False)
class ErrorBudget(Summarised):
    """The fitted alpha_NP/alpha_EM at one mass, its standard `error`, and that error's sources.

    contributions: largest first; their shares add up to 1.
    along, across, mixed: the shares of the variance from moves of the points along the King line,
        across it, and from the covariance of the two. With the share of X they add up to 1.
    """

    name: str
    mass_eV: float
    model: str
    alpha: float
    error: float
    contributions: tuple[Contribution, ...]
    along: float
    across: float
    mixed: float
    notes: tuple[str, ...] = ()

    def share(self, kind: Kind) -> float:
        """The summed share of 'shift', 'mass', 'term' or 'x'."""
        return math.fsum(part.share for part in self.contributions if part.kind == kind)

    @property
    def across_ratio(self) -> float:
        """The error across the King line over the whole error of the points, X aside."""
        return math.sqrt(self.across / (self.along + self.across + self.mixed))

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        totals = {kind: self.share(kind) for kind in KINDS}
        return without_parts(asdict(self) | {"totals": totals, "across_ratio": self.across_ratio})

    def _tables(self) -> dict[str, Rows]:
        return {"contributions": rows_of(self.contributions)}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.budget import summary

        return summary(self)

    def plot(self, label: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Each input's share of the error.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.budget import budget_plot

        return budget_plot(self, label, ax=ax)


@takes_options()
def error_budget(
    source: Source, mass: str | float, *, sigmas: float = 2.0, **options: Unpack[DataOptions]
) -> ErrorBudget:
    """The share of each shift, mass, subtracted term and X in the variance of the fitted alpha.

    The budget is linear, about the best fit at the mediator `mass`. Where the fit has no limit at
    `sigmas`, there is no error to share out, and InputError is raised.
    """
    dataset = load_planned(source, **options)
    bound = fit([dataset], mass, sigmas=sigmas)
    point = bound.points[0]
    where = f"{dataset.name}: at {format_mass(point.mass_eV)} the fit"
    if point.status == "not_converged":
        raise ConvergenceError(f"{where} did not converge")
    if point.best is None or point.error is None:
        raise InputError(f"{where} has no limit, and so no error budget; try another mass")
    scan = MassScan(with_loops_closed(dataset), np.array([point.mass_eV]))
    profile = scan.profile(np.array([0]))
    assert profile is not None, "the fit had a result"
    network, found = profile.model.network, response(profile, point.best)
    parts = [
        *_of_shifts(dataset, network, found),
        *_of_masses(network, found),
        *_of_terms(network, found),
        *_of_x(scan.table.select(network.dataset.names), found),
    ]
    along, across = (part / found.error for part in along_and_across(profile, found))
    return ErrorBudget(
        name=dataset.name,
        mass_eV=point.mass_eV,
        model=bound.model,
        alpha=point.best,
        error=found.error,
        contributions=tuple(sorted(parts, key=lambda part: -abs(part.share))),
        along=float(along @ along),
        across=float(across @ across),
        mixed=float(2 * along @ across),
        notes=(*_notes(bound, dataset), *assumptions(dataset)),
    )


def _of_shifts(dataset: Dataset, network: Network, found: Response) -> Iterator[Contribution]:
    """The shifts of `dataset` as they were given; `network` holds them as they were fitted."""
    mixing = close_loops(dataset).mixing_of(network.dataset.names)
    pulls = found.shifts @ mixing * dataset.errors / found.error
    shares = pulls * (pulls if dataset.correlation is None else dataset.correlation @ pulls)
    labels = [f"{s.transition} " + pair_label(s.pair) for s in dataset.shifts]
    for row in np.flatnonzero(mixing.any(axis=0)):
        shift, label = dataset.shifts[row], labels[row]
        source = f" ({shift.source})" if labels.count(label) > 1 and shift.source else ""
        yield Contribution("shift", "shift " + label + source, float(shares[row]))


def _of_masses(network: Network, found: Response) -> Iterator[Contribution]:
    for row in np.flatnonzero(network.mass_errors):
        share = float(found.masses[row] / found.error) ** 2
        yield Contribution("mass", f"mass {network.isotopes[row]}", share)


def _of_terms(network: Network, found: Response) -> Iterator[Contribution]:
    dataset, gain = network.dataset, found.shifts / found.error
    pairs = [shift.pair for shift in dataset.shifts]
    for term in dataset.terms:
        if term.free:
            continue
        shifts = term_shifts(term, dataset, network.transition_of, pairs)
        modes, shares = term.error_modes(dataset.names), (gain @ shifts.coefficient_modes) ** 2
        for members in _sharing_errors(modes):
            names = ", ".join(dataset.names[index] for index in np.flatnonzero(members))
            share = float(shares[modes[members].any(axis=0)].sum())
            yield Contribution("term", f"{names}: {term.name}", share)
        if shifts.nuclear_modes.size:
            share = float(np.sum((gain @ shifts.nuclear_modes) ** 2))
            yield Contribution("term", f"nuclear values: {term.name}", share)


def _of_x(table: Coefficients, found: Response) -> Iterator[Contribution]:
    modes = table.error_modes[0]
    scale = found.from_x / found.error / (np.linalg.norm(found.x @ modes) or 1.0)
    for members in _sharing_errors(modes):
        names = ", ".join(table.transitions[index] for index in np.flatnonzero(members))
        moves = found.x[members] @ modes[members] * scale
        yield Contribution("x", f"X of {names}", float(moves @ moves))


def _sharing_errors(modes: Floats) -> Iterator[Bools]:
    """The groups of transitions that `modes` (transitions, modes) tie together.

    Each counts as one input: its errors cancel, and apart they mean nothing.
    """
    used = (modes != 0).astype(float)
    count, group_of = connected_components(used @ used.T, directed=False)
    for members in (group_of == group for group in range(count)):
        if used[members].any():
            yield members


def _notes(bound: Bound, dataset: Dataset) -> Iterator[str]:
    point = bound.points[0]
    assert point.best is not None
    assert point.error is not None
    reach, level = bound.sigmas * point.error, phrase("${:g} sigma$", bound.sigmas)
    interval = phrase("[{}, {}]", number(point.lower), number(point.upper))
    ends = np.array([point.lower, point.upper], dtype=float)
    if point.disjoint:
        yield phrase(
            "The fit has more than one minimum, and its {} interval {} spans them. This linear "
            "budget describes only the best one.",
            level,
            interval,
        )
    elif np.abs(np.abs(ends - point.best) / reach - 1).max() > _PARABOLIC:
        yield phrase(
            "$chi2$ is not a parabola: the {} interval is {}. This linear budget describes only "
            "the neighbourhood of the best value.",
            level,
            interval,
        )
    if point.verdict == "poor_fit":
        yield "The fit is poor, so the inputs' errors do not account for the scatter of the data."
    if point.verdict == "excludes_zero":
        yield (
            "The fitted value is an unexplained nonlinearity, not evidence of a boson. Its "
            "size, and not this error, sets the limit."
        )
    if dataset.correlation is not None:
        yield "Correlated shifts divide their covariance equally, so a share can be negative."
    if point.left_out:
        yield f"Left out for lack of X: {', '.join(point.left_out)}."
