"""Several data sets, loaded with options that were given once for all of them."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from kingfit.base.text import remedy
from kingfit.data import Dataset
from kingfit.errors import InputError, KingfitWarning
from kingfit.loading import load
from kingfit.options import OPTIONS, flags_of
from kingfit.options.vocabulary import Among, Kind, Topic
from kingfit.parallel import Progress
from kingfit.sources import Source, as_list, columns_of_each, is_table, warn_of_correlated_tables


def load_each(
    sources: Source | Sequence[Source],
    options: Mapping[str, Any],
    *,
    per_set: Mapping[str, Sequence[Any]] | None = None,
    progress: Progress | None = None,
) -> list[Dataset]:
    """Each source, with those of `options` that are meant for it: see `Among`.

    per_set: further options, with one value for each source.
    """
    listed = as_list(sources)
    warn_of_correlated_tables(listed)
    shares: list[dict[str, Any]] = [{} for _ in listed]
    for keyword, values in (per_set or {}).items():
        for share, value in zip(shares, values, strict=True):
            share[keyword] = value
    unused = []
    # Whether a set lacks an X shows only once it has all its other options.
    for keyword in sorted(options, key=lambda k: OPTIONS[k].among is Among.THOSE_WITHOUT_X):
        if not _is_given(keyword, options[keyword]):
            continue
        receivers = _receivers(keyword, listed, shares)
        given = [options[keyword]] * len(receivers)
        if keyword == "columns" and len(receivers) > 1:
            given = columns_of_each([listed[index] for index in receivers], options[keyword])
        for index, value in zip(receivers, given, strict=True):
            shares[index][keyword] = value
        if listed and not receivers:
            unused.append(keyword)
    datasets = [
        load(source, progress=progress, **share)
        for source, share in zip(listed, shares, strict=True)
    ]
    # Only now, since a misspelt file gets no option either, and its refusal says enough.
    for keyword in unused:
        name = remedy(f"`{keyword}`", f"--{flags_of(keyword)[0].name}")
        kind = "tables" if OPTIONS[keyword].among is Among.TABLES else "your own files"
        message = name + f" has no effect: among several data sets, it is for {kind}"
        warnings.warn(message, KingfitWarning, stacklevel=4)
    return datasets


def files_read(sources: Sequence[Source], options: Mapping[str, Any]) -> list[Path]:
    """The files and folders that these sources and options name, which no output may overwrite."""
    from kingfit.formats.dataset_toml import linked_files

    given = list(sources)
    for keyword, value in options.items():
        if OPTIONS[keyword].kind in (Kind.FILE, Kind.FILES):
            given += as_list(value)
    paths = [Path(name) for name in given if isinstance(name, str | os.PathLike) and name]
    return [*paths, *(linked for path in paths for linked in linked_files(path))]


def _is_given(keyword: str, value: Any) -> bool:
    """Whether `value` asks for anything, which the default and an empty list do not."""
    is_empty = isinstance(value, list | tuple | dict) and not value
    return value is not OPTIONS[keyword].default and not is_empty


def is_own_file(source: Source) -> bool:
    """Whether `source` is a file, a folder or a table, and not a catalogue name or a data set."""
    is_path = isinstance(source, str | os.PathLike) and os.path.exists(source)  # noqa: PTH110
    return is_path or is_table(source)


def _receivers(
    keyword: str, sources: Sequence[Source], shares: Sequence[Mapping[str, Any]]
) -> list[int]:
    """The indices of the sources that get this option; `shares` holds what they have so far."""
    among, every = OPTIONS[keyword].among, list(range(len(sources)))
    if len(sources) <= 1 or among is Among.ALL:
        return every
    if among is Among.TABLES:
        return [index for index in every if is_table(sources[index])]
    if among is Among.THOSE_WITHOUT_X:
        return [index for index in every if _lacks_x(sources[index], shares[index])] or every
    own = [index for index in every if is_own_file(sources[index])]
    if among is Among.REFUSED or (among is Among.THE_OWN_FILE and len(own) != 1):
        raise InputError(f"`{keyword}` is for a single data set: load each set with its own")
    # A data set may have been loaded from a file, so to pass over it would be a guess.
    if any(isinstance(source, Dataset) for source in sources):
        raise InputError(f"it is unclear which sets `{keyword}` is for: load each set with its own")
    return own


def _lacks_x(source: Source, share: Mapping[str, Any]) -> bool:
    needing_x = {key for key in share if OPTIONS[key].topic is Topic.X} - {"levels", "solve"}
    return (
        load(source, **{key: share[key] for key in share.keys() - needing_x}).coefficients is None
    )
