import json
import math
import shlex
from pathlib import Path

import pytest

from kingfit import planning
from kingfit.formats.coefficient_table import coefficient_table_text
from kingfit.planning.design_file import load_planned


def test_the_public_names():
    assert planning.__all__ == [
        *("ErrorBudget", "Forecast", "Mock", "NewIsotope", "NewTransition", "NextSteps"),
        *("Sensitivity", "Sparsity", "design", "error_budget", "forecast", "mock", "next_steps"),
        *("sensitivity", "sparsity"),
    ]


@pytest.mark.parametrize(
    ("command", "key", "word"),
    [
        ("sensitivity example-ca --mass 1keV --precision 397=1kHz", "choices", "blind at"),
        ("mock example-ba --noise --nonlinearity '1762: 134=3Hz'", "shifts", "illustrative"),
        ("forecast ca-2024 --mass 1keV --precision 1Hz --toys 30", "points", "median of 30"),
        ("next Ca24min --new-isotope 46=5.2GHz", "steps", "no-mass formula"),
        ("next Ca24min --unexplained --new-isotope 46", "steps", "68% within"),
        ("budget ca-2024", "contributions", "across the King line"),
        ("sparsity --pairs 8 --transitions 3 --samples 50", "curves", "(-0.6, 1.6, 1)"),
    ],
)
def test_each_tool_has_its_table_json_and_plot(cli, command, key, word):
    arguments = shlex.split(command)
    assert word in cli("plan", *arguments, "--out", "out").out
    stem = Path("out") / arguments[0]
    assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    document = cli("plan", *arguments, "--json").json
    assert document[key]
    assert document == json.loads(stem.with_suffix(".json").read_text())


@pytest.mark.parametrize("tool", [planning.sensitivity, planning.forecast, planning.next_steps])
def test_a_mass_with_no_limit_is_a_result(tool):
    result = tool("Ca24min", "100 MeV")
    assert "no limit" in repr(result)
    assert "no limit" in [text.get_text() for axes in result.plot().axes for text in axes.texts]


def test_a_spin_turns_every_limit_into_y_e_y_n_and_leaves_the_rest(cli):
    def numbers(*spin):
        common = ("ca-2024", "--mass", "1keV", "--json", *spin)
        choices = cli("plan", "sensitivity", *common).json
        steps = cli("plan", "next", *common).json
        assert choices["coupling"] == steps["coupling"]
        choice, step, masses = choices["choices"][0], steps["steps"][0], steps["masses"]
        limits = [*choice["expected"], steps["expected"], step["expected"], masses["exact"]]
        limits += [masses["with_masses"], masses["no_mass"], *masses["formula_limits"]]
        rest = [step["gain"], masses["needed"], masses["no_mass_wins_above"], *choice["electronic"]]
        return steps["coupling"], limits, rest

    (_, alphas, before), (name, products, after) = numbers(), numbers("--spin", 1)
    assert name == "y_e y_n"
    assert products == pytest.approx([a * 4 * math.pi / 137.036 for a in alphas], rel=1e-6, abs=0)
    assert after == pytest.approx(before, rel=1e-3, abs=0)


def test_toys_are_the_same_on_any_number_of_workers(cli):
    command = ("plan", "forecast", "Ca24min", "--mass", 1, "--mass", 1e3, "--toys", 50, "--json")
    one, two = (cli(*command, "--workers", workers).json for workers in (1, 2))
    assert one == two
    assert one["points"][0]["toys"] != one["points"][1]["toys"]


def test_from_an_edited_example_to_a_fit(cli):
    Path("mine.toml").write_text(cli("plan", "example", "example-ba").out.replace('"1 Hz', '"2 Hz'))
    made = cli("plan", "mock", "mine.toml", "--alpha", 5e-11, "--signal-mass", "1keV", "--out", "o")
    assert "1762 2 Hz" in made.out
    point = cli("fit", "o/mock.toml", "--mass", "1keV", "--json").json["points"][0]
    assert point["best"] == pytest.approx(5e-11, rel=1e-3, abs=0)
    assert "illustrative" in Path("o/mock.toml").read_text()
    again = cli("plan", "mock", "o/mock.toml", "--out", "o")
    assert (again.code, "never overwritten" in again.err) == (2, True)


def test_a_new_transition_from_a_column_of_the_table(cli):
    Path("x.csv").write_text(coefficient_table_text(load_planned("example-ca").coefficients))
    common = ("plan", "next", "Ca24min", "--new-precision", "1kHz", "--json", "--new-transition")
    by_table, by_levels = (
        next(s["gain"] for s in cli(*common, *how).json["steps"] if s["kind"] == "transition")
        for how in (("397", "--coefficients", "x.csv"), ("397=Ca+ 4s:4p1/2",))
    )
    assert by_table == pytest.approx(by_levels, rel=0.01)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("forecast ca-2024 --precision 728=1Hz", "unknown transition '728'"),
        ("forecast ca-2024 --precision fast", "cannot read the frequency"),
        ("forecast ca-2024 --precision 0", "must be positive"),
        ("forecast ca-2024 --precision 1Hz --precision 2Hz", "already given"),
        ("forecast ca-2024 --mass-precision 3", "relative error from 0"),
        ("forecast ca-2024 --mass-precision nan", "relative error from 0"),
        ("forecast ca-2024 --toys 100000", "past the limit"),
        ("forecast ca-2024 --toys 3", "at least 20"),
        ("mock ca-2024 --alpha 1e-9", "needs both"),
        ("mock ca-2024 --alpha nan --signal-mass 1", "must be finite"),
        ("mock ca-2024 --nonlinearity '729: 47=1Hz'", "unknown isotope"),
        ("mock ca-2024 --nonlinearity 729", "write 'NAME"),
        ("next ca-2024 --factor 1", "above 1"),
        ("next ca-2024 --new-isotope 42", "already has it"),
        ("next ca-2024 --new-isotope 99", "unknown isotope"),
        ("next ca-2024 --new-isotope 50=0.29", "F (--field-shift) and"),
        ("next ca-2024 --new-isotope x", "write 50"),
        ("next ca-2024 --new-transition 854", "name a column"),
        ("next ca-2024 --new-transition '729=Ca+ 4s:3d5/2'", "already has a transition"),
        ("next ca-2024 --new-transition '674=Sr+ 5s:4d5/2'", "in a set of Ca"),
        ("next ca-2024 --new-transition '854=Ca+ 3d5/2:4p3/2' --new-line 854=3,1", "its slope is"),
        ("next ca-2024 --new-precision 1Hz", "for a named"),
        ("budget ca-2024 --mass 1 --mass 2", "one mass"),
        ("budget ca-2024 --mass 1GeV", "outside the table"),
        ("sparsity --samples 1000000 --pairs 1000", "past the limit"),
        ("sparsity --weights none", "unknown weights"),
        ("example example-sr", "unknown example"),
    ],
)
def test_bad_input_exits_with_2(cli, command, message):
    outcome = cli("plan", *shlex.split(command))
    assert outcome.code == 2
    assert message in outcome.err
