"""The one place that limits BLAS threads: our matrices are small, and further threads only spin.

The caller's setting comes back afterwards, even if calls from several threads overlap.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from threading import RLock
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
R = TypeVar("R")

# Re-entrant, since the garbage collector may close a generator that is using the limit.
_counting = RLock()
_callers = 0
_limit: Any = None


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread inside the `with` block."""
    process_wide, per_thread = _blas_libraries()
    with _shared_limit(process_wide), per_thread.limit(limits=1):
        yield


def on_one_thread(function: Callable[P, R]) -> Callable[P, R]:
    """Run `function` with `one_blas_thread`."""

    @wraps(function)
    def limited(*arguments: P.args, **options: P.kwargs) -> R:
        with one_blas_thread():
            return function(*arguments, **options)

    return limited


@cache
def _blas_libraries() -> tuple[Any, Any]:
    """The libraries with one limit for the whole process, and those with one for each thread.

    The search takes longer than a small fit, so it is made once.
    """
    import scipy.linalg  # noqa: F401 (only a library that is loaded can be found)

    libraries = ThreadpoolController().select(user_api="blas")
    process_wide, per_thread = [], []
    for found in libraries.info():
        if found["internal_api"] == "mkl" or found.get("threading_layer") == "openmp":
            per_thread.append(found["filepath"])
        else:
            process_wide.append(found["filepath"])
    return libraries.select(filepath=process_wide), libraries.select(filepath=per_thread)


@contextmanager
def _shared_limit(libraries: Any) -> Iterator[None]:
    """The first caller sets the limit, and the last to finish puts the earlier setting back."""
    global _callers, _limit
    with _counting:
        if _callers == 0:
            _limit = libraries.limit(limits=1)
            # threadpoolctl ignores other threads until this one has left a `with` block.
            with libraries.limit(limits=None):
                pass
        _callers += 1
    try:
        yield
    finally:
        with _counting:
            _callers -= 1
            if _callers == 0:
                with _limit:
                    pass  # Leaving the block restores the setting.
