import math

import numpy as np
import pytest

from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.coefficient_table import read_coefficients
from kingfit.formats.other_codes import import_coefficients, slope_at_zero

HARTREE = 6.579683920502e15
OURS = {"convention": "alpha", "potential": "attractive", "unit": "hartree"}
FLAGS = [word for name, value in OURS.items() for word in (f"--{name}", value)]


@pytest.fixture
def convert(tmp_path):
    def run(text, **settings):
        (tmp_path / "table.txt").write_text(text)
        return import_coefficients(tmp_path / "table.txt", **(OURS | settings))

    return run


def hydrogen_levels(strengths):
    """Adding -lambda/r to hydrogen changes its charge to 1 + lambda."""
    rows = (f"1 {s} {-((1 + s) ** 2) / 2:.14f} {-((1 + s) ** 2) / 8:.14f}\n" for s in strengths)
    return "mass_eV lambda 1s 2s\n" + "".join(rows)


# The Lyman line of hydrogen for a massless boson: <1/r> falls by 3/4 of an inverse bohr.
HBAR_C_EV_NM, BOHR_NM = 197.3269804, 0.0529177210903


@pytest.mark.parametrize(
    ("value", "settings"),
    [
        (0.75, {}),
        (-0.75, {"potential": "repulsive"}),
        (0.75 * HARTREE, {"unit": "Hz"}),
        (0.75 * 27.211386246, {"unit": "eV"}),
        (0.75 / BOHR_NM * HBAR_C_EV_NM / (4 * math.pi), {"unit": "eV", "convention": "yy"}),
    ],
)
def test_every_convention_and_unit_gives_the_same_x(convert, value, settings):
    table = convert(f"mass_keV,Lyman,other\n0.001,{value!r},\n", **settings)
    assert table.mediator_masses == pytest.approx([1.0])
    assert table.column("Lyman") == pytest.approx([0.75 * HARTREE], rel=1e-8)
    assert np.isnan(table.column("other")).all()
    assert not table.rescale


def test_a_mass_in_atomic_units_is_an_inverse_range(convert):
    with pytest.warns(KingfitWarning, match="137 times larger.*mass_me"):
        table = convert("mass_au 729_hartree\n1 0.5\n")
    assert table.mediator_masses == pytest.approx([HBAR_C_EV_NM / BOHR_NM])
    assert table.transitions == ("729",)


@pytest.mark.parametrize("title", ["mass_me", "Mass (m_e)", "Yukawa/Mass [me]"])
def test_a_mass_in_electron_masses(convert, title):
    table = convert(f"{title},729\n0.001,0.5\n")
    assert table.mediator_masses == pytest.approx([510.99895])


@pytest.mark.parametrize("header", ["mass_eV Scale", "MassEV scale", "Yukawa/MassEV Yukawa/Scale"])
def test_the_strength_may_be_called_as_ambit_calls_it(convert, header):
    text = hydrogen_levels([-0.001, 0, 0.001]).replace("mass_eV lambda", header)
    table = convert(text, transitions={"Lyman": ("1s", "2s")})
    assert table.column("Lyman") == pytest.approx([0.75 * HARTREE])


def test_a_strength_under_an_unknown_name_is_pointed_out(convert):
    with pytest.raises(InputError, match="call that column lambda"):
        convert(hydrogen_levels([-0.001, 0, 0.001]).replace("lambda", "eps"))


def test_the_reference_files_from_ambit(convert, reference):
    settings = {"potential": "repulsive", "transitions": {"L": ("1s", "2s")}}
    masses, scale = ((reference / f"inputs/ambit_{n}.txt").read_text() for n in ("mass", "scale"))
    assert convert(scale, **settings).column("L") == pytest.approx([4.935e15], rel=1e-4)
    with pytest.warns(KingfitWarning, match="137"):
        assert convert(masses, **settings).mediator_masses == pytest.approx([3.73, 373], rel=1e-3)
    table = convert(masses.replace("mass_au", "mass_me"), **settings)
    assert table.mediator_masses == pytest.approx([511, 51.1e3], rel=1e-4)


