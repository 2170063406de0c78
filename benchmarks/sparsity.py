"""The sparsity study at the paper's size, against fitting its lines one at a time with ODRPACK.

python benchmarks/sparsity.py
"""

import time

import numpy as np
import odrpack

from kingfit.planning import sparsity
from kingfit.planning.sparse_data import NOISE

TIMED_LINES = 2000


def seconds_per_line(pairs: int) -> float:
    random, true_x = np.random.default_rng(0), np.linspace(1, 10, pairs)
    x = random.normal(true_x, NOISE, (TIMED_LINES, pairs))
    y = random.normal(3 * true_x - 7, NOISE, (TIMED_LINES, pairs))
    start = time.process_time()
    for own_x, own_y in zip(x, y, strict=True):
        odrpack.odr_fit(lambda x, line: line[0] * x + line[1], own_x, own_y, np.ones(2))
    return (time.process_time() - start) / TIMED_LINES


if __name__ == "__main__":
    start = time.process_time()
    study = sparsity()
    batched = time.process_time() - start
    lines = study.samples * sum(point.transitions for point in study.points)
    looped = lines * seconds_per_line(round(np.mean([point.pairs for point in study.points])))
    print(
        f"{len(study.points)} points of {study.samples} mock sets, {lines:,} lines: "
        f"{batched:.2f} s of CPU (target: seconds). One at a time, scaled from {TIMED_LINES} "
        f"lines: {looped:.0f} s, or {looped / batched:.0f} times as long."
    )
