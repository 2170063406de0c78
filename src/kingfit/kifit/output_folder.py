"""Writing into a folder that other runs have used, or are using, without losing their files."""

import hashlib
import os
import secrets
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from kingfit.base.files import duplicate, write_atomically, writing
from kingfit.errors import KingfitWarning

# It is never deleted: a job that was waiting for it would then lock a file that no other sees.
_LOCK_FILE = ".kifit.lock"


class Folder:
    """The output folder `out`. A name holds the latest result; others move to `earlier/`."""

    def __init__(self, out: Path) -> None:
        self._out, self._earlier = out, out / "earlier"
        #: The names that this run wrote, and those of them that had held something else.
        self.written: set[Path] = set()
        self.changed: set[Path] = set()

    def write(self, path: Path, content: str | bytes, *, also: Path | None = None) -> Path:
        """Write `path`, and give it the second name `also`."""
        content = content.encode() if isinstance(content, str) else content
        with self._locked():
            self._set_aside(path, content)
            write_atomically(path, content)
            if also is not None:
                self._set_aside(also, content)
                if not _try_to_link(path, also):
                    write_atomically(also, content)
        self.written.add(path)
        return path

    def versions(self, path: Path) -> list[Path]:
        """The file `path`, and those that had its name before."""
        earlier = sorted(self._earlier.glob(f"{path.stem}.{'?' * 12}{path.suffix}"))
        return [found for found in (path, *earlier) if found.is_file()]

    def _set_aside(self, path: Path, content: bytes) -> None:
        """Copy `path` to `earlier/`, if `content` is about to replace something different."""
        with writing(path):
            if not path.is_file() or (before := path.read_bytes()) == content:
                return
        self.changed.add(path)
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
        """Keep other jobs out between looking at a file and replacing it. Windows has no flock."""
        with writing(self._out):
            self._out.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            if sys.platform != "win32":
                import fcntl

                lock = self._out / _LOCK_FILE
                try:
                    # NFS gives an exclusive lock only on a file that is open for writing.
                    fcntl.flock(stack.enter_context(lock.open("ab")), fcntl.LOCK_EX)
                except OSError as error:
                    message = (
                        f"{lock} cannot be locked ({error.strerror}), so runs that write to this "
                        "folder at the same time may lose each other's files: give each its own"
                    )
                    warnings.warn(message, KingfitWarning, stacklevel=1)
            yield


def _try_to_link(path: Path, name: Path) -> bool:
    """Make `name` a hard link to `path`, since fit files are large, and say whether that worked.

    It is not tried if `name` is a symbolic link or has other permissions, which would be lost.
    """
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
