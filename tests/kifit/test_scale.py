"""One seed gives the same numbers on any workers, on Dask, and after a kill."""

import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

from kingfit.formats.checkpoint import Checkpoint
from kingfit.kifit import coverage
from kingfit.montecarlo import tasks
from tests.dask_servers import Servers
from tests.kifit.mock import mock, write_folder
from tests.test_parallel import wait_until

FLAGS = "--element_list Mock --num_exp 12 --block_size 4 --num_alphasamples_exp 2000 "
FLAGS += "--num_elemsamples_exp 400 --no-plots --json"
FIT = ["kifit", *FLAGS.split()]
TOYS = ["coverage", "Mock", "--alpha", "0", "--alpha", "3e-13", "--json"]


@pytest.fixture(autouse=True)
def _folder(tmp_path):
    write_folder(tmp_path, mock())


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder, "output_data").iterdir()}


@pytest.fixture
def scheduler(tmp_path):
    """A Dask scheduler and two worker processes, all on loopback."""
    with Servers(tmp_path) as servers:
        address = servers.start_scheduler()
        for _ in range(2):
            servers.start_worker()
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield client


def test_workers_and_dask_give_identical_numbers(cli, scheduler):
    address = scheduler.scheduler.address
    ways = {"one": ["--workers", 1], "three": ["--workers", 3], "dask": ["--scheduler", address]}
    for command in (FIT, [*TOYS, "--toys", 1200], [*TOYS, "--toys", 10, "--method", "kifit"]):
        one, three, dask = (
            cli(*command, *flags, *["--out", name] * (command is FIT)).json
            for name, flags in ways.items()
        )
        assert one == three == dask
    assert files("one") == files("three") == files("dask")
    executed = scheduler.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2
    assert min(executed.values()) > 0


def test_a_killed_run_resumes_and_refuses_other_inputs(cli, monkeypatch):
    whole = cli(*FIT, "--out", "whole", "--workers", 1).json
    journal = Path("results/kifit.checkpoint")
    command = [sys.executable, "-m", "kingfit", *FIT, "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") >= 6)
        finally:
            process.kill()
    kept = journal.read_bytes()
    finished = sum(b"search" not in line[:40] for line in kept.split(b"\n")[1:-1])
    assert 0 < finished < 18

    write_folder(Path("changed"), mock(seed=1))
    for change in (["--seed", 1], ["--data-dir", "changed"], ["--x0_fit", 0]):
        refused = cli(*FIT, *change)
        assert refused.code == 2
        assert "other inputs" in refused.err
    assert journal.read_bytes() == kept

    ran, run = [], tasks.ExperimentsTask.run
    monkeypatch.setattr(tasks.ExperimentsTask, "run", lambda task: ran.append(task) or run(task))
    assert cli(*FIT, "--workers", 1).json == whole
    assert len(ran) == 18 - finished
    assert files("results") == files("whole")
    assert not journal.exists()


def test_interrupted_toys_resume(tmp_path):
    def interrupt(done, _):
        if done >= 1000:
            raise KeyboardInterrupt

    journal = tmp_path / "journal"
    request = [mock()], [0.0, 1e-12], 700
    with pytest.raises(KeyboardInterrupt):
        coverage(*request, workers=1, checkpoint=journal, progress=interrupt)
    assert journal.read_text().count("\n") == 1 + 3
    assert coverage(*request, workers=1, checkpoint=journal) == coverage(*request, workers=1)


@pytest.mark.parametrize("command", [FIT, [*TOYS, "--method", "kifit", "--out", "results"]])
def test_ctrl_c_says_how_to_resume_once_there_is_something_to_resume(cli, monkeypatch, command):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(tasks.SearchTask, "run", interrupt)
        early = cli(*command, "--workers", 1)
    assert (early.code, "resume" in early.err) == (130, False)

    record = Checkpoint.record
    monkeypatch.setattr(Checkpoint, "record", lambda *task: interrupt(record(*task)))
    late = cli(*command, "--workers", 1)
    assert late.code == 130
    assert f"repeat the command to resume from {Path('results', command[0])}.checkpoint" in late.err
