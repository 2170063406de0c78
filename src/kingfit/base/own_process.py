"""Settings of a whole process, for those that are kingfit's own: the command's and its workers'."""

import atexit
import gc
import os
import sys

#: Each of the usual builds of BLAS reads one of these as it is loaded.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# As many as fifty figures leave behind, which hold some 150 MB. A usual run ends before that.
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_LARGE_ARRAY_BYTES = 30_000_000
_SECONDS_BETWEEN_THREADS = 0.0005


def tune_own_process() -> None:
    """Call this before NumPy is imported."""
    # Imports and figures make many objects that live on. At its usual pace, the garbage collector
    # spends a tenth of a command's time on them, and goes through them all again as Python ends.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # glibc returns each large array to the system, and then pays for every page of the next. It
    # stops that for blocks up to the largest that it has freed, so one is made and freed here.
    bytes(_LARGE_ARRAY_BYTES)
    # No fit uses a second BLAS thread, but each would spin on a core for a while as it starts.
    for name, threads in ONE_BLAS_THREAD.items():
        os.environ.setdefault(name, threads)
    # A job passes through several threads on its way to a worker, which is idle until it arrives.
    sys.setswitchinterval(_SECONDS_BETWEEN_THREADS)