@pytest.mark.parametrize(
    "strengths", [(-0.01, 0.01), (0, 0.001, 0.003), (0.02, -0.01, 0, 0.01, -0.02, 0.5)]
)
def test_energies_of_levels_are_differentiated(convert, strengths):
    table = convert(hydrogen_levels(strengths), transitions={"Lyman": ("1s", "2s")})
    assert table.column("Lyman") == pytest.approx([0.75 * HARTREE], rel=1e-9)


def test_the_slope_is_taken_at_zero_and_its_doubt_is_given():
    strengths = np.array([-0.2, -0.1, 0, 0.1, 0.2])
    slope, spread = slope_at_zero(strengths, np.exp(strengths))
    assert slope == pytest.approx(1, abs=1e-5)
    assert 1e-3 < spread < 1e-2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (hydrogen_levels([0, 0.2, 0.4]), "not good to 1%"),
        ("mass_eV lambda a\n1 -1e-5 0.10000\n1 1e-5 0.10001\n", "too few digits"),
        ("mass_eV a\n1 3e14\n", "check the unit"),
    ],
)
def test_doubtful_tables_warn(convert, text, cause):
    with pytest.warns(KingfitWarning, match=cause):
        convert(text)


@pytest.mark.parametrize(
    ("text", "settings", "cause"),
    [
        ("mass a\n1 0.1\n", {}, "the mass has no unit"),
        ("1 0.1\n2 0.1\n", {}, "mass_eV"),
        ("mass_eV a_eV\n1 0.1\n", {}, "header says eV, but the unit was given as hartree"),
        ("mass_eV a a\n1 0.1 0.2\n", {}, "twice"),
        ("mass_eV a error\n1 0.1 0.01\n", {}, "errors are not imported"),
        ("mass_eV a\n1 0.1\n1 0.2\n", {}, "twice for the mass"),
        ("mass_eV a\n1 0.1\n2 0.x\n", {}, "line 3"),
        ("mass_eV a\n-1 0.1\n", {}, "positive"),
        ("mass_eV a\n1 0.1\n", {"convention": "D"}, "unknown convention"),
        ("mass_eV a\n1 0.1\n", {"unit": "mhz"}, "unknown unit"),
        ("mass_eV a\n1 0.1\n", {"transitions": {"t": ("a", "b")}}, "unknown level 'b'"),
        (hydrogen_levels([0.1]), {}, "two field strengths"),
        (hydrogen_levels([0.1, 0.1]), {}, "given twice"),
        (hydrogen_levels([0.1, 0.11]), {}, "around zero"),
        ("mass_eV lambda a\n1 0 0.1\n1 1e-9 0.1\n", {}, "does not change"),
    ],
)
def test_refusals(convert, text, settings, cause):
    with pytest.raises(InputError, match=cause):
        convert(text, **settings)


def test_the_command_writes_a_table_that_kingfit_reads(cli, tmp_path):
    (tmp_path / "energies.txt").write_text(hydrogen_levels([-0.001, 0, 0.001]))
    command = ["import-coefficients", "energies.txt", *FLAGS, "--transition", "Lyman=1s:2s"]
    (line,) = cli(*command, "--out", "x", "--json").json["transitions"]
    assert line == {"name": "Lyman", "X_Hz": [pytest.approx(0.75 * HARTREE)]}
    assert read_coefficients(tmp_path / "x/coefficients.csv").column("Lyman") == line["X_Hz"]
    assert cli(*command).out == (tmp_path / "x/coefficients.csv").read_text()


@pytest.mark.parametrize("left_out", [0, 2, 4])
def test_the_command_assumes_no_convention(cli, tmp_path, left_out):
    (tmp_path / "x.txt").write_text("mass_eV a\n1 0.1\n")
    assert cli("import-coefficients", "x.txt", *FLAGS).code == 0
    assert cli("import-coefficients", "x.txt", *FLAGS[:left_out], *FLAGS[left_out + 2 :]).code == 2
