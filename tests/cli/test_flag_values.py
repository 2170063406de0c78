"""NAME=VALUE on the command line, where a level may hold an equals sign of its own."""

import pytest

import kingfit
from kingfit import InputError
from kingfit.base.states import state
from kingfit.cli.plan_values import new_transitions, nonlinearity
from kingfit.cli.values import assignments
from tests.methods.radii.chain import chain

LEVELS = "Sr 5s2:5s5p 3P J=0"


@pytest.mark.parametrize(
    ("name", "value"),
    [("698", LEVELS), ("3P J=0", LEVELS), ("3P J=0", "346(35)"), ("69(I=9/2)", "68.9"), ("J", "1")],
)
def test_a_name_is_split_from_its_value(name, value):
    assert assignments("--flag", [f"{name}={value}"]) == {name: value}
    assert assignments("--flag", [f" {name} = {value} "]) == {name: value}
    (new,) = new_transitions([f"{name}={value}"], {}, {}, chain(), None)
    assert (new.name, new.levels) == (name, value)


@pytest.mark.parametrize("entry", [LEVELS, f"={LEVELS}", "346", ""])
def test_a_value_needs_a_name(entry):
    with pytest.raises(InputError, match="write NAME=VALUE"):
        assignments("--flag", [entry])
    with pytest.raises(InputError, match="write 'NAME="):
        new_transitions([entry], {}, {}, chain(), None)


def test_levels_with_j_reach_the_data_set(cli, tmp_path):
    (tmp_path / "sr.csv").write_text("pair,698 (MHz)\n86Sr-88Sr,-162.939(11)\n")
    assert cli("data", "convert", "sr.csv", "sr.toml", "--levels", f"698={LEVELS}").code == 0
    assert kingfit.load("sr.toml", solve=False).transitions[0].levels == "5s2:5s5p 3P J=0"


def test_a_nonlinearity_may_be_an_isomers():
    data = chain().extended([kingfit.Shift("a", "111(I=11/2)", 111, 1e8, 1e6)])
    term = nonlinearity("a: 111(I=11/2)=50Hz", data)
    assert term.weights([111, state("111(I=11/2)")]).tolist() == [0, 50]
