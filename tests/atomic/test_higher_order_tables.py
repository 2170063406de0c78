"""The shipped higher-order factors and their errors, against another program and experiment."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import kingfit
from kingfit.atomic import compute_coefficients
from kingfit.atomic.compute import solve_missing
from kingfit.atomic.plan import Plan
from kingfit.atomic.shipped import shipped_levels
from kingfit.atomic.theories import Request
from kingfit.catalogue.factors import higher_order_factors
from kingfit.data import Dataset, Shift, Transition
from kingfit.errors import InputError, KingfitWarning
from tests.atomic.tables import rows_of

LINES = {
    "Ca": {
        "729": "Ca+ 4s:3d5/2",
        "732": "Ca+ 4s:3d3/2",
        "DD": "Ca+ 3d3/2:3d5/2",
        "570": "Ca14+ 2p2 3P0:2p2 3P1",
    },
    "Yb": {
        "411": "Yb+ 6s:5d5/2",
        "436": "Yb+ 6s:5d3/2",
        "467": "Yb+ 6s:4f13 6s2",
        "578": "Yb 6s2:6s6p 3P0",
        "361": "Yb 6s2:5d6s 1D2",
    },
}
FACTORS = ("quartic", "quadratic", "polarisation", "second_order_mass_shift")


def dataset(element, lines):
    first = {"Ca": 40, "Yb": 172, "He": 4}[element]
    shifts = [Shift(name, first + 2, first, 1e9, 10.0) for name in lines]
    named = [
        Transition(name, *(text.split(" ", 1) if text else ())) for name, text in lines.items()
    ]
    return replace(Dataset.from_shifts(element, shifts), transitions=tuple(named))


@cache
def shipped(element):
    return higher_order_factors(dataset(element, LINES[element]), progress=pytest.fail)


def combination(element, factor, line):
    """G_j - (F_j/F_i) G_i against the element's first line, and its error."""
    factors = shipped(element)
    combined = factors.king_combination(getattr(factors, factor), factors.transitions[0])
    row = factors.transitions.index(line)
    return combined.values[row], combined.errors[row]


def element_of(line):
    return "Ca" if line in LINES["Ca"] else "Yb"


@pytest.mark.parametrize(
    "theory",
    [
        "relaxed",
        "brueckner",
        "dhf+mbpt",
        "ci",
        "ci+mbpt",
        pytest.param("dhf", marks=pytest.mark.slow),
    ],
)
def test_each_factor_over_f_meets_the_other_program(reference, theory):
    columns = {
        "F_at_fixed_r4": ("field_shift_at_fixed_r4", 1e6),
        "G4_kHz_per_fm4": ("quartic_shift", 1e3),
        "G2_at_fixed_r4": ("quadratic_shift", 1e3),
        "pol_resonance": ("polarisation", 1e3),
    }
    for row in rows_of(reference, "higher_order", "coupled_cluster", theory=theory):
        species, levels = LINES[element_of(row["line_nm"])][row["line_nm"]].split(" ", 1)
        (ours,) = compute_coefficients(species, levels, theory=theory).transitions
        for column in columns.keys() & row.keys():
            name, unit = columns[column]
            theirs = float(row[column]) * unit / (float(row["F_MHz_per_fm2"]) * 1e6)
            assert getattr(ours, name) / ours.field_shift == pytest.approx(theirs, rel=5e-3), row


def test_the_errors_of_the_combinations_cover_the_other_program(reference):
    columns = {
        "G4_Hz_per_fm4": "quartic",
        "G4_by_deformation": "quartic",
        "G2_at_fixed_r4": "quadratic",
        "pol_resonance": "polarisation",
    }
    for row in rows_of(reference, "king_combinations", "coupled_cluster"):
        if (row["line"], row["theory"]) == ("467", "dhf"):
            continue  # A mean field has a larger error of its own, which the next test holds.
        for column in columns.keys() & row.keys():
            value, error = combination(element_of(row["line"]), columns[column], row["line"])
            assert abs(value - float(row[column])) < 1.5 * error, (row, column)


@pytest.mark.slow
def test_a_mean_field_and_the_default_agree_within_their_errors():
    requests = [Request.parse(name, *LINES["Yb"][name].split(" ", 1)) for name in ("411", "467")]
    plan = Plan(requests, "dhf", second_order=True, higher_order=True)
    factors = plan.factors(solve_missing(plan.jobs, shipped_levels()))
    for name in ("quartic", "quadratic"):
        rough = factors.king_combination(getattr(factors, name), "411")
        value, error = combination("Yb", name, "467")
        assert abs(rough.values[1] - value) < 1.5 * np.hypot(rough.errors[1], error)


