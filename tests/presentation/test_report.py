"""What `kingfit run` writes: the page in a real browser, the stored results and the exports."""

import csv
import json
import re
import shutil
import textwrap
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import kingfit
from kingfit.analysis.specification import GLOBAL_ANALYSIS, read_analysis
from kingfit.analysis.storage import read_results, results_document
from kingfit.presentation.figures.style import render
from kingfit.presentation.typeset import rounded
from tests.helpers import require
from tests.presentation.pdflatex import compiled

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
@pytest.mark.parametrize("run", ["global_run", "awkward"])
def test_the_page_is_whole_silent_and_fits_the_window(browser, request, run, width):
    folder = request.getfixturevalue(run)
    page, events = opened(browser, folder, width)
    assert events == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    sizes = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(sizes) == len(list(folder.rglob("*.svg"))) > 5
    assert all(sizes)


@pytest.mark.parametrize("run", ["global_run", "released"])
def test_the_prose_holds_no_identifier_or_flag_and_each_caveat_once(browser, request, run):
    page, _ = opened(browser, request.getfixturevalue(run), 1280)
    page.evaluate("document.querySelectorAll('code').forEach(name => name.remove())")
    prose = page.inner_text("body")
    raw = r"\w*_\w*|--\w+|\de[-+]?\d|\^|\*|\b(?:chi2|sigma|alpha|None|nan|G?KP|ok)\b|0\.00%"
    assert re.findall(raw, prose) == []
    for caveat in ("no confidence limit", "no evidence of", "overstates", "Gaussian value"):
        assert prose.count(caveat) <= 1, caveat
    assert "× 10" in prose.replace("\u00a0", " ")


def test_the_page_prints_on_a_few_sheets_of_a4_with_nothing_cut_off(browser, global_run):
    page = browser.new_page(viewport={"width": 672, "height": 1000})  # 178 mm
    page.goto((global_run / "report.html").as_uri())
    sheets = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", page.pdf(prefer_css_page_size=True))
    assert 1 < len(sheets) <= 4
    assert np.array(sheets, float) / 72 * 25.4 == pytest.approx(
        np.tile([210, 297], (len(sheets), 1)), abs=1
    )
    page.emulate_media(media="print")
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 672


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


def test_names_stay_text_in_plots_and_csv_and_inside_the_folder(awkward):
    line = read_results(awkward / "results.json").sets[0].linear
    # Each piece of text in an SVG comes with a comment that holds it.
    assert r"of \$x (GHz u)" in render(line.plot(), "svg").decode()
    assert "<!--  _$a^ -->" in (awkward / "exclusion.svg").read_text()
    rows = list(csv.DictReader((awkward / "bounds.csv").read_text("utf-8").splitlines()))
    assert {row["data"] for row in rows} == {r"'=../$\frac{_ Ca⁺ δν & 50%"}
    beside = {path.name for path in awkward.parent.iterdir()}
    assert beside == {"analysis.toml", "limits.csv", "shifts.csv", "out"}


def test_the_table_and_the_captions_compile_whatever_the_names(awkward, global_run, tmp_path):
    for folder, name in ((awkward, "δν & 50%"), (global_run, "Yb")):
        captions = [path.read_text() for path in sorted(folder.rglob("*.caption.tex"))]
        figures = "\n".join(rf"\begin{{figure}}{text}\end{{figure}}\clearpage" for text in captions)
        assert name in compiled((folder / "bounds.tex").read_text(), tmp_path)
        text = compiled(figures, tmp_path)
        assert name in text
        assert f"Figure {len(list(folder.rglob('*.pdf')))}:" in text


def test_the_global_analysis_is_the_fit_of_its_sets(global_run):
    results = read_results(global_run / "results.json")
    assert results.datasets == read_analysis(GLOBAL_ANALYSIS).datasets
    assert results.labels == ("Ca14+/Ca+", "Yb")
    masses = [point.mass_eV for point in results.bound.points]
    assert (masses[0], masses[-1]) == (1, 1e8)
    alone = kingfit.fit(results.datasets, "1 keV").points[0]
    assert results.bound.at("1 keV").quoted == pytest.approx(alone.quoted, rel=1e-3, abs=0)
    assert len(results.envelopes) == len(results.datasets)


def test_the_terminal_gets_one_screen_that_opens_with_the_result(global_run):
    printed = (global_run / "screen.log").read_text().splitlines()
    lines = [part for line in printed for part in textwrap.wrap(line, 80) or [""]]
    assert len(lines) <= 24
    assert printed[2] == read_results(global_run / "results.json").headline()


def test_the_terminal_and_the_page_explain_the_couplings(global_run):
    for name in ("screen.log", "report.html"):
        text = (global_run / name).read_text("utf-8")
        assert text.count("couplings to the electron and the neutron") == 1
        assert text.count("relative to the electric one") == 1


def test_the_page_lists_the_files_beside_it_and_no_others(global_run):
    patterns = re.findall(
        r"<dt><code>(.*?)</code>", (global_run / "report.html").read_text("utf-8")
    )
    found = [set(global_run.glob(pattern)) for pattern in patterns]
    assert all(found)
    written = {path for path in global_run.rglob("*") if path.is_file()}
    assert {path.name for path in written.difference(*found)} == {"report.html", "screen.log"}


def test_the_rest_is_behind_verbose(awkward, cli, monkeypatch):
    for step in ("figures.pictures", "writing.write_report"):
        monkeypatch.setattr(f"kingfit.presentation.report.{step}", lambda *_, **__: None)
    short, long = (cli("report", awkward, *flags).out for flags in ([], ["--verbose"]))
    assert long.startswith(short)
    assert ("chi2" in short, "chi2" in long) == (False, True)


