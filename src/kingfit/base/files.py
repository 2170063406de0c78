"""Reading files within the size limit, and writing them whole or not at all."""

import errno
import hashlib
import json
import os
import re
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kingfit.base import limits
from kingfit.errors import InputError, located


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with located(path), path.open("rb") as stream:
            limits.check("bytes", os.fstat(stream.fileno()).st_size, limit)
            content = stream.read(limit + 1)
            limits.check("or more bytes", len(content), limit)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return content


def prepare_folder(folder: Path) -> None:
    """Make an output folder, and refuse now, before any work, if it cannot be written."""
    probe = folder / f".{secrets.token_hex(8)}.part"
    try:
        if folder.is_file():
            raise InputError(f"{folder}: cannot write into it, since it is a file and no folder")
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder: {error.strerror}") from None


def refuse_overwriting(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a `path` that is one of `inputs`, or a file directly inside one of them."""
    for source in inputs:
        if os.path.exists(path) and source.exists():  # noqa: PTH110 (never raises)
            places = path, path.parent, _target(path).parent
            if any(map(source.samefile, places)):
                raise InputError(f"{path} is an input, and is never overwritten: write elsewhere")


def replace_file(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that an interruption leaves the earlier file intact.

    A symbolic link is followed, and the file keeps its permissions.
    """
    target = _target(path)
    with _spare_name(target) as staged:
        _stage(staged, target, content)
        staged.replace(target)
    _sync(target.parent)


def write_atomically(path: Path, content: str | bytes, *, inputs: Iterable[Path] = ()) -> None:
    """`replace_file` for a user's output: never over one of `inputs`, and with a clear error."""
    refuse_overwriting(path, inputs)
    with writing(path):
        replace_file(path, content)


def write_together(files: Mapping[Path, str | bytes], *, inputs: Iterable[Path] = ()) -> None:
    """`write_atomically` for files that belong together: if one fails, none is changed.

    All are on disk before the first is renamed. Only a kill between the renames, or a failure to
    undo them, can mix old and new, and each old file is then still there, as NAME.*.old.
    """
    inputs = list(inputs)
    steps: list[_Replacement] = []
    with ExitStack() as spares:
        try:
            for path, content in files.items():
                refuse_overwriting(path, inputs)
                target = _target(path)
                steps.append(_Replacement(path, target, spares.enter_context(_spare_name(target))))
                steps[-1].prepare(content)
            for step in steps:
                step.carry_out()
        except BaseException as error:
            _undo(steps, error)
            raise
    for folder in {step.target.parent for step in steps}:
        _sync(folder)
    for step in steps:
        step.discard_backup()


@dataclass
class _Replacement:
    """One file of `write_together`. `target` is `path` with links followed."""

    path: Path
    target: Path
    staged: Path
    backup: Path | None = None
    begun: bool = False

    def prepare(self, content: str | bytes) -> None:
        with writing(self.path):
            _stage(self.staged, self.target, content)
            if self.target.exists():
                name = f"{self.target.name[:50]}.{secrets.token_hex(4)}.old"
                self.backup = self.target.with_name(name)
                duplicate(self.target, self.backup)

    def carry_out(self) -> None:
        self.begun = True
        with writing(self.path):
            self.staged.replace(self.target)

    def undo(self) -> None:
        """If this raises, the backup stays."""
        if self.begun and not self.staged.exists():
            if self.backup is None:
                self.target.unlink(missing_ok=True)
            else:
                self.backup.replace(self.target)
        self.discard_backup()

    def discard_backup(self) -> None:
        if self.backup is not None:
            with suppress(OSError):
                self.backup.unlink()


def _undo(steps: list[_Replacement], cause: BaseException) -> None:
    """Put back every file that can be, and say where the old content of the others is."""
    failures = []
    for step in reversed(steps):
        try:
            step.undo()
        except OSError as error:
            if step.backup is None:
                failures.append(f"{step.path} is new, and cannot be removed ({error.strerror})")
            else:
                failures.append(
                    f"{step.path} cannot be put back ({error.strerror}), and its earlier content "
                    f"is kept in {step.backup}"
                )
    if failures:
        reason = str(cause) or "the run was interrupted"
        raise InputError(f"{reason}. Old and new files are now mixed: {'; '.join(failures)}")


def duplicate(path: Path, copy: Path) -> None:
    """Give the content of `path` the new name `copy` too, without using space where possible."""
    try:
        copy.hardlink_to(_target(path))
    except (OSError, NotImplementedError):
        shutil.copy(path, copy)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal into a message that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))


@contextmanager
def _spare_name(beside: Path) -> Iterator[Path]:
    spare = beside.with_name(f".{secrets.token_hex(8)}.part")
    try:
        yield spare
    finally:
        with suppress(OSError):
            spare.unlink()


def _stage(staged: Path, target: Path, content: str | bytes) -> None:
    """Put `content` on disk under the name `staged`, with the permissions of `target`."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        before = target.stat()
    except FileNotFoundError:
        before = None
    if before and not stat.S_ISREG(before.st_mode):
        kind = "a folder" if stat.S_ISDIR(before.st_mode) else "a device or a pipe"
        raise OSError(errno.EINVAL, f"it is {kind}")
    mode = 0o666 if before is None else 0o600
    with open(staged, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
        stream.flush()
        os.fsync(stream.fileno())
    if before is not None:
        # Not every system or user may set an owner, nor every file system a mode.
        for owner in (-1, before.st_gid), (before.st_uid, -1):
            with suppress(OSError, AttributeError):
                os.chown(staged, *owner)
        with suppress(OSError):
            staged.chmod(stat.S_IMODE(before.st_mode))


def _sync(folder: Path) -> None:
    """Make the renames in a folder outlast a power cut, on systems that allow it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def file_stem(name: str, longest: int = 60) -> str:
    """A user's name as part of a file name that cannot lead out of its folder.

    A long one is cut, and ends in a hash of the whole, so that it stays apart from others.
    """
    stem = uncut_stem(name)
    if len(stem) <= longest:
        return stem
    return f"{stem[: longest - 9]}-{hashlib.sha256(stem.encode()).hexdigest()[:8]}"


def uncut_stem(name: str) -> str:
    """`file_stem` at any length."""
    return re.sub(r"[^A-Za-z0-9_+-]+", "-", name).strip("-") or "unnamed"


def strict_json(document: Any) -> str:
    """JSON text; a NaN or an infinity in `document` is a bug, and raises."""
    return json.dumps(document, indent=1, allow_nan=False) + "\n"
