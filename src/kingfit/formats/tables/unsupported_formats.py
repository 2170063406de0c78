"""Files that are no tables, known by how they begin, so that a refusal can say what they are."""

import re

from kingfit.errors import InputError

_BINARY = {
    rb"%PDF-\d": "a PDF document",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf": "a compressed file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"PAR1\x15": "a Parquet file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"SQLite format": "an SQLite database",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file",
}
_TEXT = {
    r"(?:\[\s*)*\{\s*[\"}]|\[\s*\[\s*[-\d\"]": "JSON",
    r"(?i:<!doctype html|<html|<table)": "HTML",
    r"<\?xml": "XML",
    r"\{\\rtf": "rich text",
}


def refuse_unsupported(content: bytes | str) -> None:
    """Refuse the bytes or the decoded text of a file in a format that holds no plain table."""
    if isinstance(content, bytes):
        names = [name for start, name in _BINARY.items() if re.match(start, content[:99], re.S)]
    else:
        names = [name for start, name in _TEXT.items() if re.match(start, content.lstrip()[:200])]
    if names:
        raise InputError(
            f"this is {names[0]}, which kingfit does not read as a table: it reads CSV and other "
            "separated text, Markdown, a LaTeX tabular and xlsx"
        )
