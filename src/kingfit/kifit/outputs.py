"""Writing and reading a run's files, and `runner.config`, through which kifit's scripts do so."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr

from kingfit.data import Dataset
from kingfit.engine.electronic import table_of
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.checkpoint import Digest
from kingfit.kifit import records, short_formulas
from kingfit.kifit.names import Names
from kingfit.kifit.output_folder import Folder
from kingfit.montecarlo.determinants import Determinant, determinant
from kingfit.montecarlo.inputs import row_of
from kingfit.montecarlo.monte_carlo import MassFit, data_digest
from kingfit.montecarlo.settings import Configuration


class Paths:
    """The files of these settings and data sets. `x` is a row of the first set's table of X."""

    def __init__(self, config: Configuration, datasets: Sequence[Dataset]) -> None:
        self._config, self._datasets = config, datasets
        self.names, self.folder = Names(config, datasets), Folder(config.out)
        self._inputs = data_digest(datasets, config)

    def read_fit_output(self, x: int) -> dict[str, Any]:
        """The fit at one mass, under kifit's keys, with lists of numbers as arrays."""
        return records.with_arrays(self._fit_record(self._mass(x))[1])

    def read_det_output(self, detstr: str, dim: int, x: int, elem: str = "") -> dict[str, Any]:
        """A formula at one mass, likewise. `elem` chooses among several data sets."""
        mass = self._mass(x)
        found = [
            record
            for dataset in self._datasets
            if elem in ("", dataset.name)
            and (record := self._formula_record(dataset, detstr, dim, mass))
        ]
        if not found:
            path = self.names.formula(elem or self._datasets[0].name, detstr, dim, mass)
            raise _not_found(path, path.exists())
        if len(found) > 1:
            message = f"several data sets have this formula: reading {found[0]['elem']}; set elem"
            warnings.warn(message, KingfitWarning, stacklevel=2)
        return records.with_arrays(found[0])

    def read_fit(self, mass: float) -> MassFit:
        """The fit at a mass in eV."""
        return records.fit_in(*self._fit_record(mass))

    def write_fit(self, fit: MassFit) -> None:
        """The files of the fit and of its search."""
        mass, names = fit.mediator_mass, self.names
        whole, search = records.fit_texts(fit, row_of(self._datasets[0], mass), self._inputs.text)
        self.folder.write(names.fit(mass), whole, also=names.short_fit(mass)[0])
        self.folder.write(names.search(mass), search)

    def write_formula(self, formula: Determinant) -> None:
        """A formula's files at each of its masses."""
        inputs = self._formula_inputs(formula.dataset).text
        for row, mass in enumerate(formula.bound.masses.tolist()):
            which = formula.bound.name, formula.name, formula.bound.dim, mass
            record = {"x_ind": row_of(self._datasets[0], mass), **formula.record(row)}
            self.folder.write(self.names.formula(*which), records.formula_text(record, inputs))
            short = short_formulas.text(record, formula.order)
            self.folder.write(self.names.short_formula(*which)[0], short)

    def _mass(self, x: int) -> float:
        grid = table_of(self._datasets[0]).mediator_masses
        if not 0 <= x < grid.size:
            raise InputError(f"the table of X has the rows 0 to {grid.size - 1}, and not {x}")
        return float(grid[x])

    def _versions(self, *paths: Path) -> list[Path]:
        return [version for path in paths for version in self.folder.versions(path)]

    def _fit_record(self, mass: float) -> tuple[Path, dict[str, Any]]:
        paths = self._versions(self.names.fit(mass), *self.names.short_fit(mass))
        for path in paths:
            record = records.read_record(path)
            if self._inputs.matches(record.get("inputs")):
                return path, record
        raise _not_found(paths[0] if paths else self.names.fit(mass), bool(paths))

    def _formula_inputs(self, dataset: Dataset) -> Digest:
        config = self._config
        settings = Configuration(num_sigmas=config.num_sigmas, seed=config.seed)
        return data_digest([dataset], settings)

    def _formula_record(
        self, dataset: Dataset, detstr: str, dim: int, mass: float
    ) -> dict[str, Any] | None:
        which, inputs = (dataset.name, detstr, dim, mass), self._formula_inputs(dataset)
        for path in self._versions(self.names.formula(*which)):
            record = records.read_record(path, records.FORMULA_VERSION)
            if inputs.matches(record.get("inputs")) and records.is_at(record, mass):
                return record
        for path in self._versions(*self.names.short_formula(*which)):
            formula = determinant(dataset, detstr, dim, [mass], self._config)
            recomputed = {"x_ind": row_of(self._datasets[0], mass), **formula.record(0)}
            if upgraded := short_formulas.upgraded(path, recomputed, formula.order):
                return upgraded
        return None


def _not_found(path: Path, exists: bool) -> InputError:
    if exists:
        return InputError(f"{path} was made from other data or settings: run the fit again")
    return InputError(f"{path} is missing: run the fit with this configuration first")


class RunConfig(Configuration):
    """A Runner's settings, with what kifit's scripts look for beside them."""

    _params: Configuration = PrivateAttr()
    _paths: Paths = PrivateAttr()
    _rows: list[list[int]] = PrivateAttr()

    @classmethod
    def of(
        cls, params: Configuration, datasets: Sequence[Dataset], *masses: Sequence[float]
    ) -> "RunConfig":
        """`masses`: those of the fit, and those of the formulas, in eV."""
        config = cls.model_construct(params.model_fields_set, **dict(params))
        config._params, config._paths = params, Paths(params, datasets)
        rows = ([row_of(datasets[0], mass) for mass in chosen] for chosen in masses)
        config._rows = [[row for row in chosen if row is not None] for chosen in rows]
        return config

    @property
    def params(self) -> Configuration:
        """The settings as they were given."""
        return self._params

    @property
    def paths(self) -> Paths:
        """Reads the run's files."""
        return self._paths

    @property
    def x_vals_fit(self) -> list[int]:
        """The rows of the table of X that are fitted."""
        return list(self._rows[0])

    @property
    def x_vals_det(self) -> list[int]:
        """The rows to which the formulas are applied."""
        return list(self._rows[1])
