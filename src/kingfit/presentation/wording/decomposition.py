"""The wording of the decomposition."""

from kingfit.base.summary import Summary, Table, counted, number, probability, with_error
from kingfit.methods.line.decomposition import Decomposition, Hypothesis, SourceCount
from kingfit.methods.line.result import pair_label
from kingfit.presentation.wording import causes


def conclusion(result: Decomposition) -> str:
    """How many sources the data need, in a sentence."""
    if result.sources_needed == 0:
        return (
            "The data need no source of nonlinearity: the King plots are straight within their "
            "errors."
        )
    if result.sources_needed is not None:
        return f"The data need {counted(result.sources_needed, 'source')} of nonlinearity."
    tested = max(count.sources for count in result.counts if count.chi2 is not None)
    return (
        f"The data need at least {counted(tested + 1, 'source')} of nonlinearity. There are too "
        "few isotopes or transitions to test whether that is enough."
    )


def summary(result: Decomposition) -> Summary:
    def goodness(fit: SourceCount | Hypothesis) -> tuple[str, str]:
        if fit.chi2 is None or fit.p_value is None:
            return "-", "-"
        return f"{fit.chi2:.2f}/{fit.dof}", probability(fit.p_value)

    counts = tuple((str(c.sources), *goodness(c), number(c.significance)) for c in result.counts)
    coordinates = tuple(
        (c.transition, *map(with_error, c.values, c.errors)) for c in result.coordinates
    )
    hypotheses = tuple(
        (h.name, " ".join(f"{x:+.3f}" for x in h.direction), *goodness(h))
        for h in result.hypotheses
    )
    parts: list[str | Table] = [
        conclusion(result),
        *([causes.conclusion(result.causes)] if result.causes else []),
        "A source is one effect that bends the King plots, with its own pattern over the isotopes. "
        "Each row fits that many sources, of any pattern:",
        Table(("sources", "chi2/dof", "p", "sigma"), counts),
        "The coordinates below describe the shape of each King plot's bend, and are all zero "
        f"for a straight line. They are in Hz u, against {result.reference}, on the pairs "
        f"{', '.join(map(pair_label, result.pairs))}:",
        Table(("transition", *result.axes), coordinates),
        "Next, each effect of known pattern is tried as the only source. Its direction is "
        "where it points in those coordinates. A pattern that fits need not be the cause:",
        Table(("source", "direction", "chi2/dof", "p"), hypotheses),
    ]
    if fitted := [h for h in result.hypotheses if h.coefficients]:
        rows = tuple(
            (entries[0][0], *(with_error(h.value, h.error) for _, h in entries))
            for entries in zip(*(h.coefficients for h in fitted), strict=True)
        )
        parts.append(
            "If an effect shifts a transition by H times its pattern, the King plot measures H - "
            f"slope * H({result.reference}). Those fits give, in Hz per unit of the pattern:"
        )
        parts.append(Table(("transition", *(h.name for h in fitted)), rows))
    parts += result.notes
    if result.causes:
        parts += causes.details(result.causes)
    return Summary(f"Nonlinearity of {result.name}", tuple(parts))
