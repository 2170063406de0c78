"""Write a report's files. All are made in memory first, so a failure leaves earlier ones alone."""

from collections.abc import Sequence
from pathlib import Path

from kingfit.analysis.results import Results
from kingfit.analysis.storage import results_document
from kingfit.base.files import prepare_folder, refuse_overwriting, strict_json, write_atomically
from kingfit.parallel import Progress
from kingfit.presentation.report.exports import bounds_csv, bounds_latex
from kingfit.presentation.report.figures import pictures
from kingfit.presentation.report.page import report_html

RESULTS_FILE = "results.json"


def write_report(
    results: Results,
    folder: Path,
    *,
    inputs: Sequence[Path] = (),
    store: bool = True,
    small_print: bool = True,
    workers: int | None = None,
    progress: Progress | None = None,
) -> None:
    """report.html, the figures, bounds.csv and bounds.tex, and with `store` results.json too."""
    prepare_folder(folder / "figures")
    drawn = pictures(results, small_print=small_print, workers=workers, progress=progress)
    files: dict[str, str | bytes] = {}
    if store:
        files[RESULTS_FILE] = strict_json(results_document(results))
    files |= {f"{p.stem}.{kind}": content for p in drawn for kind, content in p.files.items()}
    files["bounds.csv"] = bounds_csv(results.bound)
    files["bounds.tex"] = bounds_latex(results.bound)
    files["report.html"] = report_html(results, drawn)
    for name in files:
        refuse_overwriting(folder / name, inputs)
    for name, content in files.items():
        write_atomically(folder / name, content)
