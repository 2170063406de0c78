"""What an analysis consists of, and the TOML file that describes one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, create_model

from kingfit.analysis.variants import Variant
from kingfit.base import limits
from kingfit.base.text import phrase
from kingfit.base.units import Coupling, mass_in_ev
from kingfit.catalogue import measurements
from kingfit.catalogue.published import shipped_table
from kingfit.data import Dataset
from kingfit.data.coefficients import Rescale
from kingfit.data.other_limits import OtherLimit
from kingfit.errors import located
from kingfit.formats.dataset_toml import linked_files, schema
from kingfit.formats.dataset_toml.reading import term_of
from kingfit.formats.dataset_toml.schema import Name, Section, TermEntry
from kingfit.formats.documents import read_toml, validated
from kingfit.formats.other_limits import read_other_limits
from kingfit.formats.versions import Format, only_additions
from kingfit.loading import load
from kingfit.options import OPTIONS
from kingfit.options.vocabulary import Kind, Option, Use
from kingfit.parallel import Progress

ANALYSIS = Format("kingfit-analysis", "an analysis", upgrades=(only_additions, only_additions))
GLOBAL_ANALYSIS = Path(__file__).with_name("global.toml")

Method = Literal["kp", "nmkp", "gkp", "nmgkp", "nikp", "projection"]


@dataclass(frozen=True)
class Settings:
    """`masses` in eV (None: the grid of X), and the mass of the headline and the error budgets.

    shipped_limits: whether to set the bound against the other experiments that kingfit knows.
    model: 'b-l' or 'protophobic', to state the result as a limit on that model's g.
    """

    masses: tuple[float, ...] | None = None
    headline_mass: float | None = None
    sigmas: float = 2.0
    spin: int | None = None
    seed: int = 0
    samples: int = 2000
    shipped_limits: bool = True
    model: str | None = None

    def __post_init__(self) -> None:
        Coupling.of(self.spin, self.model)  # refuses a wrong choice before any fit
        # A number from NumPy could not be stored with the results.
        object.__setattr__(self, "sigmas", float(self.sigmas))
        if self.spin is not None:
            object.__setattr__(self, "spin", int(self.spin))

    @property
    def coupling(self) -> Coupling:
        return Coupling.of(self.spin, self.model)


@dataclass(frozen=True)
class Analysis:
    """Data sets to fit jointly.

    methods: each set's algebraic methods; None for the one that suits its model.
    files: what it was read from, which no output may overwrite.
    variants: each set's variants; empty if no set has any.
    """

    title: str
    datasets: tuple[Dataset, ...]
    methods: tuple[tuple[Method, ...] | None, ...]
    settings: Settings = Settings()
    other_limits: tuple[OtherLimit, ...] = ()
    files: tuple[Path, ...] = ()
    variants: tuple[tuple[Variant, ...], ...] = ()

    def overruled(self, **settings: Any) -> "Analysis":
        """With these of its `Settings` in place of its own, except for those that are None."""
        given = {name: value for name, value in settings.items() if value is not None}
        if given.keys() & {"spin", "model"}:
            # These are two ways to choose the coupling, so either replaces both.
            given = {"spin": None, "model": None} | given
        return replace(self, settings=replace(self.settings, **given))


_TOML_TYPES: dict[Kind, Any] = {
    Kind.SWITCH: bool,
    Kind.COUNT: int,
    Kind.TEXT: Name,
    Kind.QUANTITY: str | float,
    Kind.TEXTS: list[Name],
    Kind.TEXT_BY_NAME: dict[str, str],
    Kind.QUANTITY_BY_NAME: dict[str, str | float],
    Kind.FILE: str,
    Kind.FILES: list[str],
    Kind.TERMS: list[TermEntry],
    Kind.RESCALE: Rescale,
}


def _key(option: Option) -> Any:
    """The type and the limits of an option's key, as Pydantic takes them."""
    if option.kind is Kind.COUNT:
        return _TOML_TYPES[option.kind], Field(default=None, ge=0, le=option.most)
    return _TOML_TYPES[option.kind], Field(default=None, max_length=option.most)


#: The options of the data that an analysis file may set. One more makes a new version of it.
DATA_KEYS = {
    keyword: option
    for keyword, option in OPTIONS.items()
    if option.kind is not Kind.PYTHON_ONLY and Use.ANALYSIS in option.bears_on
}

_OPTION_KEYS = {key: _key(option) for key, option in DATA_KEYS.items()}


class _VariantKeys(Section):
    """The keys of [[data.variants]] that are no options of the data."""

    label: Name
    comparison: bool = False
    note: str = ""
    add_published: list[Name] = Field(default=[], max_length=limits.MEASUREMENTS)
    change_terms: dict[str, Literal["omit", "free"] | Annotated[float, Field(gt=0)]] = Field(
        default={}
    )


