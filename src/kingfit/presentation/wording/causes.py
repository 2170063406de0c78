"""The wording of the causes of a bend."""

import math
from collections.abc import Sequence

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
    "leave. The two are alternatives, and cannot both hold."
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
    nuclear = "The visible changes of the nuclei follow, as the lighter isotope less the heavier."
    if assumptions:
        nuclear += " " + ASSUMPTIONS
    return [*_sizes(result), *_ratios(result), nuclear, *_nuclear(result), *result.notes]


def conclusion(result: Causes) -> str:
    """What the data say of the cause, in a paragraph."""
    if not result.seen.significant:
        return "No King plot is bent beyond its errors, so there is no cause to name."
    seen, rest = (bend.lines[result.leading_line].size for bend in (result.seen, result.rest))
    sentences = [
        phrase(
            "The King plot of {} against {} is bent by {} Hz.",
            result.leading,
            result.reference,
            _hertz(seen),
        )
    ]
    if not result.rest.significant:
        sentences.append("Within their errors, the computed terms together account for the bend.")
        if alone := [c.name for c in result.computed if c.size_verdict == "fits"]:
            sentences.append(phrase("The {} could do so alone.", joined(", or the ", alone)))
        return joined(" ", sentences)
    largest = max(result.computed, key=lambda own: own.lines[result.leading_line].size.value)
    sentences.append(
        phrase(
            "The largest of the effects whose size can be computed is the {}, with {} Hz. All of "
            "them leave {} Hz, in a pattern over the isotopes that is {} from none.",
            largest.name,
            _hertz(largest.lines[result.leading_line].size),
            _hertz(rest),
            sigmas_text(significance(result.rest.chi2, result.rest.dof)),
        )
    )
    sentences += [_of_reading(reading) for reading in result.readings]
    candidates = [reading.candidate for reading in result.readings]
    if all(own.ratio_verdict == "untested" for own in candidates):
        sentences.append("These data cannot tell the two apart.")
    elif len(passed := [own for own in candidates if own.ratio_verdict == "fits"]) == 1:
        sentences.append(phrase("So the ratios point to an {}.", passed[0].name))
    return joined(" ", sentences)


def _of_reading(reading: Reading) -> str:
    candidate = reading.candidate
    if candidate.ratio_verdict == "differs":
        return phrase(
            "An {} cannot be the only cause: its ratios between the transitions are ${:.1f} sigma$ "
            "from those that are seen.",
            candidate.name,
            candidate.ratio_sigmas,
        )
    scatter = rounded(reading.scatter) + " " + notation(UNITS[reading.quantity])
    if reading.smooth_value:
        scatter += phrase(
            " ({}% of its value)", rounded(100 * reading.scatter / reading.smooth_value)
        )
    text = phrase(
        "An {} would explain that with a scatter of about {} between the isotopes",
        candidate.name,
        scatter,
    )
    if candidate.ratio_verdict == "fits":
        return text + ", and its computed ratios between the transitions match those seen."
    if candidate.rough:
        return text + ", though its electronic factor is known only roughly."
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
    rows.append(row("left by these together", result.rest.lines, None))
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
            "The smooth polarisability is the mean of two laws, which bend {} by {} and by {} Hz.",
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
        rows.append(measured("left by these together", result.rest.ratios))
        rows += [predicted(reading.candidate) for reading in result.readings]
    names = (result.seen.lines[n].transition for n in others)
    return [
        phrase(
            "Each cause also predicts the bend of each King plot over that of {}, whatever the "
            "nuclei do. It is compared with the measured row above it.",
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
        found.append(caveat(reading))
    return found


def _change(value: float, error: float) -> str:
    return with_error(value, error) if error else rounded(value)


def caveat(reading: Reading) -> str:
    """How far the values of one quantity can be trusted."""
    if reading.candidate.ratio_verdict == "differs":
        return "The transitions disagree on these values, so this is not the only cause."
    if reading.candidate.rough:
        return (
            "The electronic factor could be zero within its error, so these values give only an "
            "order of magnitude, and their errors are no confidence intervals."
        )
    return phrase(
        "The errors include {:.0f}% from the electronic factor, which scales all values together.",
        100 * reading.scale_error,
    )
