"""Tasks on a Dask distributed scheduler (the extra `cluster`).

Tasks and their outcomes travel as bytes, so the scheduler does not need kingfit.
"""

import pickle
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from functools import partial
from itertools import islice
from threading import Thread
from typing import Any

from kingfit.base.threads import one_blas_thread
from kingfit.base.version import __version__
from kingfit.errors import InputError, KingfitError, KingfitWarning
from kingfit.parallel.task_warnings import value_after_warning, with_warnings

_TASKS_AHEAD = 1024
_CONNECT_SECONDS = 10
_WATCH_SECONDS = 1


class _Call:
    """A task that `pickle.loads` runs, on whichever worker gets its bytes."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        import cloudpickle

        self._request = cloudpickle.dumps((with_warnings, partial(function, task)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_request, (self._request, __version__)


def _run_request(request: bytes, version: str) -> bytes:
    """The pickled outcome of a task and its error, of which one is None."""
    if version != __version__:
        raise ImportError(f"it has kingfit {__version__}")
    function, task = pickle.loads(request)
    try:
        with one_blas_thread():
            return pickle.dumps((function(task), None))
    except Exception as error:
        error.add_note(f"On a Dask worker:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))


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
        self._address = address
        try:
            self._client = self._dask.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._has_workers = bool(self._client.nthreads())
        if not self._has_workers:
            message = f"the scheduler at {address} has no workers yet; waiting for them"
            warnings.warn(message, KingfitWarning, stacklevel=3)

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        calls = (pickle.dumps(_Call(function, task)) for task in tasks)
        futures: deque[Any] = deque()
        while (new := list(islice(calls, _TASKS_AHEAD - len(futures)))) or futures:
            for reply in self._exchange(new, futures):
                outcome, error = pickle.loads(reply)
                if error is not None:
                    raise error
                yield value_after_warning(outcome)

    def _exchange(self, calls: list[bytes], futures: deque[Any]) -> list[bytes]:
        """Add `calls` to `futures`, and take from its front the outcomes of one or more."""
        try:
            futures.extend(self._client.submit(pickle.loads, call, pure=False) for call in calls)
            # One round trip fetches all that are ready.
            ready = [futures.popleft()]
            while futures and futures[0].done():
                ready.append(futures.popleft())
            return self._gather(ready)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"{self._worker_without_kingfit()} cannot run the tasks ({error}): install "
                f"kingfit {__version__} for every worker"
            ) from None
        except KingfitWarning:
            raise
        # Tasks return their own errors, so any other is the cluster's, of whichever type.
        except Exception as error:
            cause = str(error).partition("\n")[0] or type(error).__name__
            if self._client.status != "running":
                cause = "the connection to its scheduler is lost"
            raise KingfitError(f"the Dask cluster at {self._address} failed: {cause}") from None

    def _gather(self, futures: list[Any]) -> list[bytes]:
        """Dask waits without end for a task that no worker is left to run, so keep watch."""
        gathered: Future[list[bytes]] = Future()

        def fetch() -> None:
            try:
                gathered.set_result(self._client.gather(futures))
            except BaseException as error:
                gathered.set_exception(error)

        Thread(target=fetch, daemon=True).start()
        while not wait([gathered], _WATCH_SECONDS).done:
            had_workers, self._has_workers = self._has_workers, bool(self._client.nthreads())
            if had_workers and not self._has_workers:
                message = (
                    f"the scheduler at {self._address} has lost its last worker: waiting for "
                    "another; start one, or interrupt the run"
                )
                warnings.warn(message, KingfitWarning, stacklevel=2)
        outcomes = gathered.result()
        self._has_workers = True
        return outcomes

    def _worker_without_kingfit(self) -> str:
        """Names a worker that cannot run even a trivial task, for a message."""
        replies = self._client.run(pickle.loads, pickle.dumps(_Call(abs, 0)), on_error="return")
        for address, reply in replies.items():
            if isinstance(reply, Exception):
                return f"the Dask worker at {address}"
        return "a Dask worker"

    def close(self) -> None:
        self._client.close()
