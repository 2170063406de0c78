"""Exactly specified calculations, against AMBiT, ampsci and an independent NumPy program."""

from functools import cache

import pytest

from kingfit.atomic.configuration import parse_species
from kingfit.atomic.levels import Space, default_rms_radius
from kingfit.atomic.solver import Atom
from kingfit.atomic.terms import parse_level
from kingfit.atomic.theories import valence_problem
from tests.atomic.tables import INVERSE_CM_PER_EV, point_x, rows_of, two_electron_levels, x_columns

slow = pytest.mark.slow
SECOND_SHELL = ((2, 0), (2, 1))
ION_LEVELS = {
    "Ca14+": {"3P0": "2p2", "3P1": "2p2", "3P2": "2p2", "1D2": "2p2"},
    "Ca15+": {"2P1/2": "2p", "2P3/2": "2p"},
    "Ca16+": {"1S0": "2s2", "3P0": "2s2p", "3P1": "2s2p", "3P2": "2s2p", "1P1": "2s2p"},
}


def solver(name, box, theory=None, *, breit=False, names=(), **space):
    """A function from the name of a level to its solution."""
    species = parse_species(name)
    levels = [parse_level(species, text) for text in names]
    atom = Atom(species, default_rms_radius(species), box, breit=breit, levels=levels)
    theory = theory or Space(valence_problem(species)[0], **space)
    return cache(lambda text: atom.level(parse_level(species, text), theory))


def misses(shift, row, energy_tolerance):
    """The columns of `row` that a transition does not reproduce."""
    masses, x = x_columns(row)
    checks = {
        "energy_cm-1": (shift.energy * INVERSE_CM_PER_EV, {"abs": energy_tolerance}),
        "F_MHz_per_fm2": (shift.field_shift / 1e6, {"rel": 1e-3, "abs": 0.05}),
        "K_NMS_GHz_u": (shift.normal_mass_shift / 1e9, {"rel": 1e-3}),
        "K_SMS_GHz_u": (shift.specific_mass_shift / 1e9, {"rel": 1e-3}),
    }
    missed = {
        column: (ours, float(row[column]))
        for column, (ours, tolerance) in checks.items()
        if column in row and ours != pytest.approx(float(row[column]), **tolerance)
    }
    if x.size and point_x(shift, masses) != pytest.approx(x, rel=1e-3):
        missed["X"] = point_x(shift, masses) / x
    return missed


def two_electron_misses(rows, box, tolerance, **space):
    pairs = [two_electron_levels(row["atom"], row["transition"]) for row in rows]
    level = solver(rows[0]["atom"], box, names={name for pair in pairs for name in pair}, **space)
    return {
        (row["code"], row["transition"]): missed
        for row, (lower, upper) in zip(rows, pairs, strict=True)
        if (missed := misses(level(upper) - level(lower), row, tolerance))
    }


@pytest.mark.parametrize(
    ("ion", "shells", "interaction"),
    [
        ("Ca14+", "n=2", "Coulomb"),
        ("Ca14+", "n<=3", "Coulomb+Breit"),
        ("Ca15+", "n<=3", "Coulomb+Breit"),
        ("Ca16+", "n<=3", "Coulomb+Breit"),
        pytest.param("Ca14+", "n=2", "Coulomb+Breit", marks=slow),
        *(pytest.param(ion, "n<=3", "Coulomb", marks=slow) for ion in ION_LEVELS),
    ],
)
def test_highly_charged_calcium(reference, ion, shells, interaction):
    names = {term: f"{configuration} {term}" for term, configuration in ION_LEVELS[ion].items()}
    orbitals = (1, 1) if shells == "n=2" else (2, 2, 1)
    space = {"orbitals": orbitals, "active": SECOND_SHELL, "excited": 4}
    level = solver(ion, 4.0, breit="Breit" in interaction, names=names.values(), **space)
    case = {"ion": ion, "full_CI_in": shells, "interaction": interaction}
    for code in ("AMBiT", "trial"):
        for row in rows_of(reference, "hci_small", code=code, **case):
            lower, upper = (level(names[term]) for term in row["transition"].split("->"))
            assert not misses(upper - lower, row, 0.1)
            total = float(row["lower_level_valence_energy_cm-1"])
            assert lower.energy * INVERSE_CM_PER_EV == pytest.approx(total, abs=0.1)


@pytest.mark.parametrize(
    "atom", ["Mg", *(pytest.param(atom, marks=slow) for atom in ("Ca", "Zn", "Sr", "Cd", "Yb"))]
)
def test_two_electrons_above_a_frozen_core(reference, atom):
    rows = rows_of(reference, "two_valence_small_ci", atom=atom)
    tolerance = 1 if atom in ("Zn", "Cd") else 0.1
    assert not two_electron_misses(rows, 60.0, tolerance, orbitals=(2, 2, 1))


@pytest.mark.parametrize("atom", ["Mg", pytest.param("Ca", marks=slow)])
def test_two_electrons_with_sigma1_and_sigma2(reference, atom):
    """Yb is in test_ytterbium_case.py."""
    rows = rows_of(reference, "two_valence_small_ci_mbpt", atom=atom, terms="Sigma1+Sigma2")
    space = {"orbitals": (1, 1, 1), "core_max_l": 3, "screened": (1, 1, 1)}
    assert not two_electron_misses(rows, 30.0, 5, **space)


@pytest.mark.parametrize("ion", ["Ca+", *(pytest.param(ion, marks=slow) for ion in ("Sr+", "Yb+"))])
def test_breit_and_relaxed_mass_shifts_of_one_electron(reference, ion):
    plain, with_breit = (solver(ion, 44.0, "relaxed", breit=breit) for breit in (False, True))
    for row in rows_of(reference, "one_valence_breit", ion=ion):
        if "fine structure" not in row["level"]:
            change = (with_breit(row["level"]) - plain(row["level"])).energy * INVERSE_CM_PER_EV
            assert change == pytest.approx(float(row["Breit_correction_cm-1"]), abs=0.05)
    case = {"ion": ion, "theory": "relaxed DHF", "code": "trial"}
    for row in rows_of(reference, "one_valence_mass_shift", **case):
        level = plain(row["level"])
        ours = [level.normal_mass_shift / 1e9, level.specific_mass_shift / 1e9]
        theirs = [float(row[f"K_{part}_GHz_u"]) for part in ("NMS", "SMS")]
        assert ours == pytest.approx(theirs, abs=0.3)
