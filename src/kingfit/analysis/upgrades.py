"""All that is known of the earlier versions of results.json: how each becomes the next."""

import re
from collections.abc import Iterator
from typing import Any

from kingfit.analysis.labels import set_labels
from kingfit.analysis.marked_text import MarkedText, Place
from kingfit.base import remedies
from kingfit.base.text import joined, notation, parts_of, phrase, remedy
from kingfit.catalogue import measurements
from kingfit.data import Dataset
from kingfit.formats.dataset_toml import dataset_from_document
from kingfit.formats.versions import Document
from kingfit.methods.algebraic import METHODS

_FLAG_IN_ADVICE = re.compile(r" \((--[^()]*)\)")
_ADVICE = re.compile(
    rf"(one more spurion, \d+ in all|leaving out '[^']+'|{re.escape(remedies.FREE_TERM)})"
)
_COMPUTED_X = re.compile(r"(computed by kingfit for \w+) \(([a-z+, ]+)\)")


def from_version_1(results: Document) -> Document:
    """Version 2 added the limit to quote and the sets' labels, and took the flags out of advice."""
    marked: list[MarkedText] = []
    fit = _with_quoted_limits(results["fit"])
    return results | {
        "fit": _with_flags_as_remedies(fit, ("bound",), marked),
        "sets": _with_flags_as_remedies(results["sets"], ("sets",), marked),
        "labels": set_labels(_datasets(results)),
        "marked_text": marked,
    }


def _datasets(results: Document) -> list[Dataset]:
    inputs = enumerate(results["inputs"])
    return [dataset_from_document(entry, f"inputs[{index}]") for index, entry in inputs]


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


def _with_flags_as_remedies(value: Any, place: Place, marked: list[MarkedText]) -> Any:
    """`value` with each flag of kingfit's advice moved out of its sentence, into `marked`."""
    if isinstance(value, dict):
        return {k: _with_flags_as_remedies(v, (*place, k), marked) for k, v in value.items()}
    if isinstance(value, list):
        return [_with_flags_as_remedies(v, (*place, n), marked) for n, v in enumerate(value)]
    if not isinstance(value, str) or not {"next_model", "notes"} & set(place):
        return value
    *advice_and_flags, rest = _FLAG_IN_ADVICE.split(value)
    text = joined("", map(remedy, advice_and_flags[::2], advice_and_flags[1::2])) + rest
    marked.append(MarkedText(place, parts_of(text)))
    return text


def from_version_2(results: Document) -> Document:
    """Version 3 added the titles of the envelopes and the parts of the sentences, and took the
    limit with an unexplained source from a p-value."""
    sets = [
        own | {"envelopes": [e | {"title": _title(e["label"])} for e in own["envelopes"]]}
        for own in results["sets"]
    ]
    texts = [
        *_known_notation(results),
        *_known_advice(results["fit"], ("bound",)),
        *_known_advice(results["sets"], ("sets",)),
    ]
    marked = [MarkedText(place, parts_of(text)) for place, text in texts]
    return results | {
        "fit": results["fit"] and _as_widened(results["fit"], _datasets(results)),
        "sets": sets,
        "marked_text": [*marked, *results.get("marked_text", ())],
    }


def _as_widened(fit: Document, datasets: list[Dataset]) -> Document:
    """The fit of `datasets`, marked as one of the earlier rule, and with each set's model."""
    if fit["parts"]:
        pairs = zip(fit["parts"], datasets, strict=False)
        return fit | {"widened": True, "parts": [_as_widened(part, [data]) for part, data in pairs]}
    data = datasets[0]
    return fit | {"widened": True, "declared_source": data.unexplained, "spurions": data.spurions}


def _known_advice(value: Any, place: Place) -> Iterator[tuple[Place, str]]:
    """Each `next_model` in `value`, with its flags. Version 2 added those only as it printed."""
    if isinstance(value, dict | list):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _known_advice(member, (*place, key))
    elif isinstance(value, str) and place[-1] == "next_model":
        pieces = _ADVICE.split(value)
        pieces[1::2] = map(_as_remedy, pieces[1::2])
        yield place, joined("", pieces)


def _as_remedy(advice: str) -> str:
    if advice == remedies.FREE_TERM:
        return remedies.FREE_TERM
    if advice.startswith("leaving out"):
        return remedies.drop(advice.split("'")[1])
    return remedies.spurions(int(re.sub(r"\D", "", advice)))


def _title(label: str) -> str:
    """'generalised King plot (4 pairs), exact X' for 'GKP (4 pairs), X exact'."""
    method = label.replace(",", " ").split()[0]
    name = METHODS.get(method.lower(), method) + (" formula" if method == "KP" else "")
    return name + label.removeprefix(method).replace("X exact", "exact X")


def _known_notation(results: Document) -> Iterator[tuple[Place, str]]:
    """The labels and the texts of the inputs that kingfit itself wrote, as it now marks them.

    All other stored sentences stay plain.
    """
    shipped = [measurements.load(name) for name in measurements.names()]
    known = {note: note for data in shipped for note in data.notes}
    known |= {t.description: t.description for data in shipped for t in data.transitions}
    for index, (data, label) in enumerate(zip(_datasets(results), results["labels"], strict=False)):
        if label != data.name:
            ions = label.removesuffix(f" ({data.name})")
            yield ("labels", index), notation(ions) + label.removeprefix(ions)
        for row, note in enumerate(data.notes):
            yield ("datasets", index, "notes", row), known.get(note, note)
        for row, transition in enumerate(data.transitions):
            place = ("datasets", index, "transitions", row, "description")
            yield place, known.get(transition.description, transition.description)
        if data.coefficients and (computed := _COMPUTED_X.fullmatch(data.coefficients.source)):
            source = phrase("{} ({})", computed[1], notation(computed[2]))
            yield ("datasets", index, "coefficients", "source"), source
