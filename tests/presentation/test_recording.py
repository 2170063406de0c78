"""A figure that is drawn once for all its files looks as Matplotlib itself would draw it."""

import io

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.ndimage import uniform_filter

from kingfit.presentation.figures.style import own_style, panel, render, render_all
from tests.presentation.results import result


@own_style()
def with_rules_and_clips():
    figure, axes = panel(None)
    axes.fill_between([-1, 2], -1, [0.2, 0.8], hatch="//")
    axes.set(xlim=(0, 1), ylim=(0, 1), ylabel=r"$\frac{\sqrt{x_1^2}}{\langle r\rangle}$ (Hz)")
    axes.yaxis.label.set_fontsize(20)
    return figure


@own_style()
def with_words_and_rare_letters():
    figure, axes = panel(None)
    axes.set(xlim=(-0.25, 12.5), xlabel=r"mass $m_\phi \cdot 10^{-12}$ of $^{40}$Ca$^+$ (eV)")
    axes.set_title("Größe")
    axes.xaxis.label.set_fontsize(14)
    return figure


@pytest.mark.parametrize(
    "draw",
    [
        lambda: result("line").plot("b"),
        lambda: result("bound").plot(),
        with_rules_and_clips,
        with_words_and_rare_letters,
    ],
    ids=["King plot", "exclusion plot", "rules and clips", "words and rare letters"],
)
def test_the_recording_gives_the_same_picture(draw):
    figure = draw()
    played, direct = render_all(figure, ["png"])["png"], render(figure, "png")
    played, direct = (imread(io.BytesIO(file))[..., :3] for file in (played, direct))
    # Text may move by a pixel. A stroke that is lost or misplaced changes its whole surroundings.
    difference = uniform_filter(played - direct, (15, 15, 1))
    assert np.abs(difference).max() < 0.15


def test_a_cloud_of_points_stays_an_image_in_a_vector_file():
    with own_style():
        figure, axes = panel(None)
        axes.plot(np.arange(100), ".", rasterized=True)
    assert b"<image" in render_all(figure, ["svg"])["svg"]
