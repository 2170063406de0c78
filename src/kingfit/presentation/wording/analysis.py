"""The wording of a whole analysis."""

from kingfit.analysis.results import Results
from kingfit.base.summary import Summary, Table, number
from kingfit.base.units import format_mass
from kingfit.methods.bound import NO_CANCELLATION, FitPoint


def headline(results: Results) -> str:
    """The result in a sentence, with the data that it rests on."""
    point = results.bound.at(results.headline_mass)
    names = " and ".join(dataset.name for dataset in results.datasets)
    return (
        f"For a boson of {format_mass(point.mass_eV)}, the isotope shifts of {names} give "
        f"{_statement(results, point)}."
    )


def _statement(results: Results, point: FitPoint) -> str:
    name, level = results.bound.coupling.name, f"at {results.bound.sigmas:g} sigma"
    if point.status != "bounded":
        return "no limit" if point.status == "no_limit" else "no result"
    if point.verdict == "ok":
        return f"{number(point.lower)} < {name} < {number(point.upper)} {level}"
    return f"|{name}| < {number(point.abs_limit)} {level}, {NO_CANCELLATION}"


def assumptions(results: Results) -> list[str]:
    """What the headline rests on, a sentence or two for each data set."""
    sentences = []
    for dataset, own in zip(results.datasets, results.own_bounds, strict=True):
        point = own.at(results.headline_mass)
        used = [name for name in dataset.names if name not in point.left_out]
        element = f"{dataset.element}; " if dataset.element else ""
        text = f"{dataset.name} ({element}{', '.join(used)}) is fitted as a {own.model}."
        if len(results.datasets) > 1:
            text += f" Alone it gives {_statement(results, point)}."
        if point.verdict == "excludes_zero":
            text += " It holds an unexplained nonlinearity, which is no evidence of a boson."
        if point.verdict == "poor_fit":
            text += " That model does not describe it."
        if point.dof == 0:
            text += " No degree of freedom is left to test that model."
        sentences.append(text)
    return [*sentences, *results.bound.warnings]


def goodness(results: Results) -> Table:
    """The fits without a boson."""
    rows = tuple(
        (ln.name, ln.model, f"{ln.chi2:.2f}/{ln.dof}", f"{ln.significance:.1f}", ln.verdict)
        for own in results.sets
        for ln in own.lines
    )
    return Table(("data", "model, without a boson", "chi2/dof", "sigma", "verdict"), rows)


def summary(results: Results) -> Summary:
    fit = results.bound.summary()
    parts = (headline(results), *assumptions(results), goodness(results), fit.title, *fit.parts[1:])
    return Summary(results.title, parts)
