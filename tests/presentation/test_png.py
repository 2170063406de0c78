"""Pillow reads from our PNG files the pixels that went in."""

import io

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.image import imread
from PIL import Image

from kingfit.presentation.figures.png import png_of
from kingfit.presentation.figures.style import own_style, render
from tests.presentation.results import result


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (33, 50)])
def test_any_pixels_come_back(shape):
    pixels = np.random.default_rng(1).integers(0, 256, (*shape, 4), dtype=np.uint8)
    file = png_of(pixels, 300)
    Image.open(io.BytesIO(file)).verify()
    image = Image.open(io.BytesIO(file))
    assert np.array_equal(image, pixels)
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.02)


def test_a_figure_has_the_pixels_that_matplotlib_would_save():
    figure, theirs = result("line").plot("b"), io.BytesIO()
    canvas, dpi = figure.canvas, figure.dpi
    ours = render(figure, "png", dpi=150)
    assert (figure.canvas, figure.dpi) == (canvas, dpi)
    with own_style(), rc_context({"text.hinting": "no_hinting"}):
        figure.savefig(theirs, format="png", dpi=150)
    assert np.array_equal(imread(io.BytesIO(ours)), imread(io.BytesIO(theirs.getvalue())))
