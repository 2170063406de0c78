"""Each predicted gain against a refit of data that are built without the planning code."""

from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit import Dataset, InputError, Masses, Measured, NuclearTerm, Shift
from kingfit.planning import NewIsotope, NewTransition, next_steps
from kingfit.planning.design_file import load_planned
from kingfit.planning.extensions import with_isotope, with_transition
from kingfit.planning.mock_data import ideal
from kingfit.planning.world import World
from tests.mock import mock

RADII = {42: 0.215, 44: 0.285, 46: 0.125, 48: -0.005, 50: 0.285}
EXAMPLE = load_planned("example-ca")


def limit(noiseless):
    return kingfit.fit(noiseless, "1 keV").points[0].abs_limit


def half_width(dataset):
    point = kingfit.fit(dataset, "1 keV").points[0]
    return (point.upper - point.lower) / 2


def gains(result):
    return {step.label: step.gain for step in result.steps}


def calcium(errors, isotopes=(42, 44, 46, 48), **options):
    """Noiseless shifts from the example's F and K, with X computed afresh."""
    shifts = []
    for name, error in errors.items():
        line = EXAMPLE.transition(name)
        for isotope in isotopes:
            mass, first = Masses.ame2020("Ca", [isotope, 40]).nuclear([isotope, 40])[0]
            mass_shift = line.mass_shift.value * (1 / mass - 1 / first)
            value = mass_shift + line.field_shift.value * RADII[isotope]
            shifts.append(Shift(name, isotope, 40, value, error))
    lines = [EXAMPLE.transition(name) for name in errors]
    return kingfit.load(replace(Dataset.from_shifts("Ca", shifts), transitions=lines), **options)


def with_mass_errors(dataset, scale):
    entries = [replace(entry, error=scale(entry)) for entry in dataset.masses.entries]
    return replace(dataset, masses=replace(dataset.masses, entries=entries))


@pytest.mark.usefixtures("no_study_of_the_masses")
def test_each_shift_and_mass_against_a_refit_of_the_real_data():
    real = kingfit.load("Ca_WT_Aarhus_2020", x_error=0)
    real = with_mass_errors(real, lambda entry: 30 * entry.error)
    found, before = gains(next_steps(real, "1 keV", transitions=[], isotopes=[])), half_width(real)
    refits = {}
    for row, shift in enumerate(real.shifts):
        shifts = list(real.shifts)
        shifts[row] = replace(shift, error=shift.error / 10)
        refits[f"shift {shift.transition} {shift.isotope}-40"] = replace(real, shifts=shifts)
    for a in real.isotopes:
        refits[f"mass {a}"] = with_mass_errors(
            real, lambda e, a=a: e.error / 10 ** (e.isotope == a)
        )
    assert found == pytest.approx(
        {k: before / half_width(data) for k, data in refits.items()}, rel=0.005
    )
    assert found["mass 46"] > 1.1


@pytest.mark.usefixtures("no_study_of_the_masses")
def test_a_missing_cell():
    whole = calcium({"729": 20, "DD": 20})
    lacking = whole.where(lambda shift: (shift.transition, shift.isotope) != ("DD", 46))
    result = next_steps(lacking, "1 keV", transitions=[], isotopes=[])
    assert result.steps[0].label == "missing DD 46-40"
    assert result.steps[0].gain == pytest.approx(limit(lacking) / limit(whole), rel=1e-3)


@pytest.mark.parametrize("x_error", [None, 0, 0.05])
@pytest.mark.usefixtures("no_study_of_the_masses")
def test_a_new_transition(x_error):
    before, after = (
        calcium(errors, x_error=x_error)
        for errors in ({"729": 20, "397": 8e4}, {"729": 20, "397": 8e4, "732": 20})
    )
    line = kingfit.fit_line(after).lines[1]
    new = NewTransition("732", "Ca+ 4s:3d3/2", "20 Hz", None, line.slope, line.intercept)
    step = gains(next_steps(before, "1 keV", transitions=[new], isotopes=[]))["new transition 732"]
    assert step == pytest.approx(limit(before) / limit(after), rel=0.01)


