import pytest

from kingfit.cli.main import main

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
name = '=../$\frac{_ 100%'
element = "Ca"
levels = { "<script>alert(1)</script>" = "Ca+ 4s:3d5/2", "$x" = "Ca+ 3d3/2:3d5/2" }
"""


def _run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["run", *map(str, arguments)])
    assert stop.value.code == 0


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """The output folder of an analysis whose names would all be code, if they were not text."""
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "shifts.csv").write_text(SHIFTS)
    (folder / "analysis.toml").write_text(ANALYSIS)
    (folder / "limits.csv").write_text("label,mass_eV,yeyn\n_$a^,1,1e-9\n_$a^,1e6,1e-8\n")
    _run(folder / "analysis.toml", "--out", folder / "out", "--workers", 1)
    return folder / "out"


@pytest.fixture(scope="session")
def global_run(tmp_path_factory):
    """The output folder of `kingfit run`."""
    folder = tmp_path_factory.mktemp("global")
    _run("--out", folder)
    return folder
