"""The report as one HTML page that needs nothing else."""

import base64
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from statistics import median

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from kingfit.analysis.results import Results, SetResults
from kingfit.base.summary import Table
from kingfit.base.text import joined
from kingfit.catalogue.measurements import citations
from kingfit.presentation.figures.king import KEY
from kingfit.presentation.report.figures import Picture
from kingfit.presentation.typeset import as_html
from kingfit.presentation.wording import causes, caveats, glossary, limits, sets, variants
from kingfit.presentation.wording.analysis import named_bound
from kingfit.presentation.wording.catalogue import Overview

_CONTENTS = {
    "results.json": "Every input and every number of the analysis.",
    "exclusion.*": "The plot of the limit, as PDF, PNG and SVG, with its caption.",
    "bounds.csv": "The limit of each data set at every mass.",
    "bounds.tex": "A table of the limits for a paper.",
    "limit.txt": "The mass and the limit as two plain columns, for plotting elsewhere.",
    "p_values.csv": "The p-value on a grid of masses and couplings, for use in another fit.",
    "hepdata/*": "The limit as a submission to HEPData.",
    "*-radii.csv": "The charge radii of a data set, with a LaTeX table beside them.",
    "*-staggering.csv": "Their odd-even staggering, with a LaTeX table beside it.",
    "figures/*": "The figures of this page, as PDF, PNG and SVG, with their captions.",
}


def _data_url(svg: bytes) -> str:
    # As an image, an SVG runs no script and shares no identifier with the page.
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode("ascii")


def _most_precise(own: SetResults) -> int:
    """Which of a set's King plots stands in the open."""
    errors = [
        median(point.residual_error_Hz for point in fit.points if point.transition == name)
        for name, fit in own.king_plots.items()
    ]
    return errors.index(min(errors)) if errors else 0


def _described(files: Sequence[str]) -> list[tuple[str, str]]:
    """Each kind of file that is among `files`, and what it holds."""
    return [
        (pattern, content)
        for pattern, content in _CONTENTS.items()
        if any(fnmatchcase(name, pattern) for name in files)
    ]


@cache
def page_template() -> Template:
    """The page's template. The first call compiles it, and those that it includes."""
    environment = Environment(
        loader=PackageLoader("kingfit.presentation", "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"data_url": _data_url, "set": lambda t: Markup(as_html(t))}
    environment.tests["table"] = lambda part: isinstance(part, Table)
    for name in environment.list_templates(["jinja"]):
        environment.get_template(name)
    return environment.get_template("report.html.jinja")


def report_html(results: Results, pictures: Sequence[Picture], files: Sequence[str] = ()) -> str:
    """The page, with every figure embedded and all text escaped. `files` are those beside it."""
    tables = [dataset.coefficients for dataset in results.datasets]
    x_sources = dict.fromkeys(table.source for table in tables if table and table.source)
    return page_template().render(
        results=results,
        named=named_bound(results),
        pictures=pictures,
        causes=causes,
        caveats=caveats,
        glossary=glossary,
        limits=limits,
        sets=sets,
        variants=variants,
        king_key=KEY,
        files=_described(files),
        most_precise=_most_precise,
        overviews=[Overview(dataset).summary() for dataset in results.datasets],
        citations=dict.fromkeys(
            cited for dataset in results.datasets for cited in citations(dataset)
        ),
        x_sources=joined("; ", x_sources),
    )
