"""A nuclear state is a plain value, which every serialiser keeps whole."""

import copy
import json
import pickle
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import tomli_w
import yaml
from pydantic import TypeAdapter

from kingfit import Dataset, NuclearTerm, Shift, load
from kingfit.base.states import state
from kingfit.checks import check
from kingfit.engine.network import Pair
from kingfit.formats.checkpoint import digest
from kingfit.formats.dataset_toml import dataset_document

ISOMER = state("79m")


def zinc(first, second):
    shifts = [Shift("481", first, 68, 259e6, 1e6), Shift("481", second, 68, 320e6, 3e6)]
    return Dataset.from_shifts("Zn", shifts)


def test_swapping_an_isomer_and_its_ground_state_changes_the_digest():
    assert not digest(zinc(79, "79m")).matches(digest(zinc("79m", 79)).text)


def test_the_digest_of_ground_states_is_the_one_that_old_checkpoints_hold():
    stored = "60edae366be1c0928fb7f9032a3e75c9d849e0dae0122df7560f8e1a57218d44"
    assert digest(zinc(79, 78)).text == stored


def test_a_set_with_an_isomer_and_a_term_matches_the_digest_that_it_was_released_with():
    term = NuclearTerm.prediction("shape", {68: 0.0, 79: 1.0, ISOMER: 2.0})
    stored = "88069e67465ab000b2590efe5eabb7aa370e406c329eedadab2ba5685247e286"
    assert digest(replace(zinc(79, "79m"), terms=[term])).matches(stored)


@pytest.mark.parametrize(
    "there_and_back",
    [
        lambda states: json.loads(json.dumps(states)),
        lambda states: tomllib.loads(tomli_w.dumps({"A": states}))["A"],
        lambda states: pickle.loads(pickle.dumps(states)),
        lambda states: np.array(states).tolist(),
        lambda states: TypeAdapter(Pair).validate_json(TypeAdapter(Pair).dump_json(tuple(states))),
        copy.deepcopy,
    ],
    ids=["json", "toml", "pickle", "numpy", "pydantic", "copy"],
)
@pytest.mark.parametrize("label", ["79m", "79m2", "79(I=9/2)"])
def test_no_serialiser_loses_the_tag(there_and_back, label):
    back = [state(entry) for entry in there_and_back([79, state(label)])]
    assert back == [79, label]
    assert type(back[0]) is int


def test_a_dictionary_for_json_also_suits_a_serialiser_that_takes_only_exact_types():
    data = zinc(79, "79m")
    disagreeing = replace(data, shifts=(*data.shifts, Shift("481", "79m", 68, 1e6, 1e6)))
    assert "- 79m" in yaml.safe_dump(check(disagreeing).as_dict())
    assert "Ca+ 4s" in yaml.safe_dump(dataset_document(load("Ca24min")))


def test_an_isomer_sorts_just_after_its_ground_state():
    states = {100, 80, state("79m2"), ISOMER, state("79m1"), state("79g"), state("100m")}
    assert sorted(states) == [79, "79m", "79m2", 80, 100, "100m"]
    assert np.int64(79) < ISOMER < np.int64(80)
    assert ISOMER != 79


def test_a_program_may_calculate_with_an_isomer_as_with_its_mass_number():
    assert (ISOMER - 68, 80 - ISOMER, ISOMER - ISOMER, ISOMER % 2, 2 * ISOMER) == (11, 1, 0, 1, 158)
    assert (1 / ISOMER, ISOMER**2, int(ISOMER), float(ISOMER)) == (1 / 79, 79**2, 79, 79.0)
    assert (np.ones(2) * ISOMER).tolist() == np.array([79, ISOMER], float).tolist() == [79, 79]
    assert (f"{ISOMER:>4}", ISOMER + "Zn", "Zn-" + ISOMER) == (" 79m", "79mZn", "Zn-79m")


def test_an_isomer_serves_where_a_program_needs_a_whole_number():
    assert list(range(77, ISOMER)) == [77, 78]
    assert np.arange(100)[ISOMER] == 79
    assert (-ISOMER, abs(ISOMER), round(ISOMER)) == (-79, 79, 79)
    assert (ISOMER & 1, divmod(ISOMER, 2)) == (1, (39, 1))
    assert [template % ISOMER for template in ("%d", "%.1f", "%s")] == ["79", "79.0", "79m"]


def test_a_term_takes_an_isomer_as_text():
    term = NuclearTerm.prediction("deformation", {"79m": 2.0, 80: 3.0, 79: 1.0})
    assert term.weights([79, ISOMER, 80]).tolist() == [1, 2, 3]
