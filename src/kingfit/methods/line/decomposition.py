"""The nonlinearity decomposition: where the King plots' residuals point, and how many sources."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.base.result import Rows, Summarised, rows_of
from kingfit.base.states import State
from kingfit.base.summary import Summary
from kingfit.base.text import phrase, without_parts
from kingfit.data import Dataset, Measured, NuclearTerm
from kingfit.data.terms import SECOND_ORDER_MASS_SHIFT
from kingfit.engine.baseline import fit_baseline, linear_part
from kingfit.engine.network import Network, NuclearVectors, Pair, independent_pairs
from kingfit.engine.points import king_points
from kingfit.engine.significance import POOR_FIT_P_VALUE, p_value, significance
from kingfit.errors import InputError, KingfitError
from kingfit.methods.causes.result import Causes, VisibleChange
from kingfit.methods.causes.search import find_causes
from kingfit.methods.line.fit import fit_line
from kingfit.methods.shared_pairs import shared_pairs
from kingfit.parallel import Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NEW_PHYSICS = "new physics"
SQUARED_FIELD_SHIFT = "squared field shift"
# From about here the field shift of a typical line is over ten times its mass shift.
_HEAVY = 130


@dataclass(frozen=True)
class Coordinates:
    """One King plot's nonlinearity on the unit basis vectors, in Hz u, with its covariance."""

    transition: str
    values: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]

    @property
    def errors(self) -> tuple[float, ...]:
        return tuple(np.sqrt(np.diag(self.covariance)).tolist())


@dataclass(frozen=True)
class Hypothesis:
    """One known nuclear vector as the only nonlinearity.

    `direction` is its unit vector in the coordinates. `coefficients` are H_i - slope * H_reference
    in Hz per unit of the vector, from the fit with that `chi2`; none if too few pairs test it.
    """

    name: str
    direction: tuple[float, ...]
    coefficients: tuple[tuple[str, Measured], ...] = ()
    chi2: float | None = None
    dof: int | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class SourceCount:
    """The fit with this many sources of unknown shape; `chi2` is None if it did not converge."""

    sources: int
    chi2: float | None = None
    dof: int | None = None
    p_value: float | None = None
    significance: float | None = None


