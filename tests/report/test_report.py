"""What `kingfit run` writes: the page in a real browser, the stored results and the exports."""

import csv
import json
import re
import shutil

import matplotlib
import pytest
from playwright.sync_api import sync_playwright

import kingfit
from kingfit.analysis.storage import read_results, results_document
from kingfit.presentation.figures.style import render
from tests.helpers import require

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    require(found, "Chromium is not on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=quiet)


def opened(browser, folder, width):
    """The page with every section unfolded, and all that it asked for or complained of."""
    page, events = browser.new_page(viewport={"width": width, "height": 800}), []
    address = (folder / "report.html").as_uri()
    page.on(
        "request", lambda r: r.url == address or r.url.startswith("data:") or events.append(r.url)
    )
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.goto(address)
    for summary in page.locator("summary").all():
        summary.click()
    return page, events


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize(("run", "images"), [("global_run", 13), ("awkward", 4)])
def test_the_page_is_whole_silent_and_fits_the_window(browser, request, run, images, width):
    page, events = opened(browser, request.getfixturevalue(run), width)
    assert events == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    sizes = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(sizes) == images
    assert all(sizes)


def test_names_stay_text_on_the_page(browser, awkward):
    page, _ = opened(browser, awkward, 1280)
    assert page.locator("script, b, img[onerror]").count() == 0
    assert page.title() == "</title><b>bold</b> & co"
    for text in (
        "<script>alert(1)</script>",
        "$x",
        "<img src=x onerror=alert(2)>",
        r"=../$\frac{_",
    ):
        assert text in page.inner_text("body")


def test_names_stay_text_in_plots_csv_and_latex_and_inside_the_folder(awkward):
    line = read_results(awkward / "results.json").sets[0].linear
    # Each piece of text in an SVG comes with a comment that holds it.
    assert r"of \$x (GHz u)" in render(line.plot(), "svg").decode()
    assert "<!--  _$a^ -->" in (awkward / "exclusion.svg").read_text()
    rows = list(csv.DictReader((awkward / "bounds.csv").read_text().splitlines()))
    assert {row["data"] for row in rows} == {r"'=../$\frac{_ 100%"}
    assert r"=../\${\textbackslash}frac\{\_ 100\%" in (awkward / "bounds.tex").read_text()
    beside = {path.name for path in awkward.parent.iterdir()}
    assert beside == {"analysis.toml", "limits.csv", "shifts.csv", "out"}


def test_the_global_analysis_is_calcium_with_ytterbium_and_a_spurion(global_run):
    results = read_results(global_run / "results.json")
    assert results.datasets == (kingfit.load("ca-2024"), kingfit.load("yb-2024", spurions=1))
    masses = [point.mass_eV for point in results.bound.points]
    assert (masses[0], masses[-1]) == (1, 1e8)
    alone = kingfit.fit(results.datasets, "1 keV").points[0]
    assert results.bound.at("1 keV").upper == pytest.approx(alone.upper, rel=1e-5, abs=0)
    assert [part.at(1).verdict for part in results.bound.parts] == ["ok", "excludes_zero"]
    assert all(any(envelope.upper) for envelope in results.envelopes)
    assert len(results.envelopes) == 2


def test_the_headline_names_its_data_and_nothing_reads_as_a_discovery(global_run):
    results = read_results(global_run / "results.json")
    limit = f"|alpha_NP/alpha_EM| < {results.bound.at(1).abs_limit:.3g}"
    for words in ("ca-2024 and yb-2024", limit, "assuming no cancellation"):
        assert words in results.headline()
    page = re.sub(r'src="[^"]*"', "", (global_run / "report.html").read_text())
    for text in (str(results), page, (global_run / "bounds.tex").read_text()):
        assert not re.search(
            r"discover|detect|observ|(?<!no )(?<!not )evidence", " ".join(text.split())
        )


def test_the_csv_quotes_what_the_verdict_allows(global_run):
    results = read_results(global_run / "results.json")
    rows = list(csv.DictReader((global_run / "bounds.csv").read_text().splitlines()))
    assert len(rows) == 3 * len(results.bound.points)
    joint, calcium, _ = (row for row in rows if row["mass_eV"] == "1000.0")
    limit = results.bound.at(1e3).abs_limit
    assert (float(joint["quoted_lower"]), float(joint["quoted_upper"])) == (-limit, limit)
    assert float(calcium["quoted_lower"]) == results.bound.parts[0].at(1e3).lower
    assert (rows[-1]["status"], rows[-1]["quoted_upper"]) == ("no_limit", "")


def test_every_figure_comes_in_three_formats(global_run):
    for start, ending in ((b"%PDF", "pdf"), (b"\x89PNG", "png"), (b"<?xml", "svg")):
        files = list(global_run.rglob(f"*.{ending}"))
        assert len(files) == 13
        assert all(path.read_bytes().startswith(start) for path in files)


def test_stored_results_open_whole(global_run):
    stored = json.loads((global_run / "results.json").read_text())
    again = results_document(read_results(global_run / "results.json"))
    assert json.loads(json.dumps(again)) == stored
    assert (stored["kingfit_version"], stored["settings"]["seed"]) == (kingfit.__version__, 0)


def test_report_redraws_everything_without_computing(awkward, cli, monkeypatch, tmp_path):
    for costly in ("engine.minimiser._Descent", "methods.algebraic.bounds.Determinants"):
        monkeypatch.setattr(f"kingfit.{costly}", None)
    settings = dict(matplotlib.rcParams)
    assert cli("report", awkward / "results.json", "--out", "again", "--workers", 1).code == 0
    assert dict(matplotlib.rcParams) == settings
    for path in awkward.rglob("*.*"):
        if path.name != "results.json":
            redrawn = tmp_path / "again" / path.relative_to(awkward)
            assert redrawn.read_bytes() == path.read_bytes(), path.name


def test_the_small_print_can_be_left_to_a_caption(awkward, cli, tmp_path):
    cli("report", awkward / "results.json", "--out", "bare", "--no-small-print", "--workers", 1)
    assert "overstates" in (awkward / "exclusion.svg").read_text()
    assert "overstates" not in (tmp_path / "bare" / "exclusion.svg").read_text()


def test_limits_on_y_e_y_n_are_converted(awkward):
    (other,) = read_results(awkward / "results.json").other_limits
    assert other.limits == pytest.approx((1e-9 / 0.0917012, 1e-8 / 0.0917012), rel=1e-6, abs=0)
