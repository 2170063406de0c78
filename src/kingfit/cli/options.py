"""The flags that several commands share, each declared once."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_DATA = "A catalogue name (see 'kingfit data list'), a table, a TOML file or a kifit folder."

Data = Annotated[str, Argument(metavar="DATA", help=_DATA, show_default=False)]
SeveralData = Annotated[list[str], Argument(metavar="DATA", help=_DATA, show_default=False)]
Mass = Annotated[
    list[str] | None,
    Option(
        "--mass",
        metavar="1keV",
        help="The boson's mass, as in 1keV (eV with no unit); repeatable. Default: every mass "
        "at which X is tabulated.",
    ),
]
Sigmas = Annotated[
    float, Option("--sigmas", metavar="X", help="Confidence level, in standard deviations.")
]
BestFit = Annotated[
    bool,
    Option(
        "--best-fit",
        help="Also print the best coupling where the fit is poor.",
    ),
]
Spin = Annotated[
    int | None,
    Option(
        "--spin",
        metavar="N",
        help="Give y_e y_n, the product of the couplings to electron and neutron, for a boson "
        "of this spin. Default: alpha_NP/alpha_EM, the strength relative to the electric "
        "force.",
    ),
]
Model = Annotated[
    str | None,
    Option(
        "--model",
        metavar="NAME",
        help="Give the limit on the gauge coupling g of this model: b-l or protophobic.",
    ),
]
Seed = Annotated[int, Option("--seed", min=0, metavar="N", help="Seed of the random numbers.")]
Workers = Annotated[
    int | None,
    Option("--workers", min=1, max=1024, metavar="N", help="Cores to use. Default: all."),
]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Folder for files and plots.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler, as tcp://host:8786.")
]
