"""Keeps Python's types, such as <list[str]>, out of `--help`.

Nothing here runs unless help is asked for, and nothing here reads Typer's internals. If those
change, the worst outcome is that the types show again.
"""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption


class PlainCommand(TyperCommand):
    """A command whose help shows each flag's metavar, and nothing for a flag that has none."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


class PlainHelp(TyperGroup):
    """The same for a group of commands."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


def _hide_types(parameters: list[Any]) -> None:
    for parameter in parameters:
        if isinstance(parameter, TyperOption):
            parameter.metavar = parameter.metavar or ""
        elif isinstance(parameter, TyperArgument):
            # Typer has no setting for what it shows beside an argument.
            vars(parameter)["display_type"] = lambda *_, **__: ""
