from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter

import kingfit
from kingfit import InputError, Measured, NuclearTerm
from kingfit.planning import ErrorBudget, error_budget
from tests.mock import sign_in_doubt

TABLE_SETS = ["Ca_PTB_2015", "Camin", "Ca24min", "Ca_WT_Aarhus_PTB_2024"]
MASS2 = NuclearTerm.second_order_mass_shift({"729": Measured(1e9, 1e9), "DD": Measured(1e7, 1e7)})
MODELS = {
    "correlated, with a missing cell": ("ca-2024", {}),
    "subtracted term": ("ca-2024", {"terms": [MASS2], "x_error": 0.1}),
    "free term": ("ca-2024", {"terms": [NuclearTerm.second_order_mass_shift()], "x_error": 0}),
    "spurion, loops and no X": ("yb-2024", {"spurions": 1}),
    "repeats": ("ca-all", {}),
}


def shares(budget):
    return {part.label: part.share for part in budget.contributions}


@pytest.mark.parametrize("model", MODELS)
def test_the_shares_add_up_to_the_fit_s_variance(model):
    name, options = MODELS[model]
    dataset = kingfit.load(name, **options)
    budget, point = error_budget(dataset, "1 keV"), kingfit.fit(dataset, "1 keV").points[0]
    assert budget.error == pytest.approx(point.error, rel=1e-6, abs=0)
    assert sum(part.share for part in budget.contributions) == pytest.approx(1, abs=1e-9)
    assert budget.along + budget.across + budget.mixed + budget.share("x") == pytest.approx(1)
    stored = TypeAdapter(ErrorBudget)
    assert stored.validate_json(stored.dump_json(budget)) == budget


def test_each_share_is_the_move_of_a_refit_with_that_input_one_error_off():
    dataset = kingfit.load("Ca_PTB_2015", x_error=0.01, rescale=False)
    dataset = replace(dataset, coefficients=dataset.coefficients.at(1e3))
    budget, step = error_budget(dataset, 1e3), 0.01
    moved = {}
    for row, shift in enumerate(dataset.shifts):
        values = dataset.values + step * shift.error * (np.arange(6) == row)
        moved[f"shift {shift.transition} {shift.isotope}-40"] = dataset.with_values(values)
    masses, errors = dataset.masses.nuclear(dataset.isotopes)
    for row, isotope in enumerate(dataset.isotopes):
        nudged = masses + errors * (np.arange(4) == row)
        changed = dataset.masses.with_nuclear(dataset.isotopes, nudged, errors)
        moved[f"mass {isotope}"] = replace(dataset, masses=changed)
    for column, name in enumerate(dataset.names):
        x = dataset.coefficients.values * (1 + step * 0.01 * (np.arange(2) == column))
        moved[f"X of {name}"] = replace(
            dataset, coefficients=replace(dataset.coefficients, values=x)
        )
    assert set(moved) == set(shares(budget))

    def alpha(data):
        return kingfit.algebraic(data, "kp", 1e3, samples=20).alpha[0, 0]

    for label, data in moved.items():
        pull = (alpha(data) - alpha(dataset)) / budget.error / (1 if "mass" in label else step)
        assert shares(budget)[label] == pytest.approx(pull**2, rel=2e-3), label


def test_a_correlated_share_is_the_elasticity_of_the_error():
    dataset = kingfit.load("ca-2024", x_error=0)
    budget = error_budget(dataset, 1e3)
    for row in (0, 1, 5, 7, -1):
        shift, shifts = dataset.shifts[row], list(dataset.shifts)
        shifts[row] = replace(shift, error=shift.error * 1.001)
        error = kingfit.fit(replace(dataset, shifts=shifts), 1e3).points[0].error
        share = shares(budget)[f"shift {shift.transition} {shift.isotope}-40"]
        assert (error / budget.error - 1) / 0.001 == pytest.approx(share, rel=0.01, abs=2e-5)


@pytest.mark.parametrize("name", TABLE_SETS)
def test_nearly_all_of_the_error_is_across_the_king_line(name):
    assert error_budget(name, 1).across_ratio == pytest.approx(1, abs=0.01)


@pytest.mark.filterwarnings("ignore:.*odd isotopes")
@pytest.mark.parametrize("name", [*TABLE_SETS, "Ca3pointTEST", "Ca4pointTEST", "Ca10pointTEST"])
def test_so_it_is_for_all_of_the_paper_s_own_folders(reference, name):
    budget = error_budget(reference / "kifit_data" / name, 1)
    assert budget.across_ratio == pytest.approx(1, abs=0.01)


def test_the_projection_is_the_paper_s():
    """Its projectors on the gradient of the King plot formula, by finite differences."""
    dataset = kingfit.load("Ca_PTB_2015", x_error=0, rescale=False)
    budget, slope = error_budget(dataset, 1e4), kingfit.fit_line(dataset).lines[0].slope
    steps = np.diag(dataset.errors * 1e-3)
    up, down = (
        [kingfit.algebraic(dataset.with_values(v), "kp", 1e4, samples=20).alpha[0, 0] for v in rows]
        for rows in (dataset.values + steps, dataset.values - steps)
    )
    gradient = np.subtract(up, down) / np.diag(2 * steps)
    line = np.array([1, slope]) / np.hypot(1, slope)
    along = np.kron(np.outer(line, line), np.eye(3)) @ gradient
    for found, part in ((budget.along, along), (budget.across, gradient - along)):
        expected = np.sum((part * dataset.errors) ** 2) / budget.error**2
        assert found == pytest.approx(expected, rel=0.01)


def test_errors_of_x_cost_most_at_high_mass():
    dataset = kingfit.load("Ca_WT_Aarhus_2020", x_error=0.001)
    low, middle, high = (error_budget(dataset, mass).share("x") for mass in (1, 1e5, 1e6))
    assert low < middle < high
    assert high > 100 * low


def test_two_minima_are_pointed_out():
    budget = error_budget(sign_in_doubt(), 1)
    assert "only the best one" in budget.notes[0]
    assert not error_budget("Ca24min", "1 keV").notes


def test_no_limit_has_no_budget():
    with pytest.raises(InputError, match="at 100 MeV the fit has no limit"):
        error_budget("ca-2024", "100 MeV")
