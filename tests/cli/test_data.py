from dataclasses import replace
from pathlib import Path

import pytest

from kingfit.catalogue.measurements import load, names
from kingfit.formats.dataset_toml import dataset_from_document, read_dataset_toml
from kingfit.formats.tables import read_table

OWN = "transition,A,A_ref,shift_MHz,error_MHz,source\n866,46,40,-6478.2,0.5,our lab\n"


def test_list_names_every_set(cli):
    assert [entry["name"] for entry in cli("data", "list", "--json").json["sets"]] == list(names())
    text = cli("data", "list").out
    assert all(name in text for name in names())


def test_show_gives_values_sources_notes_and_what_is_set_aside(cli):
    text = cli("data", "show", "yb-all").out
    for expected in ("2 179 098 868", "Door 2024", "in kHz although", "doubtful", "Cite:"):
        assert expected in text
    shown = cli("data", "show", "yb-all", "--json").json
    assert dataset_from_document(shown["dataset"], "shown").shifts == load("yb-all").shifts
    assert [entry["transition"] for entry in shown["set_aside"]] == ["361", "361", "556", "399"]


def test_show_gives_the_model_of_a_toml_file(cli):
    text = cli("data", "show", Path(__file__).parents[1] / "formats/samples/dataset_v1.toml").out
    for expected in (
        "-2.82e+08 +- 7e+06",
        "correlated for 1 pair of shifts",
        "is subtracted",
        "1 eV to 1 keV",
    ):
        assert expected in text


def test_check_reports_findings_as_a_result(cli):
    found = cli("data", "check", "ca-2025", "--flip", "--json").json["findings"]
    assert [(f["kind"], f["transition"]) for f in found] == [("sign", "729"), ("sign", "570")]
    assert "11.9 sigma" in cli("data", "check", "yb-all").out
    assert "nothing found" in cli("data", "check", "ca-2024").out


def test_convert_to_toml_keeps_the_set_and_leaves_x_to_its_levels(cli):
    assert cli("data", "convert", "ca-2024", "ca.toml", "--json").json["shifts"] == 15
    assert read_dataset_toml("ca.toml") == load("ca-2024")
    bounds = [cli("fit", data, "--mass", "1keV", "--json").json for data in ("ca.toml", "ca-2024")]
    assert bounds[0]["points"] == bounds[1]["points"]


def test_convert_selects_adds_and_flips(cli):
    Path("own.csv").write_text(OWN)
    selection = ("--transition", "866", "--source", "Gebert", "--source", "our lab")
    isotopes = (word for a in (40, 44, 46) for word in ("--isotope", a))
    outcome = cli("data", "convert", "ca-all", "a.csv", "--add", "own.csv", *selection, *isotopes)
    assert "leaves out the masses" in outcome.err
    assert read_table("a.csv").values.tolist() == [-4498883000, -6478200000]
    assert cli("data", "convert", "a.csv", "b.toml", "--flip").code == 0
    assert read_dataset_toml("b.toml").shifts == read_table("a.csv").flipped().shifts


def test_convert_embeds_a_table_of_x(cli):
    Path("x.csv").write_text("mass_eV,397,866\n1,3e14,1e15\n")
    assert cli("data", "convert", "Ca_PTB_2015", "a.toml", "--coefficients", "x.csv").code == 0
    assert cli("data", "convert", "a.toml", "b.toml").code == 0
    converted = read_dataset_toml("b.toml")
    assert converted.coefficients.values.tolist() == [[3e14, 1e15]]
    assert replace(converted, coefficients=None) == load("Ca_PTB_2015")


@pytest.mark.parametrize("target", ["a.toml", "own.csv", "x.csv", "link.csv"])
def test_convert_never_overwrites_an_input(cli, target):
    cli("data", "convert", "Ca_PTB_2015", "a.toml")
    Path("a.toml").write_text(Path("a.toml").read_text() + '[coefficients]\nfile = "x.csv"\n')
    Path("x.csv").write_text("mass_eV,397,866\n1,3e14,1e15\n")
    Path("own.csv").write_text(OWN)
    Path("link.csv").symlink_to("own.csv")
    before = Path(target).read_bytes()
    outcome = cli("data", "convert", "a.toml", target, "--add", "own.csv")
    assert (outcome.code, Path(target).read_bytes()) == (2, before)
    assert "is an input" in outcome.err


@pytest.mark.parametrize(
    ("target", "cause"), [("a.xlsx", "end in .toml or .csv"), ("a.csv", "are correlated")]
)
def test_convert_refuses_what_it_cannot_write(cli, target, cause):
    outcome = cli("data", "convert", "ca-2024", target)
    assert (outcome.code, outcome.out, Path(target).exists()) == (2, "", False)
    assert cause in outcome.err


def test_levels_let_a_table_have_its_loop_of_levels_checked(cli):
    rows = ("729,42,40,2771.87,0.01", "732,42,40,2775.39,0.01", "DD,42,40,-3.02,0.01")
    Path("a.csv").write_text("\n".join(("transition,A,A_ref,shift_MHz,error_MHz", *rows, "")))
    named = ("729=Ca+ 4s:3d5/2", "732=Ca+ 4s:3d3/2", "DD=Ca+ 3d3/2:3d5/2")
    table = ("a.csv", "--element", "Ca")
    levels = [word for text in named for word in ("--levels", text)]
    assert cli("data", "check", *table, "--json").json["loops"] == 0
    (finding,) = cli("data", "check", *table, *levels, "--json").json["findings"]
    assert finding["significance"] == pytest.approx(0.5 / (0.01 * 3**0.5))
    assert "3d3/2:3d5/2" in cli("data", "show", *table, *levels).out
