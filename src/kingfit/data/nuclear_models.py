"""What nuclear theory predicts for <r^4> or for the dipole polarisability of some isotopes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kingfit.base import limits
from kingfit.base.arrays import Floats
from kingfit.base.states import State, state
from kingfit.errors import InputError, unknown

NuclearQuantity = Literal["r4", "polarisability"]
UNITS: dict[NuclearQuantity, str] = {"r4": "fm^4", "polarisability": "fm^3"}


@dataclass(frozen=True)
class ModelValue:
    """The quantity of `isotope`, less that of `reference` if given. Errors are independent."""

    isotope: State
    reference: State | None
    value: float
    error: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "isotope", state(self.isotope))
        if self.reference is not None:
            object.__setattr__(self, "reference", state(self.reference))
        if self.isotope == self.reference:
            raise InputError(f"a nuclear model pairs the isotope {self.isotope} with itself")
        # <r^4> of the heaviest nuclei is under 2000 fm^4.
        if not (abs(self.value) < 1e4 and 0 <= self.error < 1e4):
            raise InputError(
                f"a nuclear model gives {self.value:g} +- {self.error:g} for the isotope "
                f"{self.isotope}: it must be in fm^4 or fm^3, with an error of zero or more"
            )


@dataclass(frozen=True)
class NuclearModel:
    """One calculation of <r^4> in fm^4 ('r4'), or of the 'polarisability' in fm^3.

    Only differences between isotopes matter. A value that is repeated is kept once.
    """

    name: str
    quantity: NuclearQuantity
    values: tuple[ModelValue, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", tuple(dict.fromkeys(self.values)))
        if self.quantity not in UNITS:
            raise unknown("nuclear quantity", self.quantity, UNITS)
        limits.check("values of a nuclear model", len(self.values), limits.ISOTOPES)
        if not self.values:
            raise InputError(f"the nuclear model {self.name!r} has no values")
        if np.linalg.matrix_rank(self._design(())) < len(self.values):
            raise InputError(
                f"the nuclear model {self.name!r} gives some {self.quantity} twice, directly or "
                "by a sum of its other values"
            )

    def flipped(self) -> "NuclearModel":
        """The model with the sign of each difference reversed."""
        values = (v if v.reference is None else replace(v, value=-v.value) for v in self.values)
        return replace(self, values=tuple(values))

    def on(self, isotopes: Sequence[State]) -> tuple[Floats, Floats]:
        """Each isotope's value less that of the first (isotopes,), and their error modes."""
        design = self._design(isotopes)
        wanted = np.eye(len(isotopes), design.shape[1])
        wanted[:, 0] -= 1
        # Each wanted difference is a sum of the given values, with signs.
        sums = np.round(wanted @ np.linalg.pinv(design))
        for isotope, missed in zip(isotopes, sums @ design - wanted, strict=True):
            if missed.any():
                raise InputError(
                    f"the nuclear model {self.name!r} does not give the change of "
                    f"{self.quantity} from {isotopes[0]} to {isotope}"
                )
        return sums @ [v.value for v in self.values], sums * [v.error for v in self.values]

    def _design(self, first: Sequence[State]) -> Floats:
        """(values, states): +1 at each isotope and -1 at its reference. `first` lead the states."""
        own = (a for v in self.values for a in (v.isotope, v.reference) if a is not None)
        states = list(dict.fromkeys((*first, *own)))
        design = np.zeros((len(self.values), len(states)))
        for row, given in enumerate(self.values):
            design[row, states.index(given.isotope)] = 1
            if given.reference is not None:
                design[row, states.index(given.reference)] = -1
        return design


def refuse_repeats(models: Sequence[NuclearModel]) -> None:
    """Refuse too many models, or two of one quantity that share a name."""
    limits.check("nuclear models", len(models), limits.NUCLEAR_MODELS)
    keys = [(model.quantity, model.name) for model in models]
    for quantity, name in keys:
        if keys.count((quantity, name)) > 1:
            raise InputError(f"two nuclear models of {quantity} are named {name!r}")
