"""A journal of finished tasks, from which a run that was killed resumes.

The file is JSON lines: a header with a digest of the inputs and the versions of kingfit and NumPy,
then a line for each task. Lines are only appended and carry a checksum, so a kill can spoil the
last one at most.
"""

import base64
import dataclasses
import hashlib
import json
import os
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import tee
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.states import Isomer
from kingfit.base.version import __version__
from kingfit.errors import ConvergenceError, InputError, KingfitWarning, located
from kingfit.formats.versions import Document, Format
from kingfit.parallel import Pool

Task = TypeVar("Task")

# Stored files hold digests, which must go on matching. So this label never changes. And if one of
# the classes below gains a field, that field is hashed only where it differs from its default.
_DIGEST_LABEL = "0.1.0"
_ALWAYS_HASHED = {
    "Coefficients": "error_modes rescale source",
    "Dataset": "element transitions correlation coefficients terms spurions notes",
    "IsotopeMass": "error source",
    "Masses": "kind entries electrons binding_energy reference_mass",
    "NuclearTerm": "nuclear coefficients source",
    "Shift": "source note",
    "Transition": "species levels field_shift mass_shift description",
}
# No task depends on how its errors divide into statistical and systematic ones.
_NEVER_HASHED = {"syst_correlation"}
_HEADER_BYTES = 1000


def _from_version_1(header: Document) -> Document:
    """Version 1 did not record which programs drew its random numbers."""
    return header | {"kingfit": None, "numpy": None}


_CHECKPOINT = Format("kingfit checkpoint", "a checkpoint", upgrades=(_from_version_1,))


@dataclasses.dataclass(frozen=True)
class Digest:
    """The hash of a run's inputs. Files are written with `text`.

    kingfit 0.2.0 hashed an isomer as its bare mass number, so its files hold `without_tags`.
    """

    text: str
    without_tags: str

    def matches(self, stored: object) -> bool:
        """Whether a file that holds the hash `stored` was made from these inputs."""
        return stored in (self.text, self.without_tags)


def digest(inputs: object) -> Digest:
    """The hash of nested dataclasses, arrays, JSON values and other digests."""

    def hashed(*, with_tags: bool) -> str:
        text = json.dumps([_DIGEST_LABEL, _plain(inputs, with_tags)], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    return Digest(hashed(with_tags=True), hashed(with_tags=False))


def _plain(value: Any, with_tags: bool) -> Any:
    if isinstance(value, Digest):
        return value.text if with_tags else value.without_tags
    if isinstance(value, Isomer):
        return value if with_tags else int(value)
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, np.generic):
        return value.item()
    if dataclasses.is_dataclass(value):
        fields = (field for field in dataclasses.fields(value) if _is_hashed(field, value))
        return {field.name: _plain(getattr(value, field.name), with_tags) for field in fields}
    if isinstance(value, dict):
        return {key: _plain(entry, with_tags) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry, with_tags) for entry in value]
    return value


def _is_hashed(field: dataclasses.Field[Any], owner: object) -> bool:
    if not field.compare or field.name in _NEVER_HASHED:
        return False
    always = _ALWAYS_HASHED.get(type(owner).__name__)
    if always is None or field.name in always.split():
        return True
    value = getattr(owner, field.name)
    is_default = type(value) is type(field.default) and value == field.default
    return not is_default


class Checkpoint(Mapping[str, Floats]):
    """The arrays that finished tasks returned, by key, for the inputs of this `digest`."""

    def __init__(self, path: Path, digest: Digest) -> None:
        self.path = path
        self._offsets: dict[str, int] = {}
        self._header = _header_line(digest)
        with self._open() as stream:
            if header := stream.readline(_HEADER_BYTES):
                _check_resumable(path, header, digest)
                self._header = header
                self._index(stream)
            else:
                stream.write(self._header)
        self._with_tags = _header(self._header)["inputs"] == digest.text

    def label(self, part: Digest) -> str:
        """What this file calls one part of the run in its keys."""
        return (part.text if self._with_tags else part.without_tags)[:12]

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as stream:
                stream.seek(0)
                yield stream
        except OSError as error:
            raise InputError(f"{self.path}: cannot keep a checkpoint: {error.strerror}") from None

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
            # An identical run may have finished and deleted the file, and another taken its name.
            header = stream.readline(_HEADER_BYTES)
            if header not in (b"", self._header):
                return
            if not header:
                stream.write(self._header)
            offset = stream.seek(0, os.SEEK_END)
            stream.write(_line(entry))
        self._offsets[key] = offset

    def remove(self) -> None:
        """Delete the file, once the run's results are safe."""
        if _first_line(self.path) == self._header:
            self.path.unlink(missing_ok=True)
        self._offsets.clear()


def _header_line(digest: Digest) -> bytes:
    versions = {"kingfit": __version__, "numpy": np.__version__}
    kind = {"format": _CHECKPOINT.name, "version": _CHECKPOINT.version}
    return _line({**kind, "inputs": digest.text, **versions})


def _first_line(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as stream:
        return stream.readline(_HEADER_BYTES)
    return b""


def _header(line: bytes) -> Document:
    """The header on a first line, as it was stored; empty if the file is no checkpoint."""
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        if (header := json.loads(line))["format"] == _CHECKPOINT.name:
            return dict(header)
    return {}


def _check_resumable(path: Path, line: bytes, digest: Digest) -> None:
    header = _header(line)
    if not header:
        raise InputError(f"{path} is not a kingfit checkpoint: move it, or delete it")
    with located(path):
        header = _CHECKPOINT.current(header)
    if not digest.matches(header.get("inputs")):
        raise InputError(f"{path} is the checkpoint of a run with other inputs")
    if header.get("numpy") is None:
        message = (
            f"{path} does not record its version of NumPy: if that has changed, the numbers "
            "may differ from those of an unbroken run"
        )
        warnings.warn(message, KingfitWarning, stacklevel=3)
        return
    for name, version in ("kingfit", __version__), ("NumPy", np.__version__):
        if (earlier := header.get(name.lower())) != version:
            raise InputError(
                f"{path} was begun with {name} {earlier}, and {version} may draw other random "
                f"numbers: finish the run with {earlier}, or delete the file to start again"
            )


def _claim_name(path: Path, digest: Digest) -> Path:
    """The name for this run's checkpoint.

    It is `path`, unless a run with other inputs is using that file or may yet resume from it.
    """
    own, own_without_tags = (
        path.with_name(f"{path.stem}-{text[:12]}{path.suffix}")
        for text in (digest.text, digest.without_tags)
    )
    for begun in (own, own_without_tags):
        if _first_line(begun):
            return begun
    try:
        with suppress(FileExistsError):
            path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as stream:
            stream.write(_header_line(digest))
    except FileExistsError:
        if not digest.matches(_header(_first_line(path)).get("inputs")):
            message = f"{path} is not for these data and settings, so this run starts {own.name}"
            warnings.warn(message, KingfitWarning, stacklevel=2)
            return own
    except OSError:
        pass  # Opening it as a checkpoint gives the message.
    return path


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
def kept_until_done(path: Path | None, digest: Digest) -> Iterator[Checkpoint | None]:
    """A checkpoint (none without a `path`) that stays only if the block is cut short."""
    if path is None:
        yield None
        return
    checkpoint = Checkpoint(_claim_name(path, digest), digest)
    try:
        yield checkpoint
    except BaseException as error:
        if not checkpoint or isinstance(error, ConvergenceError):
            checkpoint.remove()
        elif isinstance(error, KeyboardInterrupt):
            error.add_note(f"resume from {checkpoint.path}")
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
