"""Solve the levels of the shipped tables.

python scripts/make_coefficient_tables.py [--workers N] [ELEMENT...]
"""

import argparse
import json
from pathlib import Path

from kingfit.atomic.compute import solve_missing
from kingfit.atomic.levels import Job, Level
from kingfit.atomic.plan import Plan
from kingfit.atomic.theories import Request
from kingfit.base.files import write_atomically
from kingfit.cli.output import progress_bar
from kingfit.parallel.pool import available_cores

FOLDER = Path(__file__).parents[1] / "src" / "kingfit" / "catalogue" / "computed"


def lowest_p_levels(n: int) -> list[str]:
    return [f"{n}s2 1S0", *(f"{n}s{n}p {term}" for term in ("3P0", "3P1", "3P2", "1P1"))]


# Each species' ground state, then its other levels. Any two of them make a transition.
LEVELS = {
    "Ca": [
        ("Ca+", "4s", "3d3/2", "3d5/2", "4p1/2", "4p3/2"),
        ("Ca", *lowest_p_levels(4)),
        ("Ca14+", "2p2 3P0", "2p2 3P1", "2p2 3P2"),
    ],
    "Zn": [("Zn", *lowest_p_levels(4))],
    "Sr": [("Sr+", "5s", "4d3/2", "4d5/2", "5p1/2", "5p3/2"), ("Sr", *lowest_p_levels(5))],
    "Cd": [("Cd", *lowest_p_levels(5))],
    "Ba": [("Ba+", "6s", "5d3/2", "5d5/2", "6p1/2", "6p3/2")],
    "Yb": [
        ("Yb", *lowest_p_levels(6), "5d6s 3D2", "5d6s 1D2"),
        ("Yb", "6s2", "6s6p", "5d6s"),
        ("Yb+", "6s", "5d3/2", "5d5/2", "6p1/2", "6p3/2", "4f13 6s2"),
    ],
    "Hg": [("Hg", *lowest_p_levels(6))],
}


def plan_of(element: str) -> Plan:
    """The transitions from each ground state in the table of one element."""
    return Plan(
        [
            Request.parse(f"{species} {upper}", species, f"{ground}:{upper}")
            for species, ground, *others in LEVELS[element]
            for upper in others
        ],
        second_order=True,
        higher_order=True,
    )


def jobs_of(element: str) -> list[Job]:
    """Every level in the table of one element."""
    return list(plan_of(element).jobs)


def table(element: str, workers: int) -> str:
    """The JSON text of one element, a line a level."""
    jobs = jobs_of(element)
    with progress_bar(f"Solving {element}") as progress:
        solved = solve_missing(jobs, {}, workers=workers, progress=progress, use_cache=False)
    lines = []
    for job in jobs:
        level = solved[job]
        if not isinstance(level, Level):
            raise level
        lines.append(f"{json.dumps(job.key)}: {json.dumps(level.as_dict())}")
    source = "scripts/make_coefficient_tables.py; X at 20 masses a decade from 1 eV to 100 MeV"
    return f'{{"source": "{source}", "levels": {{\n' + ",\n".join(lines) + "\n}}\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("elements", nargs="*", metavar="ELEMENT", default=list(LEVELS))
    parser.add_argument("--workers", type=int, default=available_cores())
    arguments = parser.parse_args()
    for name in arguments.elements:
        write_atomically(FOLDER / f"{name}.json", table(name, arguments.workers))
        print(f"wrote {name}.json", flush=True)
