"""The data set: everything that is known about the isotope shifts of one element."""

import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from kingfit.base import limits, remedies
from kingfit.base.arrays import ComparedByValue, Floats, frozen
from kingfit.base.states import State, state
from kingfit.data import nuclides
from kingfit.data.coefficients import Coefficients
from kingfit.data.correlations import (
    SystCorrelation,
    checked_correlation,
    has_correlated_syst,
    is_part_of,
    sizes_and_correlation,
    square,
    syst_correlation_beside,
)
from kingfit.data.masses import Masses
from kingfit.data.nuclear_models import NuclearModel, refuse_repeats
from kingfit.data.radii import KnownRadius, each_once
from kingfit.data.shifts import Shift, Transition
from kingfit.data.terms import NuclearTerm
from kingfit.errors import InputError, KingfitWarning, unknown


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(ComparedByValue):
    """Shifts on any network of isotope pairs, with masses, coefficients and the model to fit.

    transitions: their order; the first is the King plots' horizontal axis. Those that are not
        listed follow in the order of `shifts`.
    correlation: (shifts, shifts), or None for independent measurements.
    terms, spurions: the known and the unknown Standard Model nonlinearities in the model.
    unexplained: there is one more source of nonlinearity, of unknown shape and size. It is not
        fitted; the quoted limit allows for it.
    known_radii: radii from elsewhere, which calibrate F and K in the fit of charge radii.
        One that is repeated, in either direction, is kept once.
    atomic_masses: every K is defined with the masses of atoms, not of nuclei.
    unweighted: the shifts came with no errors, and have equal ones from their scatter.
    syst_correlation: that of the shifts' `syst`; `with_systematic_covariance` sets it.
    nuclear_models: predictions of <r^4> or of the polarisability, to set beside the bend. They
        enter a fit only as one of the `terms`.
    notes: provenance, kept when the set is saved.
    remarks: how a file was understood; shown to the user, and neither saved nor compared.

    Derive a changed set with the methods below or with `dataclasses.replace`.
    """

    name: str
    shifts: tuple[Shift, ...]
    masses: Masses
    element: str | None = None
    transitions: tuple[Transition, ...] = ()
    correlation: Floats | None = None
    coefficients: Coefficients | None = None
    terms: tuple[NuclearTerm, ...] = ()
    spurions: int = 0
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = field(default=(), compare=False)
    unexplained: bool = False
    known_radii: tuple[KnownRadius, ...] = ()
    atomic_masses: bool = False
    unweighted: bool = False
    syst_correlation: SystCorrelation | None = field(default=None, kw_only=True)
    nuclear_models: tuple[NuclearModel, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        for name in ("shifts", "terms", "notes", "remarks", "nuclear_models"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "known_radii", each_once(self.known_radii))
        if not self.shifts:
            raise InputError("there are no measurements")
        limits.check("measurements", len(self.shifts), limits.MEASUREMENTS)
        object.__setattr__(self, "transitions", _all_transitions(self.transitions, self.shifts))
        limits.check("transitions", len(self.transitions), limits.TRANSITIONS)
        limits.check("isotopes", len(self.states), limits.ISOTOPES)
        limits.check("known radii", len(self.known_radii), limits.MEASUREMENTS)
        limits.check("nuclear terms", len(self.terms), limits.NUCLEAR_TERMS)
        refuse_repeats(self.nuclear_models)
        if self.element is not None:
            object.__setattr__(self, "element", nuclides.element(self.element).symbol)
        if self.spurions < 0:
            raise InputError(f"the number of spurions is {self.spurions}, below zero")
        self.masses.nuclear(self.isotopes)
        for term in self.terms:
            term.weights(self.isotopes)
            if sum(other.name == term.name for other in self.terms) > 1:
                raise InputError(f"the term {term.name!r} is given twice")
            for name, _ in term.coefficients or ():
                self.transition(name)
        if self.correlation is not None:
            checked = checked_correlation(self.correlation, len(self.shifts))
            object.__setattr__(self, "correlation", checked)
        stated = syst_correlation_beside(self.correlation, self.syst_correlation, self.shifts)
        object.__setattr__(self, "syst_correlation", stated)
        if self.coefficients is not None:
            object.__setattr__(self, "coefficients", self._aligned(self.coefficients))

    def _aligned(self, coefficients: Coefficients) -> Coefficients:
        self.require_errors("a bound")
        if not set(coefficients.transitions) & set(self.names):
            raise InputError(
                f"the table of X has the transitions {', '.join(coefficients.transitions)}, "
                f"but the shifts have {', '.join(self.names)}"
            )
        return coefficients.select(self.names)

    def require_errors(self, purpose: str) -> None:
        """Refuse an unweighted set, whose scatter about a line would hide any nonlinearity."""
        if self.unweighted:
            raise InputError(f"{purpose} needs measured errors: " + remedies.GIVE_ERROR)

    @classmethod
    def from_shifts(cls, element: str, shifts: Iterable[Shift], name: str = "") -> "Dataset":
        """A set of independent measurements, with AME2020 masses."""
        shifts = tuple(shifts)
        masses = Masses.ame2020(element, (a for shift in shifts for a in shift.pair))
        return cls(name or element, shifts, masses, element)

    def __repr__(self) -> str:
        return (
            f"<Dataset {self.name!r}: {len(self.shifts)} shifts of {', '.join(self.names)} "
            f"on isotopes {', '.join(map(str, self.isotopes))}>"
        )

    @property
    def names(self) -> tuple[str, ...]:
        """The transitions' names, in order."""
        return tuple(transition.name for transition in self.transitions)

    @property
    def isotopes(self) -> tuple[State, ...]:
        """The mass numbers that have a shift, rising; an isomer follows its ground state."""
        return tuple(sorted({isotope for shift in self.shifts for isotope in shift.pair}))

    @property
    def states(self) -> tuple[State, ...]:
        """`isotopes`, and those that have only a known radius."""
        return tuple(sorted({*self.isotopes, *(a for r in self.known_radii for a in r.states)}))

    @property
    def pairs(self) -> tuple[tuple[State, State], ...]:
        """Each measured pair once, in the direction and order in which it first appears."""
        first: dict[frozenset[State], tuple[State, State]] = {}
        for shift in self.shifts:
            first.setdefault(frozenset(shift.pair), shift.pair)
        return tuple(first.values())

    @property
    def values(self) -> Floats:
        """The shifts in Hz, of shape (shifts,)."""
        return np.array([shift.value for shift in self.shifts], dtype=float)

    @property
    def errors(self) -> Floats:
        """The standard errors in Hz, of shape (shifts,)."""
        return np.array([shift.error for shift in self.shifts], dtype=float)

    @property
    def covariance(self) -> Floats:
        """(shifts, shifts), in Hz^2."""
        correlation = np.eye(len(self.shifts)) if self.correlation is None else self.correlation
        return correlation * np.outer(self.errors, self.errors)

    @property
    def systematic_covariance(self) -> Floats | None:
        """(shifts, shifts) in Hz^2: the part of `covariance` that comes from each shift's `syst`.

        None if the shifts are correlated, and nothing states how much of that is systematic.
        """
        matrix, syst = self._syst_matrix(), [shift.syst for shift in self.shifts]
        return None if matrix is None else matrix * np.outer(syst, syst)

    def _syst_matrix(self) -> Floats | None:
        if self.syst_correlation is not None:
            return self.syst_correlation.matrix
        if has_correlated_syst(self.correlation, self.shifts):
            return None
        return np.eye(len(self.shifts))

    def with_syst_correlation(self, matrix: Floats | None) -> "Dataset":
        """The set with this correlation (shifts, shifts) of its `syst`, which is not checked."""
        if matrix is None or not has_correlated_syst(self.correlation, self.shifts):
            return self
        assert self.correlation is not None
        return replace(self, syst_correlation=SystCorrelation(frozen(matrix), self.correlation))

    def transition(self, name: str) -> Transition:
        if name not in self.names:
            raise unknown("transition", name, self.names)
        return self.transitions[self.names.index(name)]

    def with_values(self, values: ArrayLike) -> "Dataset":
        """The same set with other shifts, of shape (shifts,) in Hz."""
        pairs = zip(self.shifts, np.asarray(values, dtype=float).tolist(), strict=True)
        return replace(self, shifts=tuple(replace(shift, value=value) for shift, value in pairs))

    def with_covariance(self, covariance: ArrayLike) -> "Dataset":
        """The same set with errors and correlations from a matrix (shifts, shifts) in Hz^2.

        A systematic covariance that was stated stays, if it can be a part of the new one.
        """
        matrix = square(covariance, len(self.shifts), "covariance")
        if not np.all(np.diag(matrix) > 0):
            raise InputError("the covariance is not positive definite: a variance is zero or less")
        errors = np.sqrt(np.diag(matrix))
        pairs = zip(self.shifts, errors.tolist(), strict=True)
        shifts = tuple(replace(shift, error=error) for shift, error in pairs)
        correlation = matrix / np.outer(errors, errors)
        changed = replace(self, shifts=shifts, correlation=correlation, syst_correlation=None)
        systematic = None if self.syst_correlation is None else self.systematic_covariance
        if systematic is not None and is_part_of(systematic, matrix):
            return changed.with_syst_correlation(self._syst_matrix())
        return changed

    def with_systematic_covariance(self, covariance: ArrayLike) -> "Dataset":
        """The same set, with this part (shifts, shifts) in Hz^2 of its covariance as systematic."""
        matrix = square(covariance, len(self.shifts), "systematic covariance")
        asymmetry = np.abs(matrix - matrix.T) / np.outer(self.errors, self.errors)
        if asymmetry.max() > 1e-9 or not is_part_of(matrix, self.covariance):
            raise InputError(
                "the systematic covariance cannot be a part of the whole one: it must be "
                "symmetric, and neither it nor the rest may give any sum of shifts a negative "
                "variance"
            )
        sizes, correlation = sizes_and_correlation(matrix)
        pairs = zip(self.shifts, sizes.tolist(), strict=True)
        shifts = tuple(replace(shift, syst=syst) for shift, syst in pairs)
        return replace(self, shifts=shifts).with_syst_correlation(correlation)

    def flipped(self) -> "Dataset":
        """The set with the sign of every shift and of every change of the nuclei reversed."""
        radii = (replace(r, value=-r.value) if r.reference else r for r in self.known_radii)
        models = tuple(model.flipped() for model in self.nuclear_models)
        return replace(
            self.with_values(-self.values), known_radii=tuple(radii), nuclear_models=models
        )

    def with_reference(self, transition: str) -> "Dataset":
        """The set with `transition` first."""
        first = self.transition(transition)
        return replace(self, transitions=(first, *(t for t in self.transitions if t != first)))

    def where(self, keep: Callable[[Shift], bool]) -> "Dataset":
        """The measurements for which `keep` holds, with their correlations."""
        rows = [row for row, shift in enumerate(self.shifts) if keep(shift)]
        if not rows:
            raise InputError(f"the selection leaves no measurement of {self.name}")
        names = {self.shifts[row].transition for row in rows}
        kept = replace(
            self,
            shifts=tuple(self.shifts[row] for row in rows),
            transitions=tuple(t for t in self.transitions if t.name in names),
            correlation=None if self.correlation is None else self.correlation[np.ix_(rows, rows)],
            terms=tuple(filter(None, (term.on(names) for term in self.terms))),
        )
        if self.syst_correlation is None:
            return kept
        return kept.with_syst_correlation(self.syst_correlation.matrix[np.ix_(rows, rows)])

    def select(
        self,
        *,
        transitions: Sequence[str] | None = None,
        isotopes: Collection[int | str] | None = None,
        sources: Collection[str] | None = None,
    ) -> "Dataset":
        """Only these transitions (in this order), isotopes and sources (by part of the name)."""
        order = [self.transition(name) for name in dict.fromkeys(transitions or self.names)]
        states = {state(isotope) for isotope in isotopes or self.states}
        for isotope in sorted(states - set(self.states)):
            raise unknown("isotope", str(isotope), map(str, self.states))
        known = dict.fromkeys(shift.source for shift in self.shifts)
        wanted = set() if sources else set(known)
        for source in sources or ():
            matches = {name for name in known if source.casefold() in name.casefold()}
            if not matches:
                raise unknown("source", source, filter(None, known))
            wanted |= matches
        chosen = self.where(
            lambda shift: (
                shift.transition in (transitions or self.names)
                and set(shift.pair) <= states
                and shift.source in wanted
            )
        )
        return replace(
            chosen,
            transitions=tuple(t for t in order if t.name in chosen.names),
            known_radii=tuple(r for r in self.known_radii if set(r.states) <= states),
        )

    def extended(self, more: "Iterable[Shift] | Dataset") -> "Dataset":
        """The set with further measurements, independent of its own.

        Of another data set it takes the shifts, their correlations and any new known radii. A
        new isotope gets its AME2020 mass, or that set's if AME2020 has none.
        """
        other = more if isinstance(more, Dataset) else None
        grown = (*self.shifts, *(more.shifts if isinstance(more, Dataset) else more))
        masses, radii = self.masses, self.known_radii
        if self.element is not None:
            if other is not None:
                tabulated = {*nuclides.element(self.element).masses, *masses.isotopes}
                own = [a for a in other.isotopes if a not in tabulated]
                masses = masses.with_nuclear(own, *other.masses.nuclear(own))
            masses = masses.completed(self.element, (a for shift in grown for a in shift.pair))
        size, transitions = len(grown) - len(self.shifts), self.transitions
        others = None if other is None else other.correlation
        correlation = _side_by_side(self.correlation, others, len(grown))
        own_syst = self._syst_matrix()
        other_syst = np.eye(size) if other is None else other._syst_matrix()
        if other is not None:
            if None not in (self.element, other.element) and self.element != other.element:
                raise InputError(f"{other.name} is {other.element}, and {self.name} {self.element}")
            transitions += tuple(t for t in other.transitions if t.name not in self.names)
            radii += other.known_radii
            _warn_of_lost_factors(self, other)
        joined = replace(
            self,
            shifts=grown,
            masses=masses,
            correlation=correlation,
            transitions=transitions,
            known_radii=radii,
        )
        if own_syst is None or other_syst is None:
            return joined
        return joined.with_syst_correlation(_side_by_side(own_syst, other_syst, len(grown)))


def _warn_of_lost_factors(dataset: Dataset, other: Dataset) -> None:
    """A transition that both sets have keeps the first one's F and K, and so do their masses."""

    def factors(transition: Transition) -> tuple[object, ...]:
        return transition.field_shift, transition.mass_shift, transition.factor_correlation

    for added in (t for t in other.transitions if t.field_shift or t.mass_shift):
        these = f"F and K of {added.name!r} in {other.name}"
        if added.name in dataset.names:
            if factors(added) != factors(dataset.transition(added.name)):
                message = f"{these} are left out: {dataset.name} has that transition already"
                warnings.warn(message, KingfitWarning, stacklevel=3)
        elif added.mass_shift and other.atomic_masses != dataset.atomic_masses:
            kind = "atomic" if dataset.atomic_masses else "nuclear"
            message = f"{these} are not for {kind} masses, but {dataset.name} uses those"
            warnings.warn(message, KingfitWarning, stacklevel=3)


def _side_by_side(first: Floats | None, last: Floats | None, size: int) -> Floats:
    """The correlation (size, size) of two independent groups; None stands for the identity."""
    matrix = np.eye(size)
    if first is not None:
        matrix[: len(first), : len(first)] = first
    if last is not None:
        matrix[size - len(last) :, size - len(last) :] = last
    return matrix


def _all_transitions(
    listed: Sequence[Transition], shifts: Sequence[Shift]
) -> tuple[Transition, ...]:
    measured = dict.fromkeys(shift.transition for shift in shifts)
    names = [transition.name for transition in listed]
    for name in names:
        if name not in measured:
            raise InputError(f"the transition {name!r} has no measurement")
        if names.count(name) > 1:
            raise InputError(f"the transition {name!r} is listed twice")
    return (*listed, *(Transition(name) for name in measured if name not in names))
