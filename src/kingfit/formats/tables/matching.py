"""Which column of a table of X belongs to which transition of a data set."""

import re
import warnings
from collections.abc import Callable, Sequence

from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.tables.headings import heading, name_key
from kingfit.formats.tables.numbers import shown

_NUMBERED = re.compile(r"x[ _]?([0-9]{0,2})", re.I)
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    name_key,
    lambda text: name_key(heading(text).name or text),
)


def column_number(title: str) -> int | None:
    """The n of a heading Xn, which names no transition."""
    match = _NUMBERED.fullmatch(heading(title).name)
    return int(match[1] or 0) if match else None


def match_columns(titles: Sequence[str], transitions: Sequence[str]) -> list[int | None]:
    """For each transition, the index of its title, or None. Titles are blank with no header."""
    numbers = [column_number(title) for title in titles]
    unnamed = not any(titles) or None not in numbers
    kifit = list(transitions) == [str(n) for n in range(len(transitions))]
    columns = _by_name(titles, transitions)
    lacking = [name for name, column in zip(transitions, columns, strict=True) if column is None]
    all_used = len(transitions) - len(lacking) == len(titles)
    # X1 may be the transition '1' or the first of '0' and '1': only a full match tells.
    if not lacking and (all_used or not unnamed or set(transitions) <= set(titles)):
        return columns
    if (unnamed or kifit) and len(titles) == len(transitions):
        order = sorted(range(len(titles)), key=lambda n: (unnamed and numbers[n]) or 0)
        pairs = (
            f"{shown(titles[n]) if titles[n] else f'column {n + 2}'} is {name!r}"
            for n, name in zip(order, transitions, strict=True)
        )
        assumed = "" if any(titles) else "; masses are taken to be in eV and X in Hz"
        _warn(f"the columns of X are taken by position: {', '.join(pairs)}{assumed}")
        return list(order)
    if all_used and not unnamed and not kifit:
        _warn(f"the table of X has no column for {', '.join(map(repr, lacking))}")
        return columns
    has = ", ".join(map(shown, titles)) if any(titles) else f"{len(titles)} with no names"
    levels = next((title for title in titles if ":" in title), None)
    hint = f", by giving 'kingfit coefficients' each as NAME={levels[:60]}" if levels else ""
    raise InputError(
        f"the columns of X ({has}) do not match the transitions of the shifts "
        f"({', '.join(map(repr, transitions))}): name each column for its transition{hint}"
    )


def _by_name(titles: Sequence[str], transitions: Sequence[str]) -> list[int | None]:
    """Exact matches first; looser ones only among what those leave."""
    matched: dict[str, int] = {}
    for spelling in _SPELLINGS:
        free = [n for n, title in enumerate(titles) if title and n not in matched.values()]
        for name in [name for name in transitions if name not in matched]:
            fitting = [n for n in free if spelling(titles[n]) == spelling(name)]
            rivals = [other for other, column in matched.items() if column in fitting]
            if len(fitting) > 1 or rivals:
                raise InputError(
                    f"cannot match the columns {', '.join(shown(titles[n]) for n in fitting)} to "
                    f"the transitions {', '.join(map(repr, [*rivals, name]))} one to one: name "
                    "each column exactly as its transition"
                )
            if fitting:
                matched[name] = fitting[0]
    return [matched.get(name) for name in transitions]


def _warn(message: str) -> None:
    warnings.warn(message, KingfitWarning, stacklevel=4)