def test_the_headline_names_its_data_and_nothing_reads_as_a_discovery(global_run):
    results = read_results(global_run / "results.json")
    product, alpha = map(float, re.findall(r"\| < ([\d.e-]+),", results.headline()))
    limit = results.bound.at(1).quoted_magnitude
    assert (product, alpha) == pytest.approx((0.0917 * limit, limit), rel=0.05, abs=0)
    assert all(label in results.headline() for label in results.labels)
    assert "cancellation" not in results.headline()
    page = re.sub(r'src="[^"]*"', "", (global_run / "report.html").read_text())
    for text in (str(results), page, (global_run / "bounds.tex").read_text()):
        assert not re.search(
            r"discover|detect|observ|(?<!no )(?<!not )evidence", " ".join(text.split())
        )


def test_the_report_says_how_firm_the_headline_is(global_run):
    results = read_results(global_run / "results.json")
    calcium, ytterbium = (own.variants for own in results.sets)
    labels = " | ".join(variant.label for variant in calcium)
    for words in ("Knollmann", "Solaro alone", "Chang alone", "not subtracted", "2412.10277"):
        assert words in labels
    assert not any(note.startswith("No row") for own in results.sets for note in own.notes)
    limits = [0.0917012 * variant.limit for variant in calcium if variant.comparison is None]
    assert f"runs from {rounded(min(limits))} to {rounded(max(limits))}" in str(results)
    # What the notes claim: the published kind of Yb bound is far tighter.
    (published,) = ytterbium
    ours = results.own_bounds[1].at(1).quoted_magnitude
    assert published.comparison.abs_limit < ours / 2
    page = (global_run / "report.html").read_text("utf-8")
    for words in ("How firm the limit is", "from Knollmann", "they assume more"):
        assert words in page
    caption = (global_run / "exclusion.caption.txt").read_text("utf-8")
    assert "varies as the boson's shift does would hide the boson" in caption


def test_declared_sets_get_no_advice_and_their_poor_fits_no_best_value(global_run):
    results = read_results(global_run / "results.json")
    page = re.sub(r'src="[^"]*"', "", (global_run / "report.html").read_text("utf-8"))
    for text in (str(results), results.details().as_text(), page):
        assert not re.search(r"then try|Next, try|best fit", text)
    assert "no-cancellation value" in page
    assert results.own_bounds[1].at(1).best is not None


def test_the_csv_holds_the_quoted_limit_of_every_fit(global_run):
    bound = read_results(global_run / "results.json").bound
    rows = list(csv.DictReader((global_run / "bounds.csv").read_text().splitlines()))
    points = [point for part in (bound, *bound.parts) for point in part.points]
    for row, point in zip(rows, points, strict=True):
        ends = [float(end) if end else None for end in (row["quoted_lower"], row["quoted_upper"])]
        assert (tuple(ends), row["basis"] or None) == (point.quoted, point.basis)


def test_results_of_version_1_redraw_with_the_numbers_that_they_stored(released):
    stored = json.loads(
        (Path(__file__).parents[1] / "analysis" / "samples" / "results_v1.json").read_text()
    )
    rows = list(csv.DictReader((released / "bounds.csv").read_text().splitlines()))
    for row, point in zip(rows, stored["fit"]["points"], strict=False):
        assert float(row["quoted_upper"]) == max(-point["lower"], point["upper"])
    assert "no confidence limit" in (released / "exclusion.caption.txt").read_text("utf-8")
    assert "(--spurions" in json.dumps(stored)
    for path in (*released.rglob("*.svg"), *released.rglob("*.caption.*")):
        assert not re.search(r"\(-(\{\})?-\w", path.read_text("utf-8")), path.name


def test_every_kind_of_file_of_the_first_release_is_still_written(global_run, released):
    calcium = ("king-1-570", "king-2-DD", "decomposition", "budget")
    ytterbium = ("king-1-436", "king-2-467", "king-3-578", "king-4-361", *calcium[2:])
    # Only a set with a spurion or a free term has this figure, and the global analysis has none.
    assert list(released.glob("figures/*-residuals.pdf"))
    stems = [f"figures/1-ca-global-{name}" for name in calcium]
    stems += [f"figures/2-yb-2024-{name}" for name in ytterbium]
    for start, ending in ((b"%PDF", "pdf"), (b"\x89PNG", "png"), (b"<?xml", "svg")):
        for stem in ("exclusion", "figures/signed", "figures/methods", *stems):
            assert (global_run / f"{stem}.{ending}").read_bytes().startswith(start)
    for name in ("results.json", "report.html", "bounds.csv", "bounds.tex"):
        assert (global_run / name).stat().st_size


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


def test_the_shipped_limits_can_be_left_out_and_the_caption_printed_in(awkward, cli, tmp_path):
    flags = ("--no-shipped-limits", "--small-print", "--workers", 1)
    assert (
        "other experiments" in cli("report", awkward, "--out", "other", *flags).out
    )  # the user's own
    usual, other = ((f / "exclusion.svg").read_text("utf-8") for f in (awkward, tmp_path / "other"))
    assert ("H/D" in usual, "Limits at" in usual) == (True, False)
    assert ("H/D" in other, "Limits at" in other) == (False, True)


def test_limits_on_y_e_y_n_are_converted(awkward):
    (other,) = read_results(awkward / "results.json").other_limits
    assert other.limits == pytest.approx((1e-9 / 0.0917012, 1e-8 / 0.0917012), rel=1e-6, abs=0)
