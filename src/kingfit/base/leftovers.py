"""Naming the files that an earlier run left beside a new result, where they could mislead.

They are never moved or deleted: a name cannot tell ours from one that the user made or edited.
"""

import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from kingfit.errors import KingfitWarning

_FIGURE_ENDINGS = (".pdf", ".svg", ".png", ".caption.txt", ".caption.tex")


def figure_names(*stems: str) -> list[str]:
    """The names of all the files of these figures."""
    return [stem + ending for stem in stems for ending in _FIGURE_ENDINGS]


def warn_of_leftovers(folder: Path, patterns: Iterable[str], current: Iterable[Path]) -> None:
    """Warn of the files in `folder` that match one of the glob `patterns`, but are not `current`.

    patterns: every name that the command can write, for any data.
    current: the files that this run wrote or read.
    """
    known = set(map(_identity, current))
    found = {path for pattern in patterns for path in folder.glob(pattern)}
    left = [path.relative_to(folder) for path in found if _identity(path) not in {None, *known}]
    if left:
        message = (
            f"this run did not write these files in {folder}, so they may show an earlier run's "
            f"results: {_listed(left)}. Delete those that do, or write to an empty folder."
        )
        warnings.warn(message, KingfitWarning, stacklevel=2)


def _identity(path: Path) -> tuple[int, int] | None:
    """What two names of one file share, as on a disk that ignores case. None if it is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if path.is_file() else None


def _listed(names: list[Path]) -> str:
    """The folder's own files first. In a subfolder, those of one figure are joined as STEM.*."""
    own = sorted(name.name for name in names if len(name.parts) == 1)
    below = sorted(name.as_posix() for name in names if len(name.parts) > 1)
    stems = [name.rpartition(".")[0].removesuffix(".caption") for name in below]
    counts = Counter(stems)
    joined = (
        f"{stem}.*" if counts[stem] > 1 else name for stem, name in zip(stems, below, strict=True)
    )
    return ", ".join([*own, *dict.fromkeys(joined)])
