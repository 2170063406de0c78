"""Time and memory of the whole Ca+ table at the `brueckner` level, with nothing cached.

    python benchmarks/coefficients.py [--workers N] [--basis]

--basis also shows how the results move with finer knots and with more partial waves.
"""

import argparse
import resource
import sys
import time

import numpy as np

from kingfit.atomic import compute_coefficients
from kingfit.atomic.configuration import parse_species
from kingfit.atomic.terms import parse_level

LINES = {
    "729": "4s:3d5/2",
    "732": "4s:3d3/2",
    "DD": "3d3/2:3d5/2",
    "397": "4s:4p1/2",
    "393": "4s:4p3/2",
    "866": "3d3/2:4p1/2",
    "854": "3d5/2:4p3/2",
    "850": "3d3/2:4p3/2",
}


def whole_table(workers: int) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    result = compute_coefficients("Ca+", list(LINES.values()), workers=workers, use_cache=False)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    # macOS counts bytes, and Linux kilobytes.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    masses, transitions = result.coefficients.values.shape
    print(
        f"Ca+, brueckner, {transitions} transitions at {masses} masses, {workers} workers: "
        f"{wall:.1f} s, {cpu:.1f} s of CPU, {megabytes:.0f} MB (target: 60 s and 2000 MB)"
    )


def basis_convergence() -> None:
    from kingfit.atomic.dirac.basis import KNOT_STEP
    from kingfit.atomic.mbpt.excitations import MAX_L
    from kingfit.atomic.solver import Atom

    calcium = parse_species("Ca+")

    def lines(knot_step: float = KNOT_STEP, max_l: int = MAX_L) -> np.ndarray:
        """F, X at each decade, and X - F (X/F)_729 at 1 and 10 MeV, of 729 nm, 397 nm and DD."""
        atom = Atom(calcium, 3.478, 30.0, knot_step=knot_step, max_l=max_l)
        s, p, d3, d5 = (
            atom.level(parse_level(calcium, name), "brueckner")
            for name in ("4s", "4p1/2", "3d3/2", "3d5/2")
        )
        table = np.array([[t.field_shift, *t.x[::20]] for t in (d5 - s, p - s, d5 - d3)])
        combinations = table[1:, 7:9] - np.outer(table[1:, 0], table[0, 7:9] / table[0, 0])
        return np.concatenate([table.ravel(), combinations.ravel()])

    usual = lines()
    for label, finer in (("knots 1.5 times as dense", lines(0.24)), ("l <= 9", lines(max_l=9))):
        change = np.abs(finer / usual - 1)
        print(
            f"{label}: F and X move by at most {change[:20].max():.1e} at 729 and 397 nm and "
            f"{change[20:30].max():.1e} for DD; King combinations by {change[30:].max():.1e}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--basis", action="store_true")
    arguments = parser.parse_args()
    whole_table(arguments.workers)
    if arguments.basis:
        basis_convergence()
