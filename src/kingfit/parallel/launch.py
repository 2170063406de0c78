"""Starting loky's processes, apart from the caller's terminal, streams and current folder."""

import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from threading import Lock

from kingfit.base.own_process import ONE_BLAS_THREAD

_LAUNCHING = Lock()


def start_workers(count: int) -> Executor:
    """A loky executor whose `count` processes are starting. End it with `stop_workers`."""
    from loky import ProcessPoolExecutor

    from kingfit.parallel.worker import prepare

    # Without these two, loky needs a standard error, and restarts a worker that has grown.
    settings = {"PYTHONFAULTHANDLER": "", "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
    settings |= ONE_BLAS_THREAD
    # Children inherit from the whole process, so it is changed for the moment of their start.
    with _LAUNCHING, _streams_for_children(), _environment_for_children():
        executor: Executor = ProcessPoolExecutor(
            count, initializer=prepare, initargs=(os.getpid(),), env=settings
        )
        try:
            with _interrupts_held():
                executor.submit(int)
        except BaseException:
            stop_workers(executor)
            raise
    return executor


def stop_workers(executor: Executor) -> None:
    """End the processes now, whatever they are doing."""
    executor.shutdown(kill_workers=True)  # type: ignore[call-arg]


@contextmanager
def _environment_for_children() -> Iterator[None]:
    """loky's own `env` does not reach the helper processes that clean up after a kill."""
    settings = {
        # A random.py among the user's data must not be taken for Python's.
        "PYTHONSAFEPATH": "1",
        "PYTHONPATH": os.pathsep.join(p or os.curdir for p in sys.path if isinstance(p, str)),
        "PYTHONWARNINGS": "ignore:resource_tracker",
    }
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _streams_for_children() -> Iterator[None]:
    """Whatever a child prints goes to standard error, since standard output holds results."""
    # A closed stream's number would otherwise be given to one of loky's pipes.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    with ExitStack() as stack:
        # loky flushes both streams, though either may be closed or None.
        nowhere = stack.enter_context(Path(os.devnull).open("w"))
        stack.enter_context(redirect_stdout(nowhere))
        stack.enter_context(redirect_stderr(nowhere))
        if os.name == "posix":
            results = os.dup(1)
            stack.callback(os.close, results)
            stack.callback(os.dup2, results, 1)
            os.dup2(2 if os.get_inheritable(2) else nowhere.fileno(), 1)
        yield


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Children inherit the block, so Ctrl-C brings no traceback from one that is starting."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Its start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
