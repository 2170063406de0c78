"""The entry point: gathers the commands, and turns errors into messages and exit codes."""

import io
import sys
import warnings
from collections.abc import Sequence
from copy import copy
from typing import Annotated

import typer

from kingfit.base.own_process import tune_own_process
from kingfit.base.text import phrase
from kingfit.base.version import __version__
from kingfit.cli.commands import coefficients, coverage, data, fit, kifit, line, plan, radii, run
from kingfit.cli.help import PlainHelp
from kingfit.cli.output import tell
from kingfit.errors import KingfitError, KingfitWarning

app = typer.Typer(
    name="kingfit",
    cls=PlainHelp,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"kingfit {__version__}")
        raise typer.Exit


@app.callback()
def _kingfit(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """King plots, their linearity, charge radii, and bounds on a new boson from isotope shifts."""


for _commands in (run, line, radii, fit, data, coefficients, plan, coverage, kifit):
    _commands.register(app)


def _app_for(arguments: Sequence[str]) -> typer.Typer:
    """The app with only the command that `arguments` name, since Typer builds all that it has."""
    named = [
        command
        for command in app.registered_commands
        if command.callback and (command.name or command.callback.__name__) in arguments[:1]
    ]
    if not named:
        return app
    narrowed = copy(app)
    narrowed.registered_commands, narrowed.registered_groups = named, []
    return narrowed


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exits with 0 for a result, 2 for bad input and 130 when interrupted."""
    if arguments is None:  # The process is the command's own.
        tune_own_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    told: set[str] = set()

    def tell_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(phrase("warning: {}", message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", KingfitWarning)
        warnings.showwarning = tell_once
        try:
            chosen = _app_for(sys.argv[1:] if arguments is None else arguments)
            chosen(args=arguments, prog_name="kingfit")
        except KingfitError as error:
            tell(phrase("error: {}", error))
            sys.exit(2)
        except SystemExit as stop:
            if stop.code == 130:
                tell("interrupted; results written earlier are intact")
            raise
