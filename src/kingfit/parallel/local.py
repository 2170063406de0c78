"""Tasks on the cores of this machine.

The workers are loky's: fresh interpreters that do not run the user's script again. The calling
process works too, so a short job is over before they have started. loky's executor alone
cannot do that, since it commits tasks to workers that are still starting. So jobs wait in our own
queue, and a feeder thread for each worker hands over the next one when that worker is ready.
"""

import re
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from kingfit.base.threads import one_blas_thread
from kingfit.errors import KingfitError, KingfitWarning
from kingfit.parallel.launch import start_workers, stop_workers
from kingfit.parallel.task_warnings import Outcome, value_after_warning, with_warnings

_TASKS_AHEAD_PER_WORKER = 8
# Windows waits on 63 handles at most, of which loky needs three.
_LARGEST_EXECUTOR = 60

_Job = tuple[Callable[[], Any], Future[Outcome]]


class LocalProcesses:
    """This process and up to `workers - 1` others, all taking jobs from one queue."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._executors: list[Executor] = []
        self._feeders: list[Thread] = []
        self._failed_starts: list[Exception] = []

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        remaining = iter(tasks)
        ahead = _TASKS_AHEAD_PER_WORKER * self._workers
        futures: deque[Future[Outcome]] = deque()
        while True:
            for task in islice(remaining, ahead - len(futures)):
                futures.append(self._queued(partial(function, task)))
            if not futures:
                return
            self._grow(len(futures), function)
            yield self._value(futures.popleft())

    def start(self, call: Callable[[], Any]) -> Callable[[], Any]:
        """Queue `call` for a worker, and return a function that waits for its value.

        While that function waits, this process takes jobs too, `call` itself if nobody has.
        """
        future = self._queued(call)
        # The caller goes on with work of its own, which counts as one more job.
        self._grow(self._jobs.qsize() + 1, int)
        return partial(self._value, future)

    def _queued(self, call: Callable[[], Any]) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        self._jobs.put((call, future))
        return future

    def _value(self, future: Future[Outcome]) -> Any:
        with one_blas_thread():
            while not future.done() and self._run_one_here():
                pass
        return value_after_warning(future.result())

    def _grow(self, jobs: int, function: Callable[..., Any]) -> None:
        """Start as many workers as can be kept busy. If that fails, the numbers are the same."""
        while not self._failed_starts and len(self._feeders) < min(self._workers, jobs) - 1:
            count = min(min(self._workers, jobs) - 1 - len(self._feeders), _LARGEST_EXECUTOR)
            try:
                self._executors.append(start_workers(count))
            except Exception as error:
                self._failed_starts.append(error)
                break
            for _ in range(count):
                arguments = self._executors[-1], function, self._jobs, self._failed_starts
                feeder = Thread(target=_feed, args=arguments, daemon=True)
                feeder.start()
                self._feeders.append(feeder)
        if self._failed_starts and self._workers > 1:
            self._workers = 1
            message = (
                f"worker processes could not start ({_cause(self._failed_starts[0])}), so the "
                "run goes on without them"
            )
            warnings.warn(message, KingfitWarning, stacklevel=3)

    def _run_one_here(self) -> bool:
        try:
            job = self._jobs.get_nowait()
        except Empty:
            return False
        assert job is not None
        call, future = job
        try:
            future.set_result((call(), []))
        except Exception as error:
            future.set_exception(error)
        return True

    def close(self) -> None:
        for executor in self._executors:
            stop_workers(executor)
        for _ in self._feeders:
            self._jobs.put(None)
        for feeder in self._feeders:
            feeder.join()
        self._executors, self._feeders, self._failed_starts = [], [], []
        self._jobs = SimpleQueue()


def _feed(
    executor: Executor,
    function: Callable[[Any], Any],
    jobs: SimpleQueue[_Job | None],
    failed_starts: list[Exception],
) -> None:
    """Keep one worker busy, a job at a time, once it has imported the function."""
    try:
        executor.submit(callable, function).result()
    except Exception as error:
        failed_starts.append(error)
        return
    while job := jobs.get():
        call, future = job
        try:
            future.set_result(executor.submit(with_warnings, call).result())
        except BrokenExecutor as error:
            message = f"a worker process ended before its task did ({_cause(error)})"
            future.set_exception(KingfitError(message))
        except BaseException as error:
            future.set_exception(error)


def _cause(error: Exception) -> str:
    """Why a worker failed, in a few words. loky gives exit codes only in its message."""
    if codes := re.search(r"exit codes of the workers are \{(.+)\}", str(error)):
        if "SIGKILL" in codes[1]:
            return "it was killed, as happens when memory runs out: fewer workers need less"
        return f"its exit code is {codes[1]}"
    lines = str(error.__cause__ or error).strip('"\n ').splitlines()
    return lines[-1] if lines else type(error).__name__
