"""The small copies of fonts change no letter, whatever becomes of the cache that holds them."""

import io
import shutil

import numpy as np
import pytest
from matplotlib.image import imread

from kingfit.presentation.figures.small_fonts import _copy_of
from kingfit.presentation.figures.style import new_figure, own_style, render, render_all
from tests.presentation.letters import outlines
from tests.presentation.results import result

ALPHABET = "abcdefghijklmnopqrstuvwxyz0123456789"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KINGFIT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@own_style()
def with_lines(*lines):
    figure = new_figure(1.0, fixed=True)
    for row, line in enumerate(lines):
        figure.text(0.02, 0.1 + 0.3 * row, line)
    return figure


def test_letters_of_a_copy_and_of_its_font_are_not_mixed_up(cache):
    """The two number their letters differently, and the second line needs the whole font."""
    greek, accented = ("".join(map(chr, range(first, first + 17))) for first in (0x391, 0xC0))
    figure = with_lines(greek + ALPHABET, accented + "¡¢£¥§©")
    played = render_all(figure, ["svg"])["svg"]
    assert b"-Common" in played
    assert outlines(played) == outlines(render(figure, "svg"))
    assert len(outlines(played)) == 17 + 36 + 17 + 6


@pytest.mark.parametrize("harm", ["deleted", "damaged"])
def test_a_lost_copy_is_made_again(cache, harm):
    before = render_all(with_lines(ALPHABET))
    (copy,) = (cache / "fonts").iterdir()
    content = copy.read_bytes()
    shutil.rmtree(cache)
    if harm == "damaged":
        copy.parent.mkdir(parents=True)
        copy.write_bytes(content[:100])
    assert render_all(with_lines(ALPHABET)) == before
    assert copy.read_bytes() == content


def test_the_cache_may_go_while_a_figure_is_written(cache, monkeypatch):
    def after_deleting(figure, kind):
        shutil.rmtree(cache, ignore_errors=True)
        return render(figure, kind)

    figure = with_lines(ALPHABET)
    monkeypatch.setattr("kingfit.presentation.figures.style.render", after_deleting)
    files = render_all(figure)
    assert b"STIXGeneral" in files["pdf"]
    assert outlines(files["svg"]) == outlines(render(figure, "svg"))


def test_a_figure_that_is_only_shown_leaves_no_file(cache):
    result("line").plot("b")._repr_png_()
    assert not cache.exists()


def test_without_a_cache_the_whole_font_is_used(cache):
    cache.write_text("a file, where the folder would be")
    figure = with_lines(ALPHABET)
    files = render_all(figure)
    assert b"STIXGeneral" in files["pdf"]
    assert b"-Common" not in files["pdf"]
    played, direct = (imread(io.BytesIO(png)) for png in (files["png"], render(figure, "png")))
    assert np.sum(1 - played) == pytest.approx(np.sum(1 - direct), rel=0.02)


def test_a_new_process_draws_the_same_with_an_empty_a_full_and_a_damaged_cache(cache):
    def drawn():
        _copy_of.cache_clear()
        return render_all(with_lines(ALPHABET))

    first = drawn()
    (copy,) = (cache / "fonts").iterdir()
    written = copy.stat().st_ino
    assert drawn() == first
    assert copy.stat().st_ino == written
    content = copy.read_bytes()
    copy.write_bytes(content[:2000] + bytes(500) + content[2500:])
    assert drawn() == first
    assert copy.read_bytes() == content
