"""kifit's Runner: a configuration in, files and plots out."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

import numpy as np

from kingfit.base.files import file_stem, prepare_folder, strict_json, write_atomically
from kingfit.base.leftovers import warn_of_leftovers
from kingfit.base.summary import Table
from kingfit.base.units import format_mass
from kingfit.data import Dataset
from kingfit.errors import ConvergenceError, InputError, KingfitWarning
from kingfit.formats.checkpoint import digest, kept_until_done
from kingfit.joint_loading import load_each
from kingfit.kifit import records
from kingfit.kifit.outputs import RunConfig
from kingfit.methods.bound.fit import fit as profile_fit
from kingfit.methods.bound.result import FitPoint
from kingfit.methods.line.fit import fit_line
from kingfit.montecarlo import inputs
from kingfit.montecarlo.determinants import Determinant, determinants
from kingfit.montecarlo.monte_carlo import MassFit, MonteCarlo, run_in_turn
from kingfit.montecarlo.result import NONE_ACCEPTED, KifitResult, Point, Scan
from kingfit.montecarlo.settings import Configuration, RunParams
from kingfit.options import DataOptions, takes_options
from kingfit.parallel import Pool, Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHECKPOINT = "kifit.checkpoint"
_MASSES_PLOTTED = 3

Value = TypeVar("Value")


class Runner:
    """Runs what `params` ask for. Making one reads the data and checks every setting.

    datasets: these, in place of those that `element_list` names.
    run_params: kifit's name for `params`.
    """

    @takes_options()
    def __init__(
        self,
        params: Configuration | None = None,
        datasets: Sequence[Dataset] | None = None,
        *,
        run_params: Configuration | None = None,
        **options: Unpack[DataOptions],
    ) -> None:
        params = _one_of(params=params, run_params=run_params)
        if not datasets:
            datasets = load_each(inputs.sources(params.element_list, params.data_dir), options)
        elif options:
            datasets = load_each(datasets, options)
        ordered = inputs.with_references(datasets, params.reference_transitions)
        self.datasets = [inputs.linear_model(dataset) for dataset in ordered]
        self.name = " + ".join(dataset.name for dataset in self.datasets)
        masses, self._algebraic_masses = inputs.chosen_masses(self.datasets, params)
        chosen = masses.tolist(), self._algebraic_masses.tolist()
        self.config = RunConfig.of(params, self.datasets, *chosen)
        self._paths, self._names = self.config.paths, self.config.paths.names
        self._fits = [MonteCarlo(self.datasets, masses, params)] if masses.size else []
        self._scanned = self._scan_fits()
        if self._fits and not params.exact_covariance:
            for dataset, geometry in zip(self.datasets, self._fits[0].geometries, strict=True):
                inputs.warn_if_steep(dataset, geometry)

    def run(self) -> KifitResult:
        """Compute, write the files, draw the King plots and the bounds, and print the result."""
        prepare_folder(self._names.plots)
        result = self._compute(plots=False, progress=None)
        self._plot_summary(result)
        self.generate_all_King_plots()
        self._warn(result)
        print(result)
        return result

    def compute(self, *, plots: bool = False, progress: Progress | None = None) -> KifitResult:
        """`run` without printing or plots. With `plots`, draw all, at up to three masses."""
        result = self._compute(plots=plots, progress=progress)
        if plots:
            self._plot_summary(result)
            self.generate_all_King_plots()
        self._warn(result)
        return result

    def _compute(self, *, plots: bool, progress: Progress | None) -> KifitResult:
        """Compute and write the result. With `plots`, draw the phases of the fit as it goes."""
        prepare_folder(self._names.data)
        if plots:
            prepare_folder(self._names.plots)
        formulas = self._determinants()
        if not (formulas or self._fits):
            raise InputError("there is nothing to compute: no formula applies, and x0_fit is empty")
        profiles, notes = self._profiles()
        fits = [*self._fits, *self._scanned]
        plotted = np.linspace(0, len(profiles) - 1, _MASSES_PLOTTED if plots else 0).round()
        journal = self.config.out / CHECKPOINT
        with (
            Pool(self.config.workers, self.config.scheduler) as pool,
            kept_until_done(journal, digest([fit.digest for fit in fits])) as checkpoint,
        ):
            found = run_in_turn(fits, pool, checkpoint, progress)
            points = []
            for row, (profile, fit) in enumerate(zip(profiles, found, strict=False)):
                points.append(self._point(fit, profile))
                self._write(fit, points[-1])
                if row in plotted:
                    self._plot_phases(fit)
            if points and not any(point.interval.blocks for point in points):
                raise ConvergenceError(NONE_ACCEPTED)
            result = self._result(points, notes, formulas, self._scan(found))
            self._write_summary(result)
        return result

    def _warn(self, result: KifitResult) -> None:
        """Raise the result's warnings, and name any plots of the result that it has replaced."""
        for warning in result.warnings():
            warnings.warn(warning, KingfitWarning, stacklevel=3)
        folder = self._paths.folder
        if self._names.summary in folder.changed:
            patterns = self._names.plot_patterns([point.mass_eV for point in result.points])
            warn_of_leftovers(self.config.out, patterns, folder.written)

    def generate_all_King_plots(self) -> list[Path]:
        """Draw each data set's King plots."""
        from kingfit.presentation.figures.king import king_plot

        return [
            self._save(king_plot(fit_line(dataset)), f"king_{file_stem(dataset.name)}")
            for dataset in self.datasets
        ]

    def generate_all_alphaNP_ll_plots(self) -> list[Path]:
        """Draw the search, the experiments and the blocking at each mass, from a run's files."""
        return [path for fit in self._stored() for path in self._plot_phases(fit)]

    def generate_mphi_alphaNP_plot(self) -> Path:
        """Draw the bounds over mass, from a run's files, beside the algebraic ones."""
        profiles, notes = self._profiles()
        points = list(map(self._point, self._stored(), profiles))
        return self._plot_summary(self._result(points, notes, self._determinants(), None))[0]

    def print_relative_uncertainties(self) -> None:
        """Print the relative error of each shift and each mass."""
        rows = (row for dataset in self.datasets for row in inputs.relative_uncertainties(dataset))
        print(Table(("data set", "input", "relative error"), tuple(rows)).as_text())

    def dump_config(
        self,
        path: str | Path | None = None,
        overwrite: bool = False,
        *,
        filepath: str | Path | None = None,
    ) -> dict[str, Any]:
        """Write the whole configuration as JSON, and return it. kifit calls `path` `filepath`."""
        path = Path(_one_of(path=path, filepath=filepath))
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists: pass overwrite=True to replace it")
        keys = self.config.model_dump(mode="json")
        keys["reference_transitions"] = keys["reference_transitions"] or None
        write_atomically(path, strict_json(keys))
        return keys

    def load_config(
        self, path: str | Path | None = None, *, configuration_file: str | Path | None = None
    ) -> None:
        """Take the configuration of a JSON file, given under either name, in place of this one."""
        path = _one_of(path=path, configuration_file=configuration_file)
        vars(self).update(vars(Runner(RunParams(path))))

    def _scan_fits(self) -> list[MonteCarlo]:
        scanned = self.config.scanned()
        if scanned and not self._fits:
            raise InputError("a scan needs a mass to fit: set x0_fit")
        return [MonteCarlo(self.datasets, self._fits[0].masses[:1], one) for one in scanned]

    def _scan(self, found: Iterator[MassFit]) -> Scan | None:
        if not self._scanned:
            return None
        name = str(self.config.scan[0])
        values = tuple(getattr(fit.settings, name) for fit in self._scanned)
        mass = float(self._fits[0].masses[0])
        return Scan(name, mass, values, tuple(fit.interval for fit in found))

    def _determinants(self) -> tuple[Determinant, ...]:
        return determinants(self.datasets, self._algebraic_masses, self.config)

    def _profiles(self) -> tuple[Sequence[FitPoint], tuple[str, ...]]:
        if not self._fits:
            return (), ()
        masses = self._fits[0].masses
        try:
            bound = profile_fit(self.datasets, masses, sigmas=self.config.num_sigmas)
        except ConvergenceError as error:
            return [FitPoint(mass, "not_converged") for mass in masses.tolist()], (str(error),)
        return bound.points, bound.notes()

    def _point(self, fit: MassFit, profile: FitPoint) -> Point:
        mass = fit.mediator_mass
        return Point(mass, inputs.row_of(self.datasets[0], mass), fit.interval, profile)

    def _result(
        self,
        points: Sequence[Point],
        notes: tuple[str, ...],
        formulas: tuple[Determinant, ...],
        scan: Scan | None,
    ) -> KifitResult:
        return KifitResult(self.name, self.config.changed(), tuple(points), notes, formulas, scan)

    def _stored(self) -> Iterator[MassFit]:
        for fit in self._fits:
            for mass in fit.masses.tolist():
                yield self._paths.read_fit(mass)

    def _write(self, fit: MassFit, point: Point) -> None:
        self._paths.write_fit(fit)
        if self.config.verbose and sys.stderr is not None:
            lower, upper = fit.search.window
            print(
                f"{format_mass(point.mass_eV)}: searched {lower:.3g} to {upper:.3g}, found "
                f"{point.interval.lower:.3g} to {point.interval.upper:.3g}",
                file=sys.stderr,
            )

    def _write_summary(self, result: KifitResult) -> None:
        for formula in result.determinants:
            self._paths.write_formula(formula)
        summary = {"version": records.SUMMARY_VERSION, **result.as_dict()}
        self._paths.folder.write(self._names.summary, strict_json(summary))

    def _save(self, figure: "Figure", stem: str) -> Path:
        from kingfit.presentation.figures.style import render_all

        content = render_all(figure, ["pdf"])["pdf"]
        return self._paths.folder.write(self._names.plots / f"{stem}.pdf", content)

    def _plot_phases(self, fit: MassFit) -> list[Path]:
        from kingfit.presentation.figures.monte_carlo_phases import (
            blocking_plot,
            experiments_plot,
            search_plot,
        )

        plots = {"search": search_plot}
        if fit.interval.blocks:
            plots |= {"experiments": experiments_plot, "blocking": blocking_plot}
        ending = f"{self._names.stem}_{self._names.place(fit.mediator_mass)}"
        return [self._save(draw(fit, self.name), f"{k}_{ending}") for k, draw in plots.items()]

    def _plot_summary(self, result: KifitResult) -> list[Path]:
        from kingfit.presentation.figures.monte_carlo import bounds_plot, scan_plot

        paths = [self._save(bounds_plot(result, self.config), f"bounds_{self._names.stem}")]
        if result.scan is not None:
            figure = scan_plot(result.scan, self.name)
            paths.append(self._save(figure, f"scan_{result.scan.name}_{self._names.stem}"))
        return paths


def _one_of(**spellings: Value | None) -> Value:
    given = [value for value in spellings.values() if value is not None]
    if len(given) != 1:
        raise TypeError(f"give one of {' and '.join(spellings)}")
    return given[0]
