"""All that is known of the earlier versions of results.json: how each becomes the next."""

from kingfit.analysis.labels import set_labels
from kingfit.formats.dataset_toml import dataset_from_document
from kingfit.formats.versions import Document
from kingfit.methods.algebraic import METHODS


def from_version_1(results: Document) -> Document:
    """Version 2 added the limit to quote, and the labels of the data sets."""
    datasets = [
        dataset_from_document(entry, f"inputs[{index}]")
        for index, entry in enumerate(results["inputs"])
    ]
    return results | {"fit": _with_quoted_limits(results["fit"]), "labels": set_labels(datasets)}


def _with_quoted_limits(fit: Document) -> Document:
    points = [point | _quoted_limit(point) for point in fit["points"]]
    return fit | {"points": points, "parts": [_with_quoted_limits(part) for part in fit["parts"]]}


def _quoted_limit(point: Document) -> Document:
    """Version 1 quoted the interval where the verdict was ok, and elsewhere its far end."""
    lower, upper = point["lower"], point["upper"]
    if point["verdict"] is None:
        return {}
    if point["verdict"] == "ok":
        return {"quoted_lower": lower, "quoted_upper": upper, "basis": "interval"}
    if lower is None or upper is None:
        return {"basis": "no_cancellation"}
    limit = max(abs(lower), abs(upper))
    return {"quoted_lower": -limit, "quoted_upper": limit, "basis": "no_cancellation"}


def from_version_2(results: Document) -> Document:
    """Version 3 added the titles of the envelopes, and the parts of the sentences.

    The old sentences stay plain. Only the ions in the labels that kingfit chose are marked.
    """
    sets = [
        own | {"envelopes": [e | {"title": _title(e["label"])} for e in own["envelopes"]]}
        for own in results["sets"]
    ]
    marked = []
    for index, (label, entry) in enumerate(zip(results["labels"], results["inputs"], strict=False)):
        if label != entry["name"]:
            ions = label.removesuffix(f" ({entry['name']})")
            parts = [(ions, "notation"), (label.removeprefix(ions), "words")]
            marked.append({"at": ("labels", index), "parts": parts})
    return results | {"sets": sets, "marked_text": marked}


def _title(label: str) -> str:
    """'generalised King plot (4 pairs), exact X' for 'GKP (4 pairs), X exact'."""
    method = label.replace(",", " ").split()[0]
    name = METHODS.get(method.lower(), method) + (" formula" if method == "KP" else "")
    return name + label.removeprefix(method).replace("X exact", "exact X")
