"""Tables as they stand in a manuscript: LaTeX's markup in a cell, and its tabular environments."""

import re

from kingfit.base import limits
from kingfit.errors import InputError

_SIGNS = {
    "pm": "±", "textpm": "±", "times": "×", "cdot": "·", "prime": "'", "textminus": "-",
    "delta": "δ", "Delta": "Δ", "nu": "ν", "sigma": "σ", "lambda": "λ", "mu": "µ", "pi": "π",
    "dots": "...", "ldots": "...", "cdots": "...", "to": "→", "rightarrow": "→", "langle": "<",
    "rangle": ">", "quad": " ", "qquad": " ", "rm": "", "bf": "", "it": "",
    "hertz": "Hz", "Hz": "Hz", "kHz": "kHz", "MHz": "MHz", "GHz": "GHz", "THz": "THz",
    "milli": "m", "kilo": "k", "mega": "M", "giga": "G", "tera": "T",
}  # fmt: skip
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
_OPTION = r"(?:\[[^\[\]]*+\])?"
_UNPRINTED = re.compile(
    rf"\\(?:[hv]?phantom|footnote|tnote|tablenotemark|tablefootmark|label|hspace"
    rf"|rule{_OPTION}{_GROUP}){_GROUP}|\\footnotemark{_OPTION}"
    rf"|\\(?:cell)?color{_OPTION}{_GROUP}"
)
_CITATION = rf"\\(?:online|paren|auto|super)?cite[a-z]{{0,4}}\*?{_OPTION}{_OPTION}{_GROUP}"
# A digit is no mark, since it may be a power. A raised m or g names a state of the nucleus.
_MARK = r"(?:[a-fh-ln-z*∗†‡§¶]|\\(?:d?dag(?:ger)?|ast|star|S))"
_MARKS = re.compile(
    rf"(?<=\S) ?(?:{_CITATION}|\^\{{ ?\(?{_MARK}(?:, ?{_MARK})*\)?\}}|\^{_MARK}(?![a-z])"
    r"|[ᵃᵇᶜᵈᵉᶠ†‡])|(?<=\))\*+$"
)
_STYLED = re.compile(
    r"\\(?:text(?:bf|it|rm|color\{[^{}]*+\})?|math(?:rm|bf|it)|mbox|emph|num|si|unit)\{([^{}]*+)\}"
)
_BEGIN = re.compile(
    rf"\\begin\{{(?:(?:tabular|longtable|array)\}}|tabular[*x]\}}\s*{_GROUP})\s*{_OPTION}\s*{_GROUP}"
)
_END = re.compile(r"\\end\{(?:tabular[*x]?|longtable|array)\}")
_ROW_END = re.compile(r"\\\\\*?(?:\[-?[\d.]+ ?[a-z]{2}\])?|\\tabularnewline")
_RULE = re.compile(
    rf"\\(?:hline|(?:top|mid|bottom|col|bot)rule|addlinespace|end(?:first)?head){_OPTION}"
    rf"|\\(?:cline|cmidrule(?:\([lr]*\))?|noalign|caption|rowcolor{_OPTION}){_GROUP}"
)
_SPAN = re.compile(rf"\\multi(column|row)\{{(\d{{1,2}})\}}\s*{_GROUP}\s*\{{(.*)\}}")

Lines = list[tuple[int, list[str]]]


def as_printed(cell: str) -> str:
    """A cell without LaTeX's markup. Subscripts and superscripts keep theirs, and so stay apart."""
    text = _UNPRINTED.sub("", cell).replace(r"\textsuperscript", "^")
    for _ in range(3):
        text = _STYLED.sub(r"\1", text)
    text = re.sub(r"\\([A-Za-z]+)", lambda found: _SIGNS.get(found[1], found[0]), text)
    text = re.sub(r"\\[,;: ]|(?<=.)~", " ", text).replace(r"\!", "").replace("{,}", ",")
    if text.count("$") % 2 == 0:
        text = text.replace("$", "")
    text = re.sub(r"\\([%&_#])", r"\1", text.replace("{}", ""))
    text = re.sub(r"^\{([^{}]*)\}$", r"\1", " ".join(text.split())).strip()
    return re.sub(r"^- (?=\d)|^--(?=\d)", "-", text.replace("δ ν", "δν").replace("Δ ν", "Δν"))


def without_marks(printed: str) -> str:
    """A number or a label without the citations and the marks of footnotes that follow it."""
    return _MARKS.sub("", printed)


def tabulars(text: str) -> list[Lines]:
    """Each tabular as its rows: a line number and cells. Bare rows count as one tabular."""
    if "&" not in text or not (_ROW_END.search(text) and "\\" in text):
        return []
    # Backslashes are taken in pairs, since a percent sign after a row's end begins a comment.
    text = re.sub(r"(\\.)|%.*", lambda found: found[1] or "", text)
    found = []
    for count, begin in enumerate(_BEGIN.finditer(text), 1):
        limits.check("or more tabulars", count, 100)
        line = text.count("\n", 0, begin.end()) + 1
        end = _END.search(text, begin.end())
        if end is None:
            raise InputError(f"line {line}: this tabular has no end: check that the file is whole")
        found.append(_rows(text[begin.end() : end.start()], line))
    lines = [line for line in _RULE.sub("", text).split("\n") if line.strip()]
    if not found and 2 * sum("&" in line and "\\\\" in line for line in lines) > len(lines):
        return [_rows(text, 1)]
    return found


def _rows(body: str, line: int) -> Lines:
    limits.check("cells", body.count("&") + body.count("\\\\"), limits.TABLE_CELLS)
    body = _RULE.sub(lambda rule: "\n" * rule[0].count("\n"), body)
    rows: Lines = []
    spanning: dict[int, tuple[int, str]] = {}
    for text in _ROW_END.split(body):
        start = line + text.removesuffix(text.lstrip()).count("\n")
        line += text.count("\n")
        cells: list[str] = []
        for part in re.split(r"(?<!\\)&", text):
            limits.check("characters in one cell", len(part), 10_000)
            span = _SPAN.fullmatch(" ".join(part.split()))
            cell = as_printed(span[3] if span else part)
            left, above = spanning.pop(len(cells), (0, ""))
            if span and span[1] == "row":
                spanning[len(cells)] = int(span[2]) - 1, cell
            elif left > 0 and not cell and text.strip():
                spanning[len(cells)], cell = (left - 1, above), above
            cells += [cell] + [""] * (int(span[2]) - 1 if span and span[1] == "column" else 0)
        if any(cells):
            rows.append((start, cells))
    return rows
