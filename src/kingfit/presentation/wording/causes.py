"""The wording of the causes of a bend."""

import math
from collections.abc import Iterator, Sequence

from kingfit.base.summary import Summary, Table, with_error
from kingfit.base.text import joined, notation, phrase
from kingfit.data import Measured
from kingfit.data.nuclear_models import UNITS
from kingfit.engine.significance import significance
from kingfit.methods.causes.result import (
    Candidate,
    Causes,
    LineBend,
    RatioVerdict,
    Reading,
    SizeVerdict,
)
from kingfit.presentation.typeset import rounded
from kingfit.presentation.wording.linearity import sigmas_text

Parts = list[str | Table]

SYMBOLS = {"r4": notation("d<r^4>"), "polarisability": "change of polarisability"}
ASSUMPTIONS = phrase(
    "A King plot is blind to any change of the nuclei that is proportional to $d<r^2>$ or to the "
    "mass shift. That part, which is nearly all of $d<r^4>$ and of the change of polarisability, "
    "is not measured: it is removed here, from any nuclear model too. "
    "Each result assumes that this one quantity causes all of the bend that the computed terms "
    "leave. The two are alternatives, and cannot both hold. Other causes, such as a new boson, "
    "can have similar ratios between the transitions, and are not tested here."
)
_MODEL_RADII = phrase(
    "A model's $<r^4>$ is set against the measured radii, not its own. Since $<r^4>$ grows with "
    "$<r^2>$, a model that misses one isotope's $<r^2>$ by 0.01 $fm^2$ is off by some 0.5 $fm^4$."
)
_SIZES: dict[SizeVerdict | None, str] = {
    "fits": "could be all of it",
    "too_small": "too small",
    "too_large": "too large",
    "wrong_pattern": "wrong pattern",
    None: "",
}
_RATIOS: dict[RatioVerdict, str] = {
    "fits": "they agree",
    "differs": "they differ",
    "untested": "too uncertain to test",
}


def summary(result: Causes) -> Summary:
    title = f"What bends the King plots of {result.name}"
    return Summary(title, (conclusion(result), *details(result)))


def details(result: Causes, *, assumptions: bool = True) -> Parts:
    """The tables, each with what it takes to read it. A page may state the `assumptions` once."""
    nuclear = (
        "The next tables give the changes of the nuclei that would explain the rest of the bend, "
        "as the lighter isotope minus the heavier. They hold only the part that is visible in a "
        "King plot."
    )
    if assumptions:
        nuclear += " " + ASSUMPTIONS
    return [*_sizes(result), *_ratios(result), nuclear, *_nuclear(result), *result.notes]


def conclusion(result: Causes) -> str:
    """What the data say of the cause, in a paragraph."""
    cautions = [phrase("Caution: {}.", doubt) for doubt in result.doubts]
    return joined(" ", [*cautions, *_findings(result)])


def _findings(result: Causes) -> Iterator[str]:
    if not result.seen.significant:
        yield "No King plot is bent beyond its errors, so there is no cause to name."
        return
    seen, rest = (bend.lines[result.leading_line].size for bend in (result.seen, result.rest))
    yield phrase(
        "The King plot of {} against {} is bent by {} Hz.",
        result.leading,
        result.reference,
        _hertz(seen),
    )
    if not result.rest.significant:
        yield "Within their errors, the computed terms together can account for the bend."
        if alone := [c.name for c in result.computed if c.size_verdict == "fits"]:
            yield phrase("The {} could do so alone.", joined(", or the ", alone))
        return
    largest = max(result.computed, key=lambda own: own.lines[result.leading_line].size.value)
    yield phrase(
        "Of the effects whose size can be computed, the largest is the {}, with {} Hz. "
        "Subtracting all of them leaves a bend of {} Hz, and their patterns over the isotopes "
        "miss the measured one by {}.",
        largest.name,
        _hertz(largest.lines[result.leading_line].size),
        _hertz(rest),
        sigmas_text(significance(result.rest.chi2, result.rest.dof)),
    )
    if result.needs_two_causes:
        yield phrase(
            "No single cause can explain what is left, since its pattern differs between the "
            "transitions by {}. It takes two causes, or else a measurement or a computed term "
            "is wrong.",
            sigmas_text(significance(result.one_pattern_chi2, result.one_pattern_dof)),
        )
        return
    yield from map(_of_reading, result.readings)
    yield from _choice([reading.candidate for reading in result.readings])


def _choice(candidates: Sequence[Candidate]) -> Iterator[str]:
    """Which of the two the ratios prefer. One whose ratios cannot be tested is not ruled out."""
    possible = [own for own in candidates if own.ratio_verdict != "differs"]
    passed = [own for own in possible if own.ratio_verdict == "fits"]
    untested = [own for own in possible if own.ratio_verdict == "untested"]
    if len(passed) == 1 and untested:
        yield phrase(
            "So the ratios favour an {}, but cannot rule out an {}.",
            passed[0].name,
            untested[0].name,
        )
    elif len(possible) > 1:
        yield "These data cannot tell the two apart."
    elif passed:
        yield phrase("So of the two, only an {} has the right ratios.", passed[0].name)


