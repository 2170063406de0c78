import pytest

from kingfit.atomic.configuration import parse_configuration, parse_species
from kingfit.atomic.terms import parse_transition
from kingfit.errors import InputError


@pytest.mark.parametrize(
    ("species", "spellings", "meaning"),
    [
        ("Ca+", ["3d5/2", "3D5/2", "3d_5/2", "3d_{5/2}", "3p6 3d5/2", "[Ar]3d5/2"], "3d5/2"),
        ("Yb+", ["4f13 6s2", "4f136s2", "4f13.6s2", "4f^{13}_6s^2"], "4f5/2^6 4f7/2^7 6s2"),
        ("Yb+", ["6s", "4f14 6s", "[Xe] 4f146s1"], "6s"),
        ("Yb", ["6s6p", "6p 6s", "6s6p1/2"], "6s 6p1/2"),
        ("Yb", ["6s6p3/2"], "6s 6p3/2"),
        ("Yb", ["6s2"], "6s2"),
        ("Hg+", ["5d96s2"], "5d3/2^4 5d5/2^5 6s2"),
        ("Ca14+", ["2p1/22p3/2", "2s2 2p1/2 2p3/2"], "2p1/2 2p3/2"),
        ("Li", ["1s2s2"], "1s 2s2"),
    ],
)
def test_spellings(species, spellings, meaning):
    parsed = parse_species(species)
    for text in [*spellings, meaning]:
        configuration = parse_configuration(parsed, text)
        assert str(configuration) == meaning
        assert sum(count for _, count in configuration.occupations) == parsed.electrons


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("ca+", "Ca+"),
        ("Ca1+", "Ca+"),
        ("Ca++", "Ca2+"),
        ("Ca+14", "Ca14+"),
        ("SrII", "Sr+"),
        ("SR II", "Sr+"),
        ("Yb I", "Yb"),
        ("CaXV", "Ca14+"),
        ("CaXIV", "Ca13+"),
        ("U XCII", "U91+"),
        ("KI", "K"),
        ("N I", "N"),
        ("NI", "Ni"),
        ("SiI", "Si"),
        ("SII", "S+"),
    ],
)
def test_species(text, name):
    assert str(parse_species(text)) == name


@pytest.mark.parametrize(
    ("species", "transition", "cause"),
    [
        ("Cx+", "4s:4p1/2", "unknown element"),
        ("Ca-", "4s:4p1/2", "cannot read the species"),
        ("CaIIII", "4s:4p1/2", "cannot read the species"),
        ("H+", "1s:2s", "no electrons"),
        ("Ca+", "4s", "lower:upper"),
        ("Ca+", "4s:", "a level is missing"),
        ("Ca+", "4s:3d", "3d3/2 or 3d5/2"),
        ("Ca+", "4s:3d7/2", "no 3d7/2 shell"),
        ("Ca+", "4s:3f5/2", "no 3f5/2 shell"),
        ("Ca+", "4s:10s", "n up to 9"),
        ("Ca+", "4s:4s3", "cannot hold 3"),
        ("Ca+", "3s:3d5/2", "do not make closed shells"),
        ("Ca+", "2S1/2:2D5/2", "do not make closed shells"),
        ("Ca", "4s:3d5/2", "check the charge"),
        ("Ca", "4s4s:4s4p", "twice"),
        ("Yb+", "6s:4f7/2", "do not make closed shells"),
        ("H", "1s:2s2", "more electrons"),
    ],
)
def test_refusals_name_the_cause(species, transition, cause):
    with pytest.raises(InputError, match=cause):
        parse_transition(parse_species(species), transition)
