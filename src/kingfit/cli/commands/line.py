"""`kingfit line` and `kingfit decompose`: the King plot without a boson."""

import typer

from kingfit.cli.inputs import Inputs, with_inputs
from kingfit.cli.options import Data, Json, Out
from kingfit.cli.output import deliver


@with_inputs
def line(data: Data, inputs: Inputs, out: Out = None, as_json: Json = False) -> None:
    """Fit the King line: slopes, intercepts, linearity, residuals and charge radii."""
    from kingfit.methods.line import fit_line

    deliver(lambda: fit_line(inputs.load(data)), "line", out, inputs.paths(data), as_json=as_json)


@with_inputs
def decompose(data: Data, inputs: Inputs, out: Out = None, as_json: Json = False) -> None:
    """Decompose a nonlinearity: its pattern, the shapes that fit it, and how many sources."""
    from kingfit.methods import decomposition

    deliver(
        lambda: decomposition.decompose(inputs.load(data)),
        "decomposition",
        out,
        inputs.paths(data),
        as_json=as_json,
    )


def register(app: typer.Typer) -> None:
    app.command()(line)
    app.command()(decompose)
