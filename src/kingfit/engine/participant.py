"""A data set's part in a fit over masses, where some transitions may lack an X."""

from dataclasses import replace

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats, Ints
from kingfit.data import Dataset
from kingfit.engine.baseline import Baseline, fit_baseline
from kingfit.engine.electronic import coefficients_with_contact
from kingfit.engine.profile import Profile
from kingfit.errors import InputError


class Participant:
    """A data set at each of `masses` (eV), reduced there to the transitions that have an X."""

    def __init__(self, dataset: Dataset, masses: Floats) -> None:
        self.dataset = dataset
        self.table, self._contact = coefficients_with_contact(dataset, masses)
        has_x, pattern_of = np.unique(np.isfinite(self.table.values), axis=0, return_inverse=True)
        #: (masses,): masses with the same number use the same transitions
        self.pattern_of = pattern_of.ravel()
        self._lacking = [[dataset.names[i] for i in np.flatnonzero(~row)] for row in has_x]
        self._baselines: list[Baseline | None] = []
        refusal = f"{dataset.name}: no transition has an X at these masses"
        for lacking in self._lacking:
            names, baseline = [name for name in dataset.names if name not in lacking], None
            try:
                baseline = fit_baseline(dataset.select(transitions=names)) if names else None
            except InputError as error:
                left_out = f" (left out for lack of X: {', '.join(lacking)}; {remedies.GIVE_X})"
                cause = left_out if lacking else ""
                refusal = f"{error}{cause}"
            self._baselines.append(baseline)
        if not any(self._baselines):
            raise InputError(refusal)

    def left_out(self, row: int, *, joint: bool) -> tuple[str, ...]:
        """The transitions without an X at mass `row`; in a joint fit, under the set's name."""
        lacking = self._lacking[self.pattern_of[row]]
        if not joint:
            return tuple(lacking)
        return tuple(f"{transition} of {self.dataset.name}" for transition in lacking)

    def spurion_unneeded(self) -> bool:
        """Whether the model with one spurion fewer already fits, wherever the set is fitted."""
        simpler = [baseline.simpler for baseline in self._baselines if baseline is not None]
        return all(fewer is not None and fewer.fits for fewer in simpler)

    def reduced(self, row: int) -> Dataset | None:
        """The data set as it is fitted at mass `row`, with that X alone; None if it is not."""
        baseline = self._baselines[int(self.pattern_of[row])]
        if baseline is None:
            return None
        table = self.table.at(self.table.mediator_masses[row])
        return replace(baseline.model.network.dataset, coefficients=table)

    def contact(self, reduced: Dataset) -> Floats:
        """X at high mass (NaN if not rescaled) of the transitions that `reduced` has left."""
        return self._contact[[self.dataset.names.index(name) for name in reduced.names]]

    def profile(self, rows: Ints) -> Profile | None:
        """The profile at the masses `rows`, which share a pattern; None if too little is left."""
        baseline = self._baselines[self.pattern_of[rows[0]]]
        if baseline is None:
            return None
        reduced = baseline.model.network.dataset
        x = self.table.select(reduced.names).with_modes[rows]
        return Profile.of(baseline, x, self.contact(reduced))
