"""Carrying a task's warnings from the worker that ran it to the caller."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from kingfit.base.threads import SharedSetting

#: A task's value, and the warnings that it raised.
Outcome = tuple[Any, list[Warning | str]]

_of_this_task: ContextVar[list[Warning | str] | None] = ContextVar("warnings", default=None)


@contextmanager
def _collecting() -> Iterator[None]:
    """Give each warning to the task of its thread, since a Dask worker may run several at once."""
    show = warnings.showwarning

    def collect(message: Warning | str, *details: Any, **named: Any) -> None:
        raised = _of_this_task.get()
        if raised is None:
            show(message, *details, **named)
        else:
            raised.append(message)

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = collect
        yield


_collector = SharedSetting(_collecting)


def with_warnings(call: Callable[[], Any]) -> Outcome:
    """On a worker: the value of `call`, and its warnings."""
    raised: list[Warning | str] = []
    token = _of_this_task.set(raised)
    try:
        with _collector.applied():
            return call(), raised
    finally:
        _of_this_task.reset(token)


def value_after_warning(outcome: Outcome) -> Any:
    """In the caller: raise the task's warnings again, and return its value."""
    value, raised = outcome
    for warning in raised:
        warnings.warn(warning, stacklevel=3)
    return value