if TYPE_CHECKING:
    _VariantEntry = _VariantKeys
else:
    _VariantEntry = create_model("_VariantEntry", __base__=_VariantKeys, **_OPTION_KEYS)


class _OwnKeys(Section):
    """The keys of [[data]] that are no options of the data."""

    source: str
    name: Name | None = None
    algebraic: list[Method] | None = None
    variants: list[_VariantEntry] | None = Field(default=None, max_length=limits.VARIANTS)


if TYPE_CHECKING:
    _DataEntry = _OwnKeys
else:
    _DataEntry = create_model("_DataEntry", __base__=_OwnKeys, **_OPTION_KEYS)


class _Document(Section):
    format: str
    version: int
    title: str | None = None
    masses: list[str | float] | None = Field(default=None, max_length=limits.MEDIATOR_MASSES)
    headline_mass: str | float | None = None
    sigmas: float = Settings.sigmas
    spin: int | None = None
    model: str | None = None
    seed: int = Field(default=Settings.seed, ge=0)
    samples: int = Settings.samples
    shipped_limits: bool = Settings.shipped_limits
    limits: list[str] = Field(default=[], max_length=limits.DATA_SETS)
    data: list[_DataEntry] = Field(min_length=1)


def is_analysis(path: Path) -> bool:
    """Whether `path` is a TOML file, and not that of a data set."""
    return path.suffix.lower() == ".toml" and read_toml(path).get("format") != schema.FORMAT


def read_analysis(path: Path, progress: Progress | None = None) -> Analysis:
    """The analysis of a TOML file, whose paths count from its own folder."""
    document = read_toml(path)
    with located(path):
        document = ANALYSIS.current(document)
    content = validated(_Document, document, path)
    files = [path]

    def find(name: str) -> str:
        beside = path.parent / name
        if name in measurements.names() and not beside.exists():
            return name
        files.extend([beside, *linked_files(beside)])
        return str(beside.absolute())

    with located(path):
        limits.check("data sets", len(content.data), limits.DATA_SETS)
        datasets, variants = [], []
        for number, entry in enumerate(content.data, start=1):
            with located(f"[[data]] number {number}"):
                datasets.append(_dataset(entry, find, progress))
                variants.append(_variants(entry, datasets[-1], find))
        headline = content.headline_mass
        settings = Settings(
            masses=None if content.masses is None else tuple(map(mass_in_ev, content.masses)),
            headline_mass=None if headline is None else mass_in_ev(headline),
            sigmas=content.sigmas,
            spin=content.spin,
            model=content.model,
            seed=content.seed,
            samples=content.samples,
            shipped_limits=content.shipped_limits,
        )
        others = [other for name in content.limits for other in read_other_limits(Path(find(name)))]
    methods = tuple(None if e.algebraic is None else tuple(e.algebraic) for e in content.data)
    title = content.title or path.stem
    return Analysis(
        title, tuple(datasets), methods, settings, tuple(others), tuple(files), tuple(variants)
    )


def _dataset(entry: _DataEntry, find: Callable[[str], str], progress: Progress | None) -> Dataset:
    dataset = load(find(entry.source), progress=progress, **_options(entry, find))
    return replace(dataset, name=entry.name or dataset.name)


def _options(entry: Section, find: Callable[[str], str]) -> dict[str, Any]:
    return {
        keyword: _value(option, getattr(entry, keyword), find)
        for keyword, option in DATA_KEYS.items()
        if keyword in entry.model_fields_set
    }


def _variants(
    entry: _DataEntry, dataset: Dataset, find: Callable[[str], str]
) -> tuple[Variant, ...]:
    if entry.variants is None:
        return shipped_variants(find(entry.source))
    variants = tuple(_variant(written, find) for written in entry.variants)
    for variant in variants:
        # A mistake is reported now, and not after the fit.
        with located(f"the variant {variant.label!r}"):
            variant.applied(dataset)
    return variants


def shipped_variants(source: str) -> tuple[Variant, ...]:
    """The variants that the catalogue declares for its set `source`; none for any other."""
    entries = shipped_table("variants").get(source, ())
    variants = (_variant(_VariantEntry.model_validate(entry), str) for entry in entries)
    return tuple(replace(v, label=phrase(v.label), note=phrase(v.note)) for v in variants)


def _variant(entry: _VariantEntry, find: Callable[[str], str]) -> Variant:
    return Variant(
        entry.label,
        entry.comparison,
        entry.note,
        entry.add_published,
        entry.change_terms,
        _options(entry, find),
    )


def _value(option: Option, written: Any, find: Callable[[str], str]) -> Any:
    """What a key holds, as `load` takes it."""
    if option.kind is Kind.FILE:
        return find(written)
    if option.kind is Kind.FILES:
        return [find(name) for name in written]
    if option.kind is Kind.TERMS:
        return [term_of(term) for term in written]
    return written
