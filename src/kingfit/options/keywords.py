"""The options of the data as keywords of a function, with their signature and documentation."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Collection, Iterator
from typing import Any, ParamSpec, TypeVar, Unpack, get_args

from kingfit.errors import unknown
from kingfit.options.declared import OPTIONS, DataOptions
from kingfit.options.vocabulary import Kind, Option

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def takes_options(
    **own_defaults: Unpack[DataOptions],
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Make the `**options` of a function the options of the data.

    Its signature then lists them, its docstring explains them, and it refuses other keywords.
    A parameter of the function's own keeps its meaning, and hides the option of that name.
    """

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        signature = inspect.signature(function)
        own = {p.name: p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD}
        offered = {name: _parameter(name, own_defaults) for name in OPTIONS if name not in own}
        parameters = own | offered

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Result:
            for name, value in keywords.items():
                if name not in parameters:
                    fault = unknown("keyword", name, parameters)
                    raise TypeError(f"{function.__qualname__}(): {fault}")
                if name in offered and isinstance(value, Iterator):
                    # An option is read more than once, and a generator would then be empty.
                    keywords[name] = list(value)
            return function(*arguments, **{**own_defaults, **keywords})

        checked.__signature__ = signature.replace(parameters=[*parameters.values()])  # type: ignore[attr-defined]
        checked.__doc__ = f"{inspect.getdoc(function) or ''}\n\n{_documentation(offered)}".lstrip()
        return checked

    return decorate


def with_defaults(given: DataOptions) -> DataOptions:
    """Every option: as it was given, or else its default."""
    defaults: Any = {keyword: option.default for keyword, option in OPTIONS.items()}
    return {**defaults, **given}


def _parameter(keyword: str, own_defaults: DataOptions) -> inspect.Parameter:
    annotation = get_args(DataOptions.__annotations__[keyword])[0]
    return inspect.Parameter(
        keyword,
        inspect.Parameter.KEYWORD_ONLY,
        default=own_defaults.get(keyword, OPTIONS[keyword].default),
        annotation=getattr(annotation, "__forward_arg__", annotation),
    )


def _documentation(offered: Collection[str]) -> str:
    lines = ["Options of the data:"]
    lines += [_explained(keyword, OPTIONS[keyword]) for keyword in offered]
    if hidden := [f"`{keyword}`" for keyword in OPTIONS if keyword not in offered]:
        lines.append(f"For the option {' or '.join(hidden)}, pass what `kingfit.load` returns.")
    return "\n".join(lines)


def _explained(keyword: str, option: Option) -> str:
    sentences = [f"{keyword}:", option.help]
    if option.kind in (Kind.TEXT_BY_NAME, Kind.QUANTITY_BY_NAME):
        name, _, value = option.example.partition("=")
        sentences.append(f"As in { ({name: value}) }.")
    sentences.append(option.in_python)
    return textwrap.fill(" ".join(sentences), width=92, subsequent_indent="    ")
