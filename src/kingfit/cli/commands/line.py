"""`kingfit line` and `kingfit decompose`: the King plot without a boson."""

from typing import TYPE_CHECKING

import typer

from kingfit.cli.help import PlainCommand
from kingfit.cli.inputs import Inputs, with_inputs
from kingfit.cli.options import Data, Json, Out
from kingfit.cli.output import deliver, progress_bar
from kingfit.errors import InputError
from kingfit.options.vocabulary import Use

if TYPE_CHECKING:
    from kingfit.methods.line.result import LineFit


@with_inputs(Use.LINE)
def line(data: Data, inputs: Inputs, out: Out = None, as_json: Json = False) -> None:
    """Fit the King line: slopes, intercepts, linearity, residuals and charge radii."""
    from kingfit.cli.values import assignments
    from kingfit.methods.line.fit import fit_line

    def fitted() -> "LineFit":
        dataset = inputs.load(data)
        for name in assignments("--field-shift", inputs.flags.get("field-shift")):
            if dataset.transition(name).mass_shift is None:
                raise InputError(f"charge radii need K of {name!r} too (--mass-shift)")
        return fit_line(dataset)

    deliver(fitted, "line", out, inputs.paths(data), as_json=as_json)


@with_inputs(Use.DECOMPOSITION)
def decompose(data: Data, inputs: Inputs, out: Out = None, as_json: Json = False) -> None:
    """Find how many effects bend a King plot, which they could be, and what the nuclei do."""
    from kingfit.methods.line import decomposition

    def decomposed() -> decomposition.Decomposition:
        dataset = inputs.load(data)
        with progress_bar("Computing the causes") as progress:
            return decomposition.decompose(dataset, solve=True, progress=progress)

    deliver(
        decomposed,
        "decomposition",
        out,
        inputs.paths(data),
        as_json=as_json,
        more_plots={
            "causes": lambda result: result.causes.plot() if result.causes else None,
            "nuclear": lambda result: result.causes.plot_nuclear() if result.causes else None,
        },
    )


def register(app: typer.Typer) -> None:
    app.command(cls=PlainCommand)(line)
    app.command(cls=PlainCommand)(decompose)
