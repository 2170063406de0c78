"""Results on the user's own axes, and figures that the user goes on to change."""

import colorsys
import io
import warnings
from dataclasses import replace

import matplotlib
import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text

import kingfit
from kingfit.presentation.figures.fonts import MISSING
from kingfit.presentation.figures.ink import ink
from tests.mock import mock
from tests.presentation.results import cases, result

RED_AND_BLUE = matplotlib.cycler(color=["red", "blue"])
TALK = {"font.family": "DejaVu Sans Mono", "font.size": 18, "lines.markersize": 7}


@pytest.mark.parametrize("name", cases("checks", "coefficients"))
def test_a_result_draws_on_the_given_axes_alone_and_in_their_style(name):
    with matplotlib.rc_context(TALK):
        before = dict(matplotlib.rcParams)
        figure = Figure(figsize=(12, 5))
        other, ax = figure.subplots(1, 2)
        place = ax.get_position().bounds
        assert result(name).plot(ax=ax) is figure
        assert dict(matplotlib.rcParams) == before
    assert (figure.axes, figure.legends, figure.texts) == ([other, ax], [], [])
    assert (ax.has_data(), other.has_data()) == (True, False)
    assert (ax.get_position().bounds, figure.get_layout_engine()) == (place, None)
    assert list(figure.get_size_inches()) == [12, 5]
    texts = [text for text in ax.findobj(Text) if text.get_text()]
    assert {text.get_fontfamily()[0] for text in texts} == {"DejaVu Sans Mono"}
    assert min(text.get_fontsize() for text in texts) >= 12
    used = {to_hex(line.get_color()) for line in ax.lines}
    assert to_hex(ax.plot([], [])[0].get_color()) not in used


@pytest.mark.parametrize("name", cases("checks", "coefficients"))
def test_lines_and_text_show_on_a_dark_background_and_no_region_dazzles(name):
    def lightness(colour):
        return colorsys.rgb_to_hls(*to_rgb(colour))[1]

    with matplotlib.style.context(["dark_background", {"axes.prop_cycle": RED_AND_BLUE}]):
        ax = Figure().add_subplot()
        result(name).plot(ax=ax)
    # Lines behind all else are faint on purpose.
    drawn = [*(line for line in ax.lines if line.get_zorder() > 0), *ax.texts]
    assert min(lightness(artist.get_color()) for artist in drawn) > 0.3
    assert all(lightness(patch.get_facecolor()) < 0.8 for patch in ax.patches)


@pytest.mark.parametrize("name", ["bound", "forecast"])
def test_a_limit_takes_the_users_name(name):
    ax = Figure().add_subplot()
    result(name).plot("my $5 trap", ax=ax, shipped_limits=False)
    assert [text.get_text() for text in ax.texts] == [r"my \$5 trap"]


@pytest.mark.parametrize("name", ["line with a spurion", "decomposition", "causes", "budget"])
def test_a_plot_with_its_own_unit_or_ticks_does_not_share_its_axes(name):
    ax = Figure(layout="constrained").add_subplot()
    result(name).plot(ax=ax)
    with pytest.raises(kingfit.InputError, match="its own axes"):
        result(name).plot(ax=ax)
    ax.clear()
    result(name).plot(ax=ax).savefig(io.BytesIO(), format="pdf", bbox_inches="tight")
    assert ax.has_data()


def test_grey_text_on_white_is_no_dark_style():
    with matplotlib.rc_context({"text.color": "0.7"}):
        assert ink("black") == "black"
        with matplotlib.rc_context({"axes.facecolor": "none", "figure.facecolor": "none"}):
            assert ink("black") == (1, 1, 1)


def test_the_legend_tells_two_transitions_of_a_set_apart():
    ax = Figure().add_subplot()
    result("line").plot("b", ax=ax)
    ax.set_xlabel("mine")
    result("line").plot("c", ax=ax)
    line, first, second = ax.get_legend_handles_labels()[1]
    assert line == "King line"
    assert first.endswith(", b against a")
    assert second.endswith(", c against a")
    assert ax.get_xlabel() == "mine"
    assert ax.get_ylabel() == r"$\nu\,/\,\mu$ (GHz u)"


@pytest.mark.parametrize("name", ["line", "radii", "decomposition", "bound"])
def test_a_curve_added_to_our_own_figure_gets_a_new_colour(name):
    axes = result(name).plot().axes[0]
    used = {to_hex(line.get_color()) for line in axes.lines}
    assert to_hex(axes.plot([], [])[0].get_color()) not in used


@pytest.mark.parametrize("name", ["line", "radii"])
def test_the_data_have_a_legend_entry(name):
    for axes in (result(name).plot().axes[0], result(name).plot(ax=Figure().subplots()).axes[0]):
        assert axes.containers[0] in axes.get_legend_handles_labels()[0]


