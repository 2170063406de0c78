"""Writing into a folder that other runs have used, or are using, without losing their files."""

import hashlib
import os
import secrets
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from kingfit.base.files import duplicate, write_atomically, writing
from kingfit.errors import KingfitWarning


class Folder:
    """The output folder `out`. A name holds the latest result; others move to `earlier/`."""

    def __init__(self, out: Path) -> None:
        self._out, self._earlier = out, out / "earlier"

    def write(self, path: Path, content: str | bytes, *, also: Path | None = None) -> Path:
        """Write `path`, and give it the second name `also`."""
        content = content.encode() if isinstance(content, str) else content
        with self._locked():
            self._keep(path, content)
            write_atomically(path, content)
            if also is not None:
                self._keep(also, content)
                if not _linked(path, also):
                    write_atomically(also, content)
        return path

    def versions(self, path: Path) -> list[Path]:
        """The file `path`, and those that had its name before."""
        earlier = sorted(self._earlier.glob(f"{path.stem}.{'?' * 12}{path.suffix}"))
        return [found for found in (path, *earlier) if found.is_file()]

    def _keep(self, path: Path, content: bytes) -> None:
        with writing(path):
            if not path.is_file() or (before := path.read_bytes()) == content:
                return
        tag = hashlib.sha256(before).hexdigest()[:12]
        kept = self._earlier / f"{path.stem}.{tag}{path.suffix}"
        with writing(kept):
            self._earlier.mkdir(exist_ok=True)
            if not kept.exists():
                duplicate(path, kept)
        message = f"files of other runs had the same names, and are kept in {self._earlier}"
        warnings.warn(message, KingfitWarning, stacklevel=1)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Keep other jobs out between looking at a file and replacing it, if the system can."""
        with ExitStack() as stack:
            if sys.platform != "win32":
                import fcntl

                with suppress(OSError):
                    self._out.mkdir(parents=True, exist_ok=True)
                    descriptor = os.open(self._out, os.O_RDONLY)
                    stack.callback(os.close, descriptor)
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield


def _linked(path: Path, name: Path) -> bool:
    """Make `name` a hard link, since fit files are large, unless it has a link or mode to keep."""
    spare = name.with_name(f".{secrets.token_hex(8)}.part")
    try:
        if os.path.lexists(name) and name.lstat().st_mode != path.stat().st_mode:
            return False
        duplicate(path, spare)
        spare.replace(name)
    except OSError:
        return False
    finally:
        spare.unlink(missing_ok=True)
    return True
