"""The wording of the ranking of next steps."""

import math

from kingfit.base.summary import Summary, Table, number
from kingfit.base.units import format_mass
from kingfit.planning.steps import (
    NextSteps,
    Step,
)

# Steps of the kinds that every set has many of are listed only if they gain this much.
_WORTH_LISTING = 1.01
_STAYS_LINEAR = (
    "A new transition's gain assumes that the model still fits. A precise one may instead resolve "
    "a nuclear effect, which then sets the limit."
)


def summary(result: NextSteps) -> Summary:
    def listed(step: Step) -> bool:
        if step.kind not in ("shift", "mass"):
            return True
        return step.expected is not None and (step.gain or math.inf) >= _WORTH_LISTING

    rows = tuple(
        (s.label, f"{s.gain:.2f}" if s.gain else "-", number(s.expected, "no limit"), s.assumes)
        for s in result.steps
        if listed(s)
    )
    parts: list[str | Table] = [
        f"Model: {result.model}. Expected {result.sigmas:g} sigma limit on "
        f"|{result.coupling.name}| today: {number(result.expected, 'none')}.",
        Table(("step", "gain", "expected", "assumes"), rows),
    ]
    if len(rows) < len(result.steps):
        parts.append(f"{len(result.steps) - len(rows)} other steps gain less than 1% each.")
    if any(step.kind == "transition" for step in result.steps):
        parts.append(_STAYS_LINEAR)
    title = f"What to measure next, at {format_mass(result.mass_eV)}: {result.name}"
    return Summary(title, (*parts, *result.masses.sentences(), *result.notes))
