"""`kingfit.load` with what people pass it, and the mistakes that would change a bound."""

import pytest

import kingfit
from kingfit import InputError, KingfitWarning


def test_the_spellings_of_the_command_line_work_in_python():
    expected = kingfit.load("ca-2024", transitions=["729", "397"], x_error=0.1)
    assert kingfit.load("ca-2024", transitions=[729, 397], x_error="10%") == expected
    assert kingfit.load("ca-2024", transitions="729").names == ("729",)
    assert kingfit.load("yb-all", sources="Counts").names == ("411", "436")
    spectroscopic = kingfit.load("Ca24min", levels={"729": "Ca II 4s:3d5/2"})
    assert spectroscopic.coefficients == kingfit.load("Ca24min").coefficients
    assert kingfit.fit_line("ca-2024") == kingfit.fit_line(kingfit.load("ca-2024"))
    with pytest.raises(InputError, match="ambiguous"):
        kingfit.load("ca-2024", x_error=10)


def test_levels_that_miss_the_wavelength_in_the_name_get_a_warning():
    with pytest.warns(KingfitWarning, match=r"'866': the levels 4s:4p1/2 give 39\d nm"):
        kingfit.load("Ca_PTB_2015", levels={"866": "Ca+ 4s:4p1/2"})


def test_x_computed_for_another_element_is_refused(cli):
    cli("coefficients", "Sr+", "729=5s:4d5/2", "DD=4d3/2:4d5/2", "--out", "sr")
    outcome = cli("fit", "Ca24min", "--coefficients", "sr/coefficients.csv")
    assert (outcome.code, "X is for Sr, and the shifts of Ca" in outcome.err) == (2, True)


def test_flip_and_levels_leave_the_catalogue_sets_of_a_joint_fit_alone(cli, tmp_path):
    with pytest.warns(KingfitWarning):
        kingfit.save(kingfit.load("Ca24min").flipped(), tmp_path / "mine.csv")
    own = (
        "--element",
        "Ca",
        "--flip",
        "--levels",
        "729=Ca+ 4s:3d5/2",
        "--levels",
        "DD=Ca+ 3d3/2:3d5/2",
    )
    parts = cli("fit", "mine.csv", "Ca_PTB_2015", *own, "--mass", 1, "--json").json["parts"]
    for part, name in zip(parts, ["Ca24min", "Ca_PTB_2015"], strict=True):
        expected = kingfit.fit(name, 1).points[0].best
        assert part["points"][0]["best"] == pytest.approx(expected, rel=0.01, abs=0)


def test_a_spurion_that_the_data_do_not_need_gets_a_warning():
    bound = kingfit.fit(["ca-2024", "yb-2024"], 1, spurions=1)
    unneeded = [warning for warning in bound.warnings if "a spurion fewer" in warning]
    assert [warning.split()[0] for warning in unneeded] == ["ca-2024"]


def test_convert_keeps_an_existing_file_unless_forced(cli, tmp_path):
    (tmp_path / "edited.toml").write_text("mine")
    assert cli("data", "convert", "Ca24min", "edited.toml").code == 2
    assert (tmp_path / "edited.toml").read_text() == "mine"
    assert cli("data", "convert", "Ca24min", "edited.toml", "--force").code == 0
    assert kingfit.load(tmp_path / "edited.toml").shifts == kingfit.load("Ca24min").shifts


def test_calibration_and_subsets_give_the_same_numbers_on_any_number_of_workers(cli):
    for command in (["fit", "--calibrate", 500], ["algebraic"]):
        one, two = (cli(*command, "ca-2024", "--mass", 1, "--workers", n, "--json") for n in (1, 2))
        assert one.json == two.json
