"""Write a report's files, all or none, so that new results never stand beside an old page."""

from collections.abc import Sequence
from pathlib import Path

from kingfit.analysis.results import Results
from kingfit.analysis.storage import results_document
from kingfit.base.files import strict_json, write_together
from kingfit.presentation.report.exports import bounds_csv, bounds_latex
from kingfit.presentation.report.figures import Picture, set_stem
from kingfit.presentation.report.page import report_html
from kingfit.presentation.wording.analysis import named_bound

RESULTS_FILE = "results.json"


def write_report(
    results: Results,
    drawn: Sequence[Picture],
    folder: Path,
    *,
    inputs: Sequence[Path] = (),
    store: bool = True,
) -> None:
    """report.html, the figures `drawn` and the tables, and with `store` results.json too."""
    files: dict[str, str | bytes] = {}
    if store:
        files[RESULTS_FILE] = strict_json(results_document(results))
    files |= {p.stem + ending: content for p in drawn for ending, content in p.files.items()}
    if named := named_bound(results):
        files["bounds.csv"] = bounds_csv(named.bound)
        files["bounds.tex"] = bounds_latex(named)
    for index, own in enumerate(results.sets):
        if own.radii and own.radii.radii:
            stem = f"{set_stem(results, index)}-radii"
            files |= {f"{stem}.csv": own.radii.csv(), f"{stem}.tex": own.radii.latex()}
    files["report.html"] = report_html(results, drawn)
    write_together({folder / name: content for name, content in files.items()}, inputs=inputs)