def test_two_king_plots_on_one_axes_share_their_unit():
    ax = Figure().subplots()
    fits = [kingfit.fit_line("ca-2024"), result("line")]
    for fit in fits:
        fit.plot(ax=ax)
    for fit, drawn in zip(fits, ax.containers, strict=True):
        own = [(p.x, p.y) for p in fit.points if p.transition == fit.points[0].transition]
        assert drawn.lines[0].get_xydata() * 1e9 == pytest.approx(np.array(own))
        assert all(ax.viewLim.contains(*place) for place in drawn.lines[0].get_xydata())


@pytest.mark.parametrize("name", ["line", "radii", "decomposition", "causes", "budget"])
def test_axes_are_not_taken_for_a_label(name):
    with pytest.raises(kingfit.InputError, match=r"plot\(ax=ax\)"):
        result(name).plot(Figure().add_subplot())


def test_a_grid_of_axes_is_refused():
    with pytest.raises(kingfit.InputError, match=r"ax=axes\[0\]"):
        result("line").plot(ax=Figure().subplots(1, 2))


def test_labels_stay_beside_their_points_when_the_figure_is_resized():
    fit = kingfit.fit_line("Ca24min")
    figure = fit.plot()
    axes = figure.axes[0]
    labels = {text.get_text(): text for text in axes.texts}

    def offsets():
        boxes = [labels["{}–{}".format(*p.pair)].get_window_extent() for p in fit.points]
        points = axes.transData.transform(axes.containers[0].lines[0].get_xydata())
        return np.array([box.p0 for box in boxes]) - points

    before = offsets()
    figure.set_size_inches(11, 8)
    assert offsets() == pytest.approx(before, abs=0.01)


@pytest.mark.parametrize("own_axes", [False, True])
def test_a_name_in_another_script_gets_a_font_that_has_it(own_axes, caplog):
    """Of the fonts that come with Matplotlib, DejaVu has Georgian and STIX does not."""
    fit = kingfit.fit_line(mock())
    name = "ხაზი"
    fit = replace(fit, reference=name)
    with matplotlib.rc_context({"font.family": "STIXGeneral", "mathtext.fontset": "stix"}):
        figure = fit.plot(label=name, ax=Figure().subplots() if own_axes else None)
        figure.savefig(io.BytesIO(), format="png")
    assert name in figure.axes[0].get_xlabel()
    # Matplotlib warns of a glyph that plain text lacks, and logs one that a formula lacks.
    assert caplog.messages == []


def test_a_name_that_no_font_has_gives_one_warning():
    name = "\N{EGYPTIAN HIEROGLYPH A001}\N{TANGUT COMPONENT-001}\N{TANGUT COMPONENT-002}"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = result("line").plot(label=name)
        for kind in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=kind)
    if not any(MISSING in text.get_text() for text in figure.axes[0].texts):
        pytest.skip("a font for these scripts is installed")
    assert [warning.category for warning in caught] == [kingfit.KingfitWarning]


@pytest.mark.parametrize("transitions", [["411", "436"], None], ids=["two", "five"])
def test_the_terminal_and_the_figure_agree_on_which_points_lie_above_the_line(transitions):
    fit = kingfit.fit_line(kingfit.load("yb-2024", transitions=transitions))
    table = next(
        p for p in fit.summary().parts if "above the line (Hz)" in getattr(p, "header", ())
    )
    printed = [not cell.startswith("-") for name, _, cell in table.rows if name == "436"]
    ax = Figure().subplots()
    fit.plot("436", ax=ax)
    x, y = ax.containers[0].lines[0].get_xydata().T
    (line,) = (line for line in ax.lines if line.get_label() == "King line")
    assert printed == list(y > np.interp(x, *line.get_xydata().T))
    assert set(printed) == {True, False}


def test_residual_hz_keeps_the_sign_of_mu_times_the_height():
    fit = kingfit.fit_line(mock(seed=1))
    points = fit.to_frame("points")
    mu_sign = np.sign(points.reference.astype(int) - points.isotope.astype(int))
    assert (mu_sign < 0).any()
    assert list(points.residual_Hz) == pytest.approx(list(mu_sign * points.above_line_Hz), rel=1e-2)
    assert list(np.sign(points.y - points.y_line)) == list(np.sign(points.above_line_Hz))


def test_the_transition_on_the_horizontal_axis_is_not_called_unknown():
    with pytest.raises(kingfit.InputError, match="729 is the horizontal axis"):
        kingfit.fit_line("ca-2024").plot("729")
    swapped = kingfit.fit_line("ca-2024", reference="397")
    assert "729" in swapped.plot("729").axes[0].get_ylabel()
