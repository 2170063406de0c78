"""Subtracted terms whose errors are shared between transitions, or lie in the nuclear values."""

from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit import InputError, Measured, NuclearTerm
from kingfit.engine.network import Network
from kingfit.planning import error_budget


def calcium(last):
    """729, 570 and 732 nm on the three pairs that have all, or DD = 729 - 732 nm in its place."""
    data = kingfit.load("ca-all", isotopes=[40, 42, 44, 48], sources=["Wilzewski", "Chang"])
    data = data.select(transitions=["729", "570", "732"])
    if last == "DD":
        rows = {(s.transition, s.pair): row for row, s in enumerate(data.shifts)}
        mixing, shifts = np.eye(len(rows)), list(data.shifts)
        for (name, pair), row in rows.items():
            if name == "732":
                mixing[row, [rows["729", pair], row]] = 1, -1
                shifts[row] = replace(shifts[row], transition="DD")
        lines = (*data.transitions[:2], kingfit.load("ca-2024").transition("DD"))
        mixed = replace(data, shifts=shifts, transitions=lines, coefficients=None)
        mixed = mixed.with_covariance(mixing @ data.covariance @ mixing.T)
        data = mixed.with_values(mixing @ data.values)
    return kingfit.load(data, subtract="mass2")


def test_equivalent_transitions_give_one_fit_with_the_computed_term():
    direct, difference = calcium("732"), calcium("DD")
    assert kingfit.fit_line(direct).chi2 == pytest.approx(kingfit.fit_line(difference).chi2, 1e-4)
    (term,) = direct.terms
    independent = replace(direct, terms=[replace(term, coefficient_modes=())])
    # Without the correlation they would differ, by far more than they may above.
    assert kingfit.fit_line(independent).chi2 != pytest.approx(kingfit.fit_line(direct).chi2, 1e-2)


def test_a_selection_keeps_the_covariance_of_the_transitions_that_stay():
    data = calcium("732")
    whole, part = data.terms[0], data.select(transitions=["732", "729"]).terms[0]
    before, after = (term.error_modes(["732", "729"]) for term in (whole, part))
    assert after @ after.T == pytest.approx(before @ before.T)
    assert not part.error_modes(["570"]).size


def uncertain_term():
    return NuclearTerm(
        "shape",
        ((40, 0.0), (42, 1.0), (44, 3.0), (46, 2.0), (48, -1.0)),
        (("729", Measured(300, 500)), ("570", Measured(-100, 200))),
        coefficient_modes=((400,), (-150,)),
        nuclear_modes=((0, 0), (0.5, 0), (1, 1), (0, -2), (0, 0.3)),
    )


def test_the_networks_errors_are_those_of_drawing_both_factors():
    data = kingfit.load("ca-2025", terms=[uncertain_term()])
    random, count = np.random.default_rng(1), 100_000
    size = random.multivariate_normal([300, -100], [[25e4, -6e4], [-6e4, 4e4]], count)
    modes = np.array(data.terms[0].nuclear_modes)[1:]
    shape = [1, 3, 2, -1] + random.normal(size=(count, 2)) @ modes.T
    shifts = (size[:, :, None] * shape[:, None, :]).reshape(count, -1)
    network = Network(data)
    covariance = network.term_modes @ network.term_modes.T
    errors = np.sqrt(np.diag(covariance))
    assert np.abs((shifts.mean(axis=0) - network.subtracted) / errors).max() < 0.02
    assert np.abs((np.cov(shifts.T) - covariance) / np.outer(errors, errors)).max() < 0.03


def test_the_budget_counts_transitions_that_share_errors_as_one_input():
    budget = error_budget("ca-2025", "1 eV", terms=[uncertain_term()])
    shares = {part.label: part.share for part in budget.contributions if part.kind == "term"}
    assert set(shares) == {"729, 570: shape", "nuclear values: shape"}
    assert sum(part.share for part in budget.contributions) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coefficient_modes": ((600,), (0,))}, "more than its whole error"),
        ({"coefficient_modes": ((1,),)}, "equally many modes"),
        ({"coefficient_modes": ((1,), (1, 2))}, "equally many modes"),
        ({"coefficient_modes": ((np.nan,), (1,))}, "must be finite"),
        ({"coefficients": None, "coefficient_modes": ()}, "taken as exact"),
    ],
)
def test_modes_that_do_not_fit_the_term_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        replace(uncertain_term(), **change)
