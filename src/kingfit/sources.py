"""Reading a source of any kind, with the measurements and the known radii that are added to it."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kingfit.base import remedies
from kingfit.base.states import state
from kingfit.catalogue import measurements
from kingfit.checks.overlap import shared_measurements
from kingfit.data import Dataset, IsotopeMass, KnownRadius, nuclides
from kingfit.data.omission import Omission
from kingfit.errors import InputError, KingfitWarning, located, unknown
from kingfit.formats import typed
from kingfit.formats.dataset_toml import read_dataset_toml
from kingfit.formats.kifit_folder import read_kifit_folder
from kingfit.formats.tables.given_roles import by_column, refuse_unknown
from kingfit.formats.tables.memory import InMemory, is_in_memory
from kingfit.formats.tables.opening import Table, open_table
from kingfit.formats.tables.radii import RmsDifference
from kingfit.formats.tables.reading import (
    Contents,
    Settings,
    read_addition,
    read_models,
    read_radii,
    read_shifts,
)
from kingfit.formats.tables.selection import Selection
from kingfit.formats.tables.shared_errors import sources_in, warn_of_shared_errors
from kingfit.options import DataOptions

Source = str | os.PathLike[str] | Dataset | InMemory


@dataclass(frozen=True)
class Gathered:
    """All that the sources hold.

    differences: of rms radii, which become known radii once the radius itself is known.
    omitted: what was to be left out, and has been already, since a table could not be read with it.
    """

    dataset: Dataset
    differences: tuple[RmsDifference, ...] = ()
    omitted: frozenset[Omission] = frozenset()

    def with_nuclei_of(self, table: Contents) -> "Gathered":
        known = [radius for radius in table.radii if isinstance(radius, KnownRadius)]
        differences = [radius for radius in table.radii if isinstance(radius, RmsDifference)]
        dataset = replace(
            self.dataset,
            known_radii=(*self.dataset.known_radii, *known),
            nuclear_models=(*self.dataset.nuclear_models, *table.models),
        )
        return Gathered(dataset, (*self.differences, *differences), self.omitted | table.omitted)

    def flipped(self) -> "Gathered":
        remark = "every sign reversed, as asked"
        if self.differences or any(known.reference for known in self.dataset.known_radii):
            remark += ": those of the shifts, and those of the changes of radius beside them"
        differences = tuple(difference.flipped() for difference in self.differences)
        return Gathered(remarked(self.dataset.flipped(), remark), differences, self.omitted)


def gather(source: Source, options: DataOptions, masses: Sequence[IsotopeMass]) -> Gathered:
    """`source`, with its signs reversed if asked, and then what the options add to it."""
    columns = options["columns"] or {}
    main = _opened(source, columns, options["element"])
    added = [
        open_table(own, columns, f"table {number}") if is_table(own) else own
        for number, own in enumerate(as_list(options["add"]), start=2)
    ]
    of_radii = [] if options["radii"] is None else [open_table(options["radii"], columns, "radii")]
    of_models = [
        open_table(own, columns, f"model {number}")
        for number, own in enumerate(as_list(options["nuclear_models"]), start=1)
    ]
    tables = [own for own in (main, *added, *of_radii, *of_models) if isinstance(own, Table)]
    refuse_unknown([table.grid.titles for table in tables], columns)
    settings = _settings(options, masses)
    error_sources = {}
    if isinstance(main, Table):
        dataset, contents = read_shifts(main, settings)
        error_sources["the table"] = contents.error_sources
        gathered = Gathered(dataset).with_nuclei_of(contents)
    else:
        gathered = Gathered(main)
    if options["flip"]:
        gathered = gathered.flipped()
    settings = replace(settings, element=gathered.dataset.element or options["element"])
    for extra in added:
        if isinstance(extra, Table):
            contents = read_addition(extra, settings)
            error_sources[extra.place] = contents.error_sources
            gathered = _with_table(gathered, extra, contents)
        else:
            dataset = _joined(gathered.dataset, _read(extra, settings.element))
            gathered = replace(gathered, dataset=dataset)
    for table in of_radii:
        contents = read_radii(table, settings)
        error_sources["the table of radii"] = contents.error_sources
        gathered = _with_table(gathered, table, contents)
    for table in of_models:
        gathered = _with_table(gathered, table, read_models(table, settings.element))
    warn_of_shared_errors(error_sources | _typed_error_sources(options))
    return gathered


def _typed_error_sources(options: DataOptions) -> dict[str, frozenset[object]]:
    return {
        "F or K": typed.error_sources(options["field_shift"], options["mass_shift"]),
        "`known_radii`": typed.error_sources(options["known_radii"]),
        "`isotope_masses`": typed.error_sources(options["isotope_masses"]),
    }


def warn_of_correlated_tables(sources: Sequence[Any]) -> None:
    """The data sets of a joint fit count as independent, whatever their numbers share."""
    tables = {f"table {n}": own for n, own in enumerate(sources, start=1) if is_in_memory(own)}
    if len(tables) > 1:
        grids = {name: open_table(table, {}, name).grid for name, table in tables.items()}
        warn_of_shared_errors({name: sources_in(grid) for name, grid in grids.items()})


def is_table(source: object) -> bool:
    """Whether `source` is a table, the one kind that may not know its element and unit."""
    if not isinstance(source, str | os.PathLike):
        return is_in_memory(source)
    # Unlike Path's, these tests say no to a name that the system refuses, and do not raise.
    is_file = os.path.exists(source) and not os.path.isdir(source)  # noqa: PTH110, PTH112
    return is_file and Path(source).suffix.lower() != ".toml"


def as_list(given: Any) -> list[Any]:
    """A list, also from None, or from a lone name or table, which is not to be taken apart."""
    if isinstance(given, str | int | os.PathLike | Dataset) or is_in_memory(given):
        return [given]
    return [] if given is None else list(given)


def columns_of_each(tables: Sequence[Any], columns: Mapping[Any, str]) -> list[dict[Any, str]]:
    """For each of several tables, those of the roles in `columns` whose headings it has."""
    titles = [open_table(table, columns).grid.titles for table in tables]
    refuse_unknown(titles, columns)
    return [
        {name: role for name, role in columns.items() if by_column(own, {name: role})}
        for own in titles
    ]


def remarked(dataset: Dataset, *remarks: str) -> Dataset:
    return replace(dataset, remarks=(*dataset.remarks, *remarks))


def _settings(options: DataOptions, masses: Sequence[IsotopeMass]) -> Settings:
    selection = Selection(
        [str(name) for name in as_list(options["transitions"])],
        [state(isotope) for isotope in as_list(options["isotopes"])],
        as_list(options["sources"]),
        list(_omissions(options)),
    )
    error = _one_error(options["error"], options["unit"])
    return Settings(
        options["element"], options["unit"], error, options["unweighted"], masses, selection
    )


def _omissions(options: DataOptions) -> Iterator[Omission]:
    for text in as_list(options["drop"]):
        # What cannot be read is refused later, with the name of the data set.
        with suppress(InputError):
            yield typed.omission(text, None)


def _one_error(error: str | float | None, unit: str | None) -> float | None:
    with located("the error for all values"):
        size = None if error is None else typed.quantity(error, unit or "").value
        if size is not None and size <= 0:
            raise InputError(f"{error} is not positive")
    return size


def _opened(source: Any, columns: Mapping[Any, str], element: str | None) -> Table | Dataset:
    return open_table(source, columns) if is_table(source) else _read(source, element)


def _read(source: object, element: str | None) -> Dataset:
    """Any source but a table."""
    if isinstance(source, Dataset):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"cannot read data from this {type(source).__name__}: give a file, a catalogue name, "
            "a DataFrame, an astropy table, a dictionary of columns or a list of dictionaries, in "
            "which a value with its error is a tuple"
        )
    path = Path(source)
    if os.path.isdir(source):  # noqa: PTH112
        return read_kifit_folder(path, element=element)
    if os.path.exists(source):  # noqa: PTH110
        return read_dataset_toml(path, element=element)
    name = os.fspath(source)
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{name}: there is no such file or folder")
    if name not in measurements.names():
        raise unknown("file, folder or catalogue name", name, measurements.names())
    dataset = measurements.load(name)
    if element is not None and nuclides.element(element).symbol != dataset.element:
        raise InputError(f"{name} is a set of {dataset.element}, not {element}")
    return dataset


def _with_table(gathered: Gathered, table: Table, contents: Contents) -> Gathered:
    dataset = gathered.dataset
    if contents.dataset is not None:
        dataset = _joined(dataset, contents.dataset)
    elif dataset.element is None:
        raise InputError(
            f"{table.place}: values of nuclei need an element: " + remedies.GIVE_ELEMENT
        )
    else:
        dataset = remarked(dataset, *(f"{table.name}: " + own for own in contents.remarks))
    return replace(gathered, dataset=dataset).with_nuclei_of(contents)


def _joined(dataset: Dataset, extra: Dataset) -> Dataset:
    if shared := shared_measurements(extra, dataset):
        warnings.warn(
            f"{len(shared)} of the measurements of {extra.name} are already in {dataset.name}, "
            "and now count twice",
            KingfitWarning,
            stacklevel=5,
        )
    if extra.coefficients is not None or extra.terms or extra.spurions or extra.unexplained:
        warnings.warn(
            f"only the shifts of {extra.name} are added to {dataset.name}, not its X or its model",
            KingfitWarning,
            stacklevel=5,
        )
    added = f"added {len(extra.shifts)} shifts from {extra.name}"
    new = [name for name in extra.names if name not in dataset.names]
    if new:
        added += f", with the new transitions {', '.join(new)}"
    return remarked(dataset.extended(extra), added, *extra.remarks)
