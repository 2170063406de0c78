"""Leaving an isotope, a shift or a known radius out of a data set."""

from dataclasses import dataclass, replace

import numpy as np

from kingfit.base.states import State
from kingfit.data.dataset import Dataset
from kingfit.data.radii import KnownRadius
from kingfit.data.shifts import Shift
from kingfit.data.systematics import recombined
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
        """The set without it, but with all that it says about the other isotopes.

        Shifts against an isotope that goes are kept, against another. Known radii against it
        stay as they are, since they give the others' radii against each other.
        """
        if self.transition not in (None, RADIUS, *dataset.names):
            raise unknown("transition", str(self.transition), dataset.names)
        radii = tuple(known for known in dataset.known_radii if not self.covers(known))
        if radii == dataset.known_radii and not any(map(self.covers, dataset.shifts)):
            raise InputError(f"there is no {self.label()!r} to leave out")
        if self.keeps_known_radii(dataset):
            radii = dataset.known_radii
        if len(self.states) == 1:
            dataset = self._bridged(dataset)
        return replace(dataset.where(lambda shift: not self.covers(shift)), known_radii=radii)

    def keeps_known_radii(self, dataset: Dataset) -> bool:
        """Whether this is a measured isotope through which known radii tie other ones together."""
        if self.transition is not None or len(self.states) != 1:
            return False
        ties = {frozenset(known.states) for known in dataset.known_radii if self.covers(known)}
        return len(ties) > 1 and self.states[0] in dataset.isotopes

    def _bridged(self, dataset: Dataset) -> Dataset:
        """The set with the shifts against the state that goes turned into shifts against another.

        In each transition, the most precise shift to that state is subtracted from its others.
        The state then cancels from them, and their errors become correlated.
        """
        before, (gone,) = dataset.shifts, self.states
        shifts, mixing = list(before), np.eye(len(before))
        covered = (row for row, shift in enumerate(before) if self.covers(shift))
        by_precision = sorted(covered, key=lambda row: (before[row].error, before[row].pair))
        ends = {row: _end(before[row], gone) for row in by_precision}
        for name in dataset.names:
            rows = [row for row in by_precision if before[row].transition == name]
            for row in rows[1:]:
                own, sign = ends[row]
                # A repeat of the most precise shift has to be tied to some other isotope.
                link = next((n for n in rows if ends[n][0] != own), None)
                if link is not None:
                    other, link_sign = ends[link]
                    mixing[row, [row, link]] = sign, -link_sign
                    shifts[row] = replace(before[row], isotope=own, reference=other)
        return dataset if tuple(shifts) == before else recombined(dataset, shifts, mixing)


def _end(shift: Shift, state: State) -> tuple[State, int]:
    """The shift's other state, and the sign that makes it nu(other) - nu(`state`)."""
    return (shift.isotope, 1) if shift.reference == state else (shift.reference, -1)
