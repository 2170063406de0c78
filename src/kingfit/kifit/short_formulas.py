"""A formula's file under its short name, as gkp3_SET_x0.json: all that knows of its version 1.

Scripts read these files, so they are still written. They differ from the full record in having
the transitions in the outer loop, and no entry in `allpos` or `allneg` where the sign is wrong.
`order` is that of `Determinant.order`, which takes their subsets to the full record's.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kingfit.base.files import strict_json
from kingfit.kifit.records import read_record

_VERSION = 1
_OF_EACH_SUBSET = ("subsets", "alphas", "sigalphas", "reliable", "allpos", "allneg")


def text(record: dict[str, Any], order: Sequence[int]) -> str:
    """The short file of a formula's full `record`."""
    return strict_json(_short_record(record, order))


def upgraded(path: Path, recomputed: dict[str, Any], order: Sequence[int]) -> dict[str, Any] | None:
    """The full record of the short file `path`, or None if it was made from other inputs.

    The file need not name its inputs or its subsets. So the formula is `recomputed` from the
    inputs at hand, and that record stands for the file if their numbers agree.
    """
    stored, expected = read_record(path, _VERSION), _short_record(recomputed, order)
    try:
        agree = np.allclose(_numbers(expected), _numbers(stored), rtol=1e-6, atol=0, equal_nan=True)
    except (KeyError, TypeError, ValueError):
        return None
    return recomputed if agree else None


def _short_record(record: dict[str, Any], order: Sequence[int]) -> dict[str, Any]:
    short = {"version": _VERSION, **record}
    for key in _OF_EACH_SUBSET:
        short[key] = [record[key][index] for index in np.argsort(order)]
    for key in ("allpos", "allneg"):
        short[key] = [end for end in short[key] if end is not None]
    return short


def _numbers(short: dict[str, Any]) -> Any:
    return np.array([*short["alphas"], *short["sigalphas"], short["nsigmas"]], dtype=float)
