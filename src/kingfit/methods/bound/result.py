"""The result of the profile fit, and the words that go with it."""

from collections.abc import Sequence
from dataclasses import InitVar, asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.result import Rows, Summarised, cells
from kingfit.base.summary import Summary, Table, number
from kingfit.base.text import listed, phrase, without_parts
from kingfit.base.units import Coupling, format_mass, mass_in_ev
from kingfit.data.coefficients import SAME_MASS
from kingfit.engine.significance import Verdict
from kingfit.errors import ConvergenceError, InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Status = Literal["bounded", "no_limit", "not_converged", "no_coefficients"]
#: What a quoted limit is:
#: interval: the profile fit's own, for a model that is complete.
#: unexplained: a limit that allows for one more source, of unknown shape and size.
#: tension: the same for every set, because they disagree.
#: no_cancellation: the far end of the fitted interval. Only stored results can hold it.
Basis = Literal["interval", "unexplained", "tension", "no_cancellation"]
#: The kinds of limit that allow for one more source.
WITH_SOURCE: tuple[Basis, ...] = ("unexplained", "tension")

_LARGEST_COUPLING = 1e30

NO_CANCELLATION = "assuming no cancellation against Standard Model terms"


@dataclass(frozen=True)
class Carrier:
    """The combination of X that carries the limit of the data set `name`: sum of weight * X.

    The King line absorbs every other part. The largest weight is 1; `value` and `error` are in Hz.
    may_vanish: the test with an unexplained source takes it that the combination may be zero.
    """

    name: str
    weights: tuple[tuple[str, float], ...]
    value: float
    error: float
    may_vanish: bool = False


@dataclass(frozen=True)
class FitPoint:
    """The fit at one mediator mass.

    best, lower, upper: the best coupling and the ends of its interval; None where there is no
        limit or no result, which `status` tells apart.
    error: the standard error from the curvature at `best`.
    zero_sigmas: sqrt(chi2(0) - chi2), how strongly a coupling of zero is rejected.
    disjoint: some values between the ends are rejected too.
    tension_sigmas: in a joint fit, the disagreement of the data sets on the coupling.
    left_out: the transitions and data sets that lack an X at this mass.
    critical_lower, critical_upper: the Delta chi2 at each end, where toys calibrated it.
    quoted_lower, quoted_upper: the limit to quote, of the kind that `basis` names; None for none.
    x_mismatch: X as given misses the measured slopes, which makes the interval too tight, so the
        quoted limit is that of the corrected X (none, if X cannot be corrected).
    marginal: beyond the quoted limit, the rejection stays only just above its threshold.
    carriers: for each data set, the combination of X that the limit hangs on.
    g_limit: in a fit for a model, the upper limit on its g. The other values are then y_e y_n,
        which is -g^2, so this comes from `quoted_lower`. None if that is absent or not negative.
    """

    mass_eV: float
    status: Status
    best: float | None = None
    lower: float | None = None
    upper: float | None = None
    error: float | None = None
    chi2: float | None = None
    dof: int | None = None
    p_value: float | None = None
    verdict: Verdict | None = None
    zero_sigmas: float | None = None
    disjoint: bool = False
    tension_sigmas: float | None = None
    left_out: tuple[str, ...] = ()
    critical_lower: float | None = None
    critical_upper: float | None = None
    quoted_lower: float | None = None
    quoted_upper: float | None = None
    basis: Basis | None = None
    x_mismatch: bool = False
    marginal: bool = False
    carriers: tuple[Carrier, ...] = ()
    g_limit: float | None = None

    @property
    def abs_limit(self) -> float | None:
        """The larger end of the interval in magnitude. With an unexplained nonlinearity this is
        the field's no-cancellation value, which is no confidence limit."""
        if self.lower is None or self.upper is None:
            return None
        return max(abs(self.lower), abs(self.upper))

    @property
    def quoted(self) -> tuple[float | None, float | None]:
        """The ends of the limit to quote; None where there is no limit."""
        return self.quoted_lower, self.quoted_upper

    @property
    def quoted_magnitude(self) -> float | None:
        """The larger end of the quoted limit in magnitude."""
        lower, upper = self.quoted
        return None if lower is None or upper is None else max(abs(lower), abs(upper))

    def scaled(self, factor: float) -> "FitPoint":
        """The point for a coupling that is `factor` times this one."""
        names = ("best", "lower", "upper", "quoted_lower", "quoted_upper")
        values = {name: getattr(self, name) and getattr(self, name) * factor for name in names}
        point = replace(self, **values, error=self.error and self.error * abs(factor))
        if factor > 0:
            return point
        return replace(
            point,
            lower=point.upper,
            upper=point.lower,
            quoted_lower=point.quoted_upper,
            quoted_upper=point.quoted_lower,
            critical_lower=self.critical_upper,
            critical_upper=self.critical_lower,
        )

    def bound_text(self) -> str:
        """The bound to quote, in a few characters; an asterisk marks all but a plain interval."""
        lower, upper = self.quoted
        if lower is None and upper is None:
            return self.status.replace("_", " ") if self.verdict is None else "no limit"
        mark = "" if self.basis == "interval" else " *"
        if self.basis == "no_cancellation":
            return f"magnitude < {number(upper)}{mark}"
        return f"[{number(lower, 'no limit')}, {number(upper, 'no limit')}]{mark}"


