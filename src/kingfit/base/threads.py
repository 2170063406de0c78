"""The one place that limits BLAS threads: our matrices are small, and further threads only spin.

The caller's setting comes back afterwards, even if calls from several threads overlap.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, wraps
from threading import RLock
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
R = TypeVar("R")


class SharedSetting:
    """A change to the whole process, which several threads may need at the same time.

    The first to need it enters the context that `change` returns, and the last to finish leaves it.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change, self._undo = change, ExitStack()
        self._users = 0
        # Re-entrant, since the garbage collector may close a generator that is one of the users.
        self._lock = RLock()

    @contextmanager
    def applied(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._undo.enter_context(self._change())
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._undo.close()


def _blas_libraries() -> tuple[Any, Any]:
    """The libraries with one limit for the whole process, and those with one for each thread."""
    import numpy  # noqa: F401 (only a library that is loaded can be found)

    return _search(with_scipy="scipy.linalg" in sys.modules)


@cache
def _search(*, with_scipy: bool) -> tuple[Any, Any]:
    """This takes longer than a small fit, so it is repeated only once SciPy has loaded its BLAS."""
    libraries = ThreadpoolController().select(user_api="blas")
    process_wide, per_thread = [], []
    for found in libraries.info():
        if found["internal_api"] == "mkl" or found.get("threading_layer") == "openmp":
            per_thread.append(found["filepath"])
        else:
            process_wide.append(found["filepath"])
    return libraries.select(filepath=process_wide), libraries.select(filepath=per_thread)


@contextmanager
def _limit_whole_process() -> Iterator[None]:
    """One thread may enter this context, and another leave it.

    threadpoolctl obeys only the thread that last set a limit, until that thread leaves one of its
    `with` blocks. Hence the empty blocks.
    """
    libraries, _ = _blas_libraries()
    limit = libraries.limit(limits=1)
    with libraries.limit(limits=None):
        pass
    try:
        yield
    finally:
        with limit:
            pass  # Leaving this block also restores the earlier setting.


_process_wide_limit = SharedSetting(_limit_whole_process)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread inside the `with` block."""
    _, per_thread = _blas_libraries()
    with _process_wide_limit.applied(), per_thread.limit(limits=1):
        yield


def on_one_thread(function: Callable[P, R]) -> Callable[P, R]:
    """Run `function` with `one_blas_thread`."""

    @wraps(function)
    def limited(*arguments: P.args, **options: P.kwargs) -> R:
        with one_blas_thread():
            return function(*arguments, **options)

    return limited
