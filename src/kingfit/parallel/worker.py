"""A worker process: runs the pickled calls that its parent writes to its standard input."""

import os
import pickle
import sys
import traceback
import warnings
from queue import SimpleQueue
from threading import Thread


def _listen(requests: SimpleQueue[bytes]) -> None:
    try:
        with os.fdopen(os.dup(0), "rb") as stream:
            while True:
                requests.put(pickle.load(stream))
    finally:
        # The pipe closes however the parent ends, so no worker outlives it, even in mid-task.
        os._exit(0)


def _reply(request: bytes) -> bytes:
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            value = pickle.loads(request)()
            return pickle.dumps((value, None, [warning.message for warning in raised]))
        except Exception as error:
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            return pickle.dumps((None, error, []))


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(sys.stderr.fileno(), 1)  # What a task prints must not mix with the replies.
    requests: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(requests,), daemon=True).start()
    try:
        while True:
            replies.write(_reply(requests.get()))
            replies.flush()
    except BrokenPipeError:
        os._exit(0)


if __name__ == "__main__":
    _serve()
