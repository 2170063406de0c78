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
def timed(seconds, stage, clock=time.process_time):
    start = clock()
    yield
    seconds[stage] = clock() - start


def stages(folder):
    """CPU seconds. In the command, most figures are drawn on other cores during the fit."""
    seconds = {}
    with timed(seconds, "imports"):
        from kingfit.analysis.running import joint_fit, with_bound, without_bound
        from kingfit.analysis.specification import GLOBAL_ANALYSIS, read_analysis
        from kingfit.presentation.report.figures import pictures
        from kingfit.presentation.report.writing import write_report
    with timed(seconds, "reading data and X"):
        analysis = read_analysis(GLOBAL_ANALYSIS)
    with timed(seconds, "profile fits"):
        bound = joint_fit(analysis)
    with timed(seconds, "lines, envelopes, budgets"):
        results = with_bound(without_bound(analysis), bound)
    with timed(seconds, "figures"):
        drawn = pictures(results, workers=1)
    with timed(seconds, "page and files"):
        write_report(results, drawn, folder)
    return seconds


def main():
    with tempfile.TemporaryDirectory() as folder:
        whole = {}
        for name, arguments in (("baseline", ["-c", BASELINE]), ("run", ["-m", "kingfit", "run"])):
            with timed(whole, name, time.perf_counter):
                subprocess.run(
                    [sys.executable, *arguments], cwd=folder, capture_output=True, check=True
                )
        seconds = stages(Path(folder))
    run, baseline = whole["run"], whole["baseline"]
    print(f"kingfit run: {run:.1f} s, {run / baseline:.0f} times the baseline's {baseline:.2f} s")
    for stage, part in seconds.items():
        print(f"  {stage:28}{part:5.1f} CPU s {part / sum(seconds.values()):4.0%}")


if __name__ == "__main__":
    main()
