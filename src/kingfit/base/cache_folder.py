"""Where kingfit keeps what it could make again."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(kind: str) -> Path:
    """For one `kind` of file: under KINGFIT_CACHE_DIR, or else under the user's cache folder."""
    if chosen := os.environ.get("KINGFIT_CACHE_DIR"):
        return Path(chosen).expanduser() / kind
    return user_cache_path("kingfit", appauthor=False) / kind
