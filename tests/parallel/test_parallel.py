"""The parallel map and its checkpoint, on real processes."""

import io
import os
import signal
import subprocess
import sys
import time
import warnings
from functools import partial
from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from kingfit.errors import InputError, KingfitError, KingfitWarning
from kingfit.formats import checkpoint
from kingfit.formats.checkpoint import Checkpoint, Digest, digest, resumed_map
from kingfit.parallel import Pool, available_cores, parallel_map
from kingfit.parallel.launch import start_workers, stop_workers

ROOT = Path(__file__).parents[2]
SAMPLE = Path(__file__).parent / "samples" / "checkpoint_v1.jsonl"
INPUTS = Digest("inputs", "inputs")


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def environment_with(folder):
    """This environment, with `folder` first on Python's path."""
    paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}


def meet(folder, then, task):
    """Holds every process until two have a task, so that a worker is sure to take part."""
    (folder / str(os.getpid())).touch()
    wait_until(lambda: len(list(folder.iterdir())) >= 2)
    return then(task)


def square_and_process(task):
    print("what a task prints does not disturb its reply")
    return task**2, os.getpid()


def blas_threads(_):
    np.ones((2, 2)) @ np.ones(2)
    return max(library["num_threads"] for library in threadpool_info())


def fail_elsewhere(parent):
    if os.getpid() != parent:
        raise InputError("bad task")


def warn_elsewhere(parent):
    if os.getpid() != parent:
        warnings.warn("from afar", KingfitWarning, stacklevel=1)


def die_elsewhere(how, parent):
    if os.getpid() != parent:
        os._exit(9) if how == "exit" else os.kill(os.getpid(), signal.SIGKILL)


