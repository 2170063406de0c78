"""`kingfit data`: list the catalogue, and show, check or convert a data set."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kingfit.base.files import refuse_overwriting, strict_json
from kingfit.base.summary import counted
from kingfit.cli.help import PlainCommand, PlainHelp
from kingfit.cli.inputs import Inputs, with_inputs
from kingfit.cli.options import Data, Json
from kingfit.cli.output import show, tell
from kingfit.errors import InputError
from kingfit.options.vocabulary import Use

if TYPE_CHECKING:
    from kingfit.data import Dataset

Target = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="NAME.toml holds everything; NAME.csv is the plain table of shifts.",
        show_default=False,
    ),
]


def list_sets(as_json: Json = False) -> None:
    """List the catalogue's data sets."""
    from kingfit.presentation.wording.catalogue import listing

    show(listing(), as_json=as_json)


@with_inputs(Use.ALL)
def show_set(data: Data, inputs: Inputs, as_json: Json = False) -> None:
    """Show the shifts, masses, sources and notes of a data set, and whom to cite."""
    from kingfit.presentation.wording.catalogue import Overview

    show(Overview(inputs.load(data)), as_json=as_json)


@with_inputs(Use.ALL)
def check_set(data: Data, inputs: Inputs, as_json: Json = False) -> None:
    """Find open loops, sources that disagree, reversed signs and values that count twice."""
    from kingfit.checks.findings import check

    show(check(inputs.load(data)), as_json=as_json)


@with_inputs(Use.ALL)
def convert(
    data: Data,
    target: Target,
    inputs: Inputs,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    as_json: Json = False,
) -> None:
    """Write a data set, or a selection from it, as a TOML file or a plain table."""
    from kingfit.loading import save

    refuse_overwriting(target, inputs.paths(data))
    if target.exists() and not force:
        raise InputError(f"{target} exists, and may hold your edits; --force replaces it")
    dataset = _without_computed_x(data, inputs)
    save(dataset, target, inputs=inputs.paths(data))
    if as_json:
        sys.stdout.write(strict_json({"file": str(target), "shifts": len(dataset.shifts)}))
    else:
        tell(f"wrote {counted(len(dataset.shifts), 'shift')} to {target}")


def _without_computed_x(data: str, inputs: Inputs) -> "Dataset":
    """The data set, less any X that its levels give again: an edited file then stays in step."""
    from kingfit.catalogue.coefficients import with_computed_coefficients

    # Only a flag about X is a reason to run the atomic solver.
    dataset = replace(inputs, solve=inputs.about_x).load(data)
    bare = replace(dataset, coefficients=None)
    return bare if with_computed_coefficients(bare, solve=False) == dataset else dataset


def register(app: typer.Typer) -> None:
    data = typer.Typer(cls=PlainHelp, no_args_is_help=True)
    data.command("list", cls=PlainCommand)(list_sets)
    data.command("show", cls=PlainCommand)(show_set)
    data.command("check", cls=PlainCommand)(check_set)
    data.command("convert", cls=PlainCommand)(convert)
    app.add_typer(data, name="data", help="List, show, check and convert data sets.")
