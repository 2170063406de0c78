"""Write a report's files, all or none, so that new results never stand beside an old page."""

import filecmp
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import get_args

from kingfit.analysis.results import Results
from kingfit.analysis.storage import results_document
from kingfit.base.files import strict_json, write_together
from kingfit.base.leftovers import figure_names, warn_of_leftovers
from kingfit.presentation.report.exports import bounds_csv, bounds_latex
from kingfit.presentation.report.figures import Kind, Picture, set_stem
from kingfit.presentation.report.limit_files import LIMIT_FILES, limit_files
from kingfit.presentation.report.page import report_html
from kingfit.presentation.wording.analysis import named_bound
from kingfit.presentation.wording.radii import table_files

RESULTS_FILE = "results.json"
#: Glob patterns for every file that a report has only for some data, in any release.
_OPTIONAL_FILES = (
    RESULTS_FILE,
    "bounds.csv",
    "bounds.tex",
    *LIMIT_FILES,
    "[0-9]*-*-radii.csv",
    "[0-9]*-*-radii.tex",
    "[0-9]*-*-staggering.csv",
    "[0-9]*-*-staggering.tex",
    *figure_names("exclusion", "figures/[0-9]*-*-king-[0-9]*-*"),
    *figure_names(*(f"figures/{kind}" for kind in get_args(Kind))),
    *figure_names(*(f"figures/[0-9]*-*-{kind}" for kind in get_args(Kind))),
)


def write_report(
    results: Results,
    drawn: Sequence[Picture],
    folder: Path,
    *,
    inputs: Sequence[Path] = (),
    store: bool = True,
) -> None:
    """report.html, the figures `drawn` and the tables, and with `store` results.json too."""
    write_with_page(results, drawn, data_files(results, store=store), folder, inputs=inputs)


def data_files(results: Results, *, store: bool = True) -> dict[str, str]:
    """The text of each file that needs no figure, by its path."""
    files = {}
    if store:
        files[RESULTS_FILE] = strict_json(results_document(results))
    if named := named_bound(results):
        files["bounds.csv"] = bounds_csv(named.bound)
        files["bounds.tex"] = bounds_latex(named)
        files |= limit_files(results, named)
    for index, own in enumerate(results.sets):
        if own.radii:
            stem = set_stem(results, index)
            files |= {f"{stem}-{name}": text for name, text in table_files(own.radii).items()}
    return files


def write_with_page(
    results: Results,
    drawn: Sequence[Picture],
    data: Mapping[str, str],
    folder: Path,
    *,
    inputs: Sequence[Path] = (),
) -> None:
    """`write_report`, for a caller that has made the `data_files` beforehand."""
    files: dict[str, str | bytes] = dict(data)
    files |= {p.stem + ending: content for p in drawn for ending, content in p.files.items()}
    files["report.html"] = report_html(results, drawn, [RESULTS_FILE, *files])
    write_together({folder / name: content for name, content in files.items()}, inputs=inputs)
    current = [*(folder / name for name in files), *inputs]
    if _is_copy_of_an_input(folder / RESULTS_FILE, inputs):
        current.append(folder / RESULTS_FILE)
    warn_of_leftovers(folder, _OPTIONAL_FILES, current)


def _is_copy_of_an_input(path: Path, inputs: Sequence[Path]) -> bool:
    with suppress(OSError):
        return any(filecmp.cmp(path, source, shallow=False) for source in inputs)
    return False
