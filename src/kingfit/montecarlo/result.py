"""The result of a run: the Monte Carlo intervals, each beside the profile fit's."""

from dataclasses import dataclass
from typing import Any

from kingfit.base.result import Rows, Summarised
from kingfit.base.summary import Summary
from kingfit.base.text import without_parts
from kingfit.methods.bound.result import FitPoint
from kingfit.montecarlo.consolidation import Interval
from kingfit.montecarlo.determinants import Determinant
from kingfit.montecarlo.settings import Settings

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
        from kingfit.presentation.wording.monte_carlo import warnings

        return warnings(self)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return without_parts(
            {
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
        )

    def _tables(self) -> dict[str, Rows]:
        return {
            "points": [
                {"mass_eV": point.mass_eV} | point.interval.as_dict() for point in self.points
            ]
        }

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.monte_carlo import summary

        return summary(self)
