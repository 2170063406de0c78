"""What a quoted limit rests on, and where to be careful: each said once, for all data sets."""

from collections.abc import Callable
from functools import partial

from kingfit.base.text import joined, listed, phrase
from kingfit.methods.bound.result import NO_CANCELLATION, WITH_SOURCE, Bound, FitPoint
from kingfit.presentation.wording import models
from kingfit.presentation.wording.bound import no_cancellation, tensions, was_given_source
from kingfit.presentation.wording.glossary import OWN_SHAPE, SOURCE
from kingfit.presentation.wording.limits import NamedBound
from kingfit.presentation.wording.no_limit import reasons

Test = Callable[[FitPoint], object]

NO_EVIDENCE = (
    "A King plot cannot tell a boson from a nuclear effect, so this is no evidence of one."
)
NO_CANCELLATION_VALUE = (
    "For a nonlinear King plot, papers often quote the end of the fitted interval that is "
    f"farther from zero, {NO_CANCELLATION}. A nuclear effect can cancel the boson's shift, so "
    "this no-cancellation value is no confidence limit, and is given only for comparison."
)


def _whose(named: NamedBound, holds: Test, fits: list[tuple[str, Bound]] | None = None) -> str:
    """'Ca+ and Yb', or 'Ca+ (at 1 MeV) and Yb': the fits for which something holds, and where.

    No masses are named where it holds for every limit that the fit has.
    """
    groups: dict[str, list[str]] = {}
    for label, part in named.sets if fits is None else fits:
        if where := named.where(part, holds):
            limited = [point for point in part.points if point.quoted_magnitude is not None]
            where = "" if all(map(holds, limited or part.points)) else phrase(" ({})", where)
            name = "the combined fit" if part.parts else label
            groups.setdefault(where, []).append(name)
    found = [listed(groups[where]) + where for where in sorted(groups, key=bool)]
    if len(found) < 2:
        return joined("", found)
    return joined(", ", found[:-1]) + ", and " + found[-1]


def _sentences_that_apply(named: NamedBound, entries: tuple[tuple[Test, str], ...]) -> list[str]:
    return [phrase(text, whose) for holds, text in entries if (whose := _whose(named, holds))]


def grounds(named: NamedBound) -> list[str]:
    """What the quoted limits assume, and what puts them in doubt: it goes wherever they go."""
    return [*_bases(named), *_of_earlier_rule(named), *_doubts(named), *models.notes(named.bound)]


def _bases(named: NamedBound) -> list[str]:
    """The assumption under which each kind of quoted limit holds."""
    sentences = _sentences_that_apply(
        named,
        (
            (
                lambda point: point.basis == "interval",
                "For {} the limit assumes that nothing bends the King plot except a boson and the "
                "effects in the model.",
            ),
            (
                lambda point: point.basis == "unexplained",
                f"For {{}} the limit allows for {SOURCE}. {OWN_SHAPE}",
            ),
            (
                lambda point: point.basis == "no_cancellation",
                "For {} these stored results hold only the far end of the "
                f"fitted interval, {NO_CANCELLATION}. That is no confidence limit, nor is any "
                "combination with it: run the analysis again to get one.",
            ),
        ),
    )
    rows = zip(named.bound.points, *(part.points for _, part in named.sets), strict=True)
    kinds = [(joint.basis, {point.basis for point in own}) for joint, *own in rows]
    # Sets that each fit can still fail together.
    doubted = [
        joint == "tension" or (joint in ("unexplained", "no_cancellation") and joint not in own)
        for joint, own in kinds
    ]
    if where := named.ranges(doubted):
        is_explained = any("unexplained" in own for _, own in kinds)
        source = "such a source." if is_explained else f"{SOURCE}. {OWN_SHAPE}"
        stored = any(joint == "no_cancellation" for joint, _ in kinds)
        how = "is no confidence limit." if stored else f"allows in every set for {source}"
        sentences.append(phrase("The combined limit {} {}", where, how))
    return sentences


def _has_source(part: Bound) -> bool:
    return any(point.basis in WITH_SOURCE for point in part.points)


def _of_earlier_rule(named: NamedBound) -> list[str]:
    """What stored results rest on, where that differs from a fit today."""
    if not named.bound.widened or not _has_source(named.bound):
        return []
    sentences = []
    if named.bound.parts:
        sentences.append(
            phrase(
                "In these stored results, the combined limit is the tightest of its parts, each "
                "widened so that together they hold at {}.",
                named.level,
            )
        )
    if doubtful := [label for label, part in named.sets if part.spurions and _has_source(part)]:
        sentences.append(
            phrase(
                "The stored limit of {} has a spurion beside the source, and overlooks that the "
                "spurion could cancel the boson: run the analysis again.",
                listed(doubtful),
            )
        )
    return sentences


