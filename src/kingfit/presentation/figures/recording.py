"""Draw a figure once, and play its strokes back into each kind of file.

Matplotlib works out every tick, label and formula anew for each file that it saves, which takes
far longer than writing the file. A recording holds only the outcome: paths and placed text.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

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

# A recording's unit of length is the point.
_DPI = 72
# In points. Matplotlib rounds the size of a formula up to whole dots, so they are made small.
_FORMULA_DOT = 0.1
_RULED = Figure(dpi=_DPI)
#: Draws with a renderer and a pen, given the transform from points to that renderer's pixels.
_Stroke = Callable[[RendererBase, GraphicsContextBase, Affine2D], None]


@functools.lru_cache(1024)
def _formula(text: str, font: FontProperties) -> Any:
    """The size, glyphs and rules of a formula. Figures share most of theirs, such as ticks."""
    return MathTextParser("path").parse(text, round(_DPI / _FORMULA_DOT), font)


@functools.lru_cache(4096)
def _plain_size(text: str, font: FontProperties) -> tuple[float, float, float]:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)


class _Recorder(RendererBase):
    """Keeps paths, markers and text, into which Matplotlib turns everything but images."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self._size = width, height
        self.strokes: list[tuple[GraphicsContextBase, _Stroke]] = []

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        # The caches get copies, since a font's properties may change.
        if not ismath:
            return _plain_size(s, prop.copy())
        formula = _formula(s, prop.copy())
        width, height, depth = _FORMULA_DOT * np.array(
            [formula.width, formula.height, formula.depth]
        )
        return width, height, depth

    def _keep(self, gc: GraphicsContextBase, stroke: _Stroke) -> None:
        pen = GraphicsContextBase()
        pen.copy_properties(gc)
        _freeze_clip(pen)
        self.strokes.append((pen, stroke))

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
        if not ismath:
            self._keep(gc, functools.partial(_write, [(s, prop.copy(), x, y)], angle))
            return
        formula, place = (
            _formula(s, prop.copy()),
            Affine2D().scale(_FORMULA_DOT).rotate_deg(angle).translate(x, y),
        )
        glyphs: list[Any] = [
            (chr(code), _font(font.fname, size), *place.transform((across, up)))
            for font, size, code, *_, across, up in formula.glyphs
        ]
        self._keep(gc, functools.partial(_write, glyphs, angle))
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


@functools.lru_cache(256)
def _font(file: str, size: float) -> FontProperties:
    return FontProperties(fname=file, size=size)


def _write(
    pieces: list[tuple[str, FontProperties, float, float]],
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

    def get_renderer(self) -> _Recorder:
        return _Recorder(*self.figure.bbox.size)


@contextmanager
def measured_as_recorded(figure: Figure) -> Iterator[None]:
    """Inside the block, the figure's dots are points, and no formula is typeset a second time."""
    canvas, dpi = figure.canvas, figure.dpi
    figure.set_canvas(_Ruler(figure))
    figure.set_dpi(_DPI)
    try:
        yield
    finally:
        figure.set_dpi(dpi)
        figure.set_canvas(canvas)


def size_in_points(text: Text) -> Floats:
    """(2,): the width and height of a text."""
    # A text remembers the renderer that measured it, so this measures a copy.
    copy = Text(text=text.get_text())
    copy.update_from(text)
    copy.set_figure(_RULED)
    return np.array(copy.get_window_extent(_Recorder(1, 1)).size)


def recorded(figure: Figure) -> Figure:
    """A figure that looks like this one, and that is quick to save. It has no axes to change.

    A recording holds no pixels, so a figure with an image or a rasterised part is given back.
    """
    if any(
        axes.images or any(a.get_rasterized() for a in axes.get_children()) for axes in figure.axes
    ):
        return figure
    recorder = _Recorder(*figure.get_size_inches() * _DPI)
    with measured_as_recorded(figure):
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
