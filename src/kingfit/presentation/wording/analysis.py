"""The wording of a whole analysis."""

from dataclasses import replace

from kingfit.analysis.results import Results, SetResults
from kingfit.base import remedies
from kingfit.base.summary import Summary, Table, counted
from kingfit.base.text import phrase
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
from kingfit.presentation.wording import caveats, linearity
from kingfit.presentation.wording.limits import (
    NamedBound,
    listed,
    magnitude_table,
    no_limit,
    standing,
)

NO_BOUND = (
    "There is no bound on a boson, since that needs the electronic coefficients X: "
    f"{remedies.GIVE_X}, or {remedies.GIVE_LEVELS}."
)
# On one screen: the masses in the table of limits, and the lines for all other tables
_SCREEN_ROWS, _SCREEN_LINES = 3, 12


def named_bound(results: Results) -> NamedBound | None:
    """The results' fit with their labels and other limits; None for data with no X."""
    if results.bound is None:
        return None
    return NamedBound(results.bound, results.labels, results.landscape)


def user_names(results: Results) -> list[str]:
    """What a user may have written, which is shown as it is."""
    names = [results.title, *results.labels, *(other.label for other in results.other_limits)]
    for dataset in results.datasets:
        names += [dataset.name, *dataset.names, *(term.name for term in dataset.terms)]
        names += {shift.source for shift in dataset.shifts}
    return names


def headline(results: Results) -> str:
    """The result in a sentence, with the data that it rests on."""
    named, mass = named_bound(results), results.headline_mass
    if named is None or mass is None:
        sets = zip(results.labels, results.datasets, results.sets, strict=True)
        found = [f"{label} {_findings(dataset, own)}" for label, dataset, own in sets]
        return f"The isotope shifts of {'; those of '.join(found)}."
    point = named.bound.at(mass)
    return (
        f"For a boson of {format_mass(point.mass_eV)}, the isotope shifts of "
        f"{listed(results.labels)} give {statement(named, point)}."
    )


def statement(named: NamedBound, point: FitPoint) -> str:
    """The quoted limit at one mass, in both couplings."""
    limit = point.quoted_magnitude
    if limit is None:
        return no_limit(point)
    return (
        f"|y_e y_n| < {rounded(named.product(limit))}, or |alpha_NP/alpha_EM| < "
        f"{rounded(named.alpha(limit))}, at {named.level}"
    ) + f", {NO_CANCELLATION}" * (point.basis == "no_cancellation")


def _linearity(dataset: Dataset, own: SetResults) -> str:
    return "untested" if own.linear is None else linearity.brief(dataset, own.linear, own.modelled)


def _findings(dataset: Dataset, own: SetResults) -> str:
    """What a set shows without a boson: 'are linear, and give 3 changes of the charge radius'."""
    found = [f"are {_linearity(dataset, own)}"] if own.linear else []
    if own.radii is not None:
        count, poor = len(own.radii.radii), own.radii.verdict == "poor_fit"
        what = f"{counted(count, 'change')} of the charge radius" if count else "no charge radius"
        found.append(f"give {what}{' from inputs that disagree' * poor}")
    return ", and ".join(found)


def _verdicts(results: Results) -> str:
    sets = zip(results.labels, results.datasets, results.sets, strict=True)
    return "; ".join(f"{label} is {_linearity(data, own)}" for label, data, own in sets) + "."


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
    step = -(-len(limited) // _SCREEN_ROWS)
    table = magnitude_table(named, sorted({index_of_mass(named.masses, mass), *limited[::step]}))
    key, rests_on = "", assumptions(results) + _at_headline(named, mass)
    if any("(" in cell for row in table.rows for cell in row):
        key = "In brackets: no-cancellation values, which are no confidence limits."
    parts = headline(results), table, f"{key} {standing(named)}".strip(), " ".join(rests_on)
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
    """Every caveat, and each fit as its own command prints it."""
    named, parts = named_bound(results), list[str | Table]()
    if named is not None:
        parts += caveats.cautions(named)
    for label, own in zip(results.labels, results.sets, strict=True):
        parts += [phrase("{}, without a boson: {}", label, line.goodness()) for line in own.lines]
        parts += [*(own.radii.summary().parts if own.radii else ()), *own.notes]
    if named is not None:
        fit = named.bound.summary()
        parts += [fit.title, *fit.parts]
    return Summary("In detail", tuple(parts))
