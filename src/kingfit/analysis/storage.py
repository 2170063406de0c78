"""results.json: the results of an analysis with its inputs, settings, seed and version."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from kingfit.analysis import upgrades
from kingfit.analysis.marked_text import MarkedText, marked_texts, with_marked_texts
from kingfit.analysis.results import Results, SetResults
from kingfit.analysis.specification import Settings
from kingfit.base import limits
from kingfit.base.text import without_parts
from kingfit.data.other_limits import OtherLimit
from kingfit.errors import InputError, located
from kingfit.formats.dataset_toml import dataset_document, dataset_from_document
from kingfit.formats.documents import read_json, validated
from kingfit.formats.versions import Format
from kingfit.methods.bound.grid import PValueRow
from kingfit.methods.bound.result import Bound

FORMAT = Format(
    "kingfit-results", "a results file", (upgrades.from_version_1, upgrades.from_version_2)
)


class _Document(BaseModel):
    """The fields of these result classes are the format: changing one needs a new version."""

    model_config = ConfigDict(allow_inf_nan=False)

    title: str
    kingfit_version: str
    settings: Settings
    headline_mass_eV: float | None = Field(gt=0)
    fit: Bound | None
    sets: tuple[SetResults, ...]
    labels: tuple[str, ...]
    other_limits: tuple[OtherLimit, ...]
    p_values: tuple[PValueRow, ...] = ()
    inputs: list[Any] = Field(min_length=1, max_length=limits.DATA_SETS)
    marked_text: tuple[MarkedText, ...]


def results_document(results: Results) -> dict[str, Any]:
    """Plain values for JSON. `headline`, `assumptions` and `notes` are for readers alone."""
    return without_parts(
        {
            "format": FORMAT.name,
            "version": FORMAT.version,
            "kingfit_version": results.kingfit_version,
            "title": results.title,
            "headline": results.headline(),
            "headline_mass_eV": results.headline_mass,
            "assumptions": results.assumptions(),
            "notes": () if results.bound is None else results.bound.notes(),
            "settings": results.settings,
            "fit": results.bound,
            "sets": list(results.sets),
            "labels": results.labels,
            "other_limits": list(results.other_limits),
            "p_values": list(results.p_values),
            "inputs": [dataset_document(dataset) for dataset in results.datasets],
            "marked_text": list(marked_texts(results)),
        }
    )


def read_results(path: Path) -> Results:
    """The results that `results_document` stored."""
    document = read_json(path, limit=limits.RESULTS_BYTES)
    with located(path):
        document = FORMAT.current(document)
    content = validated(_Document, document, path)
    datasets = tuple(
        dataset_from_document(entry, f"{path}: inputs[{index}]")
        for index, entry in enumerate(content.inputs)
    )
    results = Results(
        content.title,
        content.kingfit_version,
        content.settings,
        content.headline_mass_eV,
        datasets,
        content.fit,
        content.sets,
        content.labels,
        content.other_limits,
        content.p_values,
    )
    if not _is_whole(results):
        raise InputError(f"{path}: the results are incomplete; run the analysis again")
    return with_marked_texts(results, content.marked_text)


def _is_whole(results: Results) -> bool:
    if not len(results.datasets) == len(results.sets) == len(results.labels):
        return False
    if results.bound is None or results.headline_mass is None:
        return results.bound is None and results.headline_mass is None
    if any(len(row.couplings) != len(row.p_values) for row in results.stored_p_values):
        return False
    counts = [len(part.points) for part in results.own_bounds]
    return all(counts) and counts == [len(results.bound.points)] * len(results.sets)
