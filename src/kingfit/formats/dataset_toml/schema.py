"""The keys of a data set document, and their types. docs/formats.md describes them."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WrapValidator

from kingfit.base import limits
from kingfit.base.states import Isomer, state
from kingfit.data.coefficients import Rescale
from kingfit.data.masses import MassKind
from kingfit.data.nuclear_models import NuclearQuantity
from kingfit.data.systematics import Group
from kingfit.formats.versions import Format, only_additions

DATASET = Format("kingfit-dataset", "a data set", (only_additions, only_additions))
FORMAT = DATASET.name
NO_X = "?"


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_state(value: Any, as_isotope: Callable[[Any], int]) -> int | Isomer:
    return state(value) if isinstance(value, str) else as_isotope(value)


# People write transition = 729 without quotes.
Name = Annotated[str, BeforeValidator(_as_text)]
Isotope = Annotated[int, Field(ge=1, lt=1000)]
State = Annotated[Isotope, WrapValidator(_as_state)]
Matrix = list[list[float]]
Correlation = Annotated[float, Field(ge=-1, le=1)]


class Section(BaseModel):
    # A command needs few of the models, so each is built when it is first used.
    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True
    )


class Quantity(Section):
    """A number with `error`, or text that holds both, as in '1.23(4)'."""

    value: float | str
    error: float | None = None


class QuantityWithUnit(Quantity):
    unit: str


class TransitionEntry(Section):
    name: Name
    species: str | None = None
    levels: str | None = None
    description: str = ""
    field_shift: QuantityWithUnit | None = None
    mass_shift: QuantityWithUnit | None = None


class SetTransitionEntry(TransitionEntry):
    """With `axis_shift` a, `mass_shift` is K - F a, and the correlation is that of it with F."""

    factor_correlation: Correlation = 0.0
    axis_shift: float | None = Field(default=None, alias="axis_shift_u_fm2")


class ShiftEntry(Quantity):
    """`syst` is the systematic part of the error; `common` says that `correlation` shares it."""

    isotope: State = Field(alias="A")
    reference: State = Field(alias="A_ref")
    syst: float | None = Field(default=None, ge=0)
    common: bool = False
    note: str | None = None


class RadiusEntry(Quantity):
    """A change of <r^2> in fm^2 or, with no reference, an rms radius in fm."""

    isotope: State = Field(alias="A")
    reference: State | None = Field(default=None, alias="A_ref")
    common: float = Field(default=0.0, ge=0)


class MeasurementGroup(Section):
    """The shifts of one transition from one source."""

    transition: Name
    unit: str
    source: str = ""
    note: str = ""
    shifts: list[ShiftEntry] = Field(min_length=1, max_length=limits.MEASUREMENTS)


class MassEntry(Quantity):
    isotope: State = Field(alias="A")
    source: str | None = None


class MassesSection(Section):
    kind: MassKind
    source: str = ""
    electrons: int | None = Field(default=None, ge=0, lt=1000)
    binding_energy: float | None = Field(default=None, alias="binding_energy_eV")
    reference_mass: float | None = Field(default=None, alias="reference_mass_u")
    values: list[MassEntry] = Field(min_length=1, max_length=1000)


class CorrelationSection(Section):
    """`entries` are (row, row, correlation), with the measurements counted from one."""

    matrix: list[list[Correlation]] | None = None
    entries: list[Annotated[tuple[int, int, Correlation], Field(strict=False)]] | None = None


class CovarianceSection(Section):
    unit: str
    matrix: Matrix


class CoefficientsSection(Section):
    file: str | None = None
    transitions: list[Name] | None = Field(default=None, max_length=limits.TRANSITIONS)
    unit: str | None = None
    rows: list[list[float | str]] | None = Field(default=None, max_length=limits.MEDIATOR_MASSES)
    error_modes: list[Matrix] | None = None
    relative_error: float | None = None
    rescale: Rescale | None = None
    source: str | None = None


class NuclearValue(Section):
    isotope: State = Field(alias="A")
    value: float
    modes: list[float] = Field(default=[], max_length=limits.TERM_MODES)


class TermCoefficient(QuantityWithUnit):
    """`modes` are the part of the error that transitions share, or all of it if none is given."""

    transition: Name
    modes: list[float] = Field(default=[], max_length=limits.TERM_MODES)


class TermEntry(Section):
    name: str | None = None
    nuclear: Literal["second-order mass shift"] | list[NuclearValue]
    coefficients: list[TermCoefficient] | None = None
    source: str = ""


class ModelEntry(Quantity):
    isotope: State = Field(alias="A")
    reference: State | None = Field(default=None, alias="A_ref")


class NuclearModelSection(Section):
    name: Name
    quantity: NuclearQuantity
    values: list[ModelEntry] = Field(min_length=1, max_length=limits.ISOTOPES)


class Document(Section):
    format: str
    version: int
    name: Name | None = None
    element: str | None = None
    spurions: int = Field(default=0, ge=0, le=limits.TRANSITIONS)
    unexplained: bool = False
    atomic_masses: bool = False
    common_syst: Group | None = None
    syst_offset: bool = False
    notes: list[str] = []
    known_radii: list[RadiusEntry] = Field(default=[], max_length=limits.MEASUREMENTS)
    transitions: list[SetTransitionEntry] = Field(default=[], max_length=limits.TRANSITIONS)
    measurements: list[MeasurementGroup] = Field(max_length=limits.MEASUREMENTS)
    masses: MassesSection | None = None
    correlation: CorrelationSection | None = None
    covariance: CovarianceSection | None = None
    syst_correlation: CorrelationSection | None = None
    coefficients: CoefficientsSection | None = None
    terms: list[TermEntry] = Field(default=[], max_length=limits.NUCLEAR_TERMS)
    nuclear_models: list[NuclearModelSection] = Field(default=[], max_length=limits.NUCLEAR_MODELS)
