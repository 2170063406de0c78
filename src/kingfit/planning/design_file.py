"""The TOML file of a design, the shipped examples, and what the planning tools accept as data."""

import os
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any, Unpack

from pydantic import Field

from kingfit.base import limits
from kingfit.data import Dataset, Measured, Transition
from kingfit.errors import InputError, located, unknown
from kingfit.formats.dataset_toml import schema
from kingfit.formats.dataset_toml.coefficients import coefficients_from_section
from kingfit.formats.dataset_toml.quantities import hertz_per, value_and_error
from kingfit.formats.dataset_toml.reading import masses_from_section
from kingfit.formats.documents import read_toml, validated
from kingfit.formats.versions import Format
from kingfit.loading import load
from kingfit.options import DataOptions
from kingfit.planning.designs import assuming, design
from kingfit.planning.precision import error_in_hertz
from kingfit.sources import Source

DESIGN = Format("kingfit-design", "a design")
EXAMPLES = ("example-ca", "example-ba")


class _Transition(schema.TransitionEntry):
    precision: str | float


class _Document(schema.Section):
    format: str
    version: int
    name: schema.Name
    element: str
    assumptions: list[str] = Field(default=[], max_length=100)
    reference: schema.Isotope | None = Field(default=None, alias="A_ref")
    radii: list[schema.NuclearValue] = Field(alias="radii_fm2", max_length=limits.ISOTOPES)
    transitions: list[_Transition] = Field(min_length=1, max_length=limits.TRANSITIONS)
    masses: schema.MassesSection | None = None
    coefficients: schema.CoefficientsSection | None = None


def example_text(name: str) -> str:
    """The design file of one of EXAMPLES."""
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    return (files("kingfit.planning") / "examples" / f"{name}.toml").read_text(encoding="utf-8")


def is_design(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and read_toml(path).get("format") == DESIGN.name


def resolve(source: Source) -> Source:
    """The data set of a design file or an example's name; any other source as it is."""
    if not isinstance(source, str | os.PathLike):
        return source
    if os.path.isfile(source):  # noqa: PTH113 (Path's test raises for a name that is too long)
        path = Path(source)
        return _dataset(read_toml(path), path) if is_design(path) else source
    if source in EXAMPLES:
        with as_file(files("kingfit.planning") / "examples" / f"{source}.toml") as path:
            return resolve(path)
    return source


def load_planned(source: Source, **options: Unpack[DataOptions]) -> Dataset:
    """As `kingfit.load`, which here also takes a design file or an example's name."""
    return load(resolve(source), **options)


def _dataset(document: dict[str, Any], path: Path) -> Dataset:
    with located(path):
        document = DESIGN.current(document)
    content = validated(_Document, {"name": path.stem, **document}, path)
    with located(path):
        radii = {entry.isotope: entry.value for entry in content.radii}
        if len(radii) < len(content.radii):
            raise InputError("radii_fm2 lists an isotope twice")
        transitions, precision = [], {}
        for entry in content.transitions:
            with located(f"transition {entry.name!r}"):
                transitions.append(_transition(entry))
                precision[entry.name] = error_in_hertz(entry.precision)
        masses, table = None, None
        if content.masses is not None:
            masses = masses_from_section(content.masses, content.element)
        if content.coefficients is not None:
            table = coefficients_from_section(content.coefficients, path.parent, list(precision))
        dataset = design(
            content.element,
            transitions,
            radii,
            precision,
            reference=content.reference,
            masses=masses,
            coefficients=table,
            name=content.name,
        )
    return assuming(dataset, *content.assumptions)


def _transition(entry: _Transition) -> Transition:
    """Unlike in a data set, F and K need no error here."""

    def factor(quantity: schema.QuantityWithUnit | None, suffix: str) -> Measured | None:
        if quantity is None:
            return None
        value, error = value_and_error(quantity, hertz_per(quantity.unit, suffix))
        return Measured(value, error or 0.0)

    factors = factor(entry.field_shift, "/fm^2"), factor(entry.mass_shift, " u")
    return Transition(entry.name, entry.species, entry.levels, *factors, entry.description)
