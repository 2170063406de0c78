"""The wording of the paper's table of seven data sets."""

from kingfit.base.summary import Summary, Table
from kingfit.montecarlo.table import PaperTable


def summary(table: PaperTable) -> Summary:
    header = ("data set", "from", "formula", "sampled error", "Monte Carlo fit", "deviation")
    cells = []
    for row in table.rows:
        cells.append((row.name, "paper", *row.published.cells(), ""))
        cells.append(("", "kingfit", *row.computed.cells(), f"{row.deviation:.1%}"))
    return Summary(
        "alpha_NP/alpha_EM at 1 eV and 1 sigma, beside arXiv:2506.07303",
        (
            Table(header, tuple(cells)),
            "The deviation is that of the fit's worse end, over the published width.",
        ),
    )
