import os
import time
from functools import partial

import pytest

from kingfit.parallel import Background


def test_a_call_runs_on_a_worker_while_the_caller_is_busy(tmp_path):
    made = tmp_path / "made"
    with Background(2) as background:
        background.preload("json")
        wait_for_id = background.start(os.getpid)
        background.start(partial(os.mkdir, made))
        deadline = time.monotonic() + 60
        while not made.exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        assert wait_for_id() != os.getpid()


def test_with_one_process_calls_run_in_order_once_they_are_waited_for():
    ran = []
    with Background(1) as background:
        waits = [background.start(partial(ran.append, number)) for number in range(3)]
        assert ran == []
        waits[1]()
        assert ran == [0, 1]


def test_an_error_reaches_only_the_one_who_waits_for_that_call():
    with Background(1) as background:
        bad, good = background.start(partial(int, "x")), background.start(partial(int, "3"))
        assert good() == 3
        with pytest.raises(ValueError, match="invalid literal"):
            bad()
