"""The wording of the Monte Carlo fit."""

from collections.abc import Callable

from kingfit.base import remedies
from kingfit.base.summary import Summary, Table, number, with_error
from kingfit.base.text import phrase
from kingfit.base.units import format_mass
from kingfit.methods.bound.result import mass_ranges, representative
from kingfit.montecarlo.consolidation import Interval
from kingfit.montecarlo.result import (
    NONE_ACCEPTED,
    KifitResult,
    Point,
)


def warnings(result: KifitResult) -> tuple[str, ...]:
    """Why these intervals might mislead."""
    masses, found = [point.mass_eV for point in result.points], []

    def warn(holds: Callable[[Point], object], template: str, *values: str) -> None:
        where = [bool(holds(point)) for point in result.points]
        if any(where):
            found.append(phrase(template, mass_ranges(masses, where), *values))

    warn(
        lambda point: point.interval.blocks and not point.agrees,
        "the Monte Carlo and profile intervals disagree {}. The Monte Carlo fit does not "
        "refit the King line at each alpha, so its interval need not cover the true value; "
        "{}. Quote the profile fit",
        remedies.COVERAGE_STUDY,
    )
    warn(
        lambda point: point.interval.open_ended,
        "the experiments accept the outermost alphas that they draw {}, so the interval is "
        "no bound: widen the search, or raise num_alphasamples_exp",
    )
    warn(lambda point: not point.interval.blocks, "there is no result {}: " + NONE_ACCEPTED)
    warn(
        lambda point: point.interval.blocks and point.interval.dropped,
        "experiments that accepted fewer than two alphas were dropped {}: raise "
        "num_alphasamples_exp",
    )
    warn(
        lambda point: point.interval.blocks == 1,
        "there is a single block {}, so sig_LB and sig_UB are not estimated and are given "
        "as 0: make num_exp a few times block_size",
    )
    if result.points and (spare := result.settings.num_exp % result.settings.block_size):
        found.append(f"the last {spare} of the experiments fill no block and set no bound")
    for formula in result.determinants:
        blind = [not row.any() for row in formula.bound.reliable]
        if any(blind):
            where = mass_ranges(formula.bound.masses.tolist(), blind)
            found.append(f"{formula.label} has no reliable subset {where}, so sets no bound")
    return tuple(found)


def summary(result: KifitResult) -> Summary:
    level = f"{result.settings.num_sigmas:g} sigma"
    columns = ("best", f"{level} LB", f"{level} UB")
    parts: list[str | Table] = []
    if result.points:
        shown = [result.points[i] for i in representative([p.mass_eV for p in result.points])]
        rows = tuple(
            (format_mass(p.mass_eV), *_cells(p.interval), p.profile.bound_text()) for p in shown
        )
        parts.append(Table(("mass", *columns, "profile fit"), rows))
        if len(shown) < len(result.points):
            parts.append(f"Shown: {len(shown)} of {len(result.points)} masses.")
        parts += (f"Profile fit: {note}" for note in result.profile_notes)
    if result.scan is not None:
        pairs = zip(result.scan.values, result.scan.intervals, strict=True)
        rows = tuple((str(value), *_cells(interval)) for value, interval in pairs)
        parts.append(f"Scan at {format_mass(result.scan.mass_eV)}:")
        parts.append(Table((result.scan.name, *columns), rows))
    if result.determinants:
        parts.append(f"Algebraic formulas, the reliable {level} ends nearest to zero:")
        parts.append(_algebraic_table(result))
        parts.append("Picking the best subset at each end overstates the confidence.")
    return Summary(f"Monte Carlo fit of alpha_NP/alpha_EM: {result.name}", tuple(parts))


def _algebraic_table(result: KifitResult) -> Table:
    rows = []
    for formula in result.determinants:
        for row in representative(formula.bound.masses.tolist()):
            record = formula.record(row, only_reliable=True)
            ends = (number(record[key]) for key in ("maxneg", "minpos"))
            reliable = f"{sum(record['reliable'])} of {record['npermutations']}"
            rows.append((formula.label, format_mass(record["mass_eV"]), *ends, reliable))
    return Table(("formula", "mass", "lower", "upper", "reliable subsets"), tuple(rows))


def _cells(interval: Interval) -> tuple[str, ...]:
    if not interval.blocks:
        return "no result", "-", "-"
    return tuple(
        with_error(value, error) if error else number(value)
        for value, error in (
            (interval.best, interval.best_error),
            (interval.lower, interval.lower_error),
            (interval.upper, interval.upper_error),
        )
    )
