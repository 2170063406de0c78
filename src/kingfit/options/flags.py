"""The names of the flags that set each option of the data."""

from kingfit.options.declared import OPTIONS
from kingfit.options.vocabulary import Among, Flag, Kind


def flags_of(keyword: str) -> tuple[Flag, ...]:
    """The flags that set an option: usually one."""
    option = OPTIONS[keyword]
    if option.flags or option.kind is Kind.PYTHON_ONLY:
        return option.flags
    name = option.flag or keyword.replace("_", "-")
    return (Flag(name, option.kind, option.help, option.example, option.among is Among.REFUSED),)
