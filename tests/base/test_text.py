"""A sentence keeps its parts wherever it travels, and is otherwise a plain string."""

import copy
import json
import pickle
import shlex
import warnings

import pytest

from kingfit.base import remedies
from kingfit.base.text import Part, joined, listed, notation, parts_of, phrase, without_parts
from kingfit.errors import InputError, KingfitWarning, located, message_of

SENTENCE = phrase("$chi2$ of {} is {:.1f}: {}", "run {3e5} $", 2.54, remedies.GIVE_UNIT)


def test_only_the_template_and_numbers_make_notation():
    assert SENTENCE.parts == (
        Part("chi2", "notation"),
        Part(" of run {3e5} $ is "),
        Part("2.5", "notation"),
        Part(": "),
        Part("name the unit", "remedy", "as in --unit MHz"),
    )
    assert phrase("$X({name}) < {}$", 3, name="1e5").parts == (
        Part("X(", "notation"),
        Part("1e5"),
        Part(") < 3", "notation"),
    )


def test_it_behaves_as_the_plain_string():
    plain = "chi2 of run {3e5} $ is 2.5: name the unit"
    assert {plain: 1}[SENTENCE] == 1
    assert (repr(SENTENCE), json.dumps(SENTENCE)) == (repr(plain), json.dumps(plain))
    assert type(str(InputError(SENTENCE))) is str
    assert type(without_parts({"notes": (SENTENCE,)})["notes"][0]) is str


def test_sums_and_lists_keep_the_parts():
    ion = notation("Ca+")
    expected = (Part("a, "), Part("Ca+", "notation"), Part(" and b"))
    assert ("a, " + ion + " and b").parts == expected
    assert listed(["a", ion, "b"]).parts == expected
    assert joined("", ["a, ", ion, " and b"]).parts == expected


def test_parts_survive_copies_places_and_warnings():
    assert copy.deepcopy(SENTENCE).parts == SENTENCE.parts
    with pytest.raises(InputError) as raised, located("a.csv"), located("row 2"):
        raise InputError(SENTENCE)
    error = pickle.loads(pickle.dumps(raised.value))
    assert parts_of(message_of(error)) == (Part("a.csv: row 2: "), *SENTENCE.parts)
    with pytest.warns(KingfitWarning) as told:
        warnings.warn(SENTENCE, KingfitWarning, stacklevel=1)
    assert phrase("{}", told[0].message).parts == SENTENCE.parts


@pytest.mark.parametrize("heading", ["shift", "A' ref", 'cost in $ "x"'])
def test_a_flag_can_be_pasted_into_a_shell(heading):
    flag = remedies.column_role("ignore it", heading, "ignore").parts[0].flag
    assert shlex.split(flag) == ["--column", f"{heading}=ignore"]
