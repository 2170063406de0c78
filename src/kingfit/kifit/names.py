"""The names of a run's files: kifit's, which carry the settings, and the short ones beside them."""

from collections.abc import Sequence
from pathlib import Path

from kingfit.base.files import file_stem, uncut_stem
from kingfit.data import Dataset
from kingfit.montecarlo.inputs import row_of
from kingfit.montecarlo.settings import Configuration

# With the settings, a name must stay under the 255 characters of most file systems.
_LONGEST_SET = 90


class Names:
    """Masses are in eV. `name` is that of one data set."""

    def __init__(self, config: Configuration, datasets: Sequence[Dataset]) -> None:
        self._config, self._datasets = config, datasets
        self._sets = "_".join(dataset.name for dataset in datasets)
        self.stem = file_stem(self._sets)
        self.data, self.plots = config.out / "output_data", config.out / "plots"
        self.summary = config.out / f"kifit_{self.stem}.json"

    def place(self, mass: float) -> str:
        """A mass as part of a name: its row in the table of X, or else its value."""
        row = row_of(self._datasets[0], mass)
        return f"{mass:.10g}eV" if row is None else f"x{row}"

    def fit(self, mass: float) -> Path:
        config = self._config
        parts = [
            file_stem(self._sets, _LONGEST_SET),
            f"{config.num_elemsamples_per_alphasample_search}es-search",
            f"{config.num_alphasamples_search}as-search",
            f"{config.search_mode}-search",
        ]
        if config.search_mode == "detlogrid":
            parts.append(f"{config.logrid_frac:g}logridfrac")
        parts += [
            f"{config.num_exp}exps",
            f"{config.num_elemsamples_exp}es-exp",
            f"{config.num_alphasamples_exp}as-exp",
            f"{config.min_percentile:g}minperc",
            f"blocksize{config.block_size}",
        ]
        return self._file("_".join(parts), mass)

    def search(self, mass: float) -> Path:
        return self.data / f"search_output_{self.fit(mass).name}"

    def formula(self, name: str, detstr: str, dim: int, mass: float) -> Path:
        settings = f"{dim}-dim_{detstr}_{self._config.num_det_samples}samples"
        return self._file(f"{file_stem(name, _LONGEST_SET)}_{settings}", mass)

    def short_fit(self, mass: float) -> list[Path]:
        return self._short("fit", self._sets, mass)

    def short_formula(self, name: str, detstr: str, dim: int, mass: float) -> list[Path]:
        return self._short(f"{detstr}{dim}", name, mass)

    def plot_patterns(self, masses: Sequence[float]) -> list[str]:
        """Glob patterns, from the output folder, for all plots of these data and masses."""
        stems = [f"bounds_{self.stem}", f"scan_*_{self.stem}"]
        stems += [f"king_{file_stem(dataset.name)}" for dataset in self._datasets]
        for mass in masses:
            for phase in ("search", "experiments", "blocking"):
                stems.append(f"{phase}_{self.stem}_{self.place(mass)}")
        return [f"{self.plots.name}/{stem}.pdf" for stem in stems]

    def _short(self, kind: str, name: str, mass: float) -> list[Path]:
        """The name to write, and that of kingfit 0.1.0, which cut a long one without a hash."""
        stems = dict.fromkeys([file_stem(name), uncut_stem(name)[:60]])
        return [self._file(f"{kind}_{stem}", mass) for stem in stems]

    def _file(self, beginning: str, mass: float) -> Path:
        return self.data / f"{beginning}_{self.place(mass)}.json"
