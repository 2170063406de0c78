"""Tasks on the cores of this machine.

`multiprocessing` would either fork, which is unsafe beside threads, or run the user's script
again in each worker. These workers are fresh interpreters that import only what a task needs.
The calling process works too, so a short job is over before they have started.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from threadpoolctl import ThreadpoolController

from kingfit.errors import KingfitError

_TASKS_AHEAD_PER_WORKER = 8
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

# A call, and the future of its value and of the warnings that it raised elsewhere.
_Job = tuple[Callable[[], Any], Future[tuple[Any, list[Warning]]]]


class LocalProcesses:
    """This process and up to `workers - 1` others, all taking jobs from one queue."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._others: list[_Worker] = []

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        remaining = iter(tasks)
        ahead = _TASKS_AHEAD_PER_WORKER * self._workers
        futures: deque[Future[tuple[Any, list[Warning]]]] = deque()
        libraries = ThreadpoolController()
        while True:
            for task in islice(remaining, ahead - len(futures)):
                futures.append(Future())
                self._jobs.put((partial(function, task), futures[-1]))
            if not futures:
                return
            while len(self._others) < min(self._workers, len(futures)) - 1:
                self._others.append(_Worker(self._jobs, function))
            with libraries.limit(limits=1):
                while not futures[0].done() and self._run_one_here():
                    pass
            value, raised = futures.popleft().result()
            for warning in raised:
                warnings.warn(warning, stacklevel=2)
            yield value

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
        for worker in self._others:
            worker.process.kill()
            self._jobs.put(None)
        for worker in self._others:
            worker.join()
        self._others, self._jobs = [], SimpleQueue()


class _Worker(Thread):
    """A worker process, and the thread that passes it jobs."""

    def __init__(self, jobs: SimpleQueue[_Job | None], function: Callable[[Any], Any]) -> None:
        super().__init__(daemon=True)
        self._jobs, self._function = jobs, function
        path = os.pathsep.join(entry or os.curdir for entry in sys.path)
        # In its own session it does not get the terminal's Ctrl-C; this process ends it.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "kingfit.parallel.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": path},
            start_new_session=True,
        )
        self.start()

    def run(self) -> None:
        with suppress(OSError), self.process:
            # It takes no job until it has imported the function. A failure recurs in the job.
            with suppress(Exception):
                self._ask(partial(callable, self._function))
            while job := self._jobs.get():
                call, future = job
                try:
                    future.set_result(self._ask(call))
                except Exception as error:
                    future.set_exception(error)

    def _ask(self, call: Callable[[], Any]) -> tuple[Any, list[Warning]]:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        request = pickle.dumps(call)
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            value, error, raised = pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise KingfitError(
                "a worker process ended before its task did, perhaps for lack of memory: "
                "try fewer workers"
            ) from None
        if error is not None:
            raise error
        return value, raised
