"""The options of the data as flags, which every command that reads DATA shares."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kingfit.base import remedies
from kingfit.cli.output import progress_bar, tell
from kingfit.errors import InputError
from kingfit.options import OPTIONS, flags_of
from kingfit.options.vocabulary import Among, Flag, Kind, Option, Topic, Use

if TYPE_CHECKING:
    from kingfit.data import Dataset
    from kingfit.sources import Source

Command = Callable[..., None]
Words = list[str] | None

_BY_NAME = (Kind.TEXT_BY_NAME, Kind.QUANTITY_BY_NAME)
_REPEATABLE = (Kind.TEXTS, Kind.FILES, *_BY_NAME)


@dataclasses.dataclass(frozen=True)
class Inputs:
    """The flags about the data that were given, by their names without the dashes.

    solve: whether the atomic solver may be run for X.
    """

    use: Use
    flags: Mapping[str, Any]
    solve: bool

    @property
    def keywords(self) -> set[str]:
        """The options that the flags set."""
        return {keyword for keyword, flag in _all_flags() if flag.name in self.flags}

    @property
    def about_x(self) -> bool:
        return any(OPTIONS[keyword].topic is Topic.X for keyword in self.keywords)

    def load(self, data: "Source") -> "Dataset":
        """One data set; says on standard error how it was understood."""
        return self.load_all([data])[0]

    def load_all(self, data: Sequence["Source"]) -> list["Dataset"]:
        """The data sets of a joint fit."""
        from kingfit.joint_loading import load_each

        if self.solve and "unweighted" in self.flags:
            raise InputError("this command needs measured errors: " + remedies.GIVE_ERROR)
        if len(data) > 1:
            self._check_for_several(data)
        # Second-order hyperfine shifts do not matter to charge radii.
        options: dict[str, Any] = {"solve": self.solve, "hyperfine_warning": self.use != Use.RADII}
        per_set = {}
        for keyword in (keyword for keyword in OPTIONS if keyword in self.keywords):
            value = self._value(keyword)
            if not OPTIONS[keyword].per_set:
                options[keyword] = value
            elif len(value) == 1:
                options[keyword] = value[0]
            elif len(value) == len(data):
                per_set[keyword] = value
            else:
                name = flags_of(keyword)[0].name
                raise InputError(f"give --{name} once, or once for each data set ({len(data)})")
        with progress_bar("Computing X") as progress:
            datasets = load_each(data, options, per_set=per_set, progress=progress)
        for dataset in datasets:
            for remark in dataset.remarks:
                tell(f"{dataset.name}: " + remark)
        return datasets

    def paths(self, *data: str) -> list[Path]:
        """The files and folders that are read, which no output may overwrite."""
        from kingfit.joint_loading import files_read

        names = list(data)
        for _, flag in _all_flags():
            if flag.kind in (Kind.FILE, Kind.FILES) and flag.name in self.flags:
                given = self.flags[flag.name]
                names += [given] if isinstance(given, str) else given
        return files_read(names, {})

    def _check_for_several(self, data: Sequence["Source"]) -> None:
        """Refuse what `load_each` would, but in terms of flags."""
        from kingfit.joint_loading import is_own_file

        for keyword, flag in _all_flags():
            if flag.name not in self.flags:
                continue
            if flag.single_set:
                raise InputError(
                    f"--{flag.name} is for a single data set; to set it for one of several, "
                    "write an analysis file for 'kingfit run'"
                )
            if OPTIONS[keyword].among is Among.THE_OWN_FILE and sum(map(is_own_file, data)) != 1:
                raise InputError(
                    f"--{flag.name} is for one data set of your own; 'kingfit data convert' saves "
                    f"a set with its {flag.name}"
                )

    def _value(self, keyword: str) -> Any:
        """The option as the library takes it; a list of such, if it may be given per set."""
        from kingfit.cli import values

        option, flags = OPTIONS[keyword], flags_of(keyword)
        given = [self.flags.get(flag.name) for flag in flags]
        if option.kind is Kind.TERMS:
            return values.nuclear_terms(*given)
        if option.kind is Kind.RESCALE:
            return values.rescaling(*given)
        if option.kind in _BY_NAME:
            return values.assignments(f"--{flags[0].name}", given[0])
        if option.kind is Kind.FILE and option.per_set:
            # An empty name leaves that set without a file.
            return [name or None for name in given[0] or ()]
        return given[0]


def _all_flags() -> Iterator[tuple[str, Flag]]:
    return ((keyword, flag) for keyword in OPTIONS for flag in flags_of(keyword))


def with_inputs(use: Use) -> Callable[[Command], Command]:
    """Give a command the flags of the data, which reach it as its parameter `inputs`.

    It accepts them all, and its help shows those that bear on `use`. Any other parameter whose
    type is a dataclass stands for a group of flags, one for each field.
    """

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        del own["inputs"]
        groups = {n: p.annotation for n, p in own.items() if dataclasses.is_dataclass(p.annotation)}
        parameters = [parameter for name, parameter in own.items() if name not in groups]
        group: Any
        for group in groups.values():
            parameters += inspect.signature(group).parameters.values()
        shared = {flag.name: _parameter(OPTIONS[k], flag, use) for k, flag in _all_flags()}
        parameters += shared.values()

        @functools.wraps(command)
        def expanded(**arguments: Any) -> None:
            given = {}
            for name, parameter in shared.items():
                value = arguments.pop(parameter.name)
                if value is not parameter.default and value != []:
                    given[name] = value
            group: Any
            for name, group in groups.items():
                fields = dataclasses.fields(group)
                arguments[name] = group(**{f.name: arguments.pop(f.name) for f in fields})
            command(inputs=Inputs(use, given, solve=use in Use.BOUNDS), **arguments)

        flags = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
        expanded.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
        expanded.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return expanded

    return decorate


def _parameter(option: Option, flag: Flag, use: Use) -> inspect.Parameter:
    """The parameter from which Typer makes this flag."""
    spelling, help_ = f"--{flag.name}", flag.help
    value_type: Any = int if flag.kind is Kind.COUNT else str
    # Such a flag overrides the data set's own setting, and so has a negative form.
    has_negative = flag.kind is option.kind is Kind.SWITCH and option.default is None
    is_plain_switch = flag.kind is Kind.SWITCH and not has_negative
    if is_plain_switch:
        value_type = bool
    elif has_negative or flag.kind is Kind.RESCALE:
        value_type, spelling = bool, f"--{flag.name}/--no-{flag.name}"
    elif option.per_set:
        value_type, help_ = list[value_type], f"{help_} Once, or once for each DATA."
    elif flag.kind in _REPEATABLE:
        value_type, help_ = list[value_type], f"{help_} Repeatable."
    needs_quotes = any(character in flag.example for character in " (")
    declaration = typer.Option(
        spelling,
        help=help_,
        metavar=f"'{flag.example}'" if needs_quotes else flag.example,
        rich_help_panel=option.topic.value,
        show_default=False,
        hidden=not option.bears_on & use,
    )
    return inspect.Parameter(
        f"data_{flag.name.replace('-', '_')}",
        inspect.Parameter.KEYWORD_ONLY,
        default=False if is_plain_switch else None,
        annotation=Annotated[value_type | None, declaration],
    )
