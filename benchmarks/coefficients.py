"""Time and memory of the atomic solver, with nothing cached.

    python benchmarks/coefficients.py [--workers N] [--basis]

It solves the whole tables of Ca+ and of Yb, and then gives the cost of F, K and X at all masses
in single solves, and what the higher-order factors add to that.
--basis also shows how Ca+ moves with finer knots and with more partial waves.
"""

import argparse
import resource
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from kingfit.atomic.compute import solve_missing
from kingfit.atomic.configuration import parse_species
from kingfit.atomic.levels import box_radius, default_rms_radius
from kingfit.atomic.plan import Plan
from kingfit.atomic.terms import parse_level
from kingfit.atomic.theories import CI_THEORIES, Request, is_highly_charged, ladder
from kingfit.cli.output import progress_bar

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
YB_TERMS = ("6s6p 3P0", "6s6p 3P1", "6s6p 3P2", "6s6p 1P1", "5d6s 1D2")
YB_ION_LEVELS = ("5d3/2", "5d5/2", "6p1/2", "6p3/2", "4f13 6s2")


def cost_in_solves(name: str, names: list[str]) -> None:
    """A single solve gives the energies alone, and is what a finite field repeats for each mass."""
    from kingfit.atomic.ci.naming import find_level
    from kingfit.atomic.solver import Atom

    species = parse_species(name)
    levels = [parse_level(species, text) for text in names]
    box, space, *_ = ladder(species, levels, "ci+mbpt")
    times = []
    for with_shifts in (False, True):
        start, radius = time.process_time(), default_rms_radius(species)
        atom = Atom(species, radius, box, breit=is_highly_charged(species), levels=levels)
        for level in levels:
            if with_shifts:
                atom.level(level, space)
            else:
                find_level(atom.valence(space, level, atom.hamiltonian), level)
        times.append(time.process_time() - start)
    print(
        f"{name}, {len(levels)} levels: a single solve takes {times[0]:.1f} s of CPU, and F, K and "
        f"X at all masses cost {times[1] / times[0]:.1f} of them (target: 10)"
    )


def cost_of_higher_orders(name: str, names: list[str], theory: str) -> None:
    """As ratios to the solve that gives F, K and X of the same levels."""
    from kingfit.atomic.solver import Atom

    species = parse_species(name)
    levels = [parse_level(species, text) for text in names]
    method, box = theory, box_radius(species, (level.configuration for level in levels))
    if theory in CI_THEORIES:
        box, method, *_ = ladder(species, levels, theory)

    def new_atom() -> Atom:
        radius = default_rms_radius(species)
        return Atom(species, radius, box, breit=is_highly_charged(species), levels=levels)

    def seconds(*, higher_order: bool) -> float:
        start, atom = time.process_time(), new_atom()
        for level in levels:
            atom.level(level, method, higher_order=higher_order)
        return time.process_time() - start

    # This comes first, so that both timed solves find the angular factors ready.
    atom = new_atom()
    states = [atom.state(level, method)[0] for level in levels]
    start = time.process_time()
    for state in states:
        atom.first_order_factors(state)
    first_order = time.process_time() - start
    plain, whole = seconds(higher_order=False), seconds(higher_order=True)
    print(
        f"{name} in {theory}: G4 and the polarisation add {first_order / plain:.0%} to a solve "
        f"(target: 30%), and G2 adds {(whole - first_order) / plain - 1:.1f} solves (target: 2)"
    )


def whole_table(name: str, lines: list[tuple[str, str]], workers: int, seconds: int) -> None:
    requests = [Request.parse(levels, species, levels) for species, levels in lines]
    plan = Plan(requests, higher_order=True)
    wall, cpu = time.perf_counter(), time.process_time()
    with progress_bar(f"Solving {name}") as progress:
        solved = solve_missing(plan.jobs, {}, workers=workers, progress=progress, use_cache=False)
    masses, transitions = plan.assemble(solved).coefficients.values.shape
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    # macOS counts bytes, and Linux kilobytes.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{name}, {transitions} transitions at {masses} masses with errors, {workers} workers: "
        f"{wall:.1f} s, {cpu:.1f} s of CPU, {megabytes:.0f} MB (target: {seconds} s and 4000 MB)"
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
    whole_table("Ca+", [("Ca+", levels) for levels in LINES.values()], arguments.workers, 180)
    ytterbium = [("Yb", f"6s2:{term}") for term in YB_TERMS]
    ytterbium += [("Yb+", f"6s:{level}") for level in YB_ION_LEVELS]
    whole_table("Yb and Yb+", ytterbium, arguments.workers, 300)
    with threadpool_limits(1):
        cost_in_solves("Yb", ["6s2", YB_TERMS[0]])
        cost_in_solves("Yb", ["6s2", *YB_TERMS])
        cost_in_solves("Ca14+", ["2p2 3P0", "2p2 3P1"])
        cost_of_higher_orders("Ca+", ["4s", "3d5/2"], "brueckner")
        cost_of_higher_orders("Yb+", ["6s", "4f13 6s2"], "dhf")
        cost_of_higher_orders("Yb", ["6s2", YB_TERMS[0]], "ci+mbpt")
        cost_of_higher_orders("Ca14+", ["2p2 3P0", "2p2 3P1"], "ci")
    if arguments.basis:
        basis_convergence()
