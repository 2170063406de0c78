"""Draw a figure once, and play its strokes back into each kind of file.

Matplotlib works out every tick, label and formula anew for each file that it saves, which takes
far longer than writing the file. A recording holds only the outcome: paths and placed text.
"""

import functools
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import FigureCanvasBase, GraphicsContextBase, RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedPath

from kingfit.base.arrays import Floats
from kingfit.presentation.figures.small_fonts import SmallFonts, advances_in, font_in

_Canvas = TypeVar("_Canvas", bound=FigureCanvasBase)

# A recording's unit of length is the point.
_DPI = 72
# In points. Matplotlib rounds the size of a formula up to whole dots, so they are made small.
_FORMULA_DOT = 0.1
# Matplotlib writes the number at a tick as a formula, which is slow to typeset for no gain.
_NUMBER = re.compile(r"\$\\mathdefault\{(\N{MINUS SIGN}?[0-9.]+)\}\$")
_RULED = Figure(dpi=_DPI)
#: Draws with a renderer and a pen, given the transform from points to that renderer's pixels.
_Stroke = Callable[[RendererBase, GraphicsContextBase, Affine2D], None]
#: Some text in one font, and where it begins.
_Piece = tuple[str, FontProperties, float, float]


@functools.lru_cache(1024)
def _formula(text: str, font: FontProperties) -> Any:
    """The size, glyphs and rules of a formula. Figures share most of theirs, such as ticks."""
    return MathTextParser("path").parse(text, round(_DPI / _FORMULA_DOT), font)


@functools.lru_cache(1024)
def _words(text: str, font: FontProperties) -> list[_Piece]:
    """The glyphs of a formula, joined wherever they stand as they would in plain text.

    A word is as quick to write as one letter, and a search in a PDF can find it.
    """
    words: list[_Piece] = []
    follower = None  # The font and place of a glyph that would continue the last word.
    for face, size, code, *_, across, up in _formula(text, font).glyphs:
        character, own = chr(code), font_in(face.fname, size)
        advance = advances_in(face.fname).get(character)
        if advance is not None and follower == (own, up, round(across)):
            word, _, start, _ = words.pop()
            words.append((word + character, own, start, up))
        else:
            words.append((character, own, across, up))
        follower = None
        if advance is not None:
            follower = (own, up, round(across + advance * size / _FORMULA_DOT))
    return words


@functools.lru_cache(4096)
def _plain_size(text: str, font: FontProperties) -> tuple[float, float, float]:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)


def _as_plain(text: str, is_formula: Any) -> str | None:
    """What to write, unless `text` needs typesetting as a formula."""
    if not is_formula:
        return text
    number = _NUMBER.fullmatch(text)
    return number[1] if number else None


class _Recorder(RendererBase):
    """Keeps paths, markers and text, into which Matplotlib turns everything but images."""

    def __init__(self, width: float, height: float, fonts: SmallFonts | None) -> None:
        super().__init__()
        self._size = width, height
        self._fonts = fonts
        self.strokes: list[tuple[GraphicsContextBase, _Stroke]] = []

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        # The caches get copies, since a font's properties may change.
        if (plain := _as_plain(s, ismath)) is not None:
            return _plain_size(plain, self._font_for(plain, prop.copy()))
        formula = _formula(s, prop.copy())
        width, height, depth = _FORMULA_DOT * np.array(
            [formula.width, formula.height, formula.depth]
        )
        return width, height, depth

    def _font_for(self, text: str, font: FontProperties) -> FontProperties:
        return font if self._fonts is None else self._fonts.font_for(text, font)

    def _keep(self, gc: GraphicsContextBase, stroke: _Stroke) -> None:
        pen = GraphicsContextBase()
        pen.copy_properties(gc)
        _freeze_clip(pen)
        self.strokes.append((pen, stroke))

    def _keep_text(self, gc: GraphicsContextBase, pieces: list[_Piece], angle: float) -> None:
        pieces = [(text, self._font_for(text, font), x, y) for text, font, x, y in pieces]
        self._keep(gc, functools.partial(_write, pieces, angle))

    def draw_path(self, gc: Any, path: Path, transform: Any, rgbFace: Any = None) -> None:
        place = transform.frozen()
        self._keep(
            gc, lambda to, pen, scale: to.draw_path(pen, path, _scaled(place, scale), rgbFace)
        )

    def draw_markers(
        self,
        gc: Any,
        marker_path: Path,
        marker_trans: Any,
        path: Path,
        trans: Any,
        rgbFace: Any = None,
    ) -> None:
        size, place = marker_trans.frozen(), trans.frozen()

        def stroke(to: RendererBase, pen: GraphicsContextBase, scale: Affine2D) -> None:
            to.draw_markers(
                pen, marker_path, _scaled(size, scale), path, _scaled(place, scale), rgbFace
            )

        self._keep(gc, stroke)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if (plain := _as_plain(s, ismath)) is not None:
            self._keep_text(gc, [(plain, prop.copy(), x, y)], angle)
            return
        formula = _formula(s, prop.copy())
        place = Affine2D().scale(_FORMULA_DOT).rotate_deg(angle).translate(x, y)
        words: list[_Piece] = []
        for text, font, *in_formula in _words(s, prop.copy()):
            across, up = place.transform(in_formula)
            words.append((text, font, across, up))
        self._keep_text(gc, words, angle)
        for left, bottom, width, height in formula.rects:
            pen = GraphicsContextBase()
            pen.copy_properties(gc)
            pen.set_linewidth(0)
            rule = Affine2D().scale(width, height).translate(left, bottom) + place
            self.draw_path(pen, Path.unit_rectangle(), rule, gc.get_rgb())


