"""The one place that silences kingfit's own warnings, for a step that would only repeat them.

`warnings.catch_warnings` changes the whole process. Used from two threads, it hides the other
thread's warnings, and may leave them hidden for good.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from kingfit.base.threads import SharedSetting
from kingfit.errors import KingfitWarning

_is_quiet = ContextVar("is_quiet", default=False)


class _ByThread(type):
    """A filter tests a warning with `issubclass`, which is how it can depend on the thread."""

    def __subclasscheck__(cls, category: type) -> bool:
        return _is_quiet.get() and issubclass(category, KingfitWarning)


class _QuietThreadWarning(Warning, metaclass=_ByThread):
    """Stands in a filter for each KingfitWarning of a thread that is inside `quietly`."""


_filter = SharedSetting(
    lambda: warnings.catch_warnings(action="ignore", category=_QuietThreadWarning)
)


@contextmanager
def quietly() -> Iterator[None]:
    """Ignore the KingfitWarnings that this thread raises inside the `with` block."""
    token = _is_quiet.set(True)
    try:
        with _filter.applied():
            yield
    finally:
        _is_quiet.reset(token)