def _doubts(named: NamedBound) -> list[str]:
    sentences = _sentences_that_apply(
        named,
        (
            (
                lambda point: point.verdict == "poor_fit" and point.basis != "unexplained",
                "The model does not describe the data of {}, even with a boson.",
            ),
        ),
    )
    for label, part in named.sets:
        if whose := _whose(named, partial(was_given_source, part), [(label, part)]):
            sentences.append(
                phrase(
                    "No such source was declared for {}, but its model does not account for the "
                    "bend of its King plot, so one is assumed.",
                    whose,
                )
            )
    if where := named.where(named.bound, lambda point: point.basis == "tension"):
        sentences.append(
            phrase("The data sets disagree on the coupling by over $3 sigma$ {}.", where)
        )
    return [*sentences, *named.bound.warnings]


def qualifications(named: NamedBound) -> list[str]:
    """Where a quoted limit is untested, or less firm than it looks."""
    sentences = _sentences_that_apply(
        named,
        (
            (
                lambda point: point.dof == 0 and point.basis == "interval",
                "No degree of freedom is left to test the fit of {} once it has a boson.",
            ),
            (
                lambda point: point.x_mismatch,
                "The X given for {} does not agree with the measured slopes of the King plot, "
                "which would make the limit too tight. The limit there uses X corrected at the "
                "nucleus, or is left out if X cannot be corrected.",
            ),
        ),
    )
    if whose := _whose(named, lambda point: point.marginal, named.fits):
        sentences.append(
            phrase(
                "A limit is marginal where larger couplings are rejected by little more than {}, "
                "so that a slight change would make it many times weaker. This holds for {}.",
                named.level,
                whose,
            )
        )
    return sentences


def cautions(named: NamedBound) -> list[str]:
    """What else a reader should know before quoting the limit at some mass."""
    sentences = qualifications(named)
    if whose := _whose(named, lambda point: point.verdict == "excludes_zero"):
        sentences.append(phrase("A fit of {} rejects a coupling of zero. {}", whose, NO_EVIDENCE))
    if _whose(named, no_cancellation):
        sentences.append(NO_CANCELLATION_VALUE)
    if named.bound.parts and not named.bound.widened and _has_source(named.bound):
        sentences.append(
            "The combined limit comes from one test of all sets together. A set whose own limit "
            "is far weaker than the best has no effect on it. A set that is only somewhat weaker "
            "does count, and can make the combined limit weaker than the best set's own."
        )
    if whose := _whose(named, _limit_without_fit, named.fits):
        sentences.append(
            phrase(
                "For {}, the search for the best coupling did not converge. Only the best fit "
                "and its $chi2$ are missing: the quoted limit does not rest on them.",
                whose,
            )
        )
    sentences += [*_why_no_limit(named), *_gaps(named)]
    if most := max(tensions(named.bound).values(), default=0):
        where = named.where(named.bound, lambda point: point.tension_sigmas == most)
        text = phrase(
            "The sets' best-fit couplings differ by at most ${:.1f} sigma$ ({})", most, where
        )
        sourced = most > 3 and _whose(named, lambda point: point.basis == "unexplained")
        sentences.append(text + (", as an unexplained source can make them." if sourced else "."))
    return sentences


def _limit_without_fit(point: FitPoint) -> bool:
    return point.status == "not_converged" and point.quoted_magnitude is not None


def _why_no_limit(named: NamedBound) -> list[str]:
    """Each reason once, with the sets and masses that it concerns."""
    concerned: dict[str, list[str]] = {}
    for label, part in named.sets:
        for reason, holds in reasons(part):
            concerned.setdefault(reason, []).append(phrase("for {} {}", label, named.ranges(holds)))
    return [
        phrase("There is no limit {}: {}.", joined(", nor ", whose), reason)
        for reason, whose in concerned.items()
    ]


def _gaps(named: NamedBound) -> list[str]:
    """Where the whole fit says little or nothing."""
    entries: tuple[tuple[Test, str], ...] = (
        (
            lambda point: point.status == "not_converged" and point.quoted_magnitude is None,
            "The fit did not converge {}, so there is no result there.",
        ),
        (
            lambda point: point.status == "no_coefficients",
            "There is no result {}, since too few transitions have an X there.",
        ),
        (
            lambda point: (named.alpha(point.quoted_magnitude) or 0) > 1,
            "The limit {} allows a force stronger than electromagnetism, and so says little.",
        ),
    )
    return [phrase(text, at) for holds, text in entries if (at := named.where(named.bound, holds))]
