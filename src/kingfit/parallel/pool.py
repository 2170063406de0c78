"""The pool that callers see, whichever back end runs its tasks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from importlib import import_module
from typing import Self, TypeVar

from kingfit.errors import InputError
from kingfit.parallel.cluster import Cluster
from kingfit.parallel.local import LocalProcesses

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Progress = Callable[[int, int], None]

_MOST_WORKERS = 1024


def available_cores() -> int:
    """The cores that this process may use, within a batch job's binding or a container's quota."""
    from loky import cpu_count

    return int(cpu_count())


def _check_workers(workers: int | None) -> None:
    if workers is not None and not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"the workers must number from 1 to {_MOST_WORKERS}, not {workers}")


class Pool:
    """Runs tasks on `workers` processes (default: all cores), or through a Dask `scheduler`.

    Use it in a `with` block, which ends every process that it started. The function must be
    importable (or a `functools.partial` of one that is), and tasks and results must pickle.
    The calling script needs no `if __name__ == "__main__"` guard. BLAS runs on one thread
    everywhere, so that results do not depend on where a task ran.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        _check_workers(workers)
        self._backend = (
            LocalProcesses(workers or available_cores())
            if scheduler is None
            else Cluster(scheduler)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._backend.close()

    def map(self, function: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """`function(task)` for each task, in order. It works only a bounded number ahead."""
        return self._backend.map(function, tasks)


class Background:
    """Runs calls on this machine's other cores, while the caller goes on with work of its own.

    What `Pool` says of its `with` block, its workers and its tasks holds here too.
    """

    def __init__(self, workers: int | None = None) -> None:
        _check_workers(workers)
        self._workers = workers or available_cores()
        self._processes = LocalProcesses(self._workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._processes.close()

    def start(self, call: Callable[[], Outcome]) -> Callable[[], Outcome]:
        """Begin `call`, and return a function that waits for its value, or raises its error.

        Calls begin in order. While it waits, the caller runs those that no worker has taken.
        """
        return self._processes.start(call)

    def preload(self, *modules: str) -> None:
        """Have a worker start and import `modules`, to be ready when the first call comes."""
        if self._workers > 1:
            self.start(partial(_load, modules))


def _load(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)


def parallel_map(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Outcome]:
    """`[function(task) for task in tasks]` on a Pool, calling `progress(done, total)`."""
    outcomes = []
    with Pool(workers, scheduler) as pool:
        for outcome in pool.map(function, tasks):
            outcomes.append(outcome)
            if progress is not None:
                progress(len(outcomes), len(tasks))
    return outcomes
