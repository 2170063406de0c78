"""Run every check on a data set, and gather what they find."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any, Literal

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.result import Rows, Summarised, cells, pairs_text
from kingfit.base.states import State
from kingfit.base.summary import Summary, with_error
from kingfit.base.text import without_parts
from kingfit.base.units import HZ_PER_UNIT
from kingfit.catalogue import measurements
from kingfit.catalogue.published import ELEMENTS
from kingfit.checks import closures
from kingfit.checks.overlap import catalogue_entries, parts_of, same_value
from kingfit.checks.radii import factor_doubts
from kingfit.data import Dataset, Shift
from kingfit.engine.network import Network

Kind = Literal["loop", "disagreement", "sign", "counted_twice", "set_aside", "factors"]

THRESHOLD_SIGMAS = 3.0
# Wide enough for sources that disagree, narrow enough to tell transitions apart.
_MATCH_SIGMAS, _MATCH_FRACTION = 5.0, 1e-4
# A difference hardly depends on a part that is far more precise than the other.
_NEGLIGIBLE_CORRELATION = 0.05


@dataclass(frozen=True)
class Finding:
    """One thing to look into; `significance` is in standard deviations, where it has one."""

    kind: Kind
    transition: str
    pairs: tuple[tuple[State, State], ...]
    message: str
    significance: float | None = None


@dataclass(frozen=True, repr=False)
class Checks(Summarised):
    """The findings, and how much there was to check.

    recognised: (transition, the catalogue's transition with shifts of the same size).
    """

    name: str
    findings: tuple[Finding, ...]
    loops: int
    repeats: int
    recognised: tuple[tuple[str, str], ...]

    def as_dict(self) -> dict[str, Any]:
        return without_parts({**asdict(self), "recognised": dict(self.recognised)})

    def _tables(self) -> dict[str, Rows]:
        return {
            "findings": [cells(own) | {"pairs": pairs_text(own.pairs)} for own in self.findings]
        }

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.checks import summary

        return summary(self)


def check(dataset: Dataset) -> Checks:
    """Look for open loops, sources that disagree, reversed signs and values that count twice."""
    covariance = dataset.covariance
    loops, repeats = closures.loops(dataset), list(closures.repeats(dataset, covariance))
    matches = {name: match for name in dataset.names if (match := _match(dataset, name))}
    findings = (
        *(_sign(name, *match) for name, match in matches.items() if match[1]),
        *filter(None, (_unclosed(dataset, covariance, closure) for closure in loops + repeats)),
        *_counted_twice(dataset),
        *_set_aside(dataset),
        *(Finding("factors", name, (), doubt) for name, doubt in factor_doubts(dataset)),
    )
    recognised = tuple((name, match[0]) for name, match in matches.items())
    return Checks(dataset.name, findings, len(loops), len(repeats), recognised)


def _pair(shift: Shift) -> str:
    return f"{shift.isotope}-{shift.reference}"


def _cited(shift: Shift) -> str:
    return f"{_pair(shift)} ({shift.source})" if shift.source else _pair(shift)


def _unclosed(dataset: Dataset, covariance: Floats, closure: closures.Closure) -> Finding | None:
    rows, signs = list(closure), np.array(list(closure.values()))
    shifts = [dataset.shifts[row] for row in rows]
    gap = math.fsum(sign * shift.value for sign, shift in zip(signs, shifts, strict=True))
    error = math.sqrt(signs @ covariance[np.ix_(rows, rows)] @ signs)
    sigmas = abs(gap) / error
    if sigmas <= THRESHOLD_SIGMAS:
        return None
    unit = "MHz" if error >= 1e5 else "kHz" if error >= 1e2 else "Hz"
    size = f"by {with_error(gap / HZ_PER_UNIT[unit], error / HZ_PER_UNIT[unit])} {unit}"
    size += f", or {sigmas:.1f} sigma"
    pairs = tuple(shift.pair for shift in shifts)
    of_levels = len({shift.transition for shift in shifts}) > 1
    labels = [f"{s.transition} {_cited(s)}" if of_levels else _cited(s) for s in shifts]
    first, others = labels[0], ", ".join(labels[1:])
    if len(rows) == 2:
        message = f"{first} differs from {others} {size}"
        return Finding("disagreement", shifts[0].transition, pairs, message, sigmas)
    loop = "a loop of levels" if of_levels else "a loop"
    message = f"{loop} does not close: {first} differs from the path {others} {size}"
    return Finding("loop", shifts[0].transition, pairs, message, sigmas)


@cache
def _catalogue(element: str) -> Network:
    return Network(measurements.load(f"{element.lower()}-all"))


def _match(dataset: Dataset, name: str) -> tuple[str, list[Shift]] | None:
    """The catalogue's transition with shifts of this size, and the shifts of opposite sign."""
    candidates = []
    for element in (symbol for symbol in ELEMENTS if dataset.element in (None, symbol)):
        network = _catalogue(element)
        for column, known in enumerate(network.dataset.names):
            shifts = [
                shift
                for shift in dataset.shifts
                if shift.transition == name
                and network.determines(column, shift.pair)
                and abs(shift.value) > _MATCH_SIGMAS * shift.error
            ]
            if not shifts:
                continue
            best, modes = network.cells([shift.pair for shift in shifts], [column])
            values, errors = np.array([(shift.value, shift.error) for shift in shifts]).T
            gaps = np.abs(np.abs(values) - np.abs(best[:, 0]))
            spread = np.hypot(errors, np.linalg.norm(modes[:, 0], axis=1))
            if np.all(gaps < _MATCH_SIGMAS * spread + _MATCH_FRACTION * np.abs(values)):
                opposite = [shifts[row] for row in np.flatnonzero(values * best[:, 0] < 0)]
                rank = len(opposite), -len(shifts), gaps.sum()
                candidates.append((rank, f"{element} {known}", opposite))
    return min(candidates, key=lambda candidate: candidate[0])[1:] if candidates else None


def _sign(name: str, known: str, opposite: Sequence[Shift]) -> Finding:
    message = (
        f"the signs of {', '.join(dict.fromkeys(map(_pair, opposite)))} are opposite to the "
        f"catalogue's {known}; shifts must be nu(A) - nu(A'), and reversing them all reverses alpha"
    )
    return Finding("sign", name, tuple(shift.pair for shift in opposite), message)


def _counted_twice(dataset: Dataset) -> Iterator[Finding]:
    """Shifts that rest on one measurement, and yet have no correlation."""
    parts = [parts_of(shift, dataset.element) for shift in dataset.shifts]
    earlier: defaultdict[frozenset[State], list[int]] = defaultdict(list)
    for row, shift in enumerate(dataset.shifts):
        for before in earlier[frozenset(shift.pair)]:
            other = dataset.shifts[before]
            shared_variance = sum(part.error**2 for part in parts[row] & parts[before])
            correlation = shared_variance / (shift.error * other.error)
            related = correlation > _NEGLIGIBLE_CORRELATION or same_value(shift, other)
            if related and (dataset.correlation is None or not dataset.correlation[row, before]):
                message = (
                    f"{_cited(shift)} and {_cited(other)} of transition {other.transition} appear "
                    "to rest on one measurement, but are treated as independent"
                )
                yield Finding("counted_twice", shift.transition, (shift.pair,), message)
                break
        earlier[frozenset(shift.pair)].append(row)


def _set_aside(dataset: Dataset) -> Iterator[Finding]:
    for shift in dataset.shifts:
        for entry in catalogue_entries(shift, dataset.element):
            # A doubtful value is one with a doubtful error: a larger one mends it.
            mended = entry.status == "doubtful" and shift.error > 2 * entry.shift.error
            if entry.status not in ("measured", "derived") and not mended:
                message = (
                    f"{_pair(shift)} is a value of {entry.shift.source} that the catalogue sets "
                    f"aside: {entry.shift.note}"
                )
                yield Finding("set_aside", shift.transition, (shift.pair,), message)
