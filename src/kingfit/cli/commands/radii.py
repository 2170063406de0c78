"""`kingfit radii`: charge radii, F and K."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kingfit.base.files import prepare_folder, strict_json, write_together
from kingfit.base.leftovers import figure_names, warn_of_leftovers
from kingfit.base.text import joined
from kingfit.cli.help import PlainCommand
from kingfit.cli.inputs import Inputs, with_inputs
from kingfit.cli.options import Data, Json, Out
from kingfit.cli.output import show, show_file, tell
from kingfit.errors import InputError
from kingfit.options.vocabulary import Use

if TYPE_CHECKING:
    from kingfit.methods.radii import RadiiFit


class Format(StrEnum):
    text = "text"
    csv = "csv"
    latex = "latex"


RelativeTo = Annotated[
    str | None,
    typer.Option("--relative-to", metavar="A", help="Give radii against this isotope."),
]
Form = Annotated[
    Format,
    typer.Option("--format", metavar="FORM", help="text; or csv or latex for the radii alone."),
]


@with_inputs(Use.RADII)
def radii(
    data: Data,
    inputs: Inputs,
    relative_to: RelativeTo = None,
    form: Form = Format.text,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find charge radii from the field and mass shift constants F and K, or the reverse."""
    from kingfit.methods.radii import fit_radii

    if as_json and form != Format.text:
        raise InputError("give only one of --json and --format")
    if out is not None:
        prepare_folder(out)
    fit = fit_radii(inputs.load(data), relative_to)
    if form != Format.text and not fit.radii:
        raise InputError(f"{fit.name}: there are no radii to list. " + joined(" ", fit.notes))
    if out is not None:
        _write(fit, out, inputs.paths(data))
    if form == Format.text:
        show(fit, as_json=as_json)
    else:
        if fit.verdict == "poor_fit":
            tell("warning: " + fit.goodness())
        show_file(fit.csv() if form == Format.csv else fit.latex())


def _write(fit: "RadiiFit", out: Path, inputs: list[Path]) -> None:
    from kingfit.presentation.figures.radii import calibration_plot, staggering_plot
    from kingfit.presentation.figures.style import figure_files
    from kingfit.presentation.wording.radii import table_files

    files: dict[str, str | bytes] = {"radii.json": strict_json(fit.as_dict())}
    files |= table_files(fit)
    figures = {"radii": fit.plot()}
    if fit.points:
        figures["calibration"] = calibration_plot(fit)
    if fit.staggering:
        figures["staggering"] = staggering_plot(fit)
    for stem, figure in figures.items():
        files |= {stem + ending: content for ending, content in figure_files(figure).items()}
    write_together({out / name: content for name, content in files.items()}, inputs=inputs)
    tables = [f"{stem}.{ending}" for stem in ("radii", "staggering") for ending in ("csv", "tex")]
    optional = [*tables, *figure_names("radii", "calibration", "staggering")]
    warn_of_leftovers(out, optional, [*(out / name for name in files), *inputs])
    tell(f"wrote {', '.join(f'{out / stem}.*' for stem in figures)}")


def register(app: typer.Typer) -> None:
    app.command(cls=PlainCommand)(radii)
