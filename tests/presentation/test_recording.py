"""A figure that is drawn once for all its files looks as Matplotlib itself would draw it."""

import io

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.image import imread
from scipy.ndimage import uniform_filter

from kingfit.presentation.figures.style import own_style, panel, render, render_all
from tests.presentation.letters import letters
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


@own_style()
def with_signs_and_spaces():
    figure, axes = panel(None, place=(0.7, 0.1, 2.5, 2.0))
    formula = r"AV of $m_\phi \cdot a\quad b + 10^{-12}$ in field $x \geq y$"
    axes.set(xlim=(-0.6, 0.6), ylim=(-120, 20), xlabel=formula, ylabel=formula)
    return figure


def test_every_letter_of_ticks_and_formulas_stands_where_matplotlib_puts_it():
    figure = with_signs_and_spaces()
    played, direct = letters(render_all(figure, ["svg"])["svg"]), letters(render(figure, "svg"))
    assert len(direct) > 80
    assert [outline for outline, _ in played] == [outline for outline, _ in direct]
    moves = np.array([place for _, place in played]) - [place for _, place in direct]
    # Matplotlib rounds a formula's size up to whole points, and so may centre it a little off.
    assert np.abs(moves).max() < 1.0
    in_one_label = np.diff(moves[-20:], axis=0)
    assert np.abs(in_one_label).max() < 0.1


def test_the_words_of_a_formula_are_written_whole():
    svg = render_all(with_signs_and_spaces(), ["svg"])["svg"]
    assert b" in field " in svg


def test_text_stays_editable_for_a_user_who_asks_for_that():
    figure = with_signs_and_spaces()
    with rc_context({"svg.fonttype": "none", "pdf.use14corefonts": True}):
        assert render_all(figure)["svg"] == render(figure, "svg")


def test_a_cloud_of_points_stays_an_image_in_a_vector_file():
    with own_style():
        figure, axes = panel(None)
        axes.plot(np.arange(100), ".", rasterized=True)
    assert b"<image" in render_all(figure, ["svg"])["svg"]
