"""What a user wrote is shown as written, while kingfit's own notation and remedies stay marked."""

import html
import json
import re
from dataclasses import replace

import pytest

import kingfit
from kingfit.analysis.running import run_analysis
from kingfit.analysis.specification import Analysis
from kingfit.analysis.storage import read_results, results_document
from kingfit.presentation.report.page import report_html

NOTE = "redone (kingfit 0.1 gave 430) in run 3e5"
DESCRIPTION = "chi2 of 168-170 in mu metal (--old), 2 sigma"
# The very words of a remedy
NAME = "name the element"


@pytest.fixture(scope="module")
def dataset():
    data = kingfit.load("yb-2024", transitions=["411", "467"], solve=False)
    first, second = data.transitions
    return replace(
        data,
        name=NAME,
        notes=(NOTE,),
        shifts=(replace(data.shifts[0], note=f"{NOTE}, again"), *data.shifts[1:]),
        transitions=(replace(first, description=DESCRIPTION), second),
        coefficients=None,
        spurions=0,
        unexplained=False,
    )


@pytest.fixture(scope="module")
def results(dataset):
    return run_analysis(Analysis("Run 1e3 - alpha", (dataset,), (None,)))


def reread(results, folder, change=lambda text: text):
    path = folder / "results.json"
    path.write_text(change(json.dumps(results_document(results))))
    return read_results(path)


def test_a_users_notes_are_verbatim_in_the_report(results):
    page = html.unescape(report_html(results, []))
    for words in (NOTE, f"{NOTE}, again", DESCRIPTION, "Run 1e3 - alpha"):
        assert f">{words}<" in page
    assert "<i>χ</i><sup>2</sup> = " in page
    assert "Yb<sup>+</sup> <sup>2</sup>S<sub>1/2</sub>" in page


def test_a_name_that_reads_like_a_remedy_gets_no_flag(cli, dataset, tmp_path):
    kingfit.save(dataset, tmp_path / "mine.toml")
    shown = cli("line", "mine.toml").out
    assert f"King line: {NAME}\n" in shown
    assert "with a free coefficient (--free-term)" in shown
    refusal = cli("fit", "mine.toml", "--transition", "411").err
    assert f"{NAME}: " in refusal
    assert "--element" not in refusal


def test_a_redrawn_report_equals_the_first(results, tmp_path):
    assert report_html(reread(results, tmp_path), []) == report_html(results, [])


def test_stored_advice_keeps_its_flags(cli, results, tmp_path):
    reread(results, tmp_path)
    assert "(--free-term)" in cli("report", "results.json", "--workers", 1).out


def test_a_stored_sentence_that_was_edited_is_shown_as_edited(results, tmp_path):
    def edit(text):
        return re.sub('"next_model": "[^"]*"', '"next_model": "run 3e5"', text)

    assert "then try run 3e5." in report_html(reread(results, tmp_path, edit), [])
