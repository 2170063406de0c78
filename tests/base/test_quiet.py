import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from kingfit.base.quiet import quietly
from kingfit.errors import KingfitWarning
from tests.two_threads import overlap


def warn(text, category=KingfitWarning):
    warnings.warn(text, category, stacklevel=1)


def test_only_our_own_warnings_of_this_thread_are_silenced():
    with warnings.catch_warnings(record=True, action="always") as raised:
        with quietly(), ThreadPoolExecutor(1) as other:
            warn("repeated")
            warn("not ours", RuntimeWarning)
            other.submit(warn, "of another thread").result()
        warn("afterwards")
    assert [str(one.message) for one in raised] == ["not ours", "of another thread", "afterwards"]


def test_overlapping_threads_stay_quiet_and_leave_the_filters_as_they_were():
    before = list(warnings.filters)
    overlap(lambda body: quietly()(body), lambda: warn("repeated"))
    assert warnings.filters == before
    with pytest.raises(KingfitWarning):
        warn("afterwards")
