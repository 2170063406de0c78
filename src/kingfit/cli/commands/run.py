"""`kingfit run` and `kingfit report`: a whole analysis, and its report drawn again."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from kingfit.base.files import prepare_folder, strict_json
from kingfit.cli.help import PlainCommand
from kingfit.cli.inputs import Inputs, with_inputs
from kingfit.cli.options import BestFit, Json, Mass, Model, Spin, Workers
from kingfit.cli.output import progress_bar, show_summary, tell
from kingfit.errors import InputError
from kingfit.options.vocabulary import Use

if TYPE_CHECKING:
    from kingfit.analysis.results import Results
    from kingfit.analysis.specification import Analysis
    from kingfit.parallel import Background

Limits = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Other experiments' limits to overlay, as CSV; repeatable."),
]
ShippedLimits = Annotated[
    bool | None,
    Option(help="Draw the other experiments that kingfit knows. Default: the analysis's, or yes."),
]
Verbose = Annotated[
    bool,
    Option(
        "--verbose",
        help="Also print every caveat, each fit, and the limit with other choices of inputs.",
    ),
]


@with_inputs(Use.ANALYSIS)
def run(
    inputs: Inputs,
    what: Annotated[
        list[str] | None,
        Argument(
            metavar="ANALYSIS.toml",
            help="An analysis file, or DATA to fit jointly. Default: Ca and Yb.",
            show_default=False,
        ),
    ] = None,
    mass: Mass = None,
    sigmas: Annotated[
        float | None, Option(metavar="X", help="Confidence level. Default: the analysis's, or 2.")
    ] = None,
    spin: Spin = None,
    model: Model = None,
    seed: Annotated[
        int | None, Option(min=0, metavar="N", help="Seed. Default: the analysis's, or 0.")
    ] = None,
    limits: Limits = None,
    shipped_limits: ShippedLimits = None,
    verbose: Verbose = False,
    best_fit: BestFit = False,
    workers: Workers = None,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the results.")] = Path("results"),
    as_json: Json = False,
) -> None:
    """Run a whole analysis, and write results.json, report.html, plots and tables."""
    from kingfit.parallel import Background

    with Background(workers) as background:
        # A worker gets ready while this process does the same, and reads the data.
        background.preload("kingfit.analysis.running", "kingfit.presentation.report.figures")
        from kingfit.engine.electronic import masses_in_ev
        from kingfit.formats.other_limits import read_other_limits

        analysis = _analysis(what or [], inputs).overruled(
            masses=masses_in_ev(mass) if mass else None,
            sigmas=sigmas,
            spin=spin,
            model=model,
            seed=seed,
            shipped_limits=shipped_limits,
        )
        analysis = replace(
            analysis,
            other_limits=sum(map(read_other_limits, limits or ()), analysis.other_limits),
            files=(*analysis.files, *(limits or ())),
        )
        _run(analysis, out, background, _Printer(as_json, verbose, best_fit))


@dataclass(frozen=True)
class _Printer:
    """Prints results in the order in which they become known."""

    as_json: bool
    verbose: bool
    best_fit: bool

    def summary(self, results: "Results") -> None:
        if not self.as_json:
            show_summary(results.summary())
            _flush()

    def rest(self, results: "Results") -> None:
        from kingfit.analysis.storage import results_document
        from kingfit.presentation.wording.bound import best_fits

        if self.as_json:
            sys.stdout.write(strict_json(results_document(results)))
        else:
            if self.verbose:
                print()
                show_summary(results.details())
            if self.best_fit and results.bound is not None:
                print()
                show_summary(best_fits(results.bound))
        _flush()

    def wrote(self, out: Path) -> None:
        more = "" if self.verbose or self.as_json else "; --verbose prints more"
        tell(f"wrote {out / 'report.html'}, with plots and tables{more}")


def _flush() -> None:
    print(end="", flush=True)  # Unlike sys.stdout.flush(), it allows for a closed stream.


def _run(analysis: "Analysis", out: Path, background: "Background", printer: _Printer) -> None:
    """Run and write, with a progress bar that makes way whenever something is printed."""
    from kingfit.runs import run_and_write

    closed_pipes: list[BrokenPipeError] = []
    with ExitStack() as bar:
        advance = bar.enter_context(progress_bar("Fitting"))

        def printed(show: Callable[["Results"], None], results: "Results") -> None:
            nonlocal advance
            bar.close()
            try:
                show(results)
            except BrokenPipeError as error:
                # A reader that stops early, as `head` does, must not cost the files.
                closed_pipes.append(error)
            advance = bar.enter_context(progress_bar("Writing the report"))

        run_and_write(
            analysis,
            out,
            background,
            on_summary=partial(printed, printer.summary),
            on_results=partial(printed, printer.rest),
            progress=lambda done, total: advance(done, total),
        )
    printer.wrote(out)
    if closed_pipes:
        raise closed_pipes[0]


def _analysis(what: list[str], inputs: Inputs) -> "Analysis":
    from kingfit.analysis.specification import read_analysis
    from kingfit.runs import OPTIONS_OF_AN_ANALYSIS, analysis_file, analysis_of

    path = analysis_file(what)
    if path is None:
        return analysis_of(what, inputs.load_all(what), inputs.paths(*what))
    if inputs.keywords - OPTIONS_OF_AN_ANALYSIS:
        raise InputError(
            "of the flags about data, only --spurions, --unexplained, --x-error, --rescale and "
            "--correct-x go with an analysis; set the others in its file, or name DATA in its "
            "place"
        )
    with progress_bar("Computing X") as progress:
        analysis = read_analysis(path, progress)
    return replace(analysis, datasets=tuple(inputs.load_all(analysis.datasets)))


def report(
    results: Annotated[Path, Argument(metavar="results.json", help="What 'kingfit run' wrote.")],
    limits: Limits = None,
    shipped_limits: ShippedLimits = None,
    small_print: Annotated[
        bool, Option(help="Also print each caption into its figure, as for a slide.")
    ] = False,
    verbose: Verbose = False,
    best_fit: BestFit = False,
    workers: Workers = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Folder to write to. Default: that of the file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Draw the report, plots and tables again from results.json, without computing."""
    from kingfit.analysis.storage import read_results
    from kingfit.formats.other_limits import read_other_limits
    from kingfit.presentation.report.figures import pictures
    from kingfit.presentation.report.writing import RESULTS_FILE, write_report

    results = results / RESULTS_FILE if results.is_dir() else results
    stored = read_results(results)
    if shipped_limits is not None:
        stored = replace(stored, settings=replace(stored.settings, shipped_limits=shipped_limits))
    others = sum(map(read_other_limits, limits or ()), stored.other_limits)
    stored, out = replace(stored, other_limits=others), out or results.parent
    prepare_folder(out)
    with progress_bar("Drawing") as progress:
        drawn = pictures(stored, small_print=small_print, workers=workers, progress=progress)
    write_report(stored, drawn, out, inputs=[results, *(limits or ())], store=False)
    printer = _Printer(as_json, verbose, best_fit)
    printer.summary(stored)
    printer.rest(stored)
    printer.wrote(out)


def register(app: typer.Typer) -> None:
    app.command(cls=PlainCommand)(run)
    app.command(cls=PlainCommand)(report)
