"""Any equivalent choice of transitions gives the same limit."""

from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit import Measured, NuclearTerm, Shift, planning
from kingfit.checks import check
from kingfit.engine.level_loops import close_loops, with_loops_closed
from kingfit.formats.dataset_toml import dataset_toml_text

MASSES = [1, 1e4, 1e5, 1e6]


def measured(*transitions, **options):
    """The catalogue's precise measurements, with nothing derived."""
    data = kingfit.load("ca-all", transitions=transitions, **options)
    return data.where(
        lambda shift: (
            shift.source.startswith(("Wilzewski", "Chang"))
            or (shift.transition == "DD" and shift.source.startswith("Solaro"))
        )
    )


def numbers(data):
    points = kingfit.fit(data, MASSES).points
    return np.array([(*p.quoted, p.lower, p.upper, p.chi2, p.dof) for p in points], dtype=float)


def assert_same_fit(first, second):
    np.testing.assert_allclose(numbers(first), numbers(second), rtol=1e-4)


def test_732_nm_gives_what_the_same_data_typed_as_dd_give():
    typed_as_dd = kingfit.load("ca-global")
    direct = replace(measured("729", "570", "732", "DD"), unexplained=True)
    assert_same_fit(replace(typed_as_dd, terms=()), direct)
    assert "732 are taken as sums" in kingfit.fit(direct, 1).model
    assert np.isfinite(numbers(direct)[:, :2]).all()


@pytest.mark.parametrize("unexplained", [False, True])
def test_a_line_with_one_pair_fills_the_gap_of_another(unexplained):
    whole = measured("729", "732", "DD", unexplained=unexplained)
    whole = whole.where(lambda shift: shift.transition != "DD" or shift.isotope == 46)
    rows = {(s.transition, s.isotope): row for row, s in enumerate(whole.shifts)}
    mixing, shifts = np.eye(len(whole.shifts)), list(whole.shifts)
    for isotope in (42, 44, 48):
        row = rows["732", isotope]
        mixing[row] = mixing[rows["729", isotope]] - mixing[row]
        shifts[row] = Shift("DD", isotope, 40, 0.0, 1.0)
    by_hand = replace(whole.select(transitions=["729", "DD"]), shifts=tuple(shifts))
    by_hand = by_hand.with_covariance(mixing @ whole.covariance @ mixing.T)
    assert_same_fit(whole, by_hand.with_values(mixing @ whole.values))


def test_a_line_with_one_pair_can_be_run_and_planned_too(tmp_path):
    data = measured("729", "732", "DD", unexplained=True)
    data = data.where(lambda shift: shift.transition != "DD" or shift.isotope == 46)
    limit = kingfit.fit(data, 1).at(1).quoted_upper
    (tmp_path / "data.toml").write_text(dataset_toml_text(data))
    analysis = tmp_path / "analysis.toml"
    analysis.write_text(
        'format = "kingfit-analysis"\nversion = 2\nmasses = ["1 eV"]\n'
        '[[data]]\nsource = "data.toml"\n'
    )
    found = [
        kingfit.run(analysis).bound.at(1).quoted_upper,
        planning.next_steps(data, 1, transitions=[], isotopes=[]).expected,
        planning.sensitivity(data, 1).choices[0].expected[0],
    ]
    assert found == pytest.approx([limit] * 3, rel=0.02, abs=0)


def test_the_direction_of_pairs_and_the_spelling_of_levels_do_not_matter():
    data = measured("729", "732", "DD")
    turned = tuple(
        Shift("732", s.reference, s.isotope, -s.value, s.error) if s.transition == "732" else s
        for s in data.shifts
    )
    levels = {"732": "Ca II 4s1/2 : 3d3/2"}
    assert_same_fit(data, kingfit.load(replace(data, shifts=turned), levels=levels))


def test_a_loop_that_does_not_close_spoils_the_fit():
    data = kingfit.load("ca-2024")
    # A King line of its own would take up this error of 866 nm's mass shift without a trace.
    masses = dict(zip(data.isotopes, data.masses.nuclear(data.isotopes)[0], strict=True))
    error = [1e9 * (1 / masses[s.isotope] - 1 / masses[40]) for s in data.shifts]
    spoilt = data.with_values(
        data.values + np.where([s.transition == "866" for s in data.shifts], error, 0)
    )
    assert kingfit.fit_line(spoilt).chi2 == pytest.approx(kingfit.fit_line(data).chi2, rel=1e-3)
    assert [kingfit.fit(d, 1).points[0].verdict for d in (data, spoilt)] == ["ok", "poor_fit"]


@pytest.mark.parametrize(
    ("coefficients", "warned"),
    [
        ({"729": 1.0, "732": 1.2, "DD": -0.19}, False),
        ({"729": 1.0, "DD": -0.2}, False),
        ({"729": 1.0, "732": 1.2, "DD": 0.2}, True),
        ({"729": 1.0}, True),
    ],
)
def test_a_term_that_does_not_add_up_round_a_loop_gets_a_warning(coefficients, warned):
    known = {name: Measured(1e9 * value, 1e7) for name, value in coefficients.items()}
    term = NuclearTerm.second_order_mass_shift(known)
    bound = kingfit.fit(replace(measured("729", "732", "DD"), terms=(term,)), 1)
    assert any("is not the sum of theirs" in warning for warning in bound.warnings) == warned


def test_transitions_that_close_no_loop_or_lack_the_pairs_stay_as_they_are():
    assert with_loops_closed(kingfit.load("yb-2024")) == kingfit.load("yb-2024")
    apart = {"729": (42, 44), "732": (48,), "DD": (46,)}
    data = measured(*apart).where(lambda shift: shift.isotope in apart[shift.transition])
    assert with_loops_closed(data) == data


def test_a_difference_does_not_count_its_far_more_precise_part_twice():
    typed = replace(kingfit.load("ca-global"), correlation=None)
    assert not check(typed).findings
    with_knollmann = replace(kingfit.load("ca-2024"), correlation=None)
    assert "counted_twice" in {finding.kind for finding in check(with_knollmann).findings}


def test_the_mixing_turns_any_given_shifts_into_the_fitted_ones():
    data = kingfit.load("ca-all")
    closed = close_loops(data)
    assert len(data.names) - len(closed.dataset.names) > 2
    other = data.with_values(np.random.default_rng(0).normal(size=len(data.shifts)))
    assert closed.mixing @ other.values == pytest.approx(with_loops_closed(other).values)
    expected = closed.mixing @ data.covariance @ closed.mixing.T
    assert np.sqrt(np.diag(expected)) == pytest.approx(closed.dataset.errors)
