"""Solve the levels of the shipped tables.

python scripts/make_coefficient_tables.py [--workers N] [--keep] [ELEMENT...]
"""

import argparse
import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from kingfit.atomic.compute import solve_missing
from kingfit.atomic.levels import Job, Level
from kingfit.atomic.plan import Plan
from kingfit.atomic.shipped import shipped_levels
from kingfit.atomic.theories import Request
from kingfit.base.files import write_atomically
from kingfit.cli.output import progress_bar
from kingfit.parallel.pool import available_cores

FOLDER = Path(__file__).parents[1] / "src" / "kingfit" / "atomic" / "computed"


def lowest_p_levels(n: int) -> list[str]:
    return [f"{n}s2 1S0", *(f"{n}s{n}p {term}" for term in ("3P0", "3P1", "3P2", "1P1"))]


def s_and_p(n: int) -> list[str]:
    return [f"{n}s", f"{n}p1/2", f"{n}p3/2"]


def s_p_and_d(n: int) -> list[str]:
    return [*s_and_p(n), f"{n - 1}d3/2", f"{n - 1}d5/2"]


def p_and_s(n: int) -> list[str]:
    return [f"{n}p1/2", f"{n}p3/2", f"{n + 1}s"]


# Each species' ground state, then its other levels. Any two of them make a transition.
LEVELS = {
    "Li": [("Li", *s_and_p(2))],
    "Be": [("Be+", *s_and_p(2))],
    "Na": [("Na", *s_and_p(3))],
    "Mg": [("Mg+", *s_and_p(3))],
    "K": [("K", *s_p_and_d(4))],
    "Ca": [
        ("Ca+", *s_p_and_d(4)),
        ("Ca", *lowest_p_levels(4)),
        ("Ca14+", "2p2 3P0", "2p2 3P1", "2p2 3P2"),
    ],
    "Zn": [("Zn+", *s_and_p(4)), ("Zn", *lowest_p_levels(4))],
    "Rb": [("Rb", *s_p_and_d(5))],
    "Sr": [("Sr+", *s_p_and_d(5)), ("Sr", *lowest_p_levels(5))],
    "Ag": [("Ag", *s_and_p(5))],
    "Cd": [("Cd+", *s_and_p(5)), ("Cd", *lowest_p_levels(5))],
    "In": [("In", *p_and_s(5))],
    "Cs": [("Cs", *s_p_and_d(6))],
    "Ba": [("Ba+", *s_p_and_d(6))],
    "Yb": [
        ("Yb", *lowest_p_levels(6), "5d6s 3D2", "5d6s 1D2"),
        ("Yb", "6s2", "6s6p", "5d6s"),
        ("Yb+", *s_p_and_d(6), "4f13 6s2"),
    ],
    "Hg": [("Hg", *lowest_p_levels(6))],
    "Tl": [("Tl", *p_and_s(6))],
    "Fr": [("Fr", *s_p_and_d(7))],
    "Ra": [("Ra+", *s_p_and_d(7))],
}
# The ions of the King plots are also there in `brueckner`, for comparison with second order.
BRUECKNER = {"Ca": s_p_and_d(4), "Sr": s_p_and_d(5), "Ba": s_p_and_d(6), "Yb": s_p_and_d(6)}


def plan_of(rows: Sequence[Sequence[str]], theory: str | None = None) -> Plan:
    """The transitions from each ground state in some `rows` of LEVELS."""
    requests = [
        Request.parse(f"{species} {upper}", species, f"{ground}:{upper}")
        for species, ground, *others in rows
        for upper in others
    ]
    return Plan(requests, theory, second_order=True, higher_order=True)


def jobs_of(element: str) -> list[Job]:
    """Every level in the table of one element."""
    jobs = plan_of(LEVELS[element]).jobs
    if element in BRUECKNER:
        jobs += plan_of([(f"{element}+", *BRUECKNER[element])], "brueckner").jobs
    return list(dict.fromkeys(jobs))


def table(element: str, workers: int, known: Mapping[str, Level]) -> str:
    """The JSON text of one element, a line a level."""
    jobs = jobs_of(element)
    with progress_bar(f"Solving {element}") as progress:
        solved = solve_missing(jobs, known, workers=workers, progress=progress, use_cache=False)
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
    parser.add_argument("--keep", action="store_true", help="solve only what the tables lack")
    arguments = parser.parse_args()
    kept = shipped_levels() if arguments.keep else {}
    for name in arguments.elements:
        write_atomically(FOLDER / f"{name}.json", table(name, arguments.workers, kept))
        print(f"wrote {name}.json", flush=True)
