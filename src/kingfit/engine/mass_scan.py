"""A data set's part in a fit over masses, where some transitions may lack an X."""

from copy import copy
from dataclasses import replace

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Bools, Floats, Ints
from kingfit.base.quiet import quietly
from kingfit.base.text import phrase
from kingfit.data import Dataset
from kingfit.engine.baseline import Baseline, fit_baseline
from kingfit.engine.correction import LIGHT_MASS, Contact
from kingfit.engine.electronic import coefficients_with_contact, common_scale, contact_of, table_of
from kingfit.engine.profile import Profile
from kingfit.engine.set_with_x import SetWithX
from kingfit.errors import InputError, message_of


class MassScan:
    """A data set at each of `masses` (eV), reduced there to the transitions that have an X."""

    def __init__(self, dataset: Dataset, masses: Floats) -> None:
        self.dataset = dataset
        #: X beside the measured slopes, if it is adjusted to them
        self.slopes = contact_of(dataset) if table_of(dataset).rescale else None
        self.table, self._contact = coefficients_with_contact(dataset, masses, slopes=self.slopes)
        self._common, self._scale_error = common_scale(table_of(dataset))
        #: (masses,): in a corrected scan, where the correction is only a guess
        self.too_short = np.zeros(masses.size, bool)
        has_x, pattern_of = np.unique(np.isfinite(self.table.values), axis=0, return_inverse=True)
        #: (masses,): masses with the same number use the same transitions
        self.pattern_of = pattern_of.ravel()
        self._lacking = [[dataset.names[i] for i in np.flatnonzero(~row)] for row in has_x]
        self._baselines: list[Baseline | None] = []
        refusal = f"{dataset.name}: no transition has an X at these masses"
        for lacking in self._lacking:
            names, baseline = [name for name in dataset.names if name not in lacking], None
            try:
                baseline = self._fitted(dataset.select(transitions=names)) if names else None
            except InputError as error:
                refusal = message_of(error)
                if lacking:
                    left_out = ", ".join(lacking)
                    refusal += phrase(
                        " (left out for lack of X: {}; {})", left_out, remedies.GIVE_X
                    )
            self._baselines.append(baseline)
        if not any(self._baselines):
            raise InputError(refusal)

    def _fitted(self, dataset: Dataset) -> Baseline:
        """The fit at alpha = 0, which is often the one that gave the slopes."""
        line = self.slopes.line if self.slopes else None
        if line is not None and line.model.network.dataset == dataset:
            return line
        return fit_baseline(dataset)

    def left_out(self, row: int, *, joint: bool) -> tuple[str, ...]:
        """The transitions without an X at mass `row`; in a joint fit, under the set's name."""
        lacking = self._lacking[self.pattern_of[row]]
        if not joint:
            return tuple(lacking)
        return tuple(f"{transition} of {self.dataset.name}" for transition in lacking)

    @property
    def baseline(self) -> Baseline | None:
        """The fit at alpha = 0 of all transitions, if they all have an X at some mass."""
        return next(
            (b for b, lacks in zip(self._baselines, self._lacking, strict=True) if not lacks), None
        )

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

    def corrected(self) -> tuple["MassScan", Bools]:
        """The same with X corrected to the slopes, and the masses (masses,) where that matters."""
        table, masses = table_of(self.dataset), self.table.mediator_masses
        other, matters = copy(self), np.zeros(masses.size, bool)
        if table.rescale == "additive" or (not table.rescale and masses[-1] < LIGHT_MASS):
            return self, matters
        try:
            contact = Contact(self.dataset, table, additive=True)
        except InputError:
            # The transitions that have an X at high mass are too few to measure a slope.
            return self, matters
        with quietly():
            # The first interpolation has given any warning. Only X that is not corrected gets here.
            written = table.at(masses) if table.rescale else self.table
        other.table = contact.without_contact(written)
        other.too_short = np.ravel(np.any(np.isfinite(other.table.values) & contact.short, axis=1))
        other._contact = np.full_like(self._contact, np.nan)
        for pattern in np.unique(self.pattern_of):
            rows = np.flatnonzero(self.pattern_of == pattern)
            own, theirs = self.profile(rows), other.profile(rows)
            if own is not None and theirs is not None:
                matters[rows] = own.differs_from(theirs)
        return other, matters

    def at(self, rows: Ints) -> SetWithX | None:
        """The set at the masses `rows`, which share a pattern; None if too little is left."""
        baseline = self._baselines[self.pattern_of[rows[0]]]
        if baseline is None:
            return None
        names = baseline.model.network.dataset.names
        columns = [self.dataset.names.index(name) for name in names]
        contact = self._contact[columns]
        unscaled = replace(self.table, error_modes=self.table.error_modes[..., ~self._common])
        x = unscaled.select(names).with_modes[rows]
        masses = self.table.mediator_masses[rows]
        return SetWithX(baseline, x, masses, contact, self._scale_error)

    def profile(self, rows: Ints) -> Profile | None:
        """The profile of the set at those masses."""
        set_with_x = self.at(rows)
        return None if set_with_x is None else set_with_x.profile
