"""The units in the header of an ECSV file, which astropy writes."""

from collections.abc import Sequence
from itertools import takewhile

from kingfit.base import limits
from kingfit.errors import InputError

_LONGEST_HEADER = 200_000


def declared_units(lines: Sequence[str]) -> dict[str, str] | None:
    """The unit of each column that has one, by its name; None if this is no ECSV file."""
    if not lines[0].startswith("# %ECSV"):
        return None
    import yaml

    comments = takewhile(lambda line: line.startswith("#"), filter(str.strip, lines[1:]))
    text = "\n".join(line[2:] for line in comments if not line.startswith("##"))
    limits.check("characters in the ECSV header", len(text), _LONGEST_HEADER)
    try:
        # This loader makes nothing but text, lists and dictionaries, whatever the tags say.
        columns = yaml.load(text, Loader=yaml.BaseLoader)["datatype"]
        return {own["name"]: own["unit"].strip() for own in columns if own.get("unit")}
    except (yaml.YAMLError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            "the ECSV header is damaged, so the units of the columns cannot be read: write the "
            "file again"
        ) from None
