"""One seed gives the same numbers on any workers, on Dask, and after a kill."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

from kingfit.formats.checkpoint import Checkpoint
from kingfit.kifit import coverage
from kingfit.montecarlo import tasks
from tests.kifit.mock import mock, write_folder
from tests.parallel.dask_servers import Servers
from tests.parallel.test_parallel import wait_until

FLAGS = "--element_list Mock --num_exp 12 --block_size 4 --num_alphasamples_exp 2000 "
FLAGS += "--num_elemsamples_exp 400 --no-plots --json"
FIT = ["kifit", *FLAGS.split()]
CHANGES = ([], ["--seed", 1], ["--data-dir", "changed"])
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


def test_two_jobs_share_a_folder_and_one_is_killed_and_resumed(cli, monkeypatch):
    whole = cli(*FIT, "--out", "whole", "--workers", 1).json
    journal = Path("results/kifit.checkpoint")
    job = [sys.executable, "-m", "kingfit", *FIT, "--workers", "2", "--x0_fit"]
    with subprocess.Popen([*job, "0", "1"], stderr=subprocess.DEVNULL) as first:
        try:
            wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") >= 5)
            # Held in mid-run, so that it is sure to be alive while the second job runs.
            first.send_signal(signal.SIGSTOP)
            second = subprocess.run([*job, "2"], capture_output=True, text=True, timeout=120)
        finally:
            first.kill()
    assert (second.returncode, "delete" in second.stderr) == (0, False)
    finished = sum(b"search" not in line[:40] for line in journal.read_bytes().split(b"\n")[1:-1])
    assert 0 < finished < 12

    ran, run = [], tasks.ExperimentsTask.run
    monkeypatch.setattr(tasks.ExperimentsTask, "run", lambda task: ran.append(task) or run(task))
    resumed = cli(*FIT, "--workers", 1, "--x0_fit", 0, 1).json
    joined = resumed["points"] + json.loads(second.stdout)["points"]
    for point, single in zip(joined, whole["points"], strict=True):
        # The profile fit solves all its masses as one batch, on which its last digits depend.
        ours, theirs = point.pop("profile"), single.pop("profile")
        for end in ("lower", "upper"):
            assert ours[end] == pytest.approx(theirs[end], rel=1e-9, abs=0)
        assert point == single
    assert len(ran) == 12 - finished
    assert files("results") == files("whole")
    assert not list(journal.parent.glob("*.checkpoint"))


def test_each_interrupted_run_resumes_from_its_own_checkpoint(cli, monkeypatch):
    def interrupt(*task):
        record(*task)
        raise KeyboardInterrupt

    write_folder(Path("changed"), mock(seed=1))
    runs = [[*FIT, "--x0_fit", 0, "--workers", 1, *change] for change in CHANGES]
    record = Checkpoint.record
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "record", interrupt)
        told = {cli(*run).err.partition("resume from ")[2].split()[0] for run in runs}
    assert told == set(map(str, Path("results").glob("*.checkpoint")))
    assert len(told) == len(runs)
    monkeypatch.setattr(tasks.SearchTask, "run", lambda _: pytest.fail("searched again"))
    assert len({cli(*run).json["points"][0]["UB"] for run in runs}) == len(runs)
    assert not list(Path("results").glob("*.checkpoint"))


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
