"""Speed and memory of the Monte Carlo fit, each against a baseline from the same run.

    python benchmarks/monte_carlo.py [DATA] [--repeats N]

DATA is by default the catalogue's Ca_WT_Aarhus_PTB_2024; kifit's folder does as well. The
gain from two workers is a ratio of wall times, so it needs two idle cores.
"""

import argparse
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from kingfit.data import Dataset
from kingfit.kifit import Runner, RunParams
from kingfit.loading import load
from kingfit.montecarlo.monte_carlo import MonteCarlo
from kingfit.montecarlo.table import PAPER_SETTINGS
from kingfit.parallel import Pool

SAMPLES = (
    PAPER_SETTINGS.num_exp
    * PAPER_SETTINGS.num_alphasamples_exp
    * PAPER_SETTINGS.num_elemsamples_exp
)
ONE_BLOCK = {"num_exp": 1, "block_size": 1, "min_percentile": 100}
EXTREMES = {
    "the paper's settings": PAPER_SETTINGS.model_dump(),
    "5e7 samples at each alpha": ONE_BLOCK
    | {"num_alphasamples_exp": 2, "num_elemsamples_exp": 50_000_000},
    "2e6 alphas, the most allowed": ONE_BLOCK
    | {"num_alphasamples_exp": 2_000_000, "num_elemsamples_exp": 10},
}


def draw_only(dataset: Dataset) -> None:
    """The baseline: n(m - 1) deviates a sample from the default generator, into a warm buffer."""
    random = np.random.default_rng(0)
    buffer = np.empty((10_000, len(dataset.pairs) * (len(dataset.names) - 1)))
    for _ in range(SAMPLES // len(buffer)):
        random.standard_normal(out=buffer)


def fit(dataset: Dataset, workers: int) -> None:
    """All four phases, with the start of any worker."""
    with Pool(workers) as pool:
        (found,) = MonteCarlo([dataset], 1, PAPER_SETTINGS).run(pool)
    assert found.interval.lower < found.interval.upper


def side_by_side(others: ProcessPoolExecutor, dataset: Dataset) -> None:
    """Two separate fits at once, which shows what the second core is worth on this machine."""
    other = others.submit(fit, dataset, 1)
    fit(dataset, 1)
    other.result()


def timed(work: Callable[[], None]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def peak_megabytes(data: str, keys: dict[str, object]) -> float:
    """A whole run in this process, with its files and plots."""
    with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
        params = RunParams(element_list=[data], mass=[1], out=out, workers=1, **keys)
        Runner(params).compute(plots=True)
    # macOS counts bytes, and Linux kilobytes.
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", default="Ca_WT_Aarhus_PTB_2024")
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    dataset = load(arguments.data)
    with ProcessPoolExecutor(1, get_context("spawn")) as others:
        others.submit(abs, 0).result()
        works = (
            lambda: draw_only(dataset),
            lambda: fit(dataset, 1),
            lambda: fit(dataset, 2),
            lambda: side_by_side(others, dataset),
        )
        times = [[timed(work) for work in works] for _ in range(arguments.repeats)]
    (_, baseline), (one_wall, one_cpu), (two_wall, _), (both_wall, _) = np.median(times, axis=0)
    gains = [one[0] / two[0] for _, one, two, _ in times]
    print(f"{dataset.name}, {SAMPLES:.2g} samples, the median of {arguments.repeats}")
    print(f"drawing the deviates alone: {baseline:.2f} s of CPU")
    print(
        f"the fit on one core: {one_cpu:.2f} s of CPU, {one_cpu / SAMPLES * 1e6:.3f} microseconds "
        f"a sample, {one_cpu / baseline:.2f} times the baseline (target: at most 2)"
    )
    print(
        f"two workers: {two_wall:.2f} s against {one_wall:.2f} s, "
        f"{one_wall / two_wall:.2f} times faster (target: at least 1.7), "
        f"from {min(gains):.2f} to {max(gains):.2f} in single rounds; "
        f"two separate fits at once gain {2 * one_wall / both_wall:.2f}"
    )
    for name, keys in EXTREMES.items():
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            peak = fresh.submit(peak_megabytes, arguments.data, keys).result()
        print(f"peak memory with {name}: {peak:.0f} MB (target: under 500)")


if __name__ == "__main__":
    main()