def running(process):
    state = subprocess.run(["ps", "-o", "stat=", "-p", process], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def test_results_keep_their_order_across_processes(tmp_path):
    steps = []
    outcomes = parallel_map(
        partial(meet, tmp_path, square_and_process),
        range(50),
        workers=2,
        progress=lambda *step: steps.append(step),
    )
    squares, processes = zip(*outcomes, strict=True)
    assert squares == tuple(n**2 for n in range(50))
    assert len(set(processes)) == 2
    assert steps == [(n + 1, 50) for n in range(50)]
    assert not any(running(str(process)) for process in set(processes) - {os.getpid()})


def test_blas_has_one_thread_in_tasks_and_is_restored(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with threadpool_limits(2):
        before = blas_threads(None)
        assert parallel_map(partial(meet, tmp_path, blas_threads), [0, 1], workers=2) == [1, 1]
        assert blas_threads(None) == before


def test_a_workers_error_reaches_the_caller(tmp_path):
    with pytest.raises(InputError, match="bad task"):
        parallel_map(partial(meet, tmp_path, fail_elsewhere), [os.getpid()] * 2, workers=2)


def test_a_workers_warning_reaches_the_caller(tmp_path):
    with pytest.warns(KingfitWarning, match="from afar"):
        parallel_map(partial(meet, tmp_path, warn_elsewhere), [os.getpid()] * 2, workers=2)


@pytest.mark.parametrize("how", ["exit", "kill"])
def test_a_worker_that_dies_is_an_error_that_blames_memory_only_if_killed(tmp_path, how):
    task = partial(meet, tmp_path, partial(die_elsewhere, how))
    with pytest.raises(KingfitError, match="worker process ended") as caught:
        parallel_map(task, [os.getpid()] * 2, workers=2)
    assert ("memory" in str(caught.value)) == (how == "kill")


def test_a_system_that_cannot_start_workers_runs_without_them(monkeypatch):
    def refuse(*_, **__):
        raise OSError("no semaphores")

    monkeypatch.setattr("loky.ProcessPoolExecutor", refuse)
    before = dict(os.environ)
    with pytest.warns(KingfitWarning, match=r"could not start \(no semaphores"):
        assert parallel_map(abs, [-1, -2, -3], workers=2) == [1, 2, 3]
    assert dict(os.environ) == before


def test_workers_that_are_still_starting_do_not_hold_up_the_end():
    assert parallel_map(partial(max, bytes(10**6)), [b"a", b"b", b"c"], workers=3)[2] == b"c"


HELPER = """import os, pathlib, time
def meet(_):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    deadline = time.monotonic() + 30
    while len(list(pathlib.Path().glob("*.pid"))) < 2 and time.monotonic() < deadline:
        time.sleep(0.01)
    return os.getpid()
"""


@pytest.mark.parametrize(
    ("opening", "redirection", "files"),
    [
        ("sys.path.append(pathlib.Path('lib'))", "", {}),
        ("", "2>&- <&-", {}),
        ("sys.stderr.close()", "", {}),
        ("", "", {"site/sitecustomize.py": "print('Welcome')"}),
        ("", "", {"random.py": "raise SystemExit(1)"}),
    ],
    ids=["a Path in sys.path", "no stderr", "closed stderr", "sitecustomize", "random.py"],
)
def test_workers_take_part_in_odd_surroundings(tmp_path, opening, redirection, files):
    script = (
        f"import pathlib, sys, helper\n{opening}\nfrom kingfit.parallel import parallel_map\n"
        "print(len(set(parallel_map(helper.meet, [0, 1], workers=2))))"
    )
    for name, text in {"lib/helper.py": HELPER, "lib/run.py": script, **files}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    done = subprocess.run(
        ["sh", "-c", f'exec "$0" lib/run.py {redirection}', sys.executable],
        cwd=tmp_path,
        env=environment_with(tmp_path / "site"),
        capture_output=True,
        text=True,
        timeout=90,
    )
    assert done.stdout.removeprefix("Welcome\n") == "2\n"
    # Several children print at once, so a word and its line break may come apart.
    assert (done.returncode, done.stderr.replace("Welcome", "").strip()) == (0, "")


def test_the_map_works_only_a_little_ahead():
    tasks = count()
    with Pool(1) as pool:
        assert list(islice(pool.map(abs, tasks), 3)) == [0, 1, 2]
    assert next(tasks) < 20


@pytest.mark.parametrize(("quota", "cores"), [("250000", 3), ("max", 16)])
def test_the_cores_are_within_a_containers_quota(monkeypatch, quota, cores):
    cpu_max, exists, real_open = "/sys/fs/cgroup/cpu.max", os.path.exists, open

    def open_in_container(path, *arguments, **options):
        if path == cpu_max:
            return io.StringIO(f"{quota} 100000\n")
        return real_open(path, *arguments, **options)

    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(os.path, "exists", lambda path: path == cpu_max or exists(path))
    monkeypatch.setattr("builtins.open", open_in_container)
    assert available_cores() == cores


def grow_and_wait(megabytes):
    """loky looks at a worker's memory after its first task, and then at most once a second."""
    vars(sys.modules[__name__]).setdefault("ballast", []).append(b"x" * (megabytes * 10**6))
    time.sleep(1.1 if megabytes else 0)
    return os.getpid()


def test_a_worker_that_has_grown_is_not_restarted():
    """On loky 3.5 it is, which scripts/check_floors.sh would show."""
    executor = start_workers(1)
    try:
        processes = {executor.submit(grow_and_wait, size).result(30) for size in (0, 350, 0)}
    finally:
        stop_workers(executor)
    assert len(processes) == 1


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="from 1 to"):
        Pool(0)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_unguarded_script_runs_once_and_leaves_no_orphan(tmp_path, stop):
    folder, script = tmp_path / "processes", tmp_path / "script.py"
    folder.mkdir()
    script.write_text(
        "import functools, pathlib, signal, time\n"
        "from kingfit.parallel import parallel_map\n"
        "from tests.parallel.test_parallel import meet\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print('started', flush=True)\n"
        f"task = functools.partial(meet, pathlib.Path({str(folder)!r}), time.sleep)\n"
        "parallel_map(task, [100, 100], workers=2)\n"
    )
    with subprocess.Popen(
        [sys.executable, script],
        env=environment_with(ROOT),
        start_new_session=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as parent:
        try:
            wait_until(lambda: len(list(folder.iterdir())) == 2)
        finally:
            # A terminal sends Ctrl-C to the workers too.
            (os.killpg if stop == signal.SIGINT else os.kill)(parent.pid, stop)
        out, err = parent.communicate(timeout=30)
    assert (out + err).count("started\n") == 1
    assert err.count("Traceback") == (stop == signal.SIGINT)
    assert "leaked" not in err
    wait_until(lambda: not any(running(path.name) for path in folder.iterdir()), 10)


def test_a_bad_scheduler_address_is_bad_input():
    for address in ("", "nonsense://127.0.0.1:1"):
        with pytest.raises(InputError, match="scheduler"):
            Pool(scheduler=address)


def test_a_scheduler_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"kingfit\[cluster\]"):
        Pool(scheduler="tcp://127.0.0.1:8786")


def resume(path, numbers):
    ran = []

    def root(number):
        ran.append(number)
        return np.sqrt([[number, 2.0]])

    with Pool(1) as pool:
        tasks = ((str(number), number) for number in numbers)
        results = list(resumed_map(pool, root, tasks, Checkpoint(path, INPUTS)))
    np.testing.assert_array_equal(results, [np.sqrt([[number, 2.0]]) for number in numbers])
    return ran


def test_only_unfinished_tasks_run_again(tmp_path):
    assert resume(tmp_path / "journal", [1, 3]) == [1, 3]
    assert resume(tmp_path / "journal", [0, 1, 2, 3, 4]) == [0, 2, 4]


def test_a_kill_at_any_byte_loses_one_task_at_most(tmp_path):
    path = tmp_path / "journal"
    resume(path, [1, 2])
    whole = path.read_bytes()
    for cut in range(whole.rindex(b"{"), len(whole) - 1, 7):
        path.write_bytes(whole[:cut])
        assert resume(path, [1, 2, 3]) == [2, 3]
        assert resume(path, [1, 2, 3]) == []


def test_a_damaged_number_is_computed_again(tmp_path):
    path = tmp_path / "journal"
    resume(path, [1, 2])
    path.write_bytes(path.read_bytes().replace(b'"AAAA', b'"AAAB', 1))
    assert resume(path, [1, 2]) == [1]


def test_version_1_opens_and_says_that_it_does_not_know_its_numpy(tmp_path):
    path = tmp_path / "journal"
    path.write_bytes(SAMPLE.read_bytes())
    with pytest.warns(KingfitWarning, match="NumPy"):
        assert resume(path, [1, 2, 3]) == [3]


def test_version_2_opens_only_with_its_own_numpy_and_kingfit(tmp_path, monkeypatch):
    path = tmp_path / "journal"
    path.write_bytes(SAMPLE.with_name("checkpoint_v2.jsonl").read_bytes())
    monkeypatch.setattr(checkpoint, "__version__", "9.0")
    with pytest.raises(InputError, match=r"begun with kingfit 0\.1\.0, and 9\.0"):
        resume(path, [1])
    monkeypatch.setattr(checkpoint, "__version__", "0.1.0")
    monkeypatch.setattr(np, "__version__", "2.9.9")
    with pytest.raises(InputError, match=r"begun with NumPy 2\.0\.0, and 2\.9\.9"):
        resume(path, [1])
    monkeypatch.setattr(np, "__version__", "2.0.0")
    assert resume(path, [1, 2, 3]) == [3]


def test_a_run_never_touches_a_checkpoint_that_has_passed_to_another(tmp_path):
    path = tmp_path / "journal"
    run, twin = Checkpoint(path, INPUTS), Checkpoint(path, INPUTS)
    twin.remove()
    Checkpoint(path, digest("others")).record("1", np.ones(1))
    before = path.read_bytes()
    run.record("1", np.zeros(1))
    run.remove()
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b': "inputs"', b': "others"', "other inputs"),
        (b'"version": 1', b'"version": 3', "version 3"),
        (b'{"format"', b"my notes", "not a kingfit checkpoint"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_kept(tmp_path, old, new, message):
    path, content = tmp_path / "journal", SAMPLE.read_bytes().replace(old, new)
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        Checkpoint(path, INPUTS)
    assert path.read_bytes() == content


def test_the_digest_sees_the_last_bit_and_the_shape():
    values = np.arange(1.0, 5.0)
    others = [np.nextafter(values, 9), values.reshape(2, 2)]
    assert digest([values]) == digest([values.copy()])
    assert len({digest([array]) for array in (values, *others)}) == 3
