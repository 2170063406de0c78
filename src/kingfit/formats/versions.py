"""The two keys that every stored document begins with: `format` and `version`."""

from typing import Any

from kingfit.errors import InputError


def check_format(document: Any, name: str, newest: int, what: str) -> None:
    """Refuse a document that is not of the format `name`, or is from a later kingfit."""
    if not isinstance(document, dict) or document.get("format") != name:
        raise InputError(
            f'this is not {what}, which begins with format = "{name}" and version = {newest}'
        )
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{what} needs version = {newest}, without quotes")
    if version > newest:
        raise InputError(
            f"this file has version {version}, and this kingfit reads up to version {newest}: "
            "upgrade kingfit"
        )