@dataclass(frozen=True, repr=False)
class Decomposition(Summarised):
    """The King plots against `reference`, on `basis` (vectors, pairs), whose names are `axes`.

    causes: the computed causes beside the bend; None, with a note, if they cannot be computed.
    """

    name: str
    reference: str
    pairs: tuple[Pair, ...]
    axes: tuple[str, ...]
    basis: tuple[tuple[float, ...], ...]
    coordinates: tuple[Coordinates, ...]
    hypotheses: tuple[Hypothesis, ...]
    counts: tuple[SourceCount, ...]
    notes: tuple[str, ...]
    causes: Causes | None = None

    @property
    def nuclear(self) -> tuple[VisibleChange, ...]:
        """The parts of d<r^4>, or else of the polarisability, that would explain the bend."""
        readings = self.causes.readings if self.causes else ()
        return tuple(change for reading in readings for change in reading.changes)

    @property
    def sources_needed(self) -> int | None:
        """The fewest sources that describe the data; None if more than the data can test."""
        fitting = (c.sources for c in self.counts if (c.p_value or 0) >= POOR_FIT_P_VALUE)
        return next(fitting, None)

    def conclusion(self) -> str:
        """How many sources the data need, in a sentence."""
        from kingfit.presentation.wording.decomposition import conclusion

        return conclusion(self)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        derived = {"sources_needed": self.sources_needed, "nuclear": [*map(asdict, self.nuclear)]}
        return without_parts(asdict(self) | derived)

    def _tables(self) -> dict[str, Rows]:
        coordinates = [
            {"transition": own.transition, "axis": axis, "value": value, "error": error}
            for own in self.coordinates
            for axis, value, error in zip(self.axes, own.values, own.errors, strict=True)
        ]
        return {
            "coordinates": coordinates,
            "hypotheses": rows_of(self.hypotheses),
            "counts": rows_of(self.counts),
            "nuclear": rows_of(self.nuclear),
        }

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.decomposition import summary

        return summary(self)

    def plot(self, label: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """The residuals beside the shapes that could cause them.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.decomposition import decomposition_plot

        return decomposition_plot(self, label, ax=ax)


def decompose(
    dataset: Dataset, *, solve: bool = False, progress: Progress | None = None
) -> Decomposition:
    """Decompose the nonlinearity that is left once the set's known terms are subtracted.

    The set's free terms are tested as hypotheses, beside new physics, the second-order mass
    shift and the squared field shift. With `solve`, the factors of the causes are computed for
    levels that the shipped tables lack, and `progress` is told how far that has come.
    """
    dataset.require_errors(f"{dataset.name}: a decomposition")
    linear = linear_part(dataset)
    fit_line(linear, advice=False)  # refuses too few data, and a reference that is no axis
    counts = tuple(_source_counts(linear))
    network = Network(linear)
    pairs, transitions = shared_pairs(network)
    points = king_points(network, pairs, transitions)
    reference = points.values[:, 0] - points.values[:, 0].mean()
    basis = nonlinearity_basis(reference)
    project = np.linalg.pinv(basis.T)
    coordinates = []
    for column, transition in enumerate(transitions[1:], start=1):
        centred = points.values[:, column] - points.values[:, column].mean()
        slope = centred @ reference / (reference @ reference)
        modes = project @ (points.modes[:, column] - slope * points.modes[:, 0])
        values, covariance = project @ (centred - slope * reference), modes @ modes.T
        coordinates.append(
            Coordinates(dataset.names[transition], tuple(values.tolist()), _rows(covariance))
        )

    terms, notes = _candidates(dataset, linear)
    nuclear = NuclearVectors.of(terms, network.isotopes, mass_shift=False)
    shapes = nuclear.differences(network.masses, network.incidence(pairs)) / points.mu
    if len(transitions) < len(dataset.names):
        absent = (name for i, name in enumerate(dataset.names) if i not in transitions)
        notes.append(f"No coordinates for {', '.join(absent)}: a pair is missing.")
    try:
        causes = find_causes(linear, solve=solve, progress=progress)
    except KingfitError as error:
        causes = None
        notes.append(phrase("The causes of a bend are not computed: {}.", error))
    axes = (
        ("lambda+", "lambda-") if len(pairs) == 4 else (f"lambda{i + 1}" for i in range(len(basis)))
    )
    return Decomposition(
        dataset.name,
        dataset.names[0],
        tuple(pairs),
        tuple(axes),
        _rows(basis),
        tuple(coordinates),
        tuple(
            _hypothesis(linear, term, project @ (shape - shape.mean()))
            for term, shape in zip(terms, shapes, strict=True)
        ),
        counts,
        tuple(notes),
        causes,
    )


def nonlinearity_basis(reference: Floats) -> Floats:
    """Unit vectors (pairs - 2, pairs) orthogonal to (1, ..., 1) and the `reference` nu/mu.

    For four pairs they are Lambda+ and Lambda- of arXiv:2506.07303, which are not orthogonal to
    each other; otherwise they are orthonormal.
    """
    if len(reference) == 4:
        a, b, c, d = reference
        basis = np.array([[c - b, a - d, d - a, b - c], [d - b, a - c, b - d, c - a]])
        return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True))
    plane = np.column_stack([np.ones_like(reference), reference - reference.mean()])
    basis = np.linalg.qr(plane, mode="complete")[0][:, 2:].T
    return np.asarray(basis * np.sign(np.diagonal(basis, 2))[:, None])


def _rows(matrix: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def _source_counts(linear: Dataset) -> Iterator[SourceCount]:
    """From no source on, as far as the data allow, and at most one past the first that fits."""
    fitted = False
    for sources in range(len(linear.names) - 1):
        try:
            baseline = fit_baseline(replace(linear, spurions=sources))
        except KingfitError as error:
            if not isinstance(error, InputError):
                yield SourceCount(sources)
            return
        chi2, dof = baseline.chi2, baseline.model.dof
        yield SourceCount(sources, chi2, dof, p_value(chi2, dof), significance(chi2, dof))
        if fitted:
            return
        fitted = baseline.fits


def _candidates(dataset: Dataset, linear: Dataset) -> tuple[list[NuclearTerm], list[str]]:
    """The shapes to test, and notes on them."""
    terms = [NuclearTerm.prediction(NEW_PHYSICS, {a: float(int(a)) for a in dataset.isotopes})]
    terms.append(NuclearTerm.second_order_mass_shift())
    squares, note = _squared_field_shift(linear)
    if squares is not None:
        terms.append(NuclearTerm.prediction(SQUARED_FIELD_SHIFT, squares))
    own = [term for term in dataset.terms if term.name != SECOND_ORDER_MASS_SHIFT]
    return [*terms, *(term.as_free() for term in own)], [note]


def _squared_field_shift(linear: Dataset) -> tuple[dict[State, float] | None, str]:
    """Each isotope's field shift against the lightest, squared, and a note on its origin."""
    model = fit_baseline(linear).model
    network, transitions = model.network, linear.transitions
    if len(network.nodes) < len(network.isotopes) - 1:
        return None, "The squared field shift is left out: the pairs do not join all isotopes."
    row = next((i for i, t in enumerate(transitions) if t.mass_shift), None)
    if row is None and min(network.isotopes) < _HEAVY:
        return None, phrase(
            "The squared field shift, an estimate of the quadratic field shift from the data "
            "alone, needs {} of one transition.",
            remedies.GIVE_MASS_SHIFT,
        )
    own = transitions[row or 0]
    field = model.potentials[row or 0] - (own.mass_shift or Measured(0)).value * model.nuclear[0]
    if own.field_shift and own.field_shift.value:
        field, unit = field / own.field_shift.value, phrase("$d<r^2>$ in $fm^2$")
    else:
        field, unit = field / 1e9, f"the field shift of {own.name} in GHz"
    neglected = ", its mass shift neglected" if row is None else ""
    squares = dict(zip(network.isotopes, [0.0, *(field**2).tolist()], strict=True))
    return squares, phrase("The squared field shift is the square of {}{}.", unit, neglected)


def _hypothesis(linear: Dataset, term: NuclearTerm, direction: Floats) -> Hypothesis:
    unit = tuple((direction / (np.linalg.norm(direction) or 1.0)).tolist())
    pairs = Network(linear).pairs_by_transition
    usable = [
        name for name, own in zip(linear.names, pairs, strict=True) if independent_pairs(own) > 2
    ]
    # The same shape may already be subtracted, under the same name.
    terms = (*linear.terms, replace(term, name=f"{term.name} (free)"))
    try:
        line = fit_line(replace(linear, terms=terms).select(transitions=usable), advice=False)
    except KingfitError:
        return Hypothesis(term.name, unit)
    coefficients = tuple((fitted.transition, fitted.extra[0][1]) for fitted in line.lines)
    return Hypothesis(term.name, unit, coefficients, line.chi2, line.dof, line.p_value)
