"""The paper's table of the fit against the algebraic formula, with the profile fit beside it."""

from dataclasses import asdict
from typing import Any

from kingfit.base.summary import Summary, Table, number
from kingfit.methods.bound.fit import fit
from kingfit.montecarlo.table import PAPER_SETTINGS, PUBLISHED, Entry, paper_table
from kingfit.paper.exhibits import Exhibits, Numbers, paper_set

#: The catalogue's set for each row that can be rebuilt.
SOURCES = {
    "Ca4pointTEST": "Ca_WT_Aarhus_2024",
    "Ca_PTB_2015": "Ca_PTB_2015",
    "Camin": "Camin",
    "Ca24min": "Ca24min",
    "Ca_WT_Aarhus_PTB_2024": "Ca_WT_Aarhus_PTB_2024",
}
_NOTES = (
    "The ratio is the Monte Carlo interval's half width over the formula's error. With two "
    "transitions it does not depend on the size of X.",
    "The TEST sets have errors or mock shifts that the paper does not give. For Ca4pointTEST, the "
    "same measurements with their published errors stand in (Ca_WT_Aarhus_2024), so its numbers "
    "differ. Without its altered errors, Ca3pointTEST is Ca24min.",
)


def exhibits(*, quick: bool) -> Exhibits:
    yield "tab_fitvsalg", fit_against_formula(quick=quick)


def fit_against_formula(*, quick: bool) -> Numbers:
    """At the paper's settings; if `quick`, on the row Ca24min alone."""
    names = ["Ca24min"] if quick else list(SOURCES)
    datasets = {name: paper_set(SOURCES[name]) for name in names}
    computed = {row.name: row.computed for row in paper_table(datasets).rows}
    cells, rows = [], []
    for name, published in PUBLISHED.items():
        row: dict[str, Any] = {"name": name, "published": asdict(published), "computed": None}
        cells.append((name, "paper", *published.cells(), _ratio(published), ""))
        if name in computed:
            ours = computed[name]
            point = fit([datasets[name]], 1.0, sigmas=PAPER_SETTINGS.num_sigmas).points[0]
            profile = {"lower": point.lower, "upper": point.upper}
            row |= {"data": SOURCES[name], "computed": asdict(ours), "profile": profile}
            label = "kingfit" if SOURCES[name] == name else "stand-in"
            cells.append(("", label, *ours.cells(), _ratio(ours), point.bound_text()))
        rows.append(row)
    header = ("data set", "from", "formula", "sampled", "Monte Carlo fit", "ratio", "profile fit")
    title = "alpha_NP/alpha_EM at 1 eV and 1 sigma, beside arXiv:2506.07303"
    return Numbers(Summary(title, (Table(header, tuple(cells)), *_NOTES)), {"rows": rows})


def _ratio(entry: Entry) -> str:
    return number((entry.upper - entry.lower) / 2 / entry.sigma)
