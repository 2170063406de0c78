"""`kingfit run` and `kingfit report`: a whole analysis, and its report drawn again."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from kingfit.base.files import prepare_folder, strict_json
from kingfit.base.text import joined
from kingfit.cli.help import PlainCommand
from kingfit.cli.inputs import Inputs, with_inputs
from kingfit.cli.options import BestFit, Json, Mass, Spin, Workers
from kingfit.cli.output import progress_bar, show_summary, tell
from kingfit.errors import InputError
from kingfit.options.vocabulary import Use

if TYPE_CHECKING:
    from kingfit.analysis.results import Results
    from kingfit.analysis.specification import Analysis

Limits = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Other experiments' limits to overlay, as CSV; repeatable."),
]
ShippedLimits = Annotated[
    bool | None,
    Option(help="Draw the other experiments that kingfit knows. Default: the analysis's, or yes."),
]
Verbose = Annotated[bool, Option("--verbose", help="Also print the variants, caveats and fits.")]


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
    from kingfit.base.units import mass_in_ev
    from kingfit.formats.other_limits import read_other_limits
    from kingfit.presentation.report.figures import run_and_draw
    from kingfit.presentation.report.writing import write_report

    analysis = _analysis(what or [], inputs)
    masses = tuple(map(mass_in_ev, mass)) if mass else None
    given: dict[str, Any] = {"masses": masses, "sigmas": sigmas, "spin": spin, "seed": seed}
    given["shipped_limits"] = shipped_limits
    analysis = replace(
        analysis,
        settings=replace(analysis.settings, **{k: v for k, v in given.items() if v is not None}),
        other_limits=sum(map(read_other_limits, limits or ()), analysis.other_limits),
    )
    prepare_folder(out)
    with progress_bar("Fitting and drawing") as progress:
        results, drawn = run_and_draw(analysis, workers, progress)
    write_report(results, drawn, out, inputs=[*analysis.files, *(limits or ())])
    _show(results, out, as_json=as_json, verbose=verbose, best_fit=best_fit)


def _analysis(what: list[str], inputs: Inputs) -> "Analysis":
    from kingfit.analysis.labels import set_labels
    from kingfit.analysis.specification import (
        GLOBAL_ANALYSIS,
        Analysis,
        is_analysis,
        read_analysis,
        shipped_variants,
    )

    path = Path(what[0]) if what else GLOBAL_ANALYSIS
    if len(what) > 1 or not is_analysis(path):
        datasets = tuple(inputs.load_all(what))
        kind = "Bounds from" if any(d.coefficients for d in datasets) else "Isotope shifts of"
        files = tuple(inputs.paths(*what))
        title = f"{kind} " + joined(" and ", set_labels(datasets, files))
        # A file or folder of a catalogue set's name is read in its place.
        variants = tuple(
            found if (found := shipped_variants(name)) and not Path(name).exists() else ()
            for name in what
        )
        return Analysis(title, datasets, (None,) * len(what), files=files, variants=variants)
    if inputs.keywords - {"spurions", "unexplained", "x_error", "rescale"}:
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
    _show(stored, out, as_json=as_json, verbose=verbose, best_fit=best_fit)


def _show(results: "Results", out: Path, *, as_json: bool, verbose: bool, best_fit: bool) -> None:
    from kingfit.analysis.storage import results_document
    from kingfit.presentation.wording.bound import best_fits

    if as_json:
        sys.stdout.write(strict_json(results_document(results)))
    else:
        show_summary(results.summary())
        if verbose:
            print()
            show_summary(results.details())
        if best_fit and results.bound is not None:
            print()
            show_summary(best_fits(results.bound))
    more = "" if verbose or as_json else "; --verbose prints more"
    tell(f"wrote {out / 'report.html'}, with plots and tables{more}")


def register(app: typer.Typer) -> None:
    app.command(cls=PlainCommand)(run)
    app.command(cls=PlainCommand)(report)
