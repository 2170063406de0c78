"""Reading files within the size limit, and writing them whole or not at all."""

import json
import os
import re
import secrets
from collections.abc import Iterable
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
        if path.exists() and source.exists() and any(map(source.samefile, (path, path.parent))):
            raise InputError(f"{path} is an input, and is never overwritten: write elsewhere")


def replace_file(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that an interruption leaves the earlier file intact."""
    partial = path.with_name(f".{secrets.token_hex(8)}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, content: str | bytes, *, inputs: Iterable[Path] = ()) -> None:
    """`replace_file` for a user's output: never over one of `inputs`, and with a clear error."""
    refuse_overwriting(path, inputs)
    try:
        replace_file(path, content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def file_stem(name: str) -> str:
    """A user's name as part of a file name that cannot lead out of its folder."""
    return re.sub(r"[^A-Za-z0-9_+-]+", "-", name).strip("-")[:60] or "unnamed"


def strict_json(document: Any) -> str:
    """JSON text; a NaN or an infinity in `document` is a bug, and raises."""
    return json.dumps(document, indent=1, allow_nan=False) + "\n"