@pytest.mark.parametrize("mass", ["1 MeV", "10 MeV"])
@pytest.mark.usefixtures("no_study_of_the_masses")
def test_x_of_a_new_transition_follows_the_slopes_as_in_a_refit(mass):
    before, after = calcium({"729": 20, "397": 8e4}), calcium({"729": 20, "397": 8e4, "732": 20})
    line = kingfit.fit_line(after).lines[1]
    new = NewTransition("732", "Ca+ 4s:3d3/2", "20 Hz", None, line.slope, line.intercept)
    best = next_steps(before, mass, transitions=[new], isotopes=[]).steps[0]
    assert best.label == "new transition 732"
    assert best.expected == pytest.approx(kingfit.fit(after, mass).points[0].abs_limit, rel=0.01)


@pytest.mark.usefixtures("no_study_of_the_masses")
def test_a_new_transition_of_unknown_line_is_modelled_on_the_most_similar():
    before, after = calcium({"397": 8e4, "729": 20}), calcium({"397": 8e4, "729": 20, "732": 20})
    result = next_steps(before, 1e3, transitions=[NewTransition("732", "Ca+ 4s:3d3/2")])
    step = next(step for step in result.steps if step.kind == "transition")
    assert "each pair to 20 Hz" in step.assumes
    assert "modelled on 729" in step.assumes
    # The true intercept, 8 GHz u, lets the masses' errors in a little.
    assert step.gain == pytest.approx(limit(before) / limit(after), rel=0.1)


@pytest.mark.parametrize(("name", "within"), [("ca-2024", 0.01), ("ca-global", 0.35)])
def test_a_new_transition_has_about_the_intercept_that_was_measured(name, within):
    """ca-2024 has measured 397 nm, whose K is nearly the same; ca-global must compute more."""
    (measured,) = kingfit.fit_line(kingfit.load("ca-all", transitions=["729", "393"])).lines
    world, _ = with_transition(World.of(kingfit.load(name)), NewTransition("393", "Ca+ 4s:4p3/2"))
    assert world.intercepts[-1, 0] == pytest.approx(measured.intercept, rel=within)


@pytest.mark.usefixtures("no_study_of_the_masses")
def test_a_transition_that_closes_a_loop_is_a_measurement_of_the_others():
    before, after = calcium({"729": 1, "DD": 20}), calcium({"729": 1, "DD": 20, "732": 2})
    new = NewTransition("732", "Ca+ 4s:3d3/2", "2 Hz")
    best = next_steps(before, 1e3, transitions=[new], isotopes=[]).steps[0]
    assert "closes a loop with 729, DD" in best.assumes
    assert best.gain == pytest.approx(half_width(before) / half_width(after), rel=0.01)


@pytest.mark.usefixtures("no_study_of_the_masses")
def test_a_new_transition_from_a_table_and_never_from_another_calculation():
    after = calcium({"729": 20, "DD": 20, "397": 100}, x_error=0)
    table = after.coefficients
    before = after.select(transitions=["729", "DD"])
    line = kingfit.fit_line(after).lines[1]
    new = NewTransition("397", None, 100, table, intercept=line.intercept)
    step = gains(next_steps(before, 1e3, transitions=[new], isotopes=[]))["new transition 397"]
    assert step == pytest.approx(limit(before) / limit(after), rel=0.01)
    bent = table.values * np.linspace(1.05, 1, len(table.values))[:, None]
    foreign = replace(before, coefficients=replace(table, values=bent))
    with pytest.raises(InputError, match="must not be mixed"):
        next_steps(foreign, 1e3, transitions=[NewTransition("397", "Ca+ 4s:4p1/2")])


@pytest.mark.usefixtures("no_study_of_the_masses")
def test_a_new_isotope_by_its_radius_or_its_shift():
    errors = {"729": 20, "DD": 20}
    before, star = calcium(errors), calcium(errors, (48, 50))
    step = np.diff(star.values.reshape(2, 2))[:, 0]
    after = before.extended(
        [Shift(name, 50, 48, v, 20) for name, v in zip(errors, step, strict=True)]
    )
    for new in (NewIsotope(50, radius=0.29), NewIsotope(50, shift=step[0])):
        found = gains(next_steps(before, 1e3, transitions=[], isotopes=[new]))["new isotope 50"]
        assert found == pytest.approx(limit(before) / limit(after), rel=1e-3)


