"""What the files under output_data/ hold: one mass each, with kifit's keys."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kingfit.base.files import read_bytes
from kingfit.data.coefficients import SAME_MASS
from kingfit.errors import InputError
from kingfit.montecarlo.experiments import Experiments
from kingfit.montecarlo.monte_carlo import MassFit
from kingfit.montecarlo.search import Search

FIT_VERSION = 1
FORMULA_VERSION = 2
SUMMARY_VERSION = 2
_LARGEST_BYTES = 150_000_000


def fit_texts(fit: MassFit, x_ind: int | None, inputs: str) -> tuple[str, str]:
    """The fit's file and its search's. `inputs` is the digest of the data and the settings."""
    common = {
        "version": FIT_VERSION,
        "inputs": inputs,
        "mass_eV": fit.mediator_mass,
        "x_ind": x_ind,
        "nsigmas": fit.sigmas,
    }
    results = {
        **fit.interval.as_dict(),
        "block_size": fit.block_size,
        "delchisq_crit": fit.experiments.critical,
    }
    search = {
        "alpha_search": fit.search.best,
        "sig_alpha_search": fit.search.spread,
        "alphas_search": fit.search.alphas,
        "delchisqs_search": fit.search.delta_chi2,
    }
    experiments = {
        "alphas_exp": fit.experiments.alphas,
        "delchisqs_exp": fit.experiments.delta_chi2,
    }
    whole = common | results | search | experiments
    return "".join(_pieces(whole)), "".join(_pieces(common | search))


def formula_text(record: dict[str, Any], inputs: str) -> str:
    """A formula's file. As in kifit, and against strict JSON, NaN stands for no number."""
    whole = {"version": FORMULA_VERSION, "inputs": inputs, **_with_nan(record)}
    return "".join(_pieces(whole, allow_nan=True))


def is_at(record: dict[str, Any], mass: float) -> bool:
    """Whether a file is for this mass in eV; in another run, its row may mean another."""
    stored = record.get("mass_eV")
    return isinstance(stored, float) and math.isclose(stored, mass, rel_tol=2 * SAME_MASS)


def with_arrays(record: dict[str, Any]) -> dict[str, Any]:
    """A file's content as scripts compute with it."""
    return {
        key: np.array(value) if isinstance(value, list) and key != "subsets" else value
        for key, value in _with_nan(record).items()
    }


def _with_nan(record: dict[str, Any]) -> dict[str, Any]:
    def number(value: Any) -> Any:
        return math.nan if value is None else value

    return {
        key: list(map(number, value)) if isinstance(value, list) else number(value)
        for key, value in record.items()
    } | {"x_ind": record.get("x_ind")}


def _pieces(record: dict[str, Any], *, allow_nan: bool = False) -> Iterator[str]:
    """JSON with a line for each key. Indenting each of a million numbers would be slow."""
    for index, (key, value) in enumerate(record.items()):
        yield f'{"," if index else "{"}\n "{key}": '
        yield json.dumps(value, allow_nan=allow_nan, default=np.ndarray.tolist)
    yield "\n}\n"


def read_record(path: Path, version: int = FIT_VERSION) -> dict[str, Any]:
    """The content of a file of this `version`."""
    content = read_bytes(path, _LARGEST_BYTES)
    try:
        record: dict[str, Any] = json.loads(content)
        found = record["version"]
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(f"{path} is damaged, or not a file of kingfit's: run again") from None
    if found != version:
        raise InputError(
            f"{path} has version {found}, and this kingfit reads version {version}: upgrade kingfit"
        )
    return record


def read_fit(path: Path) -> MassFit:
    """The fit in a file."""
    return fit_in(path, read_record(path))


def fit_in(path: Path, record: dict[str, Any]) -> MassFit:
    """The fit in the content of the file `path`."""
    try:
        search, experiments = (
            np.array([record[f"alphas_{phase}"], record[f"delchisqs_{phase}"]], dtype=float)
            for phase in ("search", "exp")
        )
        if (search.ndim, experiments.ndim) != (2, 3) or not search.size * experiments.size:
            raise ValueError("the lists of alphas are empty or wrongly nested")
        return MassFit(
            float(record["mass_eV"]),
            Search(*search),
            Experiments(experiments[0], experiments[1], float(record["delchisq_crit"])),
            max(int(record["block_size"]), 1),
            float(record["nsigmas"]),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a fit file of kingfit's ({error!r})") from None
