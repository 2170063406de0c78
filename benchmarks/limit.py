"""The limit with unexplained sources, beside the profile fits that are made with it.

    python benchmarks/limit.py

The baseline is the fit of the linear set ca-2024 on the same masses, which has no source.
"""

import time
from dataclasses import replace

import kingfit
from kingfit.analysis.specification import GLOBAL_ANALYSIS, read_analysis


def cpu_seconds(datasets):
    start = time.process_time()
    kingfit.fit(datasets)
    return time.process_time() - start


def main():
    calcium, ytterbium = read_analysis(GLOBAL_ANALYSIS).datasets
    # Without an element, copies count as independent sets.
    ten = [
        replace(data, name=str(n), element=None) for n, data in enumerate([calcium, ytterbium] * 5)
    ]
    kingfit.fit(calcium, 1)
    baseline = cpu_seconds([kingfit.load("ca-2024")])
    print(f"baseline: {baseline:.2f} CPU s")
    for label, datasets in (
        ("the global fit", [calcium, ytterbium]),
        ("ten sets with a source", ten),
    ):
        seconds = cpu_seconds(datasets)
        print(f"{label}, all masses: {seconds:.1f} CPU s, {seconds / baseline:.1f} baselines")


if __name__ == "__main__":
    main()
