"""The look that all figures share: one journal column wide, and legible to the colour-blind."""

import functools
import io
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from kingfit.base.arrays import Floats
from kingfit.base.files import write_together
from kingfit.base.text import Text, joined, parts_of
from kingfit.presentation.figures.rc_params import temporary_rc_params
from kingfit.presentation.typeset import as_latex, as_mathtext, as_unicode

P = ParamSpec("P")
R = TypeVar("R")

#: The width of one journal column, in inches.
COLUMN = 86 / 25.4
#: Okabe and Ito's palette without its yellow. Pair colours with MARKERS or DASHES.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES: tuple[Any, ...] = (
    "-",
    (0, (5, 2)),
    (0, (1, 1.2)),
    (0, (5, 1.5, 1, 1.5)),
    (0, (3, 1, 1, 1, 1, 1)),
)
MASS_LABEL = r"mediator mass $m_\phi$ (eV)"
FORMATS = ("pdf", "svg", "png")

_STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 4),
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.minor.width": 0.4 for axis in "xy"},
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "kingfit",
}
# Without dates, the same result gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    """Run a function that draws in kingfit's style, and leave the user's settings as they were."""

    @functools.wraps(draw)
    def in_style(*arguments: P.args, **keywords: P.kwargs) -> R:
        with temporary_rc_params(_STYLE):
            return draw(*arguments, **keywords)

    return in_style


@dataclass(frozen=True)
class Caption:
    """What a figure `shows`, and the `notes` that a page of several figures states only once."""

    shows: str
    notes: tuple[str, ...] = ()

    @property
    def _wording(self) -> str:
        return joined(" ", [self.shows, *self.notes])

    def __str__(self) -> str:
        return as_unicode(self._wording)

    def files(self) -> dict[str, bytes]:
        """The caption as text and as LaTeX, by the kind of file."""
        latex = f"\\caption{{{as_latex(self._wording)}}}"
        return {"caption.txt": f"{self}\n".encode(), "caption.tex": f"{latex}\n".encode()}


class CaptionedFigure(Figure):
    """A figure that Jupyter displays without pyplot, and that keeps its style when it is saved."""

    caption: Caption | None = None

    def savefig(self, fname: Any, **options: Any) -> None:
        # A PDF of many pages embeds its fonts when it is closed, so their type is its owner's.
        owners = {"pdf.fonttype", "ps.fonttype"} if hasattr(fname, "savefig") else set()
        with temporary_rc_params({key: _STYLE[key] for key in _STYLE.keys() - owners}):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=150)


def new_figure(height: float = 2.8, width: float = COLUMN, *, fixed: bool = False) -> Figure:
    """An empty figure, in inches, that belongs to no window. Call it from a `styled` function.

    It lays itself out, unless it is `fixed` and takes its axes from `axes_at`.
    """
    return CaptionedFigure(figsize=(width, height), layout=None if fixed else "constrained")


def axes_at(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Axes whose place is known before they are drawn, in inches from the top left corner."""
    whole = np.tile(figure.get_size_inches(), 2)
    x, y, across, up = np.array([left, whole[1] - top - height, width, height]) / whole
    return figure.add_axes((x, y, across, up))


def label_text(text: str, longest: int = 30) -> str:
    """Any text as a label: never a user's formula, never hidden from a legend, never endless."""
    room = len(text) if len(text) <= longest else longest - 1
    kept = []
    for part in parts_of(text):
        printable = "".join(c if c.isprintable() else " " for c in part.text[:room])
        kept.append(part._replace(text=printable))
        room -= len(printable)
    label = as_mathtext(Text.of(kept))
    if len(text) > longest:
        label += "…"
    # A legend leaves out the labels that begin with an underscore.
    return f" {label}" if label.startswith("_") else label


def set_caption(figure: Figure, shows: str, notes: Iterable[str] = ()) -> None:
    """Give a figure the caption that is written beside it. See `Caption`."""
    assert isinstance(figure, CaptionedFigure)
    figure.caption = Caption(shows, tuple(notes))


def caption_of(figure: Figure) -> Caption | None:
    return figure.caption if isinstance(figure, CaptionedFigure) else None


@styled
def footnote(figure: Figure, paragraphs: Iterable[str]) -> None:
    """Small print under the axes, for which the figure grows."""
    width, height = figure.get_size_inches()
    lines = [
        line for text in paragraphs for line in textwrap.wrap(as_unicode(text), int(width * 22))
    ]
    if not lines:
        return
    look: dict[str, Any] = {"size": 7, "va": "bottom", "parse_math": False, "linespacing": 1.15}
    text = figure.text(0.02, 0, "\n".join(lines), **look)
    # The height of a line depends on the fonts that its symbols come from.
    extra = text.get_window_extent().height / figure.dpi + 0.1
    text.set_y(0.04 / (height + extra))
    figure.set_size_inches(width, height + extra)
    share = extra / (height + extra)
    if figure.get_layout_engine() is not None:
        figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    else:
        for axes in figure.axes:
            x, y, across, up = axes.get_position().bounds
            axes.set_position((x, share + y * (1 - share), across, up * (1 - share)))


def add_ellipse(
    axes: Axes, centre: Sequence[float], covariance: Floats, sigmas: float, **style: Any
) -> None:
    """The contour at `sigmas` standard errors along each axis, for a covariance (2, 2)."""
    errors = np.sqrt(np.diag(covariance))
    phase = np.arccos(np.clip(covariance[0, 1] / errors.prod(), -1, 1))
    angles = np.linspace(0, 2 * np.pi, 90)[:, None] + [0, phase]
    axes.add_patch(Polygon(centre + sigmas * errors * np.cos(angles), **style))


@styled
def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    """The figure as a file of one of FORMATS."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=_METADATA.get(kind))
    return buffer.getvalue()


@styled
def render_all(figure: Figure, formats: Sequence[str] = FORMATS) -> dict[str, bytes]:
    """The figure's file in each format, and then those of its caption, by their kind.

    It is laid out once, and its layout then stays fixed.
    """
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    figure.set_layout_engine(None)
    caption = caption_of(figure)
    return {kind: render(figure, kind) for kind in formats} | (caption.files() if caption else {})


def figure_files(figure: Figure, formats: Sequence[str] = FORMATS) -> dict[str, bytes]:
    """The same files, by the ending that follows their stem."""
    return {f".{kind}": content for kind, content in render_all(figure, formats).items()}


def save_figure(
    figure: Figure, stem: Path, formats: Sequence[str] = FORMATS, *, inputs: Sequence[Path] = ()
) -> list[Path]:
    """Write the `figure_files`, all or none, and never over one of `inputs`."""
    made = figure_files(figure, formats)
    files = {stem.with_name(stem.name + ending): content for ending, content in made.items()}
    write_together(files, inputs=inputs)
    return list(files)
