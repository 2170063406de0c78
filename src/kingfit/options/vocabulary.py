"""What there is to say about an option of the data. `declared` lists the options."""

import enum
from dataclasses import dataclass


class Kind(enum.Enum):
    """What an option holds, which settles how a command line and a TOML file write it."""

    SWITCH = enum.auto()  # a flag with no value
    COUNT = enum.auto()  # a small whole number
    TEXT = enum.auto()
    QUANTITY = enum.auto()  # a number, or text such as '0.1 MHz'
    TEXTS = enum.auto()  # a list, whose flag is repeated
    TEXT_BY_NAME = enum.auto()  # a dictionary, whose flag is repeated with NAME=VALUE
    QUANTITY_BY_NAME = enum.auto()
    FILE = enum.auto()  # is looked for beside an analysis file, and is never overwritten
    FILES = enum.auto()
    TERMS = enum.auto()  # nuclear terms
    RESCALE = enum.auto()  # True, False or 'additive'
    PYTHON_ONLY = enum.auto()  # has no flag and no key


class Topic(enum.StrEnum):
    """The heading under which a command's help lists an option."""

    READING = "Reading the data"
    SELECTING = "Selecting"
    ERRORS = "Errors"
    MODEL = "Standard Model"
    RADII = "Charge radii"
    X = "Electronic coefficients X"


class Use(enum.Flag):
    """What is done with the data. A command's help has the options that bear on its use."""

    LINE = enum.auto()
    DECOMPOSITION = enum.auto()
    RADII = enum.auto()
    PROFILE_FIT = enum.auto()
    FORMULAS = enum.auto()
    MONTE_CARLO = enum.auto()
    PLANNING = enum.auto()
    #: `kingfit run`. These options are also the keys of an analysis file.
    ANALYSIS = enum.auto()

    BOUNDS = PROFILE_FIT | FORMULAS | MONTE_CARLO | PLANNING | ANALYSIS
    ALL = LINE | DECOMPOSITION | RADII | BOUNDS


class Among(enum.Enum):
    """Which of several data sets get an option that is given once."""

    ALL = enum.auto()
    TABLES = enum.auto()
    OWN_FILES = enum.auto()  # files and folders, and so not the catalogue's sets
    THE_OWN_FILE = enum.auto()  # the same, and there must be just one
    THOSE_WITHOUT_X = enum.auto()  # or all, if all have an X
    REFUSED = enum.auto()  # the option is for a single set


@dataclass(frozen=True)
class Flag:
    """A flag of the command, named without its leading dashes."""

    name: str
    kind: Kind
    help: str
    example: str = ""
    single_set: bool = False


@dataclass(frozen=True)
class Option:
    """One option of the data, in every place that offers it.

    help: whole sentences, which serve both the keyword and the flag.
    example: a value as it is typed after the flag.
    flag: the flag's name, where that is not the keyword with dashes for underscores.
    flags: for a value that is put together from several flags.
    in_python: what a docstring adds to `help`.
    per_set: the flag may also be given once for each data set.
    most: the longest list, or the largest count, that an analysis file may hold.
    """

    topic: Topic
    kind: Kind
    help: str
    example: str = ""
    default: object = None
    bears_on: Use = Use.ALL
    among: Among = Among.ALL
    per_set: bool = False
    flag: str = ""
    flags: tuple[Flag, ...] = ()
    in_python: str = ""
    most: int | None = None
