"""The report as one HTML page that needs nothing else."""

import base64
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from kingfit.analysis.results import Results
from kingfit.base.summary import Table
from kingfit.base.units import format_mass
from kingfit.catalogue.measurements import citations
from kingfit.presentation.report.figures import Picture
from kingfit.presentation.wording.catalogue import Overview


def _data_url(svg: bytes) -> str:
    # As an image, an SVG runs no script and shares no identifier with the page.
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode("ascii")


def report_html(results: Results, pictures: Sequence[Picture]) -> str:
    """The page, with every figure embedded and all text escaped."""
    environment = Environment(
        loader=PackageLoader("kingfit.presentation", "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"data_url": _data_url, "mass": format_mass}
    environment.tests["table"] = lambda part: isinstance(part, Table)
    tables = [dataset.coefficients for dataset in results.datasets]
    return environment.get_template("report.html.jinja").render(
        results=results,
        pictures=pictures,
        sets=list(zip(results.datasets, results.sets, results.own_bounds, strict=True)),
        overviews=[Overview(dataset).summary() for dataset in results.datasets],
        citations=dict.fromkeys(
            cited for dataset in results.datasets for cited in citations(dataset)
        ),
        x_sources=dict.fromkeys(table.source for table in tables if table and table.source),
    )
