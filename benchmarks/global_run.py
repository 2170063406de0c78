"""`kingfit run`, `line` and `radii` as a user starts them, and the stages of the run.

    python benchmarks/global_run.py [ROUNDS]

The baseline is a fresh Python that saves one empty Matplotlib figure. Each round measures it anew.
A shared machine changes its speed from second to second. A short task then sees one speed, and the
run their mean, so it is the means that can be compared.
Bytecode is compiled first, as it is in an installed package. All rounds but the first find the
small fonts in the cache.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import mean, median

import kingfit
from kingfit.base.own_process import tune_own_process

BASELINE = "import matplotlib.figure as m; f = m.Figure(); f.add_subplot(); f.savefig('empty.png')"
# Invented shifts. For Ca, they are also compared with the catalogue's.
TABLE = """transition,A,A_ref,shift_MHz,error_MHz
blue,42,40,425.7,0.1
blue,44,40,849.5,0.1
blue,48,40,1705.4,0.1
red,42,40,-2350.0,0.1
red,44,40,-4498.9,0.1
red,48,40,-8297.8,0.1
"""
DATA = ["ca.csv", "--element", "Ca"]
COMMANDS = {
    "line": ["line", *DATA],
    "radii": ["radii", *DATA, "--field-shift", "blue=-285(3)", "--mass-shift", "blue=-409(1)"],
    "run": ["run"],
}


def seconds_of(arguments, folder):
    """Until the first line of output, until the end, and the CPU time of all processes."""
    before, start = os.times(), time.perf_counter()
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, *arguments], cwd=folder, **streams) as process:
        process.stdout.readline()
        first_line = time.perf_counter() - start
        process.stdout.read()
    if process.returncode:
        sys.exit(f"{' '.join(arguments)} failed")
    whole, after = time.perf_counter() - start, os.times()
    user = after.children_user - before.children_user
    return first_line, whole, user + after.children_system - before.children_system


def commands(folder, rounds):
    (folder / "ca.csv").write_text(TABLE)
    seconds_of(["-c", BASELINE], folder)  # Matplotlib may have to find its fonts once.
    baselines, measured, paired = [], defaultdict(list), defaultdict(list)
    for _ in range(rounds):
        for name, arguments in COMMANDS.items():
            baselines.append(seconds_of(["-c", BASELINE], folder))
            measured[name].append(seconds_of(["-m", "kingfit", *arguments], folder))
            paired[name].append(measured[name][-1][1] / baselines[-1][1])
    _, baseline, baseline_cpu = map(mean, zip(*baselines, strict=True))
    print(f"In baselines of {baseline:.2f} s, the means of {rounds} rounds:")
    print(f"  {'':8}{'printed':>9}{'ended':>9}{'CPU':>9}  ended, round by round")
    for name, rows in measured.items():
        printed, ended, cpu = zip(*rows, strict=True)
        ratios = mean(printed) / baseline, mean(ended) / baseline, mean(cpu) / baseline_cpu
        own = paired[name]
        rounds_alone = f"  median {median(own):.2f}, from {min(own):.2f} to {max(own):.2f}"
        print(f"  {name:8}" + "".join(f"{ratio:9.2f}" for ratio in ratios) + rounds_alone)


@contextmanager
def timed(seconds, stage):
    start = time.process_time()
    yield
    seconds[stage] = time.process_time() - start


def stages(folder):
    """CPU seconds in one process. The command has the last stages on all cores."""
    seconds = {}
    with timed(seconds, "imports"):
        from kingfit.analysis import running
        from kingfit.analysis.specification import GLOBAL_ANALYSIS, read_analysis
    with timed(seconds, "reading data and X"):
        analysis = read_analysis(GLOBAL_ANALYSIS)
    with timed(seconds, "lines, quoted limits and variants"):
        fit = running.joint_fit(analysis)
        results = running.with_bound(analysis, running.without_bound(analysis), fit.quoted())
    with timed(seconds, "after printing: profile fits"):
        results = replace(results, bound=fit.bound())
    with timed(seconds, "envelopes, causes and budgets"):
        results = running.with_details(analysis, results, running.envelopes_of(analysis, results))
    with timed(seconds, "figures, with their imports"):
        from kingfit.presentation.report.figures import pictures
        from kingfit.presentation.report.writing import write_report

        drawn = pictures(results, workers=1)
    with timed(seconds, "page and files"):
        write_report(results, drawn, folder)
    return seconds


def main():
    compileall.compile_dir(Path(kingfit.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        commands(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 15)
        # Only now, since the baseline would inherit these settings.
        tune_own_process()
        seconds = stages(Path(folder))
    print("The stages of the run:")
    for stage, part in seconds.items():
        print(f"  {stage:36}{part:5.1f} CPU s {part / sum(seconds.values()):4.0%}")


if __name__ == "__main__":
    main()
