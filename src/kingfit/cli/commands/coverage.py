"""`kingfit coverage`: how often an interval holds the true coupling, in toy experiments."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from kingfit.cli.commands.kifit import resumable
from kingfit.cli.help import PlainCommand
from kingfit.cli.inputs import Inputs, with_inputs
from kingfit.cli.options import Json, Out, Scheduler, Seed, SeveralData, Workers
from kingfit.cli.output import deliver, progress_bar
from kingfit.errors import InputError
from kingfit.options.vocabulary import Use


@with_inputs(Use.PROFILE_FIT)
def coverage(
    data: SeveralData,
    inputs: Inputs,
    alpha: Annotated[
        list[float] | None,
        Option(metavar="A", help="The true alpha_NP/alpha_EM; repeatable. Default: 0."),
    ] = None,
    source_size: Annotated[
        float | None,
        Option(
            metavar="A",
            help="Simulate an unexplained source as large as a boson of this alpha. "
            "Default: with --unexplained the true alpha, which is the worst case.",
        ),
    ] = None,
    toys: Annotated[int, Option(metavar="N", help="Simulated experiments at each alpha.")] = 1000,
    method: Annotated[
        str, Option(metavar="NAME", help="profile, or kifit for the Monte Carlo fit.")
    ] = "profile",
    mass: Annotated[
        list[str] | None,
        Option(
            metavar="1keV", help="The boson's mass. Default: the lowest at which X is tabulated."
        ),
    ] = None,
    sigmas: Annotated[
        float | None,
        Option(metavar="X", help="Confidence level, in standard deviations. Default: 2."),
    ] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="kifit's JSON settings, for --method kifit.")
    ] = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Test a limit: count the simulated experiments whose interval holds the true coupling."""
    from kingfit import api as library
    from kingfit.methods.bound.coverage_study import CoverageStudy
    from kingfit.montecarlo.inputs import with_references
    from kingfit.montecarlo.settings import Configuration, configure

    if len(mass or ()) > 1:
        raise InputError("coverage is counted at one mediator mass: give --mass once")
    params = Configuration() if config is None else configure(config, {})
    checkpoint = out and out / "coverage.checkpoint"

    def compute() -> CoverageStudy:
        datasets = with_references(inputs.load_all(data), params.reference_transitions)
        with resumable(checkpoint), progress_bar("Toys") as progress:
            return library.coverage(
                datasets,
                alpha or [0.0],
                toys,
                method=method.lower(),
                mass=mass[0] if mass else None,
                sigmas=params.num_sigmas if sigmas is None else sigmas,
                settings=None if config is None else params,
                source_size=source_size,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                checkpoint=checkpoint,
                progress=progress,
            )

    read = [*inputs.paths(*data), *([config] if config else [])]
    deliver(compute, "coverage", out, read, as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command(cls=PlainCommand)(coverage)
