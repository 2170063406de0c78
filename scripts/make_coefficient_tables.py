"""Solve the levels of the shipped tables: python scripts/make_coefficient_tables.py [ELEMENT...]"""

import json
import os
import sys
from pathlib import Path

from kingfit.atomic.levels import Level
from kingfit.atomic.plan import Plan, Request
from kingfit.atomic.solver import solve
from kingfit.base.files import write_atomically

FOLDER = Path(__file__).parents[1] / "src" / "kingfit" / "catalogue" / "computed"
# Each species' ground state, then its other levels. Any two of them make a transition.
LEVELS = {
    "Ca": {"Ca+": ["4s", "3d3/2", "3d5/2", "4p1/2", "4p3/2"]},
    "Sr": {"Sr+": ["5s", "4d3/2", "4d5/2", "5p1/2", "5p3/2"]},
    "Ba": {"Ba+": ["6s", "5d3/2", "5d5/2", "6p1/2", "6p3/2"]},
    "Yb": {
        "Yb+": ["6s", "5d3/2", "5d5/2", "6p1/2", "6p3/2", "4f13 6s2"],
        "Yb": ["6s2", "6s6p", "5d6s"],
    },
}


def table(element: str) -> str:
    """The JSON text of one element, a line a level."""
    plan = Plan(
        [
            Request.parse(f"{species} {upper}", species, f"{ground}:{upper}")
            for species, (ground, *others) in LEVELS[element].items()
            for upper in others
        ]
    )
    solved = dict(solve(plan.jobs, workers=os.cpu_count() or 1))
    lines = []
    for job in plan.jobs:
        level = solved[job]
        if not isinstance(level, Level):
            raise level
        lines.append(f"{json.dumps(job.key)}: {json.dumps(level.as_dict())}")
    source = "scripts/make_coefficient_tables.py; X at 20 masses a decade from 1 eV to 100 MeV"
    return f'{{"source": "{source}", "levels": {{\n' + ",\n".join(lines) + "\n}}\n"


if __name__ == "__main__":
    for name in sys.argv[1:] or LEVELS:
        write_atomically(FOLDER / f"{name}.json", table(name))
        print(f"wrote {name}.json")
