"""`kingfit fit` and `kingfit algebraic`: bounds on the boson's coupling."""

from functools import cache
from typing import Annotated

import typer
from typer import Option

from kingfit.cli.help import PlainCommand
from kingfit.cli.inputs import Inputs, with_inputs
from kingfit.cli.options import (
    BestFit,
    Data,
    Json,
    Mass,
    Model,
    Out,
    Seed,
    SeveralData,
    Sigmas,
    Spin,
    Workers,
)
from kingfit.cli.output import deliver, show_summary, tell
from kingfit.options.vocabulary import Use


@with_inputs(Use.PROFILE_FIT)
def fit(
    data: SeveralData,
    inputs: Inputs,
    mass: Mass = None,
    sigmas: Sigmas = 2.0,
    spin: Spin = None,
    model: Model = None,
    calibrate: Annotated[
        int,
        Option(
            min=0,
            metavar="TOYS",
            help="Calibrate each end of the interval with this many simulated experiments.",
        ),
    ] = 0,
    best_fit: BestFit = False,
    seed: Seed = 0,
    workers: Workers = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Bound a new boson's coupling by a fit of one data set, or of several jointly."""
    from kingfit.methods.bound import fit as profile
    from kingfit.methods.bound.result import Bound
    from kingfit.presentation.wording.bound import best_fits

    @cache
    def compute() -> Bound:
        datasets = inputs.load_all(data)
        bound = profile.fit(
            datasets,
            mass,
            sigmas=sigmas,
            spin=spin,
            model=model,
            calibration_toys=calibrate,
            seed=seed,
            workers=workers,
        )
        # JSON holds the notes too, but a person at the terminal must not miss them.
        for note in bound.notes() if as_json else bound.warnings:
            tell("warning: " + note)
        return bound

    deliver(compute, "fit", out, inputs.paths(*data), as_json=as_json)
    if best_fit and not as_json:
        print()
        show_summary(best_fits(compute()))


@with_inputs(Use.FORMULAS)
def algebraic(
    data: Data,
    inputs: Inputs,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="kp (King plot), gkp (generalised King plot), nmkp or nmgkp (the same without the "
            "nuclear masses), nikp (with nuclear input) or projection.",
        ),
    ] = "kp",
    dim: Annotated[
        int | None,
        Option(metavar="N", help="Pairs in a subset. Default: the most that the method can use."),
    ] = None,
    samples: Annotated[int, Option(metavar="N", help="Samples for the Monte Carlo errors.")] = 2000,
    by_isotopes: Annotated[
        bool, Option("--by-isotopes", help="Draw subsets from isotopes, not measured pairs.")
    ] = False,
    mass: Mass = None,
    sigmas: Sigmas = 2.0,
    spin: Spin = None,
    seed: Seed = 0,
    workers: Workers = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Bound a new boson's coupling by an algebraic formula, on every subset of the data."""
    from kingfit.methods import algebraic as formulas

    def compute() -> formulas.AlgebraicBound:
        bound = formulas.algebraic(
            inputs.load(data),
            method.lower(),
            mass,
            dim=dim,
            samples=samples,
            sigmas=sigmas,
            spin=spin,
            seed=seed,
            by_isotopes=by_isotopes,
            workers=workers,
        )
        for note in bound.notes() if as_json else ():
            tell("warning: " + note)
        return bound

    deliver(compute, "algebraic", out, inputs.paths(data), as_json=as_json)


def register(app: typer.Typer) -> None:
    app.command(cls=PlainCommand)(fit)
    app.command(cls=PlainCommand)(algebraic)
