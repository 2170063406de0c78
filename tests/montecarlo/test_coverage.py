"""`kingfit coverage`, for both methods."""

import json
import math
from pathlib import Path

import pytest

from kingfit.formats.kifit_folder import read_kifit_folder
from kingfit.kifit import coverage
from kingfit.methods.bound.fit import fit
from tests.kifit.mock import mock, write_folder


@pytest.mark.parametrize("name", ["Ca24min", "Ca_WT_Aarhus_2024"])
def test_the_profile_fit_covers(cli, reference, name):
    folder = reference / "kifit_data" / name
    sigma = fit([read_kifit_folder(folder)], 1).points[0].error
    alphas = [word for n in (0, 1, 5) for word in ("--alpha", n * sigma)]
    points = cli("coverage", folder, *alphas, "--toys", 2000, "--workers", 1, "--json").json[
        "points"
    ]
    assert [point["toys"] for point in points] == [2000] * 3
    for point in points:
        assert abs(point["covered"] - 0.9545 * 2000) < 3 * math.sqrt(2000 * 0.9545 * 0.0455)


def test_the_monte_carlo_fit_covers_zero_and_misses_a_signal(cli, reference):
    flags = "--method kifit --alpha 0 --alpha 5e-10 --toys 20 --workers 1 --json"
    zero, signal = cli("coverage", reference / "kifit_data/Ca24min", *flags.split()).json["points"]
    assert zero["covered"] >= 18
    assert (signal["covered"], signal["failed"]) == (0, 0)


def test_the_level_the_files_and_the_plot(cli, tmp_path):
    folder = write_folder(tmp_path, mock())
    flags = "--alpha -1e-12 --toys 1100 --sigmas 1 --mass 2 --workers 1 --out toys --json"
    found = cli("coverage", folder, *flags.split()).json
    assert (found["toys"], found["mass_eV"]) == (1100, 2)
    assert found["fraction"] == found["covered"] / 1100
    assert found["error"] == pytest.approx(math.sqrt(0.6827 * 0.3173 / 1100), rel=0.05)
    assert found["fraction"] == pytest.approx(0.6827, abs=3 * found["error"])
    assert json.loads(Path("toys/coverage.json").read_text()) == found
    kinds = {path.name.removeprefix("coverage.") for path in Path("toys").iterdir()}
    assert kinds == {"json", "pdf", "png", "svg", "caption.txt", "caption.tex"}


def test_python_takes_a_name_and_gives_the_command_s_numbers(cli):
    command = cli("coverage", "Ca24min", "--alpha", 2e-9, "--toys", 50, "--json").json
    assert coverage("Ca24min", [2e-9], 50).as_dict() == command


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--toys 0", "at least 1"),
        ("--toys 2000000", "past the limit"),
        ("--alpha nan", "finite"),
        ("--alpha 1e300", "finite"),
        ("--method kfit", "did you mean 'kifit'"),
        ("--mass 1 --mass 2", "once"),
        ("--config few.json", "no hyperparameters"),
        ("--config few.json --method kifit", "more samples than pairs"),
    ],
)
def test_bad_requests_are_refused(cli, tmp_path, flags, message):
    Path("few.json").write_text('{"num_elemsamples_exp": 3}')
    outcome = cli("coverage", write_folder(tmp_path, mock()), *flags.split())
    assert outcome.code == 2
    assert message in outcome.err