@dataclass(frozen=True, repr=False)
class Bound(Summarised):
    """The profile fit over mediator mass. A joint fit holds each set's own fit in `parts`.

    `model` says in words what was fitted, and `next_model` what to try if it does not fit.
    declared_source, spurions: as in the data set; in a joint fit, see `parts`.
    widened: these are stored results of the rule that came before the p-value. It combined sets
        by widening the limit of each, and allowed a spurion beside a source.
    """

    name: str
    points: tuple[FitPoint, ...]
    sigmas: float
    coupling: Coupling
    model: str
    next_model: str
    parts: tuple["Bound", ...] = ()
    warnings: tuple[str, ...] = ()
    #: The `PointTest` of each point. It is no field, so that it is neither compared nor stored.
    tests: InitVar[tuple[Any, ...]] = ()
    declared_source: bool = False
    spurions: int = 0
    widened: bool = False

    def __post_init__(self, tests: tuple[Any, ...]) -> None:
        object.__setattr__(self, "tests", tests)

    @property
    def provisional(self) -> bool:
        """Whether at some mass the verdict is not ok."""
        return any(point.verdict not in ("ok", None) for point in self.points)

    def at(self, mass: str | float) -> FitPoint:
        """The point at a fitted mass, such as '1 keV' or 1000."""
        return self.points[index_of_mass([point.mass_eV for point in self.points], mass)]

    @overload
    def p_value(self, alpha: float, mass: str | float) -> float: ...

    @overload
    def p_value(self, alpha: Sequence[float] | Floats, mass: str | float) -> Floats: ...

    def p_value(self, alpha: float | Sequence[float] | Floats, mass: str | float) -> float | Floats:
        """The p-value behind the quoted limit, for one coupling or several at a fitted mass.

        It is the chance of data that speak this strongly against `alpha` if that is the truth, and
        is 0.0455 at the ends of a 2 sigma limit. `alpha` is in the units of this bound's points:
        y_e y_n if it was fitted with a spin, and so -g^2 for a model.
        """
        row = index_of_mass([point.mass_eV for point in self.points], mass)
        tests = vars(self)["tests"]
        if not tests:
            raise InputError("stored results hold no p-values: fit the data again")
        if self.points[row].basis is None and self.points[row].status == "not_converged":
            raise ConvergenceError(f"{self.name}: the fit did not converge at this mass")
        couplings = np.asarray(alpha)
        if couplings.dtype.kind not in "iuf" or not np.all(np.abs(couplings) <= _LARGEST_COUPLING):
            raise InputError(
                f"the coupling must be finite, a number under {_LARGEST_COUPLING:g}, not {alpha!r}"
            )
        found: Floats = tests[row].p_value(couplings.ravel() / self.coupling.factor)
        return found.reshape(couplings.shape) if couplings.ndim else float(found[0])

    def notes(self) -> tuple[str, ...]:
        """What a reader must know about these points before quoting them."""
        from kingfit.presentation.wording.bound import notes

        return notes(self)

    def table(self, *, every_mass: bool = False) -> Table:
        """The points as text: all of them, or about one a decade."""
        from kingfit.presentation.wording.bound import table

        return table(self, every_mass=every_mass)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return without_parts(
            {
                "name": self.name,
                "coupling": self.coupling.name,
                "spin": self.coupling.spin,
                "boson_model": self.coupling.model,
                "sigmas": self.sigmas,
                "model": self.model,
                "notes": list(self.notes()),
                "points": [asdict(point) | {"abs_limit": point.abs_limit} for point in self.points],
                "parts": [part.as_dict() for part in self.parts],
            }
        )

    def _tables(self) -> dict[str, Rows]:
        def rows(bound: Bound) -> Rows:
            # What may be quoted comes first.
            first = ("mass_eV", "quoted_magnitude", "quoted_lower", "quoted_upper")
            return [
                {name: getattr(point, name) for name in first}
                | cells(point)
                | {"abs_limit": point.abs_limit}
                for point in bound.points
            ]

        parts = [{"data_set": own.name} | row for own in self.parts or (self,) for row in rows(own)]
        return {"points": rows(self), "parts": parts}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.bound import summary

        return summary(self)

    def plot(
        self, label: str | None = None, *, shipped_limits: bool = True, ax: "Axes | None" = None
    ) -> "Figure":
        """The limit over mediator mass, in a new figure or on the axes `ax`.

        `label` names the curve. `shipped_limits=False` leaves other experiments out.
        """
        from kingfit.presentation.figures.exclusion import bound_plot

        return bound_plot(self, label, shipped_limits=shipped_limits, ax=ax)


