"""kingfit's own format for a data set: TOML on disk, and the same document inside JSON."""

from kingfit.formats.dataset_toml.reading import (
    axis_shifts,
    dataset_from_document,
    linked_files,
    read_dataset_toml,
)
from kingfit.formats.dataset_toml.writing import dataset_document, dataset_toml_text

__all__ = [
    "axis_shifts",
    "dataset_document",
    "dataset_from_document",
    "dataset_toml_text",
    "linked_files",
    "read_dataset_toml",
]
