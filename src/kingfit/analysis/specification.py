"""What an analysis consists of, and the TOML file that describes one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from pydantic import Field

from kingfit.base import limits
from kingfit.base.units import mass_in_ev
from kingfit.catalogue import measurements
from kingfit.data import Dataset
from kingfit.data.coefficients import Rescale
from kingfit.data.other_limits import OtherLimit
from kingfit.data.systematics import Group
from kingfit.errors import located
from kingfit.formats.dataset_toml import linked_files, schema
from kingfit.formats.dataset_toml.reading import term_of
from kingfit.formats.dataset_toml.schema import Name, Section, State, TermEntry
from kingfit.formats.documents import read_toml, validated
from kingfit.formats.other_limits import read_other_limits
from kingfit.formats.versions import check_format
from kingfit.loading import load
from kingfit.parallel import Progress

FORMAT = "kingfit-analysis"
VERSION = 2
GLOBAL_ANALYSIS = Path(__file__).with_name("global.toml")

Method = Literal["kp", "nmkp", "gkp", "nmgkp", "nikp", "projection"]


@dataclass(frozen=True)
class Settings:
    """`masses` in eV (None: the grid of X), and the mass of the headline and the error budgets.

    shipped_limits: whether to set the bound against the other experiments that kingfit knows.
    """

    masses: tuple[float, ...] | None = None
    headline_mass: float | None = None
    sigmas: float = 2.0
    spin: int | None = None
    seed: int = 0
    samples: int = 2000
    shipped_limits: bool = True


@dataclass(frozen=True)
class Analysis:
    """Data sets to fit jointly.

    methods: each set's algebraic methods; None for the one that suits its model.
    files: what it was read from, which no output may overwrite.
    """

    title: str
    datasets: tuple[Dataset, ...]
    methods: tuple[tuple[Method, ...] | None, ...]
    settings: Settings = Settings()
    other_limits: tuple[OtherLimit, ...] = ()
    files: tuple[Path, ...] = ()


class _DataEntry(Section):
    source: str
    name: Name | None = None
    element: str | None = None
    unit: str | None = None
    flip: bool = False
    add: list[str] = Field(default=[], max_length=limits.DATA_SETS)
    transitions: list[Name] | None = None
    isotopes: list[State] | None = None
    sources: list[str] | None = None
    reference: Name | None = None
    spurions: int | None = Field(default=None, ge=0, le=limits.TRANSITIONS)
    unexplained: bool | None = None
    terms: list[TermEntry] = Field(default=[], max_length=limits.NUCLEAR_TERMS)
    coefficients: str | None = None
    levels: dict[str, str] | None = None
    x_error: str | float | None = None
    rescale: Rescale | None = None
    drop: list[Name] = Field(default=[], max_length=limits.MEASUREMENTS)
    error: str | None = None
    common_syst: Group | None = None
    syst_offset: bool = False
    isotope_masses: dict[str, str | float] | None = None
    field_shift: dict[str, str | float] | None = None
    mass_shift: dict[str, str | float] | None = None
    factor_correlation: dict[str, float] | None = None
    axis_shift: dict[str, float] | None = None
    computed_factors: dict[str, str] | None = None
    atomic_masses: bool = False
    known_radii: dict[str, str | float] | None = None
    common_radius_error: str | float | None = None
    algebraic: list[Method] | None = None


class _Document(Section):
    format: str
    version: int
    title: str | None = None
    masses: list[str | float] | None = Field(default=None, max_length=limits.MEDIATOR_MASSES)
    headline_mass: str | float | None = None
    sigmas: float = Settings.sigmas
    spin: int | None = None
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
        check_format(document, FORMAT, VERSION, "an analysis")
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
        datasets = []
        for number, entry in enumerate(content.data, start=1):
            with located(f"[[data]] number {number}"):
                datasets.append(_dataset(entry, find, progress))
        headline = content.headline_mass
        settings = Settings(
            masses=None if content.masses is None else tuple(map(mass_in_ev, content.masses)),
            headline_mass=None if headline is None else mass_in_ev(headline),
            sigmas=content.sigmas,
            spin=content.spin,
            seed=content.seed,
            samples=content.samples,
            shipped_limits=content.shipped_limits,
        )
        others = [other for name in content.limits for other in read_other_limits(Path(find(name)))]
    methods = tuple(None if e.algebraic is None else tuple(e.algebraic) for e in content.data)
    title = content.title or path.stem
    return Analysis(title, tuple(datasets), methods, settings, tuple(others), tuple(files))


def _dataset(entry: _DataEntry, find: Callable[[str], str], progress: Progress | None) -> Dataset:
    own = ("source", "name", "add", "terms", "coefficients", "algebraic")
    as_written = {key: value for key, value in entry if key not in own}
    dataset = load(
        find(entry.source),
        add=[find(name) for name in entry.add],
        terms=[term_of(term) for term in entry.terms],
        coefficients=None if entry.coefficients is None else find(entry.coefficients),
        progress=progress,
        **as_written,
    )
    return replace(dataset, name=entry.name or dataset.name)