def index_of_mass(masses: Sequence[float], mass: str | float) -> int:
    """Where `mass` is among the computed `masses` (eV); a result is never interpolated."""
    wanted = mass_in_ev(mass)
    nearest = int(np.abs(np.log(masses) - np.log(wanted)).argmin())
    if abs(masses[nearest] / wanted - 1) > 3 * SAME_MASS:
        raise InputError(
            f"there is no result at {format_mass(wanted)} (the nearest is at "
            f"{masses[nearest]:.10g} eV): ask for it with masses=[...]"
        )
    return nearest


def representative(masses: Sequence[float]) -> list[int]:
    """Indices of the masses to print: all of a few, else the ends and one for each decade."""
    if len(masses) <= 12:
        return list(range(len(masses)))
    logs = np.log10(masses)
    decades = np.arange(np.ceil(logs[0]), np.floor(logs[-1]) + 1)
    return sorted({0, len(masses) - 1, *(int(np.abs(logs - d).argmin()) for d in decades)})


def mass_ranges(masses: Sequence[float], holds: Sequence[bool]) -> str:
    """Where something holds, in words: 'at 1 eV and from 1 MeV to 10 MeV'."""
    if all(holds) and len(masses) > 1:
        return "at every mass"
    edges = np.flatnonzero(np.diff([False, *holds, False])).reshape(-1, 2)
    ranges = [
        phrase("at {}", format_mass(masses[start]))
        if stop - start == 1
        else phrase("from {} to {}", format_mass(masses[start]), format_mass(masses[stop - 1]))
        for start, stop in edges
    ]
    if len(ranges) > 4:
        last = format_mass(masses[edges[-1, 1] - 1])
        ranges[3:] = [phrase("in {} more ranges up to {}", len(ranges) - 3, last)]
    return listed(ranges)
