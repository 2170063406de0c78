"""The report's sentences and tables on one data set."""

from kingfit.analysis.results import SetResults
from kingfit.base.summary import Table, counted, with_error
from kingfit.base.text import listed, notation, phrase
from kingfit.base.units import format_mass
from kingfit.data import Dataset
from kingfit.engine.significance import POOR_FIT_P_VALUE
from kingfit.methods.algebraic import Envelope
from kingfit.methods.bound.result import Bound, FitPoint, representative
from kingfit.methods.line.decomposition import Decomposition, Hypothesis, SourceCount
from kingfit.methods.line.result import PLANE_INTERCEPT, LineFit, pair_label
from kingfit.planning.budget import ErrorBudget
from kingfit.presentation.typeset import rounded
from kingfit.presentation.wording import linearity
from kingfit.presentation.wording.bound import (
    described_models,
    no_cancellation,
    of_sound_fit,
    tensions,
)
from kingfit.presentation.wording.carriers import carried_by, carrier_table
from kingfit.presentation.wording.limits import (
    MASS,
    PRODUCT,
    NamedBound,
    filled_table,
    interval,
    no_limit,
)

Parts = list[str | Table]

_CHI2 = phrase("$chi2$/dof")


def description(dataset: Dataset, own: SetResults) -> str:
    """What was measured, and how straight its King plots are."""
    isotopes, names = dataset.isotopes, dataset.names
    transitions = "transitions" if len(names) > 1 else "transition"
    text = (
        f"The set holds {counted(len(dataset.shifts), 'shift')} of the {transitions} "
        f"{listed(names)}, on {len(isotopes)} nuclei from {isotopes[0]} to {isotopes[-1]}."
    )
    if own.linear is None:
        return f"{text} They are too few to test a King plot."
    text += " " + linearity.at_length(dataset, own.linear, own.modelled)
    if unsubtracted := [fit for fit in own.pairs if fit.model != own.linear.model]:
        worst = linearity.verdict_text(max(unsubtracted, key=lambda fit: fit.significance))
        text += phrase(
            " The figures show the shifts before that subtraction, when they are {}.", worst
        )
    if own.decomposition and len(own.decomposition.counts) > 1 and own.linear.verdict != "ok":
        text += f" {own.decomposition.conclusion()}"
    if own.lines[-1].verdict != "ok" and not dataset.unexplained:
        text += phrase(" Check the entries, then try {}.", own.lines[-1].next_model)
    return text


def own_limit(named: NamedBound, part: Bound, mass: float) -> str:
    """The set's limit at one mass, and the combination of X that it hangs on."""
    point = part.at(mass)
    limit = point.quoted_magnitude
    result = (
        no_limit(point)
        if limit is None
        else phrase("$|y_e y_n| < {}$", rounded(named.product(limit)))
    )
    text = phrase("At {} this set gives {}", format_mass(mass), result)
    if named.bound.parts:
        text += " on its own"
    if beside := named.product(no_cancellation(point)):
        text += phrase(
            "; its no-cancellation value, which holds only if no nuclear effect cancels the "
            "boson, is {}",
            rounded(beside),
        )
    text += "."
    if limit is not None:
        for carrier in point.carriers:
            text += phrase(
                " The limit depends on X through the combination {}.", carried_by(carrier)
            )
    for name in dict.fromkeys(name for p in part.points for name in p.left_out):
        where = named.ranges([name in p.left_out for p in part.points])
        text += phrase(
            " Transition {} is left out of the bound {}, since it has no X there.", name, where
        )
    return text


def fit_table(named: NamedBound, part: Bound) -> Table:
    """One fit at about one mass a decade, in the fit's own coupling and with signs."""
    points = [part.points[row] for row in representative(named.masses)]
    by_mass = tensions(part)
    apart = [by_mass.get(point.mass_eV) for point in points]
    return filled_table(
        (MASS, [format_mass(p.mass_eV) for p in points]),
        ("quoted limit on " + part.coupling.name, [interval(p) for p in points]),
        ("no-cancellation value", [rounded(no_cancellation(p), "") for p in points]),
        ("best fit", [rounded(of_sound_fit(p, p.best), "") for p in points]),
        (_CHI2, [_chi2(p) for p in points]),
        ("fit", [_quality(p) for p in points]),
        ("sets differ by", ["" if t is None else linearity.sigmas_text(t) for t in apart]),
    )


