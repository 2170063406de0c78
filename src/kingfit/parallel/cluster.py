"""Tasks on a Dask distributed scheduler (the extra `cluster`)."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from kingfit.base.version import __version__
from kingfit.errors import InputError, KingfitError, KingfitWarning

_TASKS_AHEAD = 1024
_CONNECT_SECONDS = 10


def _run_on_worker(task: Any, function: Callable[[Any], Any], version: str) -> Any:
    if version != __version__:
        raise InputError(f"a Dask worker has kingfit {__version__}, but this is {version}")
    # Not undone afterwards: the worker's other threads may be in the middle of their tasks.
    threadpool_limits(1)
    return function(task)


class Cluster:
    """A connection to the scheduler at `address`, such as tcp://host:8786."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "a scheduler needs Dask distributed: pip install 'kingfit[cluster]'"
            ) from None
        if not address.strip():
            raise InputError("the scheduler's address is empty: write it as tcp://HOST:PORT")
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        if not self._client.nthreads():
            message = f"the scheduler at {address} has no workers yet; waiting for them"
            warnings.warn(message, KingfitWarning, stacklevel=3)

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        remaining = iter(tasks)
        futures: deque[Any] = deque()
        try:
            while True:
                futures.extend(
                    self._client.submit(_run_on_worker, task, function, __version__, pure=False)
                    for task in islice(remaining, _TASKS_AHEAD - len(futures))
                )
                if not futures:
                    return
                # One round trip fetches all that are ready.
                ready = [futures.popleft()]
                while futures and futures[0].done():
                    ready.append(futures.popleft())
                yield from self._client.gather(ready)
        except (OSError, CancelledError, self._dask.KilledWorker) as error:
            raise KingfitError(f"the Dask cluster failed: {error}") from None

    def close(self) -> None:
        self._client.close()
