"""The wording of the decomposition."""

from kingfit.base.summary import Summary, Table, counted, number, probability, with_error
from kingfit.methods.line.decomposition import Decomposition, Hypothesis, SourceCount
from kingfit.methods.line.result import pair_label
from kingfit.presentation.wording import causes


def conclusion(result: Decomposition) -> str:
    """How many sources the data need, in a sentence."""
    if result.sources_needed == 0:
        return "The data need no source of nonlinearity."
    if result.sources_needed is not None:
        return f"The data need {counted(result.sources_needed, 'source')} of nonlinearity."
    tested = max(count.sources for count in result.counts if count.chi2 is not None)
    return (
        f"The data need at least {counted(tested + 1, 'source')} of nonlinearity, which is "
        "more than they can test."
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
        Table(("sources", "chi2/dof", "p", "sigma"), counts),
        f"Coordinates in Hz u, against {result.reference}, on the pairs "
        f"{', '.join(map(pair_label, result.pairs))}:",
        Table(("transition", *result.axes), coordinates),
        "Each known shape as the only source (a shape that fits is not thereby the cause):",
        Table(("source", "direction", "chi2/dof", "p"), hypotheses),
    ]
    if fitted := [h for h in result.hypotheses if h.coefficients]:
        rows = tuple(
            (entries[0][0], *(with_error(h.value, h.error) for _, h in entries))
            for entries in zip(*(h.coefficients for h in fitted), strict=True)
        )
        parts.append(f"H - slope * H({result.reference}), in Hz per unit of each shape:")
        parts.append(Table(("transition", *(h.name for h in fitted)), rows))
    parts += result.notes
    if result.causes:
        parts += causes.details(result.causes)
    return Summary(f"Nonlinearity of {result.name}", tuple(parts))