def _quality(point: FitPoint) -> str:
    if point.status == "not_converged":
        return "did not converge"
    if point.verdict is None:
        return ""
    if point.verdict == "poor_fit":
        return "poor"
    quality = "good" if point.dof else "untested"
    return quality if point.verdict == "ok" else f"{quality}, but only with a nonzero coupling"


def _chi2(fit: FitPoint | SourceCount | Hypothesis | LineFit) -> str:
    return "" if fit.chi2 is None else linearity.chi2_value(fit.chi2) + f" / {fit.dof}"


def limit_parts(named: NamedBound, part: Bound) -> Parts:
    """A set's model, its limits over mass, and what carries them."""
    parts: Parts = [*described_models(part), fit_table(named, part)]
    carriers = carrier_table(part, MASS)
    return [*parts, carriers] if carriers.rows else parts


def envelope_table(named: NamedBound, envelopes: tuple[Envelope, ...]) -> Table:
    """The limit on |y_e y_n| by each algebraic formula of a set."""
    rows = tuple(
        (
            format_mass(envelopes[0].masses[row]),
            *(rounded(named.product(e.abs_limit[row]), "no limit") for e in envelopes),
        )
        for row in representative(envelopes[0].masses)
    )
    return Table(
        (MASS, *(phrase("for comparison, {} by the {}", PRODUCT, e.title) for e in envelopes)), rows
    )


def line_parts(own: SetResults) -> Parts:
    """Each King plot's own test, and the coefficients of the fits of all transitions."""
    parts: Parts = []
    if len(own.pairs) > 1:
        rows = tuple(
            (
                fit.lines[0].transition,
                _chi2(fit),
                linearity.verdict_text(fit),
            )
            for fit in own.pairs
        )
        parts.append(Table((f"against {own.pairs[0].reference} alone", _CHI2, "verdict"), rows))
    for fit in own.lines:
        doubt = "" if fit.verdict == "ok" else " The fit is poor, so their errors are too small."
        parts += [f"These are the coefficients of the {fit.model}.{doubt}", fit.table()]
        if PLANE_INTERCEPT in dict(fit.lines[0].extra):
            parts.append(
                "These slopes are ratios of the field shift constants F. Any part of a spurion "
                "that varies over the isotopes as the radii or the mass shift do cannot be seen, "
                "and is taken to be zero."
            )
    if own.radii is None and own.linear and own.linear.radii:
        radii = tuple((pair_label(r.pair), with_error(r.value, r.error)) for r in own.linear.radii)
        parts.append(Table(("pair", notation("d<r^2> (fm^2)")), radii))
    return parts


def decomposition_parts(result: Decomposition) -> Parts:
    """Which explanations of the nonlinearity fit."""

    def row(name: str, fit: SourceCount | Hypothesis) -> tuple[str, ...]:
        if fit.p_value is None:
            return name, "", "not tested"
        return name, _chi2(fit), "fits" if fit.p_value >= POOR_FIT_P_VALUE else "does not fit"

    rows = [
        row(f"{counted(c.sources, 'effect')} of unknown pattern" if c.sources else "nothing", c)
        for c in result.counts
    ]
    rows += [row(f"{hypothesis.name} alone", hypothesis) for hypothesis in result.hypotheses]
    return [Table(("nonlinearity from", _CHI2, "verdict"), tuple(rows)), *result.notes]


def budget_shares(budget: ErrorBudget) -> list[tuple[str, float, str | None]]:
    """The label, share and kind of each input that matters, and then of all the rest."""
    shown = [part for part in budget.contributions if abs(part.share) >= 0.005][:12]
    found: list[tuple[str, float, str | None]] = [(p.label, p.share, p.kind) for p in shown]
    rest = [part.share for part in budget.contributions if part not in shown]
    if abs(sum(rest)) >= 0.0005:
        found.append((f"{len(rest)} more", sum(rest), None))
    return found
