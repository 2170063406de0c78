"""A Dask cluster that lacks kingfit, or loses its workers or its scheduler."""

import time
import warnings
from functools import partial

import psutil
import pytest

from kingfit.base.units import mass_in_ev
from kingfit.errors import InputError, KingfitError, KingfitWarning
from kingfit.parallel import Pool, cluster
from tests.parallel.dask_servers import Servers


@pytest.fixture
def servers(tmp_path):
    with Servers(tmp_path) as servers:
        yield servers


def connected(servers):
    with pytest.warns(KingfitWarning, match="no workers yet"):
        return Pool(scheduler=servers.start_scheduler())


def test_a_worker_without_kingfit_is_named(servers):
    with connected(servers) as pool:
        worker = servers.start_worker(kingfit=False)
        with pytest.raises(InputError, match=r"worker at tcp://127.0.0.1:\d+ .*install kingfit"):
            list(pool.map(abs, [1]))
        for process in (servers.scheduler, worker):
            sockets = psutil.Process(process.pid).net_connections()
            assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}


def test_warnings_arrive_each_with_its_task_from_a_worker_of_two_threads(servers):
    def warn(folder, name):
        """Both tasks are running before either warns."""
        (folder / f"{name}.running").touch()
        for _ in range(3000):
            if len(list(folder.glob("*.running"))) == 2:
                break
            time.sleep(0.01)
        warnings.warn(name, KingfitWarning, stacklevel=1)
        return name

    with connected(servers) as pool:
        servers.start_worker(threads=2)
        outcomes = pool.map(partial(warn, servers.folder), "ab")
        for name in "ab":
            with pytest.warns(KingfitWarning) as raised:
                assert next(outcomes) == name
            assert [str(warning.message) for warning in raised] == [name]


def test_errors_and_the_loss_of_the_last_worker_and_of_the_scheduler(servers, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 3)
    with connected(servers) as pool:
        worker = servers.start_worker()
        with pytest.raises(InputError, match="cannot read the mass"):
            list(pool.map(mass_in_ev, ["heavy"]))
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "__version__", "0.0")
            with pytest.raises(InputError, match=r"it has kingfit .*install kingfit 0.0"):
                list(pool.map(abs, [1]))

        outcomes, told = pool.map(time.sleep, [0, 0.5, 0.5]), []
        next(outcomes)
        worker.kill()
        with warnings.catch_warnings(action="always", category=KingfitWarning):
            warnings.showwarning = lambda text, *_: (told.append(text), servers.start_worker())
            assert list(outcomes) == [None, None]
        assert ["lost its last worker" in str(text) for text in told] == [True]

        outcomes = pool.map(time.sleep, [0, 30])
        next(outcomes)
        servers.scheduler.kill()
        with pytest.raises(KingfitError, match="connection to its scheduler is lost"):
            next(outcomes)
