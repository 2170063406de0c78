"""`kingfit plan`: tools for planning the next measurement."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from kingfit.cli.help import PlainCommand, PlainHelp
from kingfit.cli.inputs import Inputs, Words, with_inputs
from kingfit.cli.options import Json, Mass, Model, Out, Seed, Sigmas, Spin, Workers
from kingfit.cli.output import deliver, show_file, tell
from kingfit.errors import InputError
from kingfit.options.vocabulary import Use

if TYPE_CHECKING:
    from kingfit.data import Dataset
    from kingfit.planning import Mock


def _mock_flag(name: str, metavar: str | None, help_: str) -> Any:
    return Option(name, metavar=metavar, help=help_, rich_help_panel="Mock data")


def _step_flag(name: str, metavar: str, help_: str) -> Any:
    return Option(name, metavar=metavar, help=help_, rich_help_panel="Steps (each is repeatable)")


Data = Annotated[
    str,
    Argument(
        metavar="DATA",
        help="A data set as for 'kingfit fit', a design file, example-ca or example-ba.",
        show_default=False,
    ),
]
OneMass = Annotated[
    Words, Option("--mass", metavar="1keV", help="The boson's mass. Default: 1keV.")
]


@dataclass(frozen=True)
class _Precisions:
    """The errors to give DATA in place of its own."""

    precision: Annotated[
        Words,
        _mock_flag(
            "--precision", "[NAME=]20Hz", "The error of each shift, or of one transition's."
        ),
    ] = None
    mass_precision: Annotated[
        float | None, _mock_flag("--mass-precision", "1e-11", "The relative error of each mass.")
    ] = None


@dataclass(frozen=True)
class _MockFlags(_Precisions):
    """The same, and what to add to its King line."""

    alpha: Annotated[
        float | None, _mock_flag("--alpha", "1e-10", "Add a boson of this alpha_NP/alpha_EM.")
    ] = None
    signal_mass: Annotated[
        str | None, _mock_flag("--signal-mass", "1keV", "That boson's mass.")
    ] = None
    source_size: Annotated[
        float | None,
        _mock_flag(
            "--source-size",
            "1e-10",
            "Add an unexplained source, as large as a boson of this alpha and --signal-mass.",
        ),
    ] = None
    nonlinearity: Annotated[
        Words,
        _mock_flag(
            "--nonlinearity",
            "SHAPE",
            "Add offsets, as '729: 46=50Hz 48=20Hz', or a second-order mass shift in GHz u^2, as "
            "'729: mass2=1.2'; repeatable.",
        ),
    ] = None

    def mock(self, dataset: "Dataset", *, noise: bool = False, seed: int = 0) -> "Mock":
        from kingfit import planning
        from kingfit.cli import plan_values as flags

        signal, unexplained = flags.signals(self.alpha, self.source_size, self.signal_mass)
        return planning.mock(
            dataset,
            precision=flags.precisions("--precision", self.precision),
            mass_precision=self.mass_precision,
            nonlinearity=[flags.nonlinearity(shape, dataset) for shape in self.nonlinearity or ()],
            signal=signal,
            unexplained=unexplained,
            noise=noise,
            seed=seed,
        )


def _load(inputs: Inputs, data: str) -> "Dataset":
    from kingfit.planning.design_file import resolve

    return inputs.load(resolve(data))


def _one(masses: Words) -> str:
    if masses and len(masses) > 1:
        raise InputError("this command works at one mass: give --mass once")
    return masses[0] if masses else "1keV"


@with_inputs(Use.PLANNING)
def sensitivity(
    data: Data,
    inputs: Inputs,
    errors: _Precisions,
    mass: Mass = None,
    sigmas: Sigmas = 2.0,
    spin: Spin = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Rank the choices of transitions by their sensitivity to a new boson."""
    from kingfit import planning
    from kingfit.cli import plan_values as flags

    def compute() -> planning.Sensitivity:
        return planning.sensitivity(
            _load(inputs, data),
            mass,
            precision=flags.precisions("--precision", errors.precision),
            mass_precision=errors.mass_precision,
            sigmas=sigmas,
            spin=spin,
        )

    deliver(compute, "sensitivity", out, inputs.paths(data), as_json=as_json)


