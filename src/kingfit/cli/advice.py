"""The library's remedies, each with the flag or command that carries it out."""

from kingfit.base.text import parts_of


def with_flags(text: str) -> str:
    """A message of the library, with the flag for each remedy in parentheses after it."""
    parts = (part for part in parts_of(text) if part.kind != "keyword")
    return "".join(f"{part.text} ({part.flag})" if part.flag else part.text for part in parts)
