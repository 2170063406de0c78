"""The manual's examples and the notebook run as written, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.helpers import require

RELEASES = ["4a40d7c", "907e4a5"]
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.M | re.S)
WITH_EXAMPLES = [page for page in PAGES if re.search(r"^```(python|sh)$", page.read_text(), re.M)]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    run_examples(page.read_text(), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_the_examples_of_a_released_manual_still_run(release, tmp_path):
    def git(*arguments):
        return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True).stdout

    pages = git("ls-tree", "-r", "--name-only", release, "README.md", "docs").split()
    require(bool(pages), "the history of the repository is absent")
    for page in (page for page in pages if page.endswith(".md")):
        (tmp_path / page).mkdir(parents=True)
        run_examples(git("show", f"{release}:{page}"), tmp_path / page)


def run_examples(manual, tmp_path):
    """Blocks with a title are files. Then the sh blocks run in order, and the python ones."""
    scripts = {"sh": "", "python": ""}
    for language, title, text in BLOCK.findall(manual):
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(text)
        elif language in scripts:
            scripts[language] += text
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command in (["bash", "-ec", scripts["sh"]], [sys.executable, "-c", scripts["python"]]):
        environment = os.environ | {"PATH": path}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr


def test_every_link_leads_somewhere_and_every_page_is_listed():
    for page in PAGES:
        for target, section in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name}: {target}"
            if section:
                titles = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
                anchors = [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
                assert section in anchors, f"{page.name}: {target}#{section}"
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_readme_has_the_headline_of_the_global_analysis():
    from kingfit import fit
    from kingfit.analysis.specification import GLOBAL_ANALYSIS, read_analysis

    bound = fit(read_analysis(GLOBAL_ANALYSIS).datasets, 1)
    for part in (*bound.parts, bound):
        alpha = part.points[0].quoted_magnitude
        assert f"{0.0917012 * alpha:.1e} | {alpha:.1e}" in PAGES[0].read_text().replace("*", "")


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    manager = {"resources": {"metadata": {"path": str(tmp_path)}}, "kernel_name": "python3"}
    NotebookClient(notebook, **manager).execute()
    shown = {
        kind
        for cell in notebook.cells
        for out in cell.get("outputs", ())
        for kind in out.get("data", ())
    }
    assert {"text/html", "image/png"} <= shown
