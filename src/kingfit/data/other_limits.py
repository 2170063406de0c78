"""A limit from another kind of experiment, to draw beside a bound."""

import math
from dataclasses import dataclass

from kingfit.errors import InputError


@dataclass(frozen=True)
class OtherLimit:
    """Upper `limits` on |alpha_NP/alpha_EM| at `masses` in eV, in the order to draw them."""

    label: str
    masses: tuple[float, ...]
    limits: tuple[float, ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.masses) == len(self.limits):
            raise InputError(f"the limit {self.label!r} needs one value for each of its masses")
        if not all(0 < value < math.inf for value in (*self.masses, *self.limits)):
            raise InputError(f"the masses and limits of {self.label!r} must be positive and finite")