def test_the_mass_precision_that_is_needed():
    dataset = calcium({"729": 20, "DD": 20}, x_error=0)
    needed = next_steps(dataset, 1e3, transitions=[], isotopes=[]).masses.needed
    at_needed, exact = (with_mass_errors(dataset, lambda e, p=p: p * e.value) for p in (needed, 0))
    assert limit(at_needed) / limit(exact) == pytest.approx(1.1, rel=1e-3)


def test_the_no_mass_formula_wins_past_the_stated_precision():
    dataset = calcium({"729": 20, "DD": 20, "397": 8e4}, x_error=0)
    crossing = next_steps(dataset, 1e3, transitions=[], isotopes=[]).masses.no_mass_wins_above
    for factor, wins in ((0.9, False), (1.1, True)):
        data = with_mass_errors(dataset, lambda entry, f=factor: f * crossing * entry.value)
        with_masses, without = (
            kingfit.algebraic(data, method, 1e3, by_isotopes=True).points[0].abs_limit
            for method in ("kp", "nmkp")
        )
        assert (without < with_masses) == wins


def test_both_formulas_are_those_of_the_algebraic_method_at_high_mass():
    dataset = calcium({"729": 20, "DD": 20, "397": 8e4}, x_error=0)
    needs = next_steps(dataset, "10 MeV", transitions=[], isotopes=[]).masses
    for found, method in ((needs.with_masses, "kp"), (needs.no_mass, "nmkp")):
        (point,) = kingfit.algebraic(dataset, method, "10 MeV", by_isotopes=True).points
        assert found == pytest.approx(point.abs_limit, rel=1e-4)


@pytest.mark.parametrize(
    ("sigmas_off", "x_error", "words"),
    [
        (2.8, 0.01, ["a limit of only", "With a better X"]),
        (2.8, 0, ["a limit of only"]),
        (0, 0, []),
    ],
)
@pytest.mark.usefixtures("no_study_of_the_masses")
def test_a_real_fit_that_is_far_weaker_than_expected_is_pointed_out(sigmas_off, x_error, words):
    # Any farther from zero, the set would be given a source, and planned with it.
    alpha = sigmas_off * kingfit.fit(mock(), 1).points[0].error
    dataset = kingfit.load(mock(alpha=alpha), x_error=x_error)
    result = next_steps(dataset, 1, transitions=[], isotopes=[])
    assert result.expected is not None
    assert not result.with_source
    said = [note for note in result.notes if "as measured" in note]
    assert all(word in note for word, note in zip(words, said, strict=True))


@pytest.mark.parametrize(("name", "spurions"), [("ca-2024", 0), ("yb-2024", 1)])
def test_the_default_steps_state_their_assumptions_and_never_hurt(name, spurions):
    result = next_steps(ideal(kingfit.load(name, spurions=spurions)), "1 keV")
    assert {step.kind for step in result.steps} >= {"shift", "mass", "transition", "isotope"}
    assert all(step.assumes and step.gain > 0.999 for step in result.steps)
    assert list(gains(result).values()) == sorted(gains(result).values(), reverse=True)


@pytest.mark.parametrize(
    "model",
    [
        {"spurions": 1},
        {"terms": [NuclearTerm.second_order_mass_shift()]},
        {"terms": [NuclearTerm.second_order_mass_shift({"436": Measured(1e11, 1e9)})]},
    ],
)
def test_what_is_added_lies_on_the_set_s_own_model(model):
    world = World.of(ideal(kingfit.load("yb-2024", **model)))
    for grown, _ in (
        with_isotope(world, NewIsotope(178)),
        with_isotope(world, NewIsotope(166, shift="2.3 GHz")),
        with_transition(world, NewTransition("369", "Yb+ 6s:6p1/2", "1 Hz")),
    ):
        line = kingfit.fit_line(grown.truth)
        assert line.dof > kingfit.fit_line(world.truth).dof
        assert line.chi2 < 1e-4
