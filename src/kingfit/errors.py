"""The errors and the warning that kingfit raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class KingfitError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(KingfitError, ValueError):
    """The data or the settings cannot be used; the message says where and why."""


class ConvergenceError(KingfitError):
    """A calculation did not converge, so there is no number to report."""


class KingfitWarning(UserWarning):
    """The result stands, but the user should know something about it."""


def message_of(error: BaseException) -> str:
    """`str(error)`, but the very string that was raised, which may know its parts (`base.text`)."""
    plain = str(error)
    if error.args and isinstance(error.args[0], str) and error.args[0] == plain:
        return error.args[0]
    return plain


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a row, a data set) in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: " + message_of(error)) from None


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one or the list."""
    choices = list(known)
    close = get_close_matches(name, choices, n=1)
    listed = ", ".join(choices if len(choices) <= 30 else [*choices[:20], "...", choices[-1]])
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {listed}"
    return InputError(f"unknown {kind} {name!r}" + (f"; {hint}" if choices else ""))
