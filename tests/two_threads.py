"""Two calls that overlap in the order which undoes a plain save and restore."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event


def overlap(wrap, look, patience=10):
    """Call `wrap(body)()` from two threads. The first to enter is the first to leave.

    Returns what `look()` gives inside the second, once the first has left. If the calls take
    turns, the first waits `patience` seconds for the second.
    """
    first_inside, second_inside = Event(), Event()

    def first():
        first_inside.set()
        second_inside.wait(patience)

    def second():
        second_inside.set()
        earlier.result(10)
        return look()

    with ThreadPoolExecutor(2) as threads:
        earlier = threads.submit(wrap(first))
        assert first_inside.wait(10)
        return threads.submit(wrap(second)).result()
