import io
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from kingfit.analysis.storage import read_results
from kingfit.cli.main import main
from kingfit.presentation.report.figures import pictures
from kingfit.presentation.report.writing import write_report

SHIFTS = """transition,A,A_ref,shift_Hz,error_Hz,source
<script>alert(1)</script>,42,40,2771872467.6,7.6,<img src=x onerror=alert(2)>
<script>alert(1)</script>,44,40,5340887394.6,7.8,
<script>alert(1)</script>,48,40,9990382525,4.9,
$x,42,40,-3519907.2,9.7,
$x,44,40,-6792440.8,9.8,
$x,48,40,-12746590.1,7.5,
"""
ANALYSIS = r"""
format = "kingfit-analysis"
version = 1
title = "</title><b>bold</b> & co"
masses = ["1 eV", "1 keV", "1 MeV"]
limits = ["limits.csv"]

[[data]]
source = "shifts.csv"
name = '=../$\frac{_ Ca⁺ δν & 50%'
element = "Ca"
levels = { "<script>alert(1)</script>" = "Ca+ 4s:3d5/2", "$x" = "Ca+ 3d3/2:3d5/2" }
"""


def _run(*arguments):
    """All that the command prints."""
    screen = io.StringIO()
    with pytest.raises(SystemExit) as stop, redirect_stdout(screen), redirect_stderr(screen):
        main(["run", *map(str, arguments)])
    assert stop.value.code == 0, screen.getvalue()
    return screen.getvalue()


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """The output folder of an analysis whose names would all be code, if they were not text."""
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "shifts.csv").write_text(SHIFTS)
    (folder / "analysis.toml").write_text(ANALYSIS, encoding="utf-8")
    (folder / "limits.csv").write_text("label,mass_eV,yeyn\n_$a^,1,1e-9\n_$a^,1e6,1e-8\n")
    _run(folder / "analysis.toml", "--out", folder / "out", "--workers", 1)
    return folder / "out"


@pytest.fixture(scope="session")
def global_run(tmp_path_factory):
    """The output folder of `kingfit run`, with what it printed in screen.log."""
    folder = tmp_path_factory.mktemp("global")
    with chdir(folder):
        (folder / "screen.log").write_text(_run("--out", "."))
    return folder


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The folder into which results of format version 1 are drawn again."""
    folder = tmp_path_factory.mktemp("released")
    stored = Path(__file__).parents[1] / "analysis" / "samples" / "results_v1.json"
    results = read_results(stored)
    write_report(results, pictures(results, workers=1), folder, store=False)
    return folder