def _scaled(transform: Transform, scale: Affine2D) -> Transform:
    """`transform + scale`, as one matrix where it can be."""
    if transform.is_affine:
        return Affine2D(scale.get_matrix() @ transform.get_matrix())
    return transform + scale


def _write(
    pieces: list[_Piece],
    angle: float,
    to: RendererBase,
    pen: GraphicsContextBase,
    scale: Affine2D,
) -> None:
    zoom, height = scale.get_matrix()[0, 0], to.get_canvas_width_height()[1]
    for text, font, x, y in pieces:
        to.draw_text(
            pen, zoom * x, height - zoom * y if to.flipy() else zoom * y, text, font, angle
        )


class _Playback(Artist):
    def __init__(self, strokes: list[tuple[GraphicsContextBase, _Stroke]]) -> None:
        super().__init__()
        self._strokes = strokes

    def draw(self, renderer: RendererBase) -> None:
        scale = Affine2D().scale(cast(float, renderer.points_to_pixels(1.0)))
        for recorded, stroke in self._strokes:
            pen = renderer.new_gc()
            pen.copy_properties(recorded)
            if (box := recorded.get_clip_rectangle()) is not None:
                pen.set_clip_rectangle(Bbox(scale.transform(box.get_points())))
            outline, place = _clip_path(recorded)
            if outline is not None:
                pen.set_clip_path(TransformedPath(outline, place + scale))
            stroke(renderer, pen, scale)
            pen.restore()


class _Ruler(FigureCanvasBase):
    """A canvas on which a figure lays itself out by the sizes that its recording will use."""

    fonts: SmallFonts | None = None

    def get_renderer(self) -> _Recorder:
        return _Recorder(self.figure.bbox.width, self.figure.bbox.height, self.fonts)


@contextmanager
def on_canvas(figure: Figure, kind: type[_Canvas], dpi: float) -> Iterator[_Canvas]:
    """Lend the figure to a new canvas of this `kind` and resolution, for a `with` block."""
    own_canvas, own_dpi = figure.canvas, figure.dpi
    canvas = kind(figure)
    figure.set_dpi(dpi)
    try:
        yield canvas
    finally:
        figure.set_dpi(own_dpi)
        figure.set_canvas(own_canvas)


@contextmanager
def measured_as_recorded(figure: Figure, fonts: SmallFonts | None) -> Iterator[None]:
    """Inside the block, the figure's dots are points, and no formula is typeset a second time."""
    with on_canvas(figure, _Ruler, _DPI) as ruler:
        ruler.fonts = fonts
        yield


def size_in_points(text: Text) -> Floats:
    """(2,): the width and height of a text."""
    # A text remembers the renderer that measured it, so this measures a copy.
    copy = Text(text=text.get_text())
    copy.update_from(text)
    copy.set_figure(_RULED)
    return np.array(copy.get_window_extent(_Recorder(1, 1, fonts=None)).size)


def recorded(figure: Figure, fonts: SmallFonts | None) -> Figure:
    """A figure that looks like this one, and that is quick to save. It has no axes to change.

    A recording holds no pixels, so a figure with an image or a rasterised part is given back.
    """
    if any(
        axes.images or any(a.get_rasterized() for a in axes.get_children()) for axes in figure.axes
    ):
        return figure
    width, height = figure.get_size_inches() * _DPI
    recorder = _Recorder(width, height, fonts)
    with measured_as_recorded(figure, fonts):
        figure.draw(recorder)
    copy = Figure(figsize=tuple(figure.get_size_inches()))
    copy.add_artist(_Playback(recorder.strokes))
    return copy


def _clip_path(pen: GraphicsContextBase) -> tuple[Path | None, Any]:
    """The outline and its transform, whose types Matplotlib declares wrongly."""
    return cast(tuple[Path | None, Any], pen.get_clip_path())


def _freeze_clip(pen: GraphicsContextBase) -> None:
    """A clip would follow its axes, when the figure gets its own resolution back."""
    if (box := pen.get_clip_rectangle()) is not None:
        pen.set_clip_rectangle(box.frozen())
    outline, place = _clip_path(pen)
    if outline is not None:
        pen.set_clip_path(TransformedPath(outline, place.frozen()))
