"""How firm the headline is: the wording of the variants of an analysis."""

from kingfit.analysis.results import Results
from kingfit.analysis.variants import VariantResult
from kingfit.base.summary import Table, counted
from kingfit.base.text import joined, phrase
from kingfit.base.units import format_mass, gauge_coupling
from kingfit.presentation.typeset import rounded
from kingfit.presentation.wording.limits import NamedBound, filled_table, no_limit

Parts = list[str | Table]


def _doubts(results: Results) -> list[tuple[str, VariantResult]]:
    """The variants that repeat the whole analysis, each with the label of its data set."""
    sets = zip(results.labels, results.sets, strict=True)
    return [(label, v) for label, own in sets for v in own.variants if v.comparison is None]


def firmness(results: Results, named: NamedBound) -> str:
    """How far the variants move the headline, in a sentence; empty if there are none."""
    limits = [_stated(named, variant.limit) for _, variant in _doubts(results)]
    if not limits:
        return ""
    text = f"With {counted(len(limits), 'other choice')} of inputs, "
    found = sorted(limit for limit in limits if limit is not None)
    if not found:
        return text + "there is no limit."
    low, high = rounded(found[0]), rounded(found[-1])
    assert results.headline_mass is not None
    subject = phrase("the limit on {} at {}", named.quantity, format_mass(results.headline_mass))
    if low == high:
        text += phrase("{} is {}", subject, low)
    else:
        text += phrase("{} runs from {} to {}", subject, low, high)
    if lost := len(limits) - len(found):
        text += f", except that there is none in {lost} of them"
    return text + "."


def variant_parts(results: Results, named: NamedBound) -> Parts:
    """The tables of all variants with their notes; empty if there are none."""
    mass = results.headline_mass
    assert mass is not None
    parts: Parts = []
    if doubts := _doubts(results):
        headline = named.limit(named.bound.at(mass))
        rows = [("nothing (the result above)", _text(headline), "")]
        for label, variant in doubts:
            name = label + ": " + variant.label if named.bound.parts else variant.label
            limit = _stated(named, variant.limit)
            rows.append((name, _text(limit), _ratio(limit, headline)))
        header = ("what is changed", phrase("limit on {}", named.quantity), "ratio")
        parts += [
            phrase(
                "Each row repeats the whole analysis at {}, with one input changed. The ratio is "
                "to the first row, so above 1 the limit is weaker.",
                format_mass(mass),
            ),
            filled_table(*zip(header, zip(*rows, strict=True), strict=True)),
            joined(" ", (variant.note for _, variant in doubts if variant.note)),
        ]
    for (label, part), own in zip(named.sets, results.sets, strict=True):
        ours = named.limit(part.at(mass))
        others = [variant for variant in own.variants if variant.comparison is not None]
        if others:
            rows = [("as in this report", _text(ours), "")]
            rows += [_compared(named, variant, ours) for variant in others]
            title = phrase("{} alone at {}, analysed in other ways", label, format_mass(mass))
            header = (title, phrase("bound on {}", named.quantity), "ratio")
            parts += [
                filled_table(*zip(header, zip(*rows, strict=True), strict=True)),
                joined(" ", (variant.note for variant in others if variant.note)),
            ]
    return [part for part in parts if part]


def _stated(named: NamedBound, limit: float | None) -> float | None:
    """A variant's limit, as one on the quantity that the result is stated in."""
    alpha = named.alpha(limit)
    return None if alpha is None else named.from_alpha(alpha)


def _text(limit: float | None) -> str:
    return rounded(limit, "no limit")


def _ratio(limit: float | None, ours: float | None) -> str:
    return rounded(limit / ours) if limit and ours else ""


def _compared(
    named: NamedBound, variant: VariantResult, ours: float | None
) -> tuple[str, str, str]:
    """A row. Where the other analysis has no limit to quote, papers give the far end of its fit."""
    point = variant.comparison
    assert point is not None
    if named.model is None:
        limit, far_end = _stated(named, variant.limit), _stated(named, point.abs_limit)
    else:
        # Only a negative y_e y_n has a g.
        limit, far_end = gauge_coupling(point.quoted_lower), gauge_coupling(point.lower)
    if limit is not None:
        return variant.label, _text(limit), _ratio(limit, ours)
    if far_end is None or point.abs_limit is None or point.basis != "unexplained":
        return variant.label, no_limit(point), ""
    value = phrase("{}, if no nuclear effect cancels the boson", _text(far_end))
    return variant.label, value, _ratio(far_end, ours)
