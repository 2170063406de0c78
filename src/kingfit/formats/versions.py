"""The versions of stored files. An old file is upgraded once, as it is read, and never on disk.

A format lists its upgrades: the first makes version 2 of version 1, the next version 3, and so on.
Its newest version follows from their number, and the code behind the reader knows no other.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from kingfit.errors import InputError

Content = TypeVar("Content")
Document = dict[str, Any]


def only_additions(content: Content) -> Content:
    """The upgrade to a version that has added optional things, and changed none."""
    return content


def upgraded(
    content: Content, version: int, upgrades: Sequence[Callable[[Content], Content]]
) -> Content:
    """`content`, which is of `version`, as the newest version would hold it."""
    newest = len(upgrades) + 1
    if not 1 <= version <= newest:
        raise InputError(
            f"this file has version {version}, and this kingfit reads up to version {newest}: "
            "upgrade kingfit"
        )
    for upgrade in upgrades[version - 1 :]:
        content = upgrade(content)
    return content


@dataclass(frozen=True)
class Format:
    """A kind of TOML or JSON document, which begins with the keys `format` and `version`.

    `what` names it in a message, as in 'a data set'.
    """

    name: str
    what: str
    upgrades: tuple[Callable[[Document], Document], ...] = ()

    @property
    def version(self) -> int:
        return len(self.upgrades) + 1

    def current(self, document: Any) -> Document:
        """`document` in the newest version. Another format, or a later version, is refused."""
        if not isinstance(document, dict) or document.get("format") != self.name:
            raise InputError(
                f'this is not {self.what}, which begins with format = "{self.name}" and '
                f"version = {self.version}"
            )
        version = document.get("version")
        if type(version) is not int or version < 1:
            raise InputError(f"{self.what} needs version = {self.version}, without quotes")
        try:
            return upgraded(document, version, self.upgrades) | {"version": self.version}
        except KeyError as missing:
            raise InputError(f"the key {missing} is missing") from None
        except (IndexError, TypeError, AttributeError):
            # An upgrade sees the document before it has been validated.
            raise InputError(
                f"this is not {self.what} of version {version}, or is damaged"
            ) from None
