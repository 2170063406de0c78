"""What physicists call a data set: Ca+, Ca14+/Ca+ or Yb."""

import re
from collections.abc import Sequence
from pathlib import Path

from kingfit.base.text import notation
from kingfit.catalogue import measurements
from kingfit.data import Dataset


def set_labels(datasets: Sequence[Dataset], files: Sequence[Path] = ()) -> tuple[str, ...]:
    """A set that goes by its name in the catalogue, or by that of one of `files`, is called after
    its ions. A name that a user chose stays."""
    unchosen = {*measurements.names(), *(name for f in files for name in (f.stem, f.name))}
    labels = [_species(d) or d.name if d.name in unchosen else d.name for d in datasets]
    return _distinct(labels, [dataset.name for dataset in datasets])


def name_labels(names: Sequence[str]) -> tuple[str, ...]:
    """The same, where only the names of the sets are known."""
    known = measurements.names()
    labels = [_species(measurements.load(name)) if name in known else name for name in names]
    return _distinct(labels, names)


def _distinct(labels: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    return tuple(
        label if labels.count(label) == 1 or label == name else label + f" ({name})"
        for label, name in zip(labels, names, strict=True)
    )


def _species(dataset: Dataset) -> str:
    """The ions, most highly charged first; the element alone if its atom is among them."""
    element, species = dataset.element or "", {t.species for t in dataset.transitions}
    if None in species or element in species:
        return element
    ions = sorted(filter(None, species), key=lambda ion: (-int(re.sub(r"\D", "", ion) or 1), ion))
    return notation("/".join(ions))
