"""The look that all figures share: one journal column wide, and legible to the colour-blind."""

import functools
import gc
import io
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.text import Text as DrawnText
from numpy.typing import NDArray

from kingfit.base.arrays import Floats
from kingfit.base.files import write_together
from kingfit.base.text import Text, joined, parts_of
from kingfit.errors import InputError
from kingfit.presentation.figures.fonts import add_fallback_fonts, drawable, warn_of_missing
from kingfit.presentation.figures.png import png_of
from kingfit.presentation.figures.rc_params import temporary_rc_params
from kingfit.presentation.figures.recording import measured_as_recorded, on_canvas, recorded
from kingfit.presentation.figures.small_fonts import SmallFonts
from kingfit.presentation.typeset import as_latex, as_mathtext, as_unicode

P = ParamSpec("P")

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

_FONT_SIZE = 9
_STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": _FONT_SIZE,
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
    "pdf.use14corefonts": False,
    "ps.fonttype": 42,
    "svg.hashsalt": "kingfit",
}
# Without dates, the same result gives the same bytes.
_FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}


@contextmanager
def own_style() -> Iterator[None]:
    """kingfit's style, for a `with` block or as a decorator."""
    with temporary_rc_params(_STYLE), _without_garbage_collection():
        yield


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A figure is many thousands of new objects, which Python would search again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Run a function that draws a figure in kingfit's style, and leave the user's settings alone.

    If it is given the user's axes, as the keyword `ax`, it draws in the user's style instead.
    """

    @functools.wraps(draw)
    def in_style(*arguments: P.args, **keywords: P.kwargs) -> Figure:
        if any(isinstance(argument, Axes) for argument in arguments):
            raise InputError("give your axes by name, as in plot(ax=ax)")
        ax = keywords.get("ax")
        if ax is None:
            with own_style():
                figure = draw(*arguments, **keywords)
                _finish(figure.findobj(DrawnText))
            for axes in figure.axes:
                _offer_unused_colours(axes)
            return figure
        if not isinstance(ax, Axes):
            raise InputError(
                f"ax must be one Matplotlib Axes, and this is of type {type(ax).__name__}. "
                "From a grid of axes, choose one, as in ax=axes[0]."
            )
        caption, theirs = caption_of(figure_of(ax)), set(ax.texts)
        # Even in the user's style, wait for any thread that draws in ours.
        with temporary_rc_params({} if caption is None else _STYLE):
            figure = draw(*arguments, **keywords)
            _finish([text for text in ax.findobj(DrawnText) if text not in theirs])
        if isinstance(figure, CaptionedFigure):
            figure.caption = caption
        return figure

    return in_style


def _finish(texts: Sequence[DrawnText]) -> None:
    for text in texts:
        add_fallback_fonts(text)
    warn_of_missing(texts)


def _offer_unused_colours(axes: Axes) -> None:
    """Whatever the user adds to these axes starts with the colours that they do not yet hold."""
    used = {to_hex(line.get_color()) for line in axes.lines}
    used |= {to_hex(patch.get_facecolor()) for patch in axes.patches}
    axes.set_prop_cycle(color=sorted(COLOURS, key=lambda colour: colour.lower() in used))


def next_colour(axes: Axes) -> Any:
    """Take the next colour of the axes' own cycle, so that no later curve gets it."""
    (line,) = axes.plot([], [], scalex=False, scaley=False)
    line.remove()
    return line.get_color()


def line_width(points: float) -> float:
    """A width of kingfit's style, scaled to the lines in use."""
    return float(points * matplotlib.rcParams["lines.linewidth"] / _STYLE["lines.linewidth"])


def marker_size(points: float) -> float:
    """A size of kingfit's style, scaled to the markers in use."""
    return float(points * matplotlib.rcParams["lines.markersize"] / _STYLE["lines.markersize"])


def font_size(points: float) -> float:
    """A size of kingfit's style, scaled to the font in use."""
    return float(points * matplotlib.rcParams["font.size"] / _FONT_SIZE)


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


def figure_of(axes: Axes) -> Figure:
    """The whole figure, also of axes in a subfigure."""
    assert axes.figure is not None
    figure = axes.figure.figure
    assert isinstance(figure, Figure)
    return figure


def panel(
    ax: Axes | None, height: float = 2.8, *, place: Sequence[float] | None = None
) -> tuple[Figure, Axes]:
    """The user's axes `ax` with their figure, or else a new figure of one panel.

    That is `height` inches high, and lays itself out unless it has a `place` for `axes_at`.
    """
    if ax is not None:
        return figure_of(ax), ax
    figure = new_figure(height, fixed=place is not None)
    return figure, figure.add_subplot() if place is None else axes_at(figure, *place)


