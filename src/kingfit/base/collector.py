"""The pace of Python's garbage collector, in processes that are kingfit's own."""

import atexit
import gc

# As many as fifty figures leave behind, which hold some 150 MB. A usual run ends before that.
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def collect_rarely() -> None:
    """Imports and figures make many objects that live on. At its usual pace, the collector spends
    a tenth of a command's time on them, and goes through them all again as Python ends."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
