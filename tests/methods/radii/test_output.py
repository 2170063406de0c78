"""What the command prints, writes and draws."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit import Shift
from kingfit.analysis.specification import read_analysis
from kingfit.presentation.figures.radii import calibration_plot
from tests.methods.radii.chain import RADII, TOO_GOOD, chain, given, known, mu
from tests.presentation.pdflatex import compiled

FACTORS = "--field-shift", "a=-6100(300)", "--mass-shift", "a=-1900(100)"


@pytest.fixture
def table(tmp_path):
    data = chain(error=5e4, syst=3e4).extended([Shift("a", "111m", 114, 1.2e9, 5e6)])
    kingfit.save(data, tmp_path / "cd.csv")
    return tmp_path / "cd.csv"


def test_the_csv_and_the_files_hold_the_numbers_of_the_json(cli, table, tmp_path):
    outcome = cli("radii", table, *FACTORS, "--radius", "114=4.6087(23)", "--json", "--out", "o")
    assert "warning" not in outcome.err
    assert json.loads((tmp_path / "o" / "radii.json").read_text()) == outcome.json
    rows = {
        row["isotope"]: row
        for row in csv.DictReader(io.StringIO((tmp_path / "o" / "radii.csv").read_text()))
    }
    for radius in outcome.json["radii"]:
        row = rows[radius["isotope"]]
        assert (float(row["dr2_fm2"]), float(row["syst_fm2"])) == (radius["value"], radius["syst"])
    assert float(rows["114"]["rms_fm"]) == pytest.approx(4.6087)
    for name in ("radii.tex", "radii.pdf", "calibration.png"):
        assert (tmp_path / "o" / name).stat().st_size


def test_the_latex_table_compiles(cli, table, tmp_path):
    printed = compiled(cli("radii", table, *FACTORS, "--format", "latex").out, tmp_path)
    assert "111m" in printed
    assert "−0.700(0)(0)[" in printed


def test_line_prints_the_radii_of_the_same_fit(cli, table):
    line, radii = (cli(name, table, *FACTORS, "--json").json["radii"] for name in ("line", "radii"))
    expected = {r["isotope"]: pytest.approx((r["value"], r["error"])) for r in radii}
    assert {str(r["pair"][0]): (r["value"], r["error"]) for r in line} == expected


def test_an_analysis_file_takes_the_same_options(cli, table, tmp_path):
    (tmp_path / "a.toml").write_text(
        'format = "kingfit-analysis"\nversion = 2\n[[data]]\nsource = "cd.csv"\n'
        'drop = [111, "b:106-114"]\ncommon_syst = "transition"\n'
        'field_shift = { a = "-6100(300)" }\nknown_radii = { 110-114 = "-0.335(4)" }\n'
    )
    flags = "--drop=111", "--drop=b:106-114", "--common-syst=transition", *FACTORS[:2]
    expected = cli("radii", table, *flags, "--radius", "110-114=-0.335(4)", "--json").json
    (dataset,) = read_analysis(tmp_path / "a.toml").datasets
    assert json.loads(json.dumps(kingfit.radii(dataset).as_dict())) == expected


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--field-shift", "a=0", "--mass-shift", "a=1"], "F of 'a' is zero"),
        (["--field-shift", "a=-6 GHz"], "F of 'a': the unit 'GHz' should be written as in"),
        (["--field-shift", "a=1e300", "--mass-shift", "a=1"], "F of 'a' is far from any atom's"),
        (["--factor-correlation", "a=0.5"], "needs both F and K"),
        ([*FACTORS, "--factor-correlation", "a=1.5"], "from -1 to 1"),
        ([*FACTORS, "--relative-to", "99"], "unknown isotope '99'"),
        (["--radius", "200=5.5(1)"], "unknown isotope 200Cd"),
        (["--common-syst", "all"], "choose from transition, source"),
        (["--format", "csv"], "no radii to list"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, table, flags, cause):
    outcome = cli("radii", table, *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.filterwarnings(TOO_GOOD)
def test_the_bands_are_the_errors_from_the_calibration():
    fit = kingfit.radii(known(chain("a", error=1.0)))
    radius = fit.radii[0]
    band = fit.plot().axes[0].collections[0].get_paths()[0].vertices
    edges = np.unique(band[band[:, 0] == 106 - 48, 1])
    assert edges == pytest.approx([radius.value - radius.atomic, radius.value + radius.atomic])

    band = calibration_plot(fit).axes[0].collections[0].get_paths()[0].vertices
    x = np.unique(band[:, 0])
    widths = [np.ptp(band[band[:, 0] == at, 1]) / 2 for at in x]
    expected = radius.atomic * 6.1 / mu(106, 114)
    assert np.interp(RADII[106] / mu(106, 114), x, widths) == pytest.approx(expected, rel=1e-3)


def test_a_name_stays_text_in_the_figures():
    data = given(chain("a"), "a")
    shifts = tuple(replace(shift, transition="$\\frac$") for shift in data.shifts)
    data = replace(
        data, shifts=shifts, transitions=(replace(data.transitions[0], name="$\\frac$"),)
    )
    assert calibration_plot(kingfit.radii(data))._repr_png_().startswith(b"\x89PNG")