def add_legend(axes: Axes, ax: Axes | None, **look: Any) -> None:
    """A legend with this `look` on kingfit's own figure, or a plain one inside the user's `ax`."""
    if ax is None:
        figure_of(axes).legend(**look)
    else:
        ax.legend()


def lay_out(figure: Figure) -> None:
    """Give the axes of one of kingfit's figures their places, without drawing it."""
    if (engine := figure.get_layout_engine()) is not None:
        for text in figure.findobj(DrawnText):
            add_fallback_fonts(text)
        engine.execute(figure)


def label_text(text: str, longest: int = 30) -> str:
    """Any text as a label: never a user's formula, never hidden from a legend, never endless."""
    room = len(text) if len(text) <= longest else longest - 1
    kept = []
    for part in parts_of(text):
        printable = "".join(c if c.isprintable() else " " for c in part.text[:room])
        kept.append(part._replace(text=drawable(printable)))
        room -= len(printable)
    label = as_mathtext(Text.of(kept))
    if len(text) > longest:
        label += "…"
    # A legend leaves out the labels that begin with an underscore.
    return f" {label}" if label.startswith("_") else label


def set_caption(figure: Figure, shows: str, notes: Iterable[str] = ()) -> None:
    """Give a figure the caption that is written beside it, unless it is the user's own."""
    if isinstance(figure, CaptionedFigure):
        figure.caption = Caption(shows, tuple(notes))


def caption_of(figure: Figure) -> Caption | None:
    return figure.caption if isinstance(figure, CaptionedFigure) else None


@own_style()
def footnote(figure: Figure, paragraphs: Iterable[str]) -> None:
    """Small print under the axes, for which the figure grows."""
    width, height = figure.get_size_inches()
    lines = [
        line for text in paragraphs for line in textwrap.wrap(as_unicode(text), int(width * 22))
    ]
    if not lines:
        return
    look: dict[str, Any] = {"size": 7, "va": "bottom", "parse_math": False, "linespacing": 1.15}
    text = figure.text(0.02, 0, drawable("\n".join(lines)), **look)
    add_fallback_fonts(text)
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
    outline = centre + sigmas * errors * np.cos(angles)
    # add_patch would find the same limits, one segment at a time.
    axes.add_artist(Polygon(outline, **style))
    axes.update_datalim(outline)


@own_style()
def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    """The figure as a file of one of FORMATS. A PNG has the figure's own background."""
    buffer = io.BytesIO()
    # A figure's layout is its own, even if the user has asked Matplotlib to crop what it saves.
    # Without hinting, text is as wide in a PNG as in a recording and in the other formats.
    with temporary_rc_params({"savefig.bbox": None, "text.hinting": "no_hinting"}):
        if kind == "png":
            return png_of(_pixels(figure, dpi), dpi)
        figure.savefig(buffer, format=kind, dpi=dpi, **_FILE_OPTIONS[kind])
    return buffer.getvalue()


def _pixels(figure: Figure, dpi: int) -> NDArray[np.uint8]:
    """(rows, columns, 4): red, green, blue and opacity."""
    with on_canvas(figure, FigureCanvasAgg, dpi) as canvas:
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.asarray(canvas.renderer.buffer_rgba())


@own_style()
def render_all(figure: Figure, formats: Sequence[str] = FORMATS) -> dict[str, bytes]:
    """The figure's file in each format, and then those of its caption, by their kind.

    It is laid out and drawn once, and its layout then stays fixed.
    """
    try:
        files = _drawn_once(figure, formats, SmallFonts())
    except OSError:
        # The cache that holds the small fonts may be deleted at any time.
        files = _drawn_once(figure, formats, fonts=None)
    caption = caption_of(figure)
    return files | (caption.files() if caption else {})


def _drawn_once(
    figure: Figure, formats: Sequence[str], fonts: SmallFonts | None
) -> dict[str, bytes]:
    with measured_as_recorded(figure, fonts):
        lay_out(figure)
    figure.set_layout_engine(None)
    sources = dict.fromkeys(formats, recorded(figure, fonts))
    if "svg" in sources and matplotlib.rcParams["svg.fonttype"] == "none":
        # The user wants text that can be edited, and a recording has it only in pieces.
        sources["svg"] = figure
    return {kind: render(source, kind) for kind, source in sources.items()}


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
