"""What the figures draw, read back from their artists and their files."""

import io
import subprocess
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.text import Text

import kingfit
from kingfit import Dataset, Measured, NuclearTerm, Shift
from kingfit.base.states import Isomer
from kingfit.methods.line.pair import pair_line
from kingfit.presentation.figures.comparison import comparison_plot
from kingfit.presentation.figures.king import king_plot
from kingfit.presentation.figures.signed import signed_plot
from kingfit.presentation.figures.style import own_style
from kingfit.presentation.wording.limits import NamedBound
from tests.mock import mock
from tests.presentation.pdflatex import require_tools

FOUR_PI_ALPHA = 4 * np.pi / 137.036


@own_style()
def drawn_text(figure):
    """Every piece of text that reaches the page, with its box."""
    renderer, found = FigureCanvasAgg(figure).get_renderer(), {}
    draw = Text.draw

    def record(text, *arguments):
        if text.get_visible() and text.get_text():
            found[text] = Text.get_window_extent(text, renderer)
        draw(text, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.draw(renderer)
    return [(text.get_text(), box) for text, box in found.items()]


def assert_legible(figure):
    texts = drawn_text(figure)
    assert [(a, b) for (a, one), (b, other) in combinations(texts, 2) if one.overlaps(other)] == []
    page = figure.bbox.padded(0.5)
    assert [text for text, box in texts if not all(page.contains(*c) for c in box.corners())] == []
    return [text for text, _ in texts]


def values_at(axes, mass):
    drawn = np.vstack([line.get_xydata() for line in axes.lines])
    return drawn[np.isclose(drawn[:, 0], mass), 1]


@pytest.fixture(scope="module")
def joint():
    """Two sets, the second of which quotes ten times its no-cancellation value."""
    sets = [kingfit.load("ca-2024"), kingfit.load("yb-2024", spurions=1)]
    bound = kingfit.fit(sets, np.logspace(0, 8, 17))
    points = [
        replace(p, basis="unexplained", verdict="ok", quoted_lower=-limit, quoted_upper=limit)
        if (limit := 10 * (p.abs_limit or 0))
        else replace(p, basis="unexplained", quoted_lower=None, quoted_upper=None)
        for p in bound.parts[1].points
    ]
    return replace(bound, parts=(bound.parts[0], replace(bound.parts[1], points=tuple(points))))


@pytest.mark.parametrize("spin", [None, 1])
@pytest.mark.parametrize("masses", [1e3, [1, 1e3, 1e6], None], ids=["one", "sparse", "dense"])
def test_the_drawn_curves_are_the_limits_and_lie_inside_the_axes(masses, spin):
    bound = kingfit.fit(kingfit.load("Ca24min"), masses, spin=spin)
    point = bound.at(1e3)
    product = point.quoted_magnitude * (FOUR_PI_ALPHA if spin is None else 1)
    for figure, values in (
        (bound.plot(), [product]),
        (signed_plot(NamedBound.of(bound)), point.quoted),
    ):
        (axes,) = figure.axes
        assert_legible(figure)
        for value in values:
            assert np.isclose(values_at(axes, 1e3), value, rtol=1e-6, atol=0).any()
        assert axes.get_xlim()[0] < 900 < 1100 < axes.get_xlim()[1]
        assert axes.get_ylim()[0] < min(values) <= max(values) < axes.get_ylim()[1]


def test_the_exclusion_plot_names_its_curves_and_draws_what_is_quoted(joint):
    figure = joint.plot()
    texts = assert_legible(figure)
    assert {"combined", "Ca$^{{+}}$", "Yb", "H/D 1S–2S", "X17"} <= set(texts)
    assert figure.get_size_inches()[0] * 25.4 == pytest.approx(86)
    (axes,) = figure.axes
    assert (figure.texts, figure.legends, axes.get_legend()) == ([], [], None)
    ytterbium, drawn = joint.parts[1].at(1), values_at(axes, 1) / FOUR_PI_ALPHA
    assert np.isclose(drawn, ytterbium.quoted_magnitude, rtol=1e-6, atol=0).any()
    assert not np.isclose(drawn, ytterbium.abs_limit, rtol=1e-6, atol=0).any()
    (alpha,) = axes.child_axes
    assert np.multiply(alpha.get_ylim(), FOUR_PI_ALPHA) == pytest.approx(
        axes.get_ylim(), rel=1e-6, abs=0
    )
    assert "For Yb the limit allows for an unexplained source" in str(figure.caption)


def test_the_caption_explains_a_peak_where_there_is_one():
    for masses, has_peak in (([1, 1e3, 1e5], False), ([1, 12.6e3, 1e5], True)):
        assert ("has a peak" in str(kingfit.fit("Ca24min", masses).plot().caption)) == has_peak


def test_the_other_experiments_are_named_inside_a_plot_of_high_masses(joint):
    parts = tuple(replace(part, points=part.points[10:]) for part in joint.parts)
    figure = replace(joint, points=joint.points[10:], parts=parts).plot()
    assert "← star cooling" in assert_legible(figure)


def test_a_command_writes_the_caption_beside_its_figure(cli, tmp_path):
    assert cli("fit", "Ca24min", "--mass", 1, "--out", ".").code == 0
    assert "nothing bends the King plot except" in (tmp_path / "fit.caption.txt").read_text("utf-8")


def test_the_comparison_sets_the_no_cancellation_value_beside_the_quoted_limit(joint):
    figure = comparison_plot(NamedBound.of(joint), [])
    assert assert_legible(figure).count("no-cancellation value") == 1
    expected = joint.parts[1].at(1).abs_limit * FOUR_PI_ALPHA * np.array([10, 1])
    assert values_at(figure.axes[1], 1) == pytest.approx(expected, rel=1e-6, abs=0)
    assert "no confidence limit" in str(figure.caption)


def test_an_envelope_that_rejects_zero_says_so_in_its_caption():
    assert "no cancellation" in str(kingfit.algebraic(mock(alpha=1e-8)).plot().caption)
    assert "no cancellation" not in str(kingfit.algebraic(mock()).plot().caption)


def test_a_users_own_pdf_has_no_type_3_font(joint):
    for result in (joint, kingfit.fit_line(mock()), kingfit.decompose(mock())):
        result.plot().savefig(file := io.BytesIO(), format="pdf")
        assert b"/FontFile2" in file.getvalue()
        assert b"/Type3" not in file.getvalue()


def test_a_pdf_of_many_pages_keeps_its_text(joint, tmp_path):
    require_tools()
    with PdfPages(tmp_path / "all.pdf") as pages:
        pages.savefig(joint.plot())
    done = subprocess.run(["pdftotext", tmp_path / "all.pdf", "-"], capture_output=True)
    assert (b"combined" in done.stdout, done.stderr) == (True, b"")


def test_each_king_plot_has_its_own_line():
    """The line of all five Yb transitions passes above every point of 436 against 411 nm."""
    ytterbium = kingfit.load("yb-2024")
    whole = kingfit.fit_line(ytterbium)
    assert all(p.residual_Hz < 0 for p in whole.points if p.transition == "436")
    for name in ("436", "578"):
        alone = kingfit.fit_line(ytterbium.select(transitions=["411", name]))
        exact, own = alone.lines[0], pair_line(whole, name)
        assert own.slope == pytest.approx(exact.slope, abs=2 * exact.slope_error)
        residuals = np.array([point.residual_Hz for point in alone.points])
        assert list(np.sign(own.heights)) == list(np.sign(residuals))
        assert pair_line(alone, name).heights * own.mu == pytest.approx(residuals, rel=1e-4)
    drawn = king_plot(whole, "436").axes[-1].containers[-1].lines[0].get_ydata()
    assert min(drawn) < 0 < max(drawn)


def test_for_independent_points_the_own_line_is_that_of_the_two_transitions():
    data = mock("acd", error=1e6, seed=1)
    own = pair_line(kingfit.fit_line(data), "d")
    alone = kingfit.fit_line(data.select(transitions=["a", "d"]))
    assert own.slope == pytest.approx(alone.lines[0].slope, abs=1e-3 * alone.lines[0].slope_error)
    assert np.sum((own.heights / own.errors) ** 2) == pytest.approx(alone.chi2, rel=1e-4)
    expected = [point.line_error_Hz for point in alone.points]
    assert own.line_errors * own.mu == pytest.approx(expected, rel=1e-3)


def test_an_error_common_to_all_points_does_not_leave_the_line_beside_them():
    term = NuclearTerm.second_order_mass_shift({"b": Measured(1e9, 1e9)})
    fit = kingfit.fit_line(replace(mock(error=0.1), terms=(term,)))
    assert len({np.sign(point.residual_Hz) for point in fit.points}) == 1
    heights = pair_line(fit, "b").heights
    assert heights.min() < 0 < heights.max()


def tin(isotopes, error, slope=0.8, *, star=True):
    """A chain with the bunched points of a real one."""
    random, shifts = np.random.default_rng(0), []
    radius = {a: 0.06 * (a - 120) - 0.0006 * (a - 120) ** 2 - 0.02 * (a % 2) for a in isotopes}
    for a, b in [(a, 120) for a in isotopes if a != 120] if star else pairwise(isotopes):
        for name, field, mass in (("452", 2.8e9, -7e11), ("286", slope * 2.8e9, 3e11)):
            value = (
                field * (radius[a] - radius[b]) + mass * (1 / a - 1 / b) + random.normal(0, error)
            )
            shifts.append(Shift(name, a, b, value, error))
    return Dataset.from_shifts("Sn", shifts, "Sn")


@pytest.mark.filterwarnings("ignore::kingfit.KingfitWarning")
@pytest.mark.parametrize(
    "data",
    [
        lambda: tin(range(110, 130), 1e3),
        lambda: tin(range(110, 130), 5e6, slope=-0.02),
        lambda: tin(range(110, 130), 1e5, slope=-1, star=False),
        lambda: tin(range(102, 136), 1e6),
        lambda: tin([*range(116, 121), *(Isomer(a, "(I=11/2)") for a in (117, 119))], 1e6),
        lambda: kingfit.load("yb-2024", transitions=["411", "467"]),
    ],
    ids=["20 isotopes", "noisy", "neighbours", "34 isotopes", "spins", "far off the line"],
)
def test_every_point_has_a_label_and_a_close_up_that_shows_the_line(data):
    fit = kingfit.fit_line(data())
    figure = fit.plot()
    texts = assert_legible(figure)
    for point in fit.points:
        assert texts.count("{}–{}".format(*point.pair)) + texts.count(str(point.pair[0])) == 3
    assert sum(text.endswith("σ") for text in texts) == len(fit.points)
    frames, lines = (np.array(c.get_segments()) for c in figure.axes[1].collections)
    assert len(frames) == len(lines) == len(fit.points)
    inside = (lines >= frames.min(axis=1, keepdims=True) - 1e-9) & (
        lines <= frames.max(axis=1, keepdims=True) + 1e-9
    )
    assert inside.all()
    assert np.linalg.norm(lines[:, 0] - lines[:, 1], axis=1).min() > 0.3
