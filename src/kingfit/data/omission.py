"""Leaving an isotope, a shift or a known radius out of a data set."""

from dataclasses import dataclass, replace

import numpy as np

from kingfit.base.states import State
from kingfit.data.dataset import Dataset
from kingfit.data.radii import KnownRadius
from kingfit.data.shifts import Shift
from kingfit.data.systematics import systematic_covariance
from kingfit.errors import InputError, unknown

#: Stands in the place of a transition's name for the known radii.
RADIUS = "radius"


@dataclass(frozen=True)
class Omission:
    """Whatever has all of `states`: everywhere, or only in one transition and from one source."""

    states: tuple[State, ...]
    transition: str | None = None
    source: str | None = None

    def label(self, element: str | None = None) -> str:
        """'117Cd', 'ion:117-114' or 'ion:117-114@source', as `load` takes it."""
        states = "-".join(map(str, self.states))
        if self.transition is None:
            is_one_isotope = len(self.states) == 1
            return states + element if element and is_one_isotope else states
        label = self.transition
        if states:
            label += f":{states}"
        if self.source is not None:
            label += f"@{self.source}"
        return label

    def covers(self, entry: Shift | KnownRadius) -> bool:
        if isinstance(entry, KnownRadius):
            return self.transition in (None, RADIUS) and set(self.states) <= set(entry.states)
        return (
            self.transition in (None, entry.transition)
            and self.source in (None, entry.source)
            and set(self.states) <= set(entry.pair)
        )

    def applied(self, dataset: Dataset) -> Dataset:
        """The set without it. Shifts against an isotope that goes are kept, against another."""
        if self.transition not in (None, RADIUS, *dataset.names):
            raise unknown("transition", str(self.transition), dataset.names)
        radii = tuple(known for known in dataset.known_radii if not self.covers(known))
        if radii == dataset.known_radii and not any(map(self.covers, dataset.shifts)):
            raise InputError(f"there is no {self.label()!r} to leave out")
        if len(self.states) == 1:
            dataset = self._bridged(dataset)
        return replace(dataset.where(lambda shift: not self.covers(shift)), known_radii=radii)

    def _bridged(self, dataset: Dataset) -> Dataset:
        """The set with the shifts against the state that goes turned into shifts against another.

        In each transition, the most precise shift to that state is subtracted from its others.
        The state then cancels from them, and their errors become correlated.
        """
        shifts, (gone,) = list(dataset.shifts), self.states
        mixing, links = np.eye(len(shifts)), dict[str, int]()
        for row in sorted(range(len(shifts)), key=lambda n: (shifts[n].error, shifts[n].pair)):
            shift = shifts[row]
            if self.covers(shift):
                link = links.setdefault(shift.transition, row)
                (own, sign), (other, link_sign) = (_end(shifts[n], gone) for n in (row, link))
                if own != other:
                    mixing[row, [row, link]] = sign, -link_sign
                    shifts[row] = replace(shift, isotope=own, reference=other)
        if tuple(shifts) == dataset.shifts:
            return dataset
        bridged = replace(dataset, shifts=tuple(shifts)).with_values(mixing @ dataset.values)
        bridged = bridged.with_covariance(mixing @ dataset.covariance @ mixing.T)
        syst = np.sqrt(np.abs(np.sum(mixing @ systematic_covariance(dataset) * mixing, axis=1)))
        parts = zip(bridged.shifts, syst.tolist(), strict=True)
        return replace(bridged, shifts=tuple(replace(shift, syst=part) for shift, part in parts))


def _end(shift: Shift, state: State) -> tuple[State, int]:
    """The shift's other state, and the sign that makes it nu(other) - nu(`state`)."""
    return (shift.isotope, 1) if shift.reference == state else (shift.reference, -1)
