"""A whole analysis from its file or data to its report, for the command and for Python alike."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from kingfit.analysis.labels import set_labels
from kingfit.analysis.results import Results
from kingfit.analysis.running import (
    envelopes_of,
    joint_fit,
    run_analysis,
    with_bound,
    with_details,
    without_bound,
)
from kingfit.analysis.specification import (
    GLOBAL_ANALYSIS,
    Analysis,
    is_analysis,
    read_analysis,
    shipped_variants,
)
from kingfit.base.files import prepare_folder
from kingfit.base.text import joined
from kingfit.data import Dataset
from kingfit.engine.electronic import MediatorMasses, masses_in_ev
from kingfit.errors import InputError
from kingfit.joint_loading import files_read, load_each
from kingfit.options import DataOptions, takes_options
from kingfit.parallel import Background, Progress
from kingfit.sources import Source, as_list

#: The options of the data that may be given beside an analysis file.
OPTIONS_OF_AN_ANALYSIS = {"spurions", "unexplained", "x_error", "rescale"}


@takes_options()
def run(
    analysis: Source | Sequence[Source] | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    masses: MediatorMasses = None,
    sigmas: float | None = None,
    spin: int | None = None,
    model: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[DataOptions],
) -> Results:
    """Run a whole analysis, as `kingfit run` does, and return its results.

    analysis: an analysis file, or data to fit jointly, as for `kingfit.fit`. By default it is the
        analysis of Ca and Yb that comes with kingfit.
    out: a folder for results.json, report.html, the figures and the tables. Without it, nothing
        is drawn or written.
    masses, sigmas, spin, model: as for `kingfit.fit`. They overrule the analysis file's own, but a
        headline mass that it names is still fitted.
    workers: how many processes fit and draw for `out`; by default one for each core.
    progress: is told how many figures are drawn, and how many there are.
    options: those of `kingfit.load`. An analysis file takes only spurions, unexplained, x_error
        and rescale, for all its sets.
    """
    sources = [] if analysis is None else as_list(analysis)
    if analysis is not None and not sources:
        raise InputError("there is no data set to fit")
    if file := analysis_file(sources):
        if refused := sorted(options.keys() - OPTIONS_OF_AN_ANALYSIS):
            raise InputError(f"{file}: set {', '.join(refused)} in the analysis file itself")
        chosen = read_analysis(file)
        chosen = replace(chosen, datasets=tuple(load_each(chosen.datasets, options)))
    else:
        chosen = analysis_of(sources, load_each(sources, options), files_read(sources, options))
    in_ev = None if masses is None else masses_in_ev(masses)
    chosen = chosen.overruled(masses=in_ev, sigmas=sigmas, spin=spin, model=model)
    if out is None:
        return run_analysis(chosen)
    with Background(workers) as background:
        return run_and_write(chosen, Path(out), background, progress=progress)


def analysis_file(sources: Sequence[Source]) -> Path | None:
    """The analysis file that `sources` name, the shipped one if there are none; None for data."""
    if not sources:
        return GLOBAL_ANALYSIS
    first, *others = sources
    if not others and isinstance(first, str | os.PathLike) and is_analysis(Path(first)):
        return Path(first)
    return None


def analysis_of(
    sources: Sequence[Source], datasets: Sequence[Dataset], files: Sequence[Path]
) -> Analysis:
    """The joint analysis of `datasets`, which were loaded from `sources` and other `files`."""
    kind = "Bounds from" if any(d.coefficients for d in datasets) else "Isotope shifts of"
    title = f"{kind} " + joined(" and ", set_labels(datasets, files))
    # A file or folder of a catalogue set's name is read in its place.
    variants = tuple(
        found
        if isinstance(name, str) and (found := shipped_variants(name)) and not Path(name).exists()
        else ()
        for name in sources
    )
    methods = (None,) * len(datasets)
    return Analysis(title, tuple(datasets), methods, files=tuple(files), variants=variants)


def run_and_write(
    analysis: Analysis,
    out: Path,
    background: Background,
    *,
    on_summary: Callable[[Results], None] | None = None,
    on_results: Callable[[Results], None] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run the analysis and write its report, with fits and figures side by side.

    on_summary: is called before anything is drawn, with results of which only `summary()` is final.
    on_results: is called with the whole results, while figures are still being drawn.
    """
    prepare_folder(out)
    results = without_bound(analysis)
    wait_for_envelopes = background.start(partial(envelopes_of, analysis, results))
    fit, wait_for_fit = joint_fit(analysis), None
    bound = None if fit is None else fit.quoted()
    if fit is not None and not fit.needs_profile:
        # The summary need not wait for the rest of the fit.
        wait_for_fit = background.start(fit.bound)
    results = with_bound(analysis, results, bound)
    if on_summary is not None:
        on_summary(results)

    # These imports are slow, and the summary does not need them.
    from kingfit.presentation.report.figures import Drawings
    from kingfit.presentation.report.page import page_template
    from kingfit.presentation.report.writing import data_files, write_with_page

    # Each figure begins as soon as its numbers are known, so that no core is ever idle.
    drawings = Drawings(background)
    drawings.start_of_sets(results)
    results = with_details(analysis, results, wait_for_envelopes())
    if wait_for_fit is not None:
        results = replace(results, bound=wait_for_fit())
    # The bound's figures take longest, so they must not be the last.
    drawings.start_of_bound(results)
    drawings.start_of_sets(results)
    if on_results is not None:
        on_results(results)
    # Whatever is left for after the last figure runs on one core alone.
    files = data_files(results)
    page_template()  # This compiles it.
    drawn = drawings.finished(results, progress)
    write_with_page(results, drawn, files, out, inputs=analysis.files)
    return results
