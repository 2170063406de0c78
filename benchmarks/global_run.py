"""`kingfit run` as a user starts it, and the share of each of its stages.

    python benchmarks/global_run.py

The baseline is a fresh Python that saves one empty Matplotlib figure.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

BASELINE = "import matplotlib.figure as m; f = m.Figure(); f.add_subplot(); f.savefig('empty.png')"


@contextmanager
def timed(seconds, stage):
    start = time.perf_counter()
    yield
    seconds[stage] = time.perf_counter() - start


def stages(folder):
    seconds = {}
    with timed(seconds, "imports"):
        from kingfit.analysis.running import run_analysis
        from kingfit.analysis.specification import GLOBAL_ANALYSIS, read_analysis
        from kingfit.methods.fit import fit
        from kingfit.presentation.report.writing import write_report
    with timed(seconds, "reading data and X"):
        analysis = read_analysis(GLOBAL_ANALYSIS)
    with timed(seconds, "profile fits"):
        fit(analysis.datasets)
    with timed(seconds, "lines, envelopes, budgets"):
        results = run_analysis(analysis)
    seconds["lines, envelopes, budgets"] -= seconds["profile fits"]
    with timed(seconds, "figures and report"):
        write_report(results, folder)
    return seconds


def main():
    with tempfile.TemporaryDirectory() as folder:
        whole = {}
        for name, arguments in (("baseline", ["-c", BASELINE]), ("run", ["-m", "kingfit", "run"])):
            with timed(whole, name):
                subprocess.run(
                    [sys.executable, *arguments], cwd=folder, capture_output=True, check=True
                )
        seconds = stages(Path(folder))
    run, baseline = whole["run"], whole["baseline"]
    print(f"kingfit run: {run:.1f} s, {run / baseline:.0f} times the baseline's {baseline:.2f} s")
    for stage, part in seconds.items():
        print(f"  {stage:28}{part:5.1f} s {part / sum(seconds.values()):4.0%}")


if __name__ == "__main__":
    main()
