"""The settings of a run, under kifit's names: each is a flag and a key of the configuration."""

import argparse
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn, Self, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from kingfit.base import limits
from kingfit.errors import InputError, unknown
from kingfit.formats.documents import read_json, validated
from kingfit.montecarlo.build import GammaMean
from kingfit.montecarlo.likelihood import CovarianceMethod, Decomposition

# Samples are streamed, so only patience limits them. Each (alpha, Delta chi2) point is kept.
_MOST_SAMPLES = 10**9
_MOST_POINTS = 2_000_000


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Real = Annotated[float, BeforeValidator(_not_boolean)]
Dimension = Annotated[Whole, Field(ge=3)]


def _key(default: Any, description: str, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


class Settings(BaseModel):
    """The hyperparameters of the Monte Carlo fit, with kifit's defaults."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    search_mode: Literal["detlogrid", "globalogrid"] = _key(
        "detlogrid", "detlogrid (around the algebraic bounds) or globalogrid"
    )
    logrid_frac: Real = _key(5.0, "decades by which detlogrid is widened each way", ge=0, le=20)
    num_alphasamples_search: Whole = _key(1000, "alphas in the search", ge=4, le=100_000)
    num_elemsamples_per_alphasample_search: Whole = _key(
        100, "samples at each alpha of the search", ge=1, le=_MOST_SAMPLES
    )
    num_exp: Whole = _key(10, "experiments", ge=1)
    num_alphasamples_exp: Whole = _key(100, "alphas in each experiment", ge=2)
    num_elemsamples_exp: Whole = _key(
        100, "samples at each alpha of an experiment", ge=1, le=_MOST_SAMPLES
    )
    block_size: Whole = _key(10, "experiments in a block", ge=1)
    min_percentile: Real = _key(1.0, "percentile that Delta chi2 is counted from", ge=0, le=100)
    num_sigmas: Real = _key(
        2.0, "confidence level, in standard deviations", ge=0.01, le=limits.SIGMAS
    )
    exact_covariance: bool = _key(False, "use the exact covariance of (K_perp, phi), not kifit's")
    gamma_mean: GammaMean = _key("weighted", "mean of gamma: weighted or symmetric")
    distance_covariance: CovarianceMethod = _key(
        "sampling", "covariance of the distances: by sampling, or by linear propagation"
    )
    decomposition: Decomposition = _key("cholesky", "of that covariance: cholesky or spectral")
    regulator: Real = _key(0.0, "added to its diagonal, in (Hz u)^2", ge=0, le=1e100)
    seed: Whole = _key(0, "seed of the random numbers", ge=0)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.block_size > self.num_exp:
            raise ValueError(
                f"block_size is {self.block_size}, larger than the {self.num_exp} experiments "
                "of num_exp"
            )
        points = self.num_exp * self.num_alphasamples_exp
        limits.check("alphas (num_exp times num_alphasamples_exp)", points, _MOST_POINTS)
        return self

    def changed(self, /, **keys: Any) -> "Settings":
        """The hyperparameters alone, with `keys` changed and checked."""
        kept = {name: getattr(self, name) for name in Settings.model_fields}
        return validated(Settings, kept | keys, "settings")


class Configuration(Settings):
    """The hyperparameters, and what to run them on."""

    element_list: tuple[str, ...] = _key((), "the data sets to combine: folders, or any DATA")
    reference_transitions: tuple[Whole | str, ...] = _key(
        (), "each data set's reference transition, by column from 0 or by name"
    )
    x0_fit: tuple[Whole, ...] = _key((), "masses to fit, as rows of the table of X, from 0")
    x0_det: tuple[Whole, ...] = _key((), "masses for the algebraic formulas, likewise")
    mphivar_fit: bool = _key(False, "fit at every mass of the table")
    mphivar_det: bool = _key(False, "apply the algebraic formulas at every mass")
    gkp_dims: tuple[Dimension, ...] = _key((), "pairs in the generalised King plot formula")
    nmgkp_dims: tuple[Dimension, ...] = _key((), "pairs in its no-mass form")
    proj_dims: tuple[Dimension, ...] = _key((), "pairs in the projection formula")
    num_det_samples: Whole = _key(100, "samples for their errors", ge=20, le=limits.SAMPLES)
    showalldetbounds: bool = _key(False, "plot the bounds of every subset")
    showalldetvals: bool = _key(False, "plot the value of every subset")
    showbestdetbounds: bool = _key(False, "mark the most stringent bounds at each mass")
    verbose: bool = _key(False, "report each mass as it finishes")
    scan: tuple[bool | int | float | str, ...] = _key(
        (), "a hyperparameter and values for it: also fit the first mass with each"
    )
    mass: tuple[Real | str, ...] = _key((), "masses for both, as in 1keV")
    data_dir: Path | None = _key(None, "where the folders are")
    out: Path = _key(Path("results"), "folder for output_data/ and plots/")
    workers: Whole | None = _key(None, "processes to use", ge=1)
    scheduler: str | None = _key(None, "address of a Dask scheduler")

    def scanned(self) -> list[Settings]:
        """The hyperparameters for each value of `scan`."""
        if len(self.scan) == 1:
            raise InputError("scan needs a hyperparameter and its values, as in: num_exp 50 100")
        return [self.changed(**{str(self.scan[0]): value}) for value in self.scan[1:]]


_LISTS = {
    name for name, key in Configuration.model_fields.items() if get_origin(key.annotation) is tuple
}


class RunParams(Configuration):
    """kifit's parameters: from a JSON file and keywords, which override it.

    With neither, they come from the command line, as in kifit.
    """

    def __init__(self, configuration_file: str | Path | None = None, **keys: Any) -> None:
        if configuration_file is None and not keys:
            keys = parse_flags(None)
            configuration_file = keys.pop("configuration_file", None)
        given = {
            key: value for key, value in keys.items() if value is not None or key not in _LISTS
        }
        super().__init__(**dict(configure(configuration_file, given)))


def configure(file: str | Path | None, keys: Mapping[str, Any]) -> Configuration:
    """The configuration of a JSON file, in which comments are allowed, overridden by `keys`."""
    if file is None:
        return validated(Configuration, dict(keys), "settings")
    document = read_json(Path(file), lenient=True)
    if not isinstance(document, dict):
        raise InputError(f"{file}: should hold keys and values, in braces")
    given = {key: value for key, value in document.items() if value is not None}
    place = f"{file}, or the settings beside it" if keys else file
    return validated(Configuration, given | dict(keys), place)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def parse_flags(arguments: Sequence[str] | None) -> dict[str, Any]:
    """The keys that kifit's flags set, unchecked; None reads the script's command line."""
    parser = _Parser(allow_abbrev=False, argument_default=argparse.SUPPRESS)
    parser.add_argument("--configuration_file", "--config")
    for name, field in Configuration.model_fields.items():
        spellings = dict.fromkeys([f"--{name}", f"--{name.replace('_', '-')}"])
        kind: dict[str, Any] = {}
        if field.annotation is bool:
            kind = {"nargs": "?", "const": True}
        elif name in _LISTS:
            kind = {"nargs": "+", "action": "extend"}
        parser.add_argument(*spellings, help=field.description, **kind)
    parsed, others = parser.parse_known_args(arguments)
    for word in others:
        if not word.startswith("-"):
            raise InputError(f"{word!r} follows no flag; data sets go after --element_list")
        raise unknown("flag", word, (f"--{name}" for name in Configuration.model_fields))
    return vars(parsed)


def flags_help(omitted: Collection[str]) -> str:
    """A line on each key but the `omitted` ones, with its default."""
    lines = []
    for name, field in Configuration.model_fields.items():
        if name in omitted:
            continue
        many = name in _LISTS
        shape = "" if field.annotation is bool else " VALUE..." if many else " VALUE"
        default = "" if field.default in (None, ()) or not shape else f" ({field.default})"
        lines += [f"  --{name}{shape}", f"        {field.description}{default}"]
    return "\n".join(lines)
