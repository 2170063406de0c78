"""The flag or command that carries out each of the library's remedies."""

from kingfit.base import remedies
from kingfit.base.text import Text, parts_of


def with_flags(text: str) -> str:
    """A message of the library, with the flag for each remedy in parentheses after it."""
    return "".join(
        f"{part.text} ({part.flag})" if part.flag else _by_wording(part.text)
        for part in parts_of(text)
    )


def _by_wording(words: str) -> str:
    """For the messages that still put their remedy into an f-string."""
    for known in vars(remedies).values():
        if isinstance(known, Text):
            words = words.replace(known, f"{known} ({known.parts[0].flag})")
    return words
