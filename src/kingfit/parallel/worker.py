"""What runs inside a worker process."""

import os
import signal
import time
from contextlib import suppress
from threading import Thread

import psutil

from kingfit.base.own_process import tune_own_process

_WATCH_SECONDS = 0.25


def prepare(parent: int) -> None:
    """Leave Ctrl-C to the process `parent`, and do not outlive it, even in mid-task."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_own_process()
    Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    os._exit(0)
