"""Solved levels on disk, a file each. The cache may be deleted, damaged or read-only."""

import hashlib
import json
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from kingfit.atomic.levels import Job, Level
from kingfit.base.cache_folder import cache_folder
from kingfit.base.files import replace_file
from kingfit.errors import KingfitWarning


def load(job: Job) -> Level | None:
    """A stored level that answers `job`; None if there is none whose checksum holds."""
    for stored in job.answered_by():
        with suppress(OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
            record = dict(json.loads(_path(stored).read_bytes()))
            content = {key: record[key] for key in record if key not in ("job", "checksum")}
            if record["checksum"] == _checksum(stored, content):
                return Level.from_dict(content)
    return None


def store(job: Job, level: Level) -> None:
    """Write in one step, so that a reader sees the whole entry or none."""
    path, content = _path(job), level.as_dict()
    record = {"job": job.key, "checksum": _checksum(job, content), **content}
    try:
        replace_file(path, json.dumps(record))
    except OSError as error:
        warnings.warn(
            f"cannot cache results in {path.parent}: {error.strerror}; "
            "set KINGFIT_CACHE_DIR to a folder that can be written",
            KingfitWarning,
            stacklevel=2,
        )


def _path(job: Job) -> Path:
    digest = hashlib.sha256(job.key.encode()).hexdigest()[:32]
    return cache_folder("levels") / f"{digest}.json"


def _checksum(job: Job, content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([job.key, content]).encode()).hexdigest()
