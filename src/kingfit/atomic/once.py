"""Results that several threads need, and that only one of them should work out."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future
from threading import Lock
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class Once:
    """The first thread to ask for a key does the work; the others get its result, or its error."""

    def __init__(self) -> None:
        self._shared: dict[Hashable, Future[Any]] = {}
        self._lock = Lock()

    def __call__(self, key: Hashable, work: Callable[[], _Value]) -> _Value:
        with self._lock:
            first = key not in self._shared
            future: Future[_Value] = self._shared.setdefault(key, Future())
        if first:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)
        return future.result()
