"""The wording of a whole analysis."""

import math
from dataclasses import replace

from kingfit.analysis.results import Results, SetResults
from kingfit.base import remedies
from kingfit.base.summary import Summary, Table, counted
from kingfit.base.text import joined, listed, phrase
from kingfit.base.units import format_mass
from kingfit.data import Dataset
from kingfit.methods.bound.result import (
    NO_CANCELLATION,
    Bound,
    FitPoint,
    index_of_mass,
    representative,
)
from kingfit.presentation.typeset import rounded
from kingfit.presentation.wording import caveats, glossary, linearity, models, variants
from kingfit.presentation.wording.limits import (
    NamedBound,
    magnitude_table,
    no_limit,
    standing,
)

NO_BOUND = phrase(
    "There is no bound on a boson, since that needs X, each transition's sensitivity to it: {}, "
    "or {}.",
    remedies.GIVE_X,
    remedies.GIVE_LEVELS,
)
# On one screen: the masses in the table of limits, and the lines for all other tables
_SCREEN_ROWS, _SCREEN_LINES = 3, 12


def named_bound(results: Results) -> NamedBound | None:
    """The results' fit with their labels and other limits; None for data with no X."""
    if results.bound is None:
        return None
    return NamedBound(results.bound, results.labels, results.landscape)


def headline(results: Results) -> str:
    """The result in a sentence, with the data that it rests on."""
    named, mass = named_bound(results), results.headline_mass
    if named is None or mass is None:
        sets = zip(results.labels, results.datasets, results.sets, strict=True)
        found = [label + " " + _findings(dataset, own) for label, dataset, own in sets]
        return phrase("The isotope shifts of {}.", joined("; those of ", found))
    point = named.bound.at(mass)
    return phrase(
        "For a {} of {}, the isotope shifts of {} give {}.",
        models.boson(named.model),
        format_mass(point.mass_eV),
        listed(results.labels),
        statement(named, point),
    )


def statement(named: NamedBound, point: FitPoint) -> str:
    """The quoted limit at one mass, in both couplings or in a model's g."""
    if named.model is not None:
        if point.g_limit is None:
            return no_limit(point)
        return phrase("$g < {}$ at {}", rounded(point.g_limit), named.level)
    limit = point.quoted_magnitude
    if limit is None:
        return no_limit(point)
    product, alpha = rounded(named.product(limit)), rounded(named.alpha(limit))
    text = phrase(
        "$|y_e y_n| < {}$, or $|alpha_NP/alpha_EM| < {}$, at {}", product, alpha, named.level
    )
    if point.basis == "no_cancellation":
        text += f", {NO_CANCELLATION}"
    return text


def _linearity(dataset: Dataset, own: SetResults) -> str:
    return "untested" if own.linear is None else linearity.brief(dataset, own.linear, own.modelled)


def _findings(dataset: Dataset, own: SetResults) -> str:
    """What a set shows without a boson: 'are linear, and give 3 changes of the charge radius'."""
    found = ["are " + _linearity(dataset, own)] if own.linear else []
    if own.radii is not None:
        count, poor = len(own.radii.radii), own.radii.verdict == "poor_fit"
        what = f"{counted(count, 'change')} of the charge radius" if count else "no charge radius"
        found.append(f"give {what} from inputs that disagree" if poor else f"give {what}")
    return joined(", and ", found)


def _verdicts(results: Results) -> str:
    sets = zip(results.labels, results.datasets, results.sets, strict=True)
    verdicts = (label + " is " + _linearity(data, own) for label, data, own in sets)
    return phrase("The King plot of {}.", joined("; that of ", verdicts))


def assumptions(results: Results) -> list[str]:
    """What the headline rests on, and what puts it in doubt."""
    named = named_bound(results)
    if named is None:
        return [NO_BOUND]
    return [_verdicts(results), *caveats.grounds(named)]


def summary(results: Results) -> Summary:
    """One screen: the result, what it rests on, and how it stands."""
    named, mass = named_bound(results), results.headline_mass
    if named is None or mass is None:
        return Summary(results.title, (headline(results), *_without_bound(results), NO_BOUND))
    rows = representative(named.masses)
    limited = [row for row in rows if named.bound.points[row].quoted_magnitude] or rows
    step = math.ceil(len(limited) / _SCREEN_ROWS)
    shown = sorted({index_of_mass(named.masses, mass), *limited[::step]})
    # A model's own note, among the assumptions, says what its g is.
    key = glossary.COUPLINGS if named.model is None else glossary.PRODUCT
    remarks = filter(None, (key, variants.firmness(results, named), standing(named)))
    rests_on = assumptions(results) + _at_headline(named, mass)
    table = magnitude_table(named, shown)
    parts = headline(results), table, joined(" ", remarks), joined(" ", rests_on)
    return Summary(results.title, tuple(filter(None, parts)))


def _at_headline(named: NamedBound, mass: float) -> list[str]:
    """The qualifications of the headline's own number."""

    def there(part: Bound) -> Bound:
        return replace(part, points=(part.at(mass),), parts=tuple(map(there, part.parts)))

    return caveats.qualifications(replace(named, bound=there(named.bound)))


def _without_bound(results: Results) -> list[str | Table]:
    """The radii or else the lines, as far as they fit on the screen, and what to do if in doubt."""
    tables: list[str | Table] = []
    advice: list[str] = []
    for label, own in zip(results.labels, results.sets, strict=True):
        fit = own.radii if own.radii and own.radii.radii else own.linear
        if fit is not None and len(fit.table().rows) <= _SCREEN_LINES // len(results.sets) - 3:
            tables.append(fit.table())
        poor = [
            each for each in (own.radii, *own.lines[-1:]) if each and each.verdict == "poor_fit"
        ]
        advice += [
            phrase("For {}, check the entries, then try {}.", label, each.next_model)
            for each in poor[:1]
        ]
    return [*tables, *advice]


def details(results: Results) -> Summary:
    """The variants, every caveat, and each fit as its own command prints it."""
    named, parts = named_bound(results), list[str | Table]()
    if named is not None:
        parts += [*variants.variant_parts(results, named), *caveats.cautions(named)]
    for label, dataset, own in zip(results.labels, results.datasets, results.sets, strict=True):
        if dataset.unexplained and own.linear:
            # A declared source is the answer to a poor fit, so no other is suggested.
            verdicts = [linearity.at_length(dataset, own.linear, own.modelled)]
        else:
            verdicts = [line.goodness() for line in own.lines]
        parts += [phrase("{}, without a boson: {}", label, verdict) for verdict in verdicts]
        parts += [*(own.radii.summary().parts if own.radii else ()), *own.notes]
    if named is not None:
        fit = named.bound.summary()
        parts += [fit.title, *fit.parts]
    return Summary("In detail", tuple(parts))
