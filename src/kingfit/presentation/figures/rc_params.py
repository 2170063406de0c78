"""The one place that changes Matplotlib's settings, which belong to the whole process."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from threading import RLock
from typing import Any

import matplotlib

_drawing = RLock()


@contextmanager
def temporary_rc_params(settings: Mapping[Any, Any]) -> Iterator[None]:
    """Apply `settings` inside the `with` block, and then put the user's values back.

    Threads take turns, or the second would save the first one's settings as the user's. Unlike
    `matplotlib.rc_context`, this keeps what another thread does to other settings meanwhile.
    """
    with _drawing:
        before = {key: matplotlib.rcParams[key] for key in settings}
        try:
            matplotlib.rcParams.update(settings)
            yield
        finally:
            matplotlib.rcParams.update(before)
