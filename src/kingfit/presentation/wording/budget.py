"""The wording of an error budget."""

import math

from kingfit.base.summary import Summary, Table, number, with_error
from kingfit.base.units import format_mass
from kingfit.planning.budget import (
    KINDS,
    ErrorBudget,
)

_MOST_ROWS = 20


def summary(budget: ErrorBudget) -> Summary:
    def row(label: str, share: float) -> tuple[str, ...]:
        alone = math.copysign(budget.error * math.sqrt(abs(share)), share)
        return label, f"{share:z.2%}", number(alone)

    header = ("share of variance", "error of alpha")
    rows = [row(part.label, part.share) for part in budget.contributions[:_MOST_ROWS]]
    if rest := budget.contributions[_MOST_ROWS:]:
        rows.append(row(f"{len(rest)} more", sum(part.share for part in rest)))
    present = {part.kind for part in budget.contributions}
    groups = [row(f"all {KINDS[kind]}", budget.share(kind)) for kind in KINDS if kind in present]
    groups.append(row("total", sum(part.share for part in budget.contributions)))
    directions = [
        row("across the King line", budget.across),
        row("along the King line", budget.along),
        row("their covariance", budget.mixed),
        *([row("X", budget.share("x"))] if "x" in present else []),
    ]
    return Summary(
        f"Error budget of alpha_NP/alpha_EM at {format_mass(budget.mass_eV)}: {budget.name}",
        (
            f"Model: {budget.model}. Fitted: {with_error(budget.alpha, budget.error)}.",
            Table(("input", *header), (*rows, *groups)),
            Table(("direction", *header), tuple(directions)),
            *budget.notes,
        ),
    )
