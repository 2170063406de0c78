"""The look that all figures share: one journal column wide, and legible to the colour-blind."""

import functools
import io
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from kingfit.base.arrays import Floats
from kingfit.base.files import write_atomically

P = ParamSpec("P")
R = TypeVar("R")

#: The width of one journal column, in inches.
COLUMN = 3.4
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

_FOOTNOTE = "small-print"
_STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 4),
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "svg.hashsalt": "kingfit",
}
# Without dates, the same result gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    """Run a function that draws in kingfit's style, and leave the user's settings as they were."""

    @functools.wraps(draw)
    def in_style(*arguments: P.args, **keywords: P.kwargs) -> R:
        with matplotlib.rc_context(_STYLE):
            return draw(*arguments, **keywords)

    return in_style


class _NotebookFigure(Figure):
    """A figure that Jupyter displays without pyplot."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=150)


def new_figure(height: float = 2.8, width: float = COLUMN) -> Figure:
    """An empty figure, in inches, that belongs to no window. Call it from a `styled` function."""
    return _NotebookFigure(figsize=(width, height), layout="constrained")


def plain(text: str, longest: int = 60) -> str:
    """A user's text for a label: never mathtext, never hidden from a legend, never endless."""
    text = "".join(c if c.isprintable() else " " for c in text)
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return (
        (" " if text.startswith("_") else "") + text.replace("$", r"\$") + " " * text.endswith("\\")
    )


def footnote(figure: Figure, paragraphs: Iterable[str]) -> None:
    """Small print under the axes, for which the figure grows."""
    width, height = figure.get_size_inches()
    lines = [line for text in paragraphs for line in textwrap.wrap(text, int(width * 20.5))]
    if lines:
        extra = _footnote_height(len(lines))
        figure.set_size_inches(width, height + extra)
        share = extra / (height + extra)
        figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
        text = "\n".join(lines)
        figure.text(0.02, 0.04 / height, text, size=6, va="bottom", parse_math=False, gid=_FOOTNOTE)


def drop_footnote(figure: Figure) -> None:
    """Take the small print off again, for a figure whose caption will carry it."""
    for text in [text for text in figure.texts if text.get_gid() == _FOOTNOTE]:
        width, height = figure.get_size_inches()
        figure.set_size_inches(width, height - _footnote_height(text.get_text().count("\n") + 1))
        figure.set_layout_engine("constrained")
        text.remove()


def _footnote_height(lines: int) -> float:
    return 0.105 * lines + 0.06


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
    """The figure's file in each format. It is laid out once, and its layout then stays fixed."""
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    figure.set_layout_engine(None)
    return {kind: render(figure, kind) for kind in formats}


def save_figure(
    figure: Figure, stem: Path, formats: Sequence[str] = FORMATS, *, inputs: Sequence[Path] = ()
) -> list[Path]:
    """Write `stem` with the ending of each format, atomically and never over one of `inputs`."""
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in formats]
    for path, content in zip(paths, render_all(figure, formats).values(), strict=True):
        write_atomically(path, content, inputs=inputs)
    return paths
