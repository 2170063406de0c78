"""The files under output_data/: one for each mass, with kifit's keys."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kingfit.base.files import write_atomically
from kingfit.errors import InputError
from kingfit.formats.documents import read_json
from kingfit.montecarlo.experiments import Experiments
from kingfit.montecarlo.monte_carlo import MassFit
from kingfit.montecarlo.search import Search

VERSION = 1
_LARGEST_BYTES = 150_000_000


def write_fit(path: Path, fit: MassFit, x_ind: int | None, inputs: str) -> None:
    """Write a fit file. `inputs` is the digest of the data and settings that gave `fit`."""
    record = {
        "version": VERSION,
        "inputs": inputs,
        "mass_eV": fit.mediator_mass,
        "x_ind": x_ind,
        "nsigmas": fit.sigmas,
        **fit.interval.as_dict(),
        "block_size": fit.block_size,
        "delchisq_crit": fit.experiments.critical,
        "alpha_search": fit.search.best,
        "sig_alpha_search": fit.search.spread,
        "alphas_search": fit.search.alphas,
        "delchisqs_search": fit.search.delta_chi2,
        "alphas_exp": fit.experiments.alphas,
        "delchisqs_exp": fit.experiments.delta_chi2,
    }
    write_atomically(path, b"".join(piece.encode() for piece in _pieces(record)))


def _pieces(record: dict[str, Any]) -> Iterator[str]:
    """JSON with a line for each key. Indenting each of a million numbers would be slow."""
    for index, (key, value) in enumerate(record.items()):
        yield f'{"," if index else "{"}\n "{key}": '
        yield json.dumps(value, allow_nan=False, default=np.ndarray.tolist)
    yield "\n}\n"


def read_fit(path: Path, inputs: str | None = None) -> MassFit:
    """The fit in a file, which is refused unless it was made from these `inputs`, if given."""
    if not path.exists():
        raise InputError(f"{path} is missing: run the fit with this configuration first")
    record = read_json(path, limit=_LARGEST_BYTES)
    try:
        if record["version"] != VERSION:
            raise InputError(
                f"{path} has version {record['version']}, and this kingfit reads version "
                f"{VERSION}: upgrade kingfit"
            )
        if inputs not in (None, record["inputs"]):
            raise InputError(f"{path} was made from other data or settings: run the fit again")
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
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a fit file of kingfit's ({error!r})") from None
