"""The result of a run: the Monte Carlo intervals, each beside the profile fit's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from kingfit.kifit.consolidation import Interval
from kingfit.kifit.determinants import Determinant
from kingfit.kifit.settings import Settings
from kingfit.methods.bound import FitPoint, mass_ranges, representative
from kingfit.summary import Summarised, Summary, Table, number, with_error
from kingfit.units import format_mass

# Ends that differ by more than this part of the profile interval's width disagree.
_AGREEMENT = 0.25
NONE_ACCEPTED = "no experiment accepted two alphas; raise num_alphasamples_exp or min_percentile"
_PROFILE_KEYS = ("status", "best", "lower", "upper", "chi2", "dof", "p_value", "verdict")


@dataclass(frozen=True)
class Point:
    """Both fits at one mediator mass; `x_ind` is its row in the table of X, if it has one."""

    mass_eV: float
    x_ind: int | None
    interval: Interval
    profile: FitPoint

    @property
    def agrees(self) -> bool:
        lower, upper = self.profile.lower, self.profile.upper
        if lower is None or upper is None:
            return False
        difference = max(abs(self.interval.lower - lower), abs(self.interval.upper - upper))
        return difference <= _AGREEMENT * (upper - lower)

    def as_dict(self) -> dict[str, Any]:
        return {
            "mass_eV": self.mass_eV,
            "x_ind": self.x_ind,
            **self.interval.as_dict(),
            "profile": {key: getattr(self.profile, key) for key in _PROFILE_KEYS},
            "agrees_with_profile": self.agrees,
        }


@dataclass(frozen=True)
class Scan:
    """The fit at one mass for each of the `values` of the hyperparameter `name`."""

    name: str
    mass_eV: float
    values: tuple[Any, ...]
    intervals: tuple[Interval, ...]

    def as_dict(self) -> dict[str, Any]:
        pairs = zip(self.values, self.intervals, strict=True)
        points = [{"value": value, **interval.as_dict()} for value, interval in pairs]
        return {"name": self.name, "mass_eV": self.mass_eV, "points": points}


@dataclass(frozen=True, repr=False)
class KifitResult(Summarised):
    """What a run found. `profile_notes` are the profile fit's remarks on the same masses."""

    name: str
    settings: Settings
    points: tuple[Point, ...]
    profile_notes: tuple[str, ...]
    determinants: tuple[Determinant, ...]
    scan: Scan | None

    def warnings(self) -> tuple[str, ...]:
        """Why these intervals might mislead."""
        masses, found = [point.mass_eV for point in self.points], []

        def warn(holds: Callable[[Point], object], text: str) -> None:
            where = [bool(holds(point)) for point in self.points]
            if any(where):
                found.append(text.format(mass_ranges(masses, where)))

        warn(
            lambda point: point.interval.blocks and not point.agrees,
            "the Monte Carlo and profile intervals disagree {}. The Monte Carlo fit does not "
            "refit the King line at each alpha, so its interval need not cover the true value "
            "(see 'kingfit coverage'): quote the profile fit",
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
        if self.points and (spare := self.settings.num_exp % self.settings.block_size):
            found.append(f"the last {spare} of the experiments fill no block and set no bound")
        for formula in self.determinants:
            blind = [not row.any() for row in formula.bound.reliable]
            if any(blind):
                where = mass_ranges(formula.bound.masses.tolist(), blind)
                found.append(f"{formula.label} has no reliable subset {where}, so sets no bound")
        return tuple(found)

    def summary(self) -> Summary:
        level = f"{self.settings.num_sigmas:g} sigma"
        columns = ("best", f"{level} LB", f"{level} UB")
        parts: list[str | Table] = []
        if self.points:
            shown = [self.points[i] for i in representative([p.mass_eV for p in self.points])]
            rows = tuple(
                (format_mass(p.mass_eV), *_cells(p.interval), p.profile.bound_text()) for p in shown
            )
            parts.append(Table(("mass", *columns, "profile fit"), rows))
            if len(shown) < len(self.points):
                parts.append(f"Shown: {len(shown)} of {len(self.points)} masses.")
            parts += (f"Profile fit: {note}" for note in self.profile_notes)
        if self.scan is not None:
            pairs = zip(self.scan.values, self.scan.intervals, strict=True)
            rows = tuple((str(value), *_cells(interval)) for value, interval in pairs)
            parts.append(f"Scan at {format_mass(self.scan.mass_eV)}:")
            parts.append(Table((self.scan.name, *columns), rows))
        if self.determinants:
            parts.append(f"Algebraic formulas, the reliable {level} ends nearest to zero:")
            parts.append(self._algebraic_table())
            parts.append("Picking the best subset at each end overstates the confidence.")
        return Summary(f"Monte Carlo fit of alpha_NP/alpha_EM: {self.name}", tuple(parts))

    def _algebraic_table(self) -> Table:
        rows = []
        for formula in self.determinants:
            for row in representative(formula.bound.masses.tolist()):
                record = formula.record(row, only_reliable=True)
                ends = (number(record[key]) for key in ("maxneg", "minpos"))
                reliable = f"{sum(record['reliable'])} of {record['npermutations']}"
                rows.append((formula.label, format_mass(record["mass_eV"]), *ends, reliable))
        return Table(("formula", "mass", "lower", "upper", "reliable subsets"), tuple(rows))

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return {
            "name": self.name,
            "settings": self.settings.model_dump(),
            "warnings": list(self.warnings()),
            "profile_notes": list(self.profile_notes),
            "points": [point.as_dict() for point in self.points],
            "algebraic": [
                formula.record(row)
                for formula in self.determinants
                for row in range(formula.bound.masses.size)
            ],
            "scan": None if self.scan is None else self.scan.as_dict(),
        }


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
