"""A journal of finished tasks, from which a run that was killed resumes.

The file is JSON lines: a header with a digest of the inputs, then a line for each task. Lines
are only appended and carry a checksum, so a kill can spoil the last one at most.
"""

import base64
import dataclasses
import hashlib
import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import tee
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.version import __version__
from kingfit.errors import ConvergenceError, InputError
from kingfit.parallel import Pool

Task = TypeVar("Task")

_FORMAT = "kingfit checkpoint"
_VERSION = 1
_HEADER_BYTES = 1000


def digest(inputs: object) -> str:
    """A hash of kingfit's version and of nested dataclasses, arrays and JSON values."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, np.generic):
            return value.item()
        return {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.compare}

    text = json.dumps([__version__, inputs], default=plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


class Checkpoint(Mapping[str, Floats]):
    """The arrays that finished tasks returned, by key, for the inputs of this `digest`."""

    def __init__(self, path: Path, digest: str) -> None:
        self.path = path
        self._offsets: dict[str, int] = {}
        with self._open() as stream:
            stream.seek(0)
            header = stream.readline(_HEADER_BYTES)
            if header:
                self._check(header, digest)
                self._index(stream)
            else:
                stream.write(_line({"format": _FORMAT, "version": _VERSION, "inputs": digest}))

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as stream:
                yield stream
        except OSError as error:
            raise InputError(f"{self.path}: cannot keep a checkpoint: {error.strerror}") from None

    def _check(self, line: bytes, digest: str) -> None:
        try:
            header = json.loads(line)
            kind, version, inputs = header["format"], header["version"], header.get("inputs")
        except (ValueError, KeyError, TypeError, RecursionError):
            kind = None
        if kind != _FORMAT:
            raise InputError(f"{self.path} is not a kingfit checkpoint: move it, or delete it")
        if version != _VERSION:
            raise InputError(
                f"{self.path} is a checkpoint of version {version}, and this kingfit reads "
                f"version {_VERSION}: upgrade kingfit, or delete the file to start again"
            )
        if inputs != digest:
            raise InputError(
                f"{self.path} is the checkpoint of an unfinished run with other inputs (data, "
                "settings, seed or kingfit version): repeat that run to finish it, write to "
                "another folder, or delete the file to start again"
            )

    def _index(self, stream: IO[bytes]) -> None:
        offset, line = stream.tell(), b"\n"
        for line in stream:
            if record := _decoded(line):
                self._offsets[record[0]] = offset
            offset += len(line)
        if not line.endswith(b"\n"):
            stream.write(b"\n")

    def __getitem__(self, key: str) -> Floats:
        offset = self._offsets[key]
        with self._open() as stream:
            stream.seek(offset)
            record = _decoded(stream.readline())
        if record is None or record[0] != key:
            raise InputError(f"{self.path} changed during the run: is another run writing there?")
        return record[1]

    def __contains__(self, key: object) -> bool:
        return key in self._offsets

    def __iter__(self) -> Iterator[str]:
        return iter(self._offsets)

    def __len__(self) -> int:
        return len(self._offsets)

    def record(self, key: str, values: Floats) -> None:
        """Keep the result of a task, bit for bit."""
        raw = np.asarray(values, dtype="<f8").tobytes()
        entry = {
            "key": key,
            "shape": values.shape,
            "crc32": zlib.crc32(key.encode() + raw),
            "float64": base64.b64encode(raw).decode(),
        }
        with self._open() as stream:
            offset = stream.tell()
            stream.write(_line(entry))
        self._offsets[key] = offset

    def remove(self) -> None:
        """Delete the file, once the run's results are safe."""
        self.path.unlink(missing_ok=True)
        self._offsets.clear()


def _line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry).encode() + b"\n"


def _decoded(line: bytes) -> tuple[str, Floats] | None:
    """The key and the array on a line; None for a spoilt one, whose task is then run again."""
    try:
        entry = json.loads(line)
        raw = base64.b64decode(entry["float64"])
        if zlib.crc32(entry["key"].encode() + raw) != entry["crc32"]:
            return None
        return entry["key"], np.frombuffer(raw, dtype="<f8").reshape(entry["shape"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None


@contextmanager
def kept_until_done(path: Path | None, digest: str) -> Iterator[Checkpoint | None]:
    """A checkpoint (none without a `path`) that stays only if the block is cut short."""
    if path is None:
        yield None
        return
    checkpoint = Checkpoint(path, digest)
    try:
        yield checkpoint
    except BaseException as error:
        # A checkpoint that cannot help would only stand in the way of other inputs.
        if not checkpoint or isinstance(error, ConvergenceError):
            checkpoint.remove()
        raise
    checkpoint.remove()


def resumed_map(
    pool: Pool,
    function: Callable[[Task], Floats],
    tasks: Iterable[tuple[str, Task]],
    checkpoint: Checkpoint | None,
) -> Iterator[Floats]:
    """`pool.map` over (key, task) pairs, which skips what `checkpoint` has and records the rest."""
    finished = set(checkpoint or ())
    to_run, to_yield = tee(tasks)
    fresh = pool.map(function, (task for key, task in to_run if key not in finished))
    for key, _ in to_yield:
        if checkpoint is not None and key in finished:
            yield checkpoint[key]
            continue
        values = next(fresh)
        if checkpoint is not None:
            checkpoint.record(key, values)
        yield values
