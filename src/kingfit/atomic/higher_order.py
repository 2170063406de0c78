"""The electronic factors of what bends a King plot, with their errors as modes.

A King plot sees only G_j - (F_j/F_i) G_i, which is about a thousandth of G. So, as for X, each mode
is linear in the levels, and a doubt leaves out its part along F. The doubts are those of
`uncertainty`; docs/higher-order-factors.md says where each size comes from.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Generic, TypeVar

import numpy as np

from kingfit.atomic import uncertainty
from kingfit.atomic.levels import Level
from kingfit.atomic.uncertainty import Estimate
from kingfit.base.arrays import ComparedByValue, Floats, frozen
from kingfit.errors import unknown

NUCLEAR_SHAPE = 0.10
"""The least relative error of G4 and G2. Moments above <r^4> depend on how the shape changes."""
POLARISATION_MODEL = 0.5
"""The relative error of the polarisation's part along F. All of its other part is in doubt."""

_Key = TypeVar("_Key", bound=Hashable)
_Quantity = Callable[[Level], float]


@dataclass(frozen=True, eq=False)
class Factor(ComparedByValue):
    """One factor of each transition: `values` + `error_modes` @ z, for independent unit normal z.

    The shapes are (transitions,) and (transitions, modes).
    """

    values: Floats
    error_modes: Floats

    @property
    def errors(self) -> Floats:
        """The standard error of each value."""
        return np.asarray(np.linalg.norm(self.error_modes, axis=1))


@dataclass(frozen=True, eq=False)
class HigherOrderFactors(ComparedByValue):
    """The factors of the named `transitions`, each upper level minus lower.

    field_shift: F at fixed skin thickness, in Hz/fm^2.
    field_shift_at_fixed_r4: the F that goes with a separate term in <r^4>.
    quartic: G4, by <r^4> at fixed <r^2>, in Hz/fm^4.
    quadratic: G2, the coefficient of the squared change of <r^2> beside G4, in Hz/fm^4.
    polarisation: by the nucleus's dipole polarisability, in Hz/fm^3.
    second_order_mass_shift: K2, the coefficient of 1/M^2, in Hz u^2.
    """

    transitions: tuple[str, ...]
    field_shift: Floats
    field_shift_at_fixed_r4: Floats
    quartic: Factor
    quadratic: Factor
    polarisation: Factor
    second_order_mass_shift: Factor

    def king_combination(self, factor: Factor, reference: str) -> Factor:
        """G_j - (F_j/F_i) G_i of one of the factors, for each j, and the transition i `reference`.

        The ratio is the computed one. A measured one would leave a part along F that is far
        larger than the combination.
        """
        if reference not in self.transitions:
            raise unknown("transition", reference, self.transitions)
        row = self.transitions.index(reference)
        ratios = self.field_shift / self.field_shift[row]
        return Factor(
            frozen(factor.values - ratios * factor.values[row]),
            frozen(factor.error_modes - np.outer(ratios, factor.error_modes[row])),
        )


class FactorTable(Generic[_Key]):
    """Makes the factors of the (lower, upper) `transitions` from the estimates of their `levels`.

    `contact` is 2s of the bare nucleus, whose G/F is nearly that of every s electron.
    """

    def __init__(
        self,
        levels: Mapping[_Key, Estimate],
        transitions: Sequence[tuple[_Key, _Key]],
        contact: Level,
    ) -> None:
        self._levels = {key: levels[key] for pair in transitions for key in pair}
        self._transitions, self._contact = transitions, contact
        self._values = {key: level.value for key, level in self._levels.items()}

    def factors(self, names: Sequence[str]) -> HigherOrderFactors:
        """All of them, for transitions of these names."""
        return HigherOrderFactors(
            tuple(names),
            frozen(self._of(self._values, attrgetter("field_shift"))),
            frozen(self._of(self._values, attrgetter("field_shift_at_fixed_r4"))),
            self.quartic(),
            self.quadratic(),
            self.polarisation(),
            self.second_order_mass_shift(),
        )

    def quartic(self) -> Factor:
        return self._finite_size(attrgetter("quartic_shift"))

    def quadratic(self) -> Factor:
        return self._finite_size(attrgetter("quadratic_shift"))

    def polarisation(self) -> Factor:
        quantity = attrgetter("polarisation")
        values, beyond = self._of(self._values, quantity), self._beyond_f(self._values, quantity)
        model = [POLARISATION_MODEL * (values - beyond), beyond]
        return _factor(values, [*model, *self._doubts_beyond_f(quantity)])

    def second_order_mass_shift(self) -> Factor:
        """K2 is not nearly proportional to F, so its doubts count in whole."""
        quantity = attrgetter("second_order_mass_shift")
        values = self._of(self._values, quantity)
        doubts = (self._of(doubt, quantity) for doubt in self._recoil_doubts())
        return _factor(values, doubts)

    def _finite_size(self, quantity: _Quantity) -> Factor:
        pairs = [(self._levels[lower], self._levels[upper]) for lower, upper in self._transitions]
        scale = max(NUCLEAR_SHAPE, uncertainty.relative_field_shift_error(pairs))
        values = self._of(self._values, quantity)
        return _factor(values, [scale * values, *self._doubts_beyond_f(quantity)])

    def _doubts_beyond_f(self, quantity: _Quantity) -> Iterator[Floats]:
        for doubt in uncertainty.doubts(self._levels):
            yield self._beyond_f(doubt, quantity)
        # Between levels of one fine structure the combination is a small remainder, which
        # correlation changes severalfold. So there the whole correlation is in doubt.
        for members in uncertainty.families(self._levels):
            correlations = {key: member.correlation for key, member in members.items()}
            yield self._beyond_f(uncertainty.about_their_centre(correlations), quantity)

    def _recoil_doubts(self) -> Iterator[Mapping[_Key, Level]]:
        """The rule for the error of K, or in a highly charged ion that for the error of F."""
        for members in uncertainty.grouped(self._levels, attrgetter("family.species")):
            yield {key: m.value * uncertainty.LEAST_ERROR for key, m in members.items()}
        for members in uncertainty.grouped(self._levels, attrgetter("calculation")):
            yield from uncertainty.with_own_splittings(
                members, lambda m: m.doubt if m.highly_charged else m.last_term
            )
            yield from uncertainty.spreads(members)
        for members in uncertainty.families(self._levels):
            yield from uncertainty.fine_structure_doubts(members)
            yield {key: m.admixture for key, m in members.items() if m.admixture}
            if not any(member.highly_charged for member in members.values()):
                yield from uncertainty.with_own_splittings(members, attrgetter("remainder"))

    def _of(self, levels: Mapping[_Key, Level], quantity: _Quantity) -> Floats:
        """The quantity for each transition. A level that is not given has none of it."""
        own = {key: quantity(level) for key, level in levels.items()}
        return np.array([own.get(up, 0.0) - own.get(low, 0.0) for low, up in self._transitions])

    def _beyond_f(self, levels: Mapping[_Key, Level], quantity: _Quantity) -> Floats:
        ratio = quantity(self._contact) / self._contact.field_shift
        return self._of(levels, quantity) - ratio * self._of(levels, attrgetter("field_shift"))


def _factor(values: Floats, modes: Iterable[Floats]) -> Factor:
    kept = [mode for mode in modes if mode.any()]
    return Factor(frozen(values), frozen(np.reshape(kept, (len(kept), len(values))).T))
