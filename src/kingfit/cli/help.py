"""What `--help` shows beside each flag: a kind of value, and never a Python type."""

from typing import Any

from typer.core import TyperGroup

_SHOWN = {"int": "N", "float": "X", "str": "NAME", "Path": "FILE"}


class PlainHelp(TyperGroup):
    """The root command, which relabels the parameters of every command below it."""

    def make_context(self, *arguments: Any, **options: Any) -> Any:
        _relabel(self, self.context_class(self, **self.context_settings))
        return super().make_context(*arguments, **options)


def _relabel(command: Any, context: Any) -> None:
    for parameter in command.get_params(context):
        kind = parameter.display_type(context).strip("<>]").removeprefix("list[")
        label = _SHOWN.get(kind, "") if parameter.param_type_name == "option" else ""
        parameter.display_type = lambda ctx, label=label: label
    for below in getattr(command, "commands", {}).values():
        _relabel(below, below.context_class(below, context, **below.context_settings))
