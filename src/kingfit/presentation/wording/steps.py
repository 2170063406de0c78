"""The wording of the ranking of next steps."""

from kingfit.base.summary import Summary, Table, number
from kingfit.base.text import listed, phrase
from kingfit.base.units import format_mass
from kingfit.planning.steps import NextSteps, Step
from kingfit.presentation.wording import glossary

# Steps of the kinds that every set has many of are listed only if they gain, or lose, this much.
_WORTH_LISTING = 1.01
_WORTH_A_WARNING = 0.9
_GAIN = "A step's gain is the factor by which it would tighten the expected limit."
_STAYS_LINEAR = (
    "A new transition's gain assumes that the model still fits. A precise one may instead resolve "
    "a nuclear effect, which then sets the limit."
)
_WITH_SOURCE = (
    "The limit of {} allows for an unexplained source, a nuclear effect that is random from "
    "isotope to isotope. Here it keeps the size that the data show. It is taken to shift a new "
    "transition as a boson would, and to have a new random value in a new isotope. The expected "
    "limit is the median over what a measurement may find. A gain below 1 means that the step "
    "will probably weaken the limit."
)


def summary(result: NextSteps) -> Summary:
    several, shown = result.masses is None, listed_steps(result)
    parts: list[str | Table] = [
        phrase(
            "Expected {:g} sigma limit on |{}| today: {}.",
            result.sigmas,
            result.coupling.name,
            number(result.expected, "none"),
        )
    ]
    best = result.steps[0] if result.steps else None
    if best and best.expected and (best.gain is None or best.gain >= _WORTH_LISTING):
        where = f" in {best.data_set}" if several else ""
        parts.append(
            f"The best step is '{best.label}'{where}. It would give a limit of "
            f"{number(best.expected)}."
        )
    if shown:
        parts.append(_table(shown, several=several))
    if len(shown) < len(result.steps):
        parts.append(f"{len(result.steps) - len(shown)} other steps gain less than 1% each.")
    parts.append(phrase("Model: {}.", result.model))
    if result.with_source:
        parts.append(phrase(_WITH_SOURCE, listed(result.with_source)))
    if any(s.kind == "transition" and s.data_set not in result.with_source for s in shown):
        parts.append(_STAYS_LINEAR)
    if result.masses is not None:
        masses, formulas = result.masses.sentences()
        # The algebraic formulas know of no source.
        parts += [masses] if result.with_source else [masses, formulas]
    title = f"What to measure next, at {format_mass(result.mass_eV)}: {result.name}"
    key = _GAIN + " " + glossary.of_limit(result.coupling)
    return Summary(title, (*parts, *result.notes, key))


def listed_steps(result: NextSteps) -> list[Step]:
    """Those that are worth a row of the table."""
    return [step for step in result.steps if _is_listed(step, several=result.masses is None)]


def _is_listed(step: Step, *, several: bool) -> bool:
    if step.kind not in ("shift", "mass") and not several:
        return True
    if step.gain is None:
        return step.expected is not None
    return not _WORTH_A_WARNING < step.gain < _WORTH_LISTING


def _spread(step: Step) -> str:
    """The range of the limits that a step may give; empty if neither end is a limit."""
    if step.spread is None or all(end is None for end in step.spread):
        return ""
    return " to ".join(number(end, "no limit") for end in step.spread)


def _table(steps: list[Step], *, several: bool) -> Table:
    columns = {"step": [step.label for step in steps]}
    if several:
        columns["in"] = [step.data_set for step in steps]
    columns["gain"] = [f"{step.gain:.2f}" if step.gain else "-" for step in steps]
    columns["expected"] = [number(step.expected, "no limit") for step in steps]
    if any(map(_spread, steps)):
        columns["68% within"] = [_spread(step) for step in steps]
    columns["assumes"] = [step.assumes for step in steps]
    return Table(tuple(columns), tuple(zip(*columns.values(), strict=True)))
