"""A limit from another kind of experiment, to draw beside a bound."""

import math
from dataclasses import dataclass

import numpy as np

from kingfit.errors import InputError

#: The labels of the two parts of a `Landscape` that are no laboratory limit
STARS, ANOMALY = "star cooling", "X17"


@dataclass(frozen=True)
class OtherLimit:
    """Upper `limits` on |alpha_NP/alpha_EM| at `masses` in eV, in the order to draw them.

    model: the limit was given on the g of this model, and holds for no other boson.
    """

    label: str
    masses: tuple[float, ...]
    limits: tuple[float, ...]
    model: str | None = None

    def __post_init__(self) -> None:
        if not 0 < len(self.masses) == len(self.limits):
            raise InputError(f"the limit {self.label!r} needs one value for each of its masses")
        if not all(0 < value < math.inf for value in (*self.masses, *self.limits)):
            raise InputError(f"the masses and limits of {self.label!r} must be positive and finite")

    def at(self, mass: float) -> float | None:
        """The limit at `mass` in eV, straight between its points on log-log axes; None outside.

        Where the curve doubles back, it is the lowest branch.
        """
        x, y, wanted = np.log(self.masses), np.log(self.limits), math.log(mass)
        found = list(y[np.abs(x - wanted) < 1e-6])
        for n in np.flatnonzero((x[:-1] - wanted) * (x[1:] - wanted) < 0):
            found.append(y[n] + (y[n + 1] - y[n]) * (wanted - x[n]) / (x[n + 1] - x[n]))
        return math.exp(min(found)) if found else None


@dataclass(frozen=True)
class Source:
    """Where the shipped limit `label` comes from, and what a reader should know of it."""

    label: str
    citation: str
    remark: str


@dataclass(frozen=True)
class Landscape:
    """What else is known about the boson, to set a bound against.

    limits: from laboratories.
    stars_below: the mass in eV below which the cooling of stars excludes every coupling of
        interest, in some models.
    anomaly: the mass in eV, and the range of |alpha_NP/alpha_EM|, that X17 would have.
    """

    limits: tuple[OtherLimit, ...] = ()
    stars_below: float | None = None
    anomaly: tuple[float, float, float] | None = None
    sources: tuple[Source, ...] = ()

    def strongest(self, mass: float) -> tuple[str, float] | None:
        """The label and the value of the lowest laboratory limit at `mass`, if any reaches it."""
        found = [(other.label, limit) for other in self.limits if (limit := other.at(mass))]
        return min(found, key=lambda entry: entry[1], default=None)