@with_inputs(Use.PLANNING)
def mock(
    data: Data,
    inputs: Inputs,
    wanted: _MockFlags,
    noise: Annotated[bool, _mock_flag("--noise", None, "Scatter the shifts and masses.")] = False,
    seed: Seed = 0,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Make mock data. With --out, they are saved as mock.toml, which every command reads."""
    from kingfit.base.files import write_atomically
    from kingfit.formats.dataset_toml import dataset_toml_text

    def compute() -> "Mock":
        made = wanted.mock(_load(inputs, data), noise=noise, seed=seed)
        if out is not None:
            path = out / "mock.toml"
            write_atomically(path, dataset_toml_text(made.dataset), inputs=inputs.paths(data))
            tell(f"wrote {path}")
        return made

    deliver(compute, "mock", out, inputs.paths(data), as_json=as_json)


@with_inputs(Use.PROFILE_FIT)
def forecast(
    data: Data,
    inputs: Inputs,
    wanted: _MockFlags,
    toys: Annotated[
        int, Option(min=0, metavar="N", help="Also fit N simulated experiments at each mass.")
    ] = 0,
    mass: Mass = None,
    sigmas: Sigmas = 2.0,
    spin: Spin = None,
    model: Model = None,
    seed: Seed = 0,
    workers: Workers = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Give the bound to expect at chosen precisions."""
    from kingfit import planning

    def compute() -> planning.Forecast:
        return planning.forecast(
            wanted.mock(_load(inputs, data)),
            mass,
            sigmas=sigmas,
            spin=spin,
            model=model,
            toys=toys,
            seed=seed,
            workers=workers,
        )

    deliver(compute, "forecast", out, inputs.paths(data), as_json=as_json)


@with_inputs(Use.PLANNING)
def next_steps(
    inputs: Inputs,
    data: Annotated[
        Words,
        Argument(
            metavar="DATA",
            help="Data sets or designs to fit jointly, or an analysis file. Default: the analysis "
            "of 'kingfit run'.",
            show_default=False,
        ),
    ] = None,
    mass: Annotated[
        Words,
        Option(
            metavar="1keV",
            help="The boson's mass. Default: 1keV, or that of an analysis's headline.",
        ),
    ] = None,
    factor: Annotated[
        float,
        Option(
            metavar="X",
            help="The factor by which a step shrinks the error of a shift, mass or calculation.",
        ),
    ] = 10.0,
    new_transition: Annotated[
        Words,
        _step_flag(
            "--new-transition",
            "NAME[=LEVELS]",
            "A new transition, such as '854=Ca+ 3d5/2:4p3/2' or a column of --coefficients. "
            "Default: the catalogue's.",
        ),
    ] = None,
    new_precision: Annotated[
        Words, _step_flag("--new-precision", "[NAME=]1kHz", "The error of a new transition.")
    ] = None,
    new_line: Annotated[
        Words,
        _step_flag(
            "--new-line",
            "NAME=B,K",
            "A new transition's slope and intercept (GHz u) in a King plot against the first one.",
        ),
    ] = None,
    new_isotope: Annotated[
        Words,
        _step_flag(
            "--new-isotope",
            "A[=VALUE]",
            "A new isotope, such as 50. Write 50=0.29 to give its d<r^2> from the nearest isotope "
            "in fm^2, or 50=2.1GHz to give that shift in the first transition. Default: the even "
            "neighbours.",
        ),
    ] = None,
    sigmas: Annotated[
        float | None, Option(metavar="X", help="Confidence level. Default: the analysis's, or 2.")
    ] = None,
    spin: Spin = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Rank the single measurements by how much each would tighten the quoted limit."""
    from kingfit import planning
    from kingfit.analysis.specification import Settings
    from kingfit.cli import plan_values as flags
    from kingfit.cli.values import assignments
    from kingfit.planning.design_file import resolve
    from kingfit.planning.steps import analysis_of, headline_mass

    names = data or []
    analysis = analysis_of(names)
    settings = analysis.settings if analysis else Settings()

    def compute() -> planning.NextSteps:
        datasets = inputs.load_all(analysis.datasets if analysis else list(map(resolve, names)))
        transitions = flags.new_transitions(
            new_transition or (),
            flags.precisions("--new-precision", new_precision),
            assignments("--new-line", new_line),
            datasets,
            inputs.flags.get("coefficients", [None])[0],
        )
        return planning.next_steps(
            datasets,
            headline_mass(analysis, datasets) if analysis and not mass else _one(mass),
            factor=factor,
            transitions=transitions or None,
            isotopes=[flags.new_isotope(text) for text in new_isotope or ()] or None,
            sigmas=settings.sigmas if sigmas is None else sigmas,
            spin=settings.spin if spin is None else spin,
        )

    read = [*inputs.paths(*names), *(analysis.files if analysis else ())]
    deliver(compute, "next", out, read, as_json=as_json)


@with_inputs(Use.PROFILE_FIT)
def budget(
    data: Data,
    inputs: Inputs,
    mass: OneMass = None,
    sigmas: Sigmas = 2.0,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Show how much of the coupling's error comes from each shift, each mass and X."""
    from kingfit import planning

    def compute() -> planning.ErrorBudget:
        return planning.error_budget(_load(inputs, data), _one(mass), sigmas=sigmas)

    deliver(compute, "budget", out, inputs.paths(data), as_json=as_json)


def sparsity(
    pairs: Annotated[
        int, Option(metavar="N", min=3, max=1000, help="The most pairs, from 3 up.")
    ] = 20,
    transitions: Annotated[
        int, Option(metavar="N", min=2, max=30, help="The most transitions, from 2 up.")
    ] = 6,
    samples: Annotated[int, Option(metavar="N", help="Mock sets at each point.")] = 500,
    weights: Annotated[
        str, Option(metavar="NAME", help="Of the points in each fit: equal or random.")
    ] = "equal",
    seed: Seed = 0,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Show how a line fitted to few pairs overfits them."""
    from kingfit import planning

    def compute() -> planning.Sparsity:
        sizes = range(3, pairs + 1), range(2, transitions + 1)
        return planning.sparsity(*sizes, samples=samples, weights=weights, seed=seed)

    deliver(compute, "sparsity", out, (), as_json=as_json)


def example(name: Annotated[str, Argument(help="example-ca or example-ba.")]) -> None:
    """Print a shipped design file, to copy and edit."""
    from kingfit.planning.design_file import example_text

    show_file(example_text(name))


def register(app: typer.Typer) -> None:
    plan = typer.Typer(cls=PlainHelp, no_args_is_help=True, help="Plan the next measurement.")
    for command in (sensitivity, mock, forecast, next_steps, budget, sparsity, example):
        plan.command("next" if command is next_steps else None, cls=PlainCommand)(command)
    app.add_typer(plan, name="plan")
