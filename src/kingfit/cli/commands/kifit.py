"""`kingfit kifit`: the Monte Carlo fit of arXiv:2506.07303, with kifit's flags."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option
from typer.core import TyperOption

from kingfit.cli.help import PlainCommand
from kingfit.cli.inputs import Inputs, with_inputs
from kingfit.cli.options import Json, Mass, Scheduler, Workers
from kingfit.cli.output import progress_bar, show, tell
from kingfit.errors import InputError, unknown
from kingfit.options.vocabulary import Use

if TYPE_CHECKING:
    from kingfit.montecarlo.settings import Configuration
    from kingfit.montecarlo.table import PaperTable

_TABLE_KEYS = {"data_dir", "element_list", "seed", "workers", "scheduler", "out"}
# Keys that the command declares as flags of its own, so that its help already has them.
_SHARED_KEYS = ("mass", "seed", "workers", "scheduler", "out")


@contextmanager
def resumable(checkpoint: Path | None) -> Iterator[None]:
    """After Ctrl-C, say how to go on, if finished work was kept."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        for note in getattr(interrupt, "__notes__", ()) if checkpoint else ():
            tell(f"repeat the command to {note}")
        raise


class _Command(PlainCommand):
    """Typer takes its own flags out, which would hand a word after one to the list before it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = [option for option in self.params if isinstance(option, TyperOption)]
        own = {name: option for option in options for name in option.opts + option.secondary_opts}
        words: list[str] = []
        flag, awaited = "", False
        for word in args:
            if not awaited and (word.startswith("--") or word in own):
                flag = word.partition("=")[0]
                awaited = flag in own and flag == word and not own[flag].is_flag
            elif awaited:
                awaited = False
            elif flag == "--mass":
                words.append(flag)
            elif flag in own:
                raise InputError(f"{word!r} follows no flag that takes it: it comes after {flag}")
            words.append(word)
        return super().parse_args(ctx, words)


def _help(context: typer.Context, wanted: bool) -> None:
    if wanted:
        from kingfit.montecarlo.settings import flags_help

        print(context.get_help())
        print(f"The keys of --config are {', '.join(_SHARED_KEYS)}, and these flags of kifit:\n")
        print(flags_help(omitted=_SHARED_KEYS))
        raise typer.Exit


@with_inputs(Use.MONTE_CARLO)
def kifit(
    context: typer.Context,
    inputs: Inputs,
    config: Annotated[Path | None, Option(metavar="FILE", help="kifit's JSON settings.")] = None,
    data_dir: Annotated[
        Path | None, Option(metavar="DIR", help="Where the folders of --element_list are.")
    ] = None,
    mass: Mass = None,
    sigmas: Annotated[float | None, Option(metavar="X", help="The same as --num_sigmas.")] = None,
    paper_table: Annotated[
        bool, Option("--paper-table", help="Compute the paper's table of seven data sets.")
    ] = False,
    seed: Annotated[int | None, Option(metavar="N", help="Seed of the random numbers.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Folder for files and plots. Default: results.")
    ] = None,
    plots: Annotated[bool, Option(help="Draw the plots.")] = True,
    as_json: Json = False,
    help_: Annotated[
        bool, Option("--help", "-h", callback=_help, is_eager=True, help="Show this message.")
    ] = False,
) -> None:
    """Run the Monte Carlo fit of arXiv:2506.07303, with kifit's flags or configuration."""
    from kingfit.kifit.runner import CHECKPOINT, Runner
    from kingfit.montecarlo.inputs import sources
    from kingfit.montecarlo.settings import configure, parse_flags

    shared: dict[str, Any] = {"data_dir": data_dir, "mass": mass, "num_sigmas": sigmas}
    shared |= {"seed": seed, "workers": workers, "scheduler": scheduler, "out": out}
    keys = {key: value for key, value in shared.items() if value is not None}
    keys |= parse_flags(context.args)
    params = configure(keys.pop("configuration_file", config), keys)
    if paper_table:
        show(_paper_table(params, inputs), as_json=as_json)
        return
    runner = Runner(params, inputs.load_all(sources(params.element_list, params.data_dir)))
    with resumable(params.out / CHECKPOINT), progress_bar("Experiments") as progress:
        result = runner.compute(plots=plots, progress=progress)
    tell(f"wrote {params.out / 'output_data'}" + (f" and {params.out / 'plots'}" if plots else ""))
    show(result, as_json=as_json)


def _paper_table(params: "Configuration", inputs: Inputs) -> "PaperTable":
    from kingfit.base.files import strict_json
    from kingfit.kifit.output_folder import Folder
    from kingfit.loading import load
    from kingfit.montecarlo.table import PUBLISHED, paper_table

    if params.model_fields_set - _TABLE_KEYS or inputs.flags:
        flags = ", ".join(f"--{key}" for key in sorted(_TABLE_KEYS))
        raise InputError(f"--paper-table uses the paper's settings, and takes only {flags}")
    names = params.element_list or tuple(PUBLISHED)
    for name in set(names) - set(PUBLISHED):
        raise unknown("row of the paper's table", name, PUBLISHED)
    folders = [(params.data_dir or Path("kifit_data")) / name for name in names]
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"there is no folder {folder}: give kifit's kifit_data as --data-dir")
    checkpoint = params.out / "paper_table.checkpoint"
    with resumable(checkpoint), progress_bar("Experiments") as progress:
        table = paper_table(
            dict(zip(names, map(load, folders), strict=True)),
            seed=params.seed,
            workers=params.workers,
            scheduler=params.scheduler,
            checkpoint=checkpoint,
            progress=progress,
        )
    Folder(params.out).write(params.out / "paper_table.json", strict_json(table.as_dict()))
    return table


def register(app: typer.Typer) -> None:
    # kifit's lists are separated by spaces, which Typer cannot parse: they are passed through.
    passed_through = {"allow_extra_args": True, "ignore_unknown_options": True}
    app.command(cls=_Command, context_settings=passed_through, add_help_option=False)(kifit)