def _of_reading(reading: Reading) -> str:
    candidate = reading.candidate
    if candidate.ratio_verdict == "differs":
        return phrase(
            "An {} cannot be the only cause: the ratios in which it would bend the different King "
            "plots are ${:.1f} sigma$ from those that are seen.",
            candidate.name,
            candidate.ratio_sigmas,
        )
    scatter = rounded(reading.scatter) + " " + notation(UNITS[reading.quantity])
    if reading.smooth_value:
        scatter += phrase(
            " ({}% of its value)", rounded(100 * reading.scatter / reading.smooth_value)
        )
    text = phrase(
        "An {} would explain what is left, if it scatters by about {} from isotope to isotope",
        candidate.name,
        scatter,
    )
    if candidate.ratio_verdict == "fits":
        return text + ", and it would bend the different King plots in the ratios that are seen."
    if candidate.rough:
        return text + (
            ", though the transitions' sensitivity to it (its electronic factor) is known "
            "only roughly."
        )
    return text + "."


def _hertz(size: Measured) -> str:
    """'1620(280)': with no power of ten, so that sizes compare at a glance."""
    if not 10 <= size.error < 1e6:
        return with_error(size.value, size.error)
    digits = 1 - math.floor(math.log10(size.error))
    return notation(f"{round(size.value, digits):.0f}({round(size.error, digits):.0f})")


def _sizes(result: Causes) -> Parts:
    def row(name: str, lines: Sequence[LineBend], verdict: SizeVerdict | None) -> tuple[str, ...]:
        judged = _SIZES[verdict] if result.seen.significant else ""
        return name, *(_hertz(line.size) for line in lines), judged

    rows = [row("seen", result.seen.lines, None)]
    rows += [row(c.name, c.lines, c.size_verdict) for c in result.computed]
    rows.append(row("left after subtracting these", result.rest.lines, None))
    for reading in result.readings:
        quantity = notation("<r^4>") if reading.quantity == "r4" else reading.quantity
        for own in (model.candidate for model in reading.models):
            rows.append(row(phrase("{} of {}", quantity, own.name), own.lines, own.size_verdict))
    header = ("bend (Hz)", *(line.transition for line in result.seen.lines), "as the only cause")
    if not result.seen.significant:
        header, rows = header[:-1], [own[:-1] for own in rows]
    low, high = sorted(result.smooth_polarisation)
    return [
        phrase(
            "The size of a bend is the distance of the farthest isotope from the best straight "
            "King plot against {}. It has no sign, so the rows need not add up.",
            result.reference,
        ),
        Table(header, tuple(rows)),
        phrase(
            "The smooth polarisability is the mean of two formulas for how the nucleus's "
            "polarisability grows with A. They bend the King plot of {} by {} and by {} Hz.",
            result.leading,
            rounded(low),
            rounded(high),
        ),
    ]


def _ratios(result: Causes) -> Parts:
    others = [n for n in range(len(result.seen.lines)) if n != result.leading_line]
    if not (others and result.seen.ratios):
        return []

    def measured(name: str, ratios: Sequence[Measured]) -> tuple[str, ...]:
        return name, *(with_error(ratios[n].value, ratios[n].error) for n in others), ""

    def predicted(own: Candidate) -> tuple[str, ...]:
        cells = list(measured(own.name, own.ratios)[1:-1])
        if own.rough:
            cells = [phrase("about {:.2g}", own.ratios[n].value) for n in others]
        return own.name, *cells, _RATIOS[own.ratio_verdict]

    rows = [measured("seen", result.seen.ratios)]
    rows += [predicted(own) for own in result.computed if own.ratios]
    if result.rest.ratios:
        rows.append(measured("left after subtracting these", result.rest.ratios))
        rows += [predicted(reading.candidate) for reading in result.readings]
    names = (result.seen.lines[n].transition for n in others)
    return [
        phrase(
            "Each cause also predicts the ratio of each King plot's bend to that of {}, from "
            "atomic physics alone. The verdict compares that prediction with the nearest measured "
            "row above it.",
            result.leading,
        ),
        Table(("ratio", *names, "verdict"), tuple(rows)),
    ]


def _nuclear(result: Causes) -> Parts:
    found: Parts = []
    for reading in result.readings:
        columns = [reading.changes, *(model.changes for model in reading.models)]
        rows = tuple(
            (
                notation(f"{own[0].isotope}-{own[0].reference}"),
                *(_change(c.value, c.error) for c in own),
            )
            for own in zip(*columns, strict=True)
        )
        title = phrase("{} ({})", SYMBOLS[reading.quantity], notation(UNITS[reading.quantity]))
        found.append(Table(("pair", title, *(m.candidate.name for m in reading.models)), rows))
        found.append(_caveat(result, reading))
        if reading.quantity == "r4" and reading.models:
            found.append(_MODEL_RADII)
    return found


def _change(value: float, error: float) -> str:
    return with_error(value, error) if error else rounded(value)


def _caveat(result: Causes, reading: Reading) -> str:
    """How far the values of one quantity can be trusted."""
    if result.rules_out(reading):
        return "The transitions disagree on these values, so this is not the only cause."
    if reading.candidate.rough:
        return (
            "The electronic factor could be zero within its error, so these values give only an "
            "order of magnitude, and their errors are no confidence intervals."
        )
    return phrase(
        "The errors include {:.0f}% from the electronic factor, the transitions' computed "
        "sensitivity to this quantity, which scales all values together.",
        100 * reading.scale_error,
    )
