from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401 (loads the second BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from kingfit.base.threads import on_one_thread
from kingfit.parallel import parallel_map
from tests.two_threads import overlap


def blas_threads():
    return {found["num_threads"] for found in threadpool_info() if found["user_api"] == "blas"}


def as_a_task(body):
    return lambda: parallel_map(lambda _: body(), [0], workers=1)[0]


def set_blas_threads(count):
    """From a thread that then ends, since threadpoolctl obeys only one living thread."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(threadpool_limits, count, "blas").result()


@pytest.fixture(autouse=True)
def two_blas_threads():
    before = max(blas_threads())
    set_blas_threads(2)
    yield
    set_blas_threads(before)


@pytest.mark.parametrize("wrap", [on_one_thread, as_a_task])
def test_overlapping_calls_keep_the_limit_and_then_restore_the_callers(wrap):
    inside = overlap(wrap, blas_threads)
    assert (inside, blas_threads()) == ({1}, {2})


def test_an_error_restores_the_callers_setting():
    with pytest.raises(ZeroDivisionError):
        on_one_thread(lambda: 1 / 0)()
    assert blas_threads() == {2}