@pytest.mark.parametrize("name", ["729", "411"])
def test_coupled_cluster_has_the_factors_over_f_of_second_order(name):
    """They are set at the nucleus, where correlation changes the size of the density alone."""
    species, levels = LINES[element_of(name)][name].split(" ", 1)
    (best,), (second,) = (
        compute_coefficients(species, levels, theory=theory, progress=pytest.fail).transitions
        for theory in ("ccsd", "brueckner")
    )
    for factor in ("quartic_shift", "quadratic_shift", "polarisation", "field_shift_at_fixed_r4"):
        expected = getattr(second, factor) / second.field_shift
        assert getattr(best, factor) / best.field_shift == pytest.approx(expected, rel=5e-3)


def test_467_nm_has_a_firm_combination():
    value, error = combination("Yb", "quartic", "467")
    assert value == pytest.approx(35e3, abs=3e3)
    assert 3e3 < error < 0.25 * value


@pytest.mark.parametrize("name", ["quartic", "quadratic"])
def test_the_combination_of_436_nm_has_an_error_that_reaches_every_other_theory(name):
    requests = [Request.parse(line, *LINES["Yb"][line].split(" ", 1)) for line in ("411", "436")]
    values, errors = [], []
    for theory in ("ccsd", "brueckner", "relaxed"):
        plan = Plan(requests, theory, second_order=True, higher_order=True)
        factors = plan.factors(solve_missing(plan.jobs, shipped_levels()))
        combined = factors.king_combination(getattr(factors, name), "411")
        values.append(abs(combined.values[1]))
        errors.append(combined.errors[1])
    for value, error in zip(values, errors, strict=True):
        assert value + error > 3 * (value - error)
        assert np.abs(np.subtract(values, value)).max() < 1.1 * error


def test_the_bend_of_578_nm_over_that_of_467_nm_is_the_measured_one():
    data = kingfit.load("yb-2024")
    measured = 0.442  # The residuals of yb-2024 against 411 nm, projected on those of 467 nm.
    factors = higher_order_factors(data, solve=False)
    combined = factors.king_combination(factors.quartic, "411")
    bends = dict(zip(factors.transitions, combined.values, strict=True))
    assert bends["578"] / bends["467"] == pytest.approx(measured, rel=0.1)


def test_the_model_of_the_polarisation_leaves_its_combination_wholly_in_doubt():
    value, error = combination("Ca", "polarisation", "570")
    assert value < 0
    assert 1 <= error / -value < 1.2


@pytest.mark.parametrize("name", FACTORS)
def test_a_closed_loop_adds_up_with_its_errors(name):
    factor = getattr(shipped("Ca"), name)
    loop = np.array([1, -1, -1, 0])
    assert np.all(factor.errors > 0)
    assert abs(loop @ factor.values) < 1e-9 * abs(factor.values[2])
    assert np.linalg.norm(loop @ factor.error_modes) < 1e-9 * factor.errors[2]


def test_the_second_order_mass_shift_has_the_errors_of_each_line_alone():
    factor = shipped("Ca").second_order_mass_shift
    for name, error in zip(LINES["Ca"], factor.errors, strict=True):
        alone = higher_order_factors(dataset("Ca", {name: LINES["Ca"][name]}))
        # Beside its partner, a d level has the doubt of their centre, and their splitting its own.
        assert error == pytest.approx(alone.second_order_mass_shift.errors[0], rel=5e-3)
    correlation = factor.error_modes @ factor.error_modes[0] / (factor.errors * factor.errors[0])
    assert correlation[1] > 0.999
    assert abs(correlation[3]) < 0.01


def test_the_second_order_mass_shift_of_a_fine_structure_has_an_error_of_its_own():
    factor = shipped("Ca").second_order_mass_shift
    assert abs(factor.error_modes[0] @ factor.error_modes[2]) < 0.05 * factor.errors[[0, 2]].prod()


def test_a_combination_against_another_reference_is_the_same_one():
    factors = shipped("Yb")
    forwards, backwards = (factors.king_combination(factors.quartic, r) for r in ("411", "467"))
    ratio = factors.field_shift[2] / factors.field_shift[0]
    assert forwards.error_modes[2] == pytest.approx(-ratio * backwards.error_modes[0], abs=1e-6)
    with pytest.raises(InputError, match="unknown transition"):
        factors.king_combination(factors.quartic, "729")


def test_only_transitions_that_the_solver_can_treat_have_factors():
    assert higher_order_factors(dataset("He", {"a": None})) is None
    helium = dataset("He", {"a": None, "b": "He+ 1s:2s", "c": "He 1s2p:1s2p3/2"})
    assert higher_order_factors(helium, solve=False) is None
    with pytest.warns(KingfitWarning, match="no higher-order factors for He 1s2p"):
        assert higher_order_factors(helium).transitions == ("b",)


def test_levels_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="is the higher one"):
        higher_order_factors(dataset("Ca", {"a": "Ca+ 3d5/2:4s"}))
