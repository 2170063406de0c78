from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kingfit
from kingfit import ConvergenceError, InputError
from kingfit.engine import minimiser, subspace
from kingfit.engine.electronic import rescaled
from kingfit.engine.mass_scan import MassScan
from tests.exact import exact_chi2
from tests.mock import ISOTOPES, NUCLEAR, STAR, F, X, mock, sign_in_doubt, with_x


def only(data, **options):
    (point,) = kingfit.fit(data, **options).points
    return point


def nearly_aligned(data, part):
    """X as at high mass: along F, but for `part` of the second transition's."""
    return with_x(data, [[F["a"], F["b"] * (1 + part)]])


@pytest.mark.parametrize(
    "data",
    [
        mock("abc", seed=1, alpha=3e-11),
        mock("ac", error=0.03, seed=2),
        nearly_aligned(mock("ab", STAR[:3], seed=3), 1e-2),
        kingfit.load(mock("ab", seed=4, alpha=2e-10), x_error=0.1),
    ],
    ids=["three transitions", "centihertz", "not parabolic", "errors on X"],
)
def test_the_minimum_and_both_ends_against_50_digits(data):
    point = only(data)
    found = [exact_chi2(data, alpha) for alpha in (point.best, point.lower, point.upper)]
    assert found == pytest.approx(point.chi2 + np.array([0, 4, 4]), abs=1e-3)
    assert point.zero_sigmas**2 == pytest.approx(exact_chi2(data) - point.chi2, abs=1e-3)


def test_on_a_set_of_the_algebraic_size_it_is_the_formula():
    data = kingfit.load(mock("ab", STAR[:3], seed=5, alpha=1e-9), x_error=0.05)
    point, (estimate,) = only(data), kingfit.algebraic(data).points[0].subsets
    assert (point.best, point.error) == pytest.approx(
        (estimate.alpha, estimate.sigma), rel=1e-5, abs=0
    )
    assert (point.dof, point.p_value) == (0, 1)


@pytest.mark.parametrize("alpha", [1e-7, -3e-6])
def test_a_signal_of_thousands_of_sigma_is_found(alpha):
    point = only(mock("abc", alpha=alpha, error=1.0))
    assert point.best == pytest.approx(alpha, abs=1e-3 * point.error)
    assert point.verdict == "excludes_zero"


def test_a_narrow_minimum_far_from_the_linear_estimate_is_found():
    # The signal turns the slope at alpha = 0 by more than X differs from F.
    x = {"a": F["a"], "b": F["b"] * 1.0001}
    data = mock("ab", error=0.01, extra=lambda name, a: 0.3 * x[name] * a)
    point = only(with_x(data, [list(x.values())]))
    assert point.best == pytest.approx(0.3, abs=1e-2 * point.error)


def test_the_interval_spans_every_accepted_value_of_a_curve_with_two_minima():
    data = sign_in_doubt()
    point = only(data, masses=1)
    profile = MassScan(data, np.array([1.0])).profile(np.array([0]))
    alpha = np.linspace(-1.5, 1.5, 601) * point.abs_limit
    chi2 = profile(np.zeros(601, int), alpha).chi2
    accepted = alpha[chi2 <= point.chi2 + 4]
    assert point.disjoint
    assert chi2.min() > point.chi2 - 1e-6
    step = alpha[1] - alpha[0]
    assert (point.lower, point.upper) == pytest.approx((accepted[0], accepted[-1]), abs=step)


BLIND = {
    "X along F": nearly_aligned(mock(), 0),
    "X along F, with noise": nearly_aligned(mock(seed=6), 0),
    "X is zero": with_x(mock(seed=6), [[0, 0]]),
    "radii along the neutron number": mock(radii={a: 0.05 * a for a in ISOTOPES}),
    "the same, with noise": mock(radii={a: 0.05 * a + 3 / NUCLEAR[a] for a in ISOTOPES}, seed=7),
    "a spurion that the data do not need": replace(mock("abc", seed=8), spurions=1),
    "X too uncertain": kingfit.load(mock(seed=6), x_error=0.6),
}


@pytest.mark.parametrize("data", BLIND.values(), ids=BLIND)
def test_a_blind_direction_is_said_and_gives_no_number(data):
    bound = kingfit.fit(data)
    (point,) = bound.points
    assert (point.status, point.best, point.lower, point.upper) == ("no_limit", None, None, None)
    assert "blind direction" in str(bound)
    envelope = kingfit.algebraic(data, "gkp").points[0]
    assert (envelope.lower, envelope.upper) == (None, None)


def test_two_rays_are_no_limit_though_zero_is_rejected():
    data = kingfit.load(mock(alpha=1e-8), x_error=0.6)
    point = only(data)
    assert (point.status, point.verdict, point.abs_limit) == ("no_limit", "excludes_zero", None)
    assert exact_chi2(data, -1e-5) < point.chi2 + 4


def test_a_fit_that_does_not_converge_gives_no_number(monkeypatch):
    data = mock(seed=9)
    scan = MassScan(data, np.array([1.0]))
    monkeypatch.setattr(minimiser, "_PLAIN_STEPS", 1)
    monkeypatch.setattr(minimiser, "_PROJECTED_STEPS", 0)
    monkeypatch.setattr(subspace, "_MOST_STEPS", 0)
    monkeypatch.setattr("kingfit.methods.bound.fit.MassScan", lambda *_: scan)
    with pytest.raises(ConvergenceError, match="mock: the fit did not converge"):
        kingfit.fit(data)
    monkeypatch.setattr(minimiser, "_PLAIN_STEPS", 0)
    monkeypatch.setattr(subspace, "_CLOSE_ENOUGH", 0)
    with pytest.raises(ConvergenceError, match="King line did not converge"):
        kingfit.fit_line(data)


def test_a_joint_fit_is_the_weighted_mean_and_shows_the_tension():
    first, second = mock("ab", alpha=1e-10, error=3), mock("cd", alpha=-2e-12, error=300)
    bound = kingfit.fit([first, replace(second, name="other")])
    (joint,), (one, two) = bound.points, (part.points[0] for part in bound.parts)
    assert one == only(first)
    weights = np.array([one.error, two.error]) ** -2
    assert joint.best == pytest.approx(
        weights @ [one.best, two.best] / weights.sum(), abs=0.02 * joint.error
    )
    gap = abs(one.best - two.best) / np.hypot(one.error, two.error)
    assert joint.tension_sigmas == pytest.approx(gap, rel=0.01)
    assert joint.dof == one.dof + two.dof + 1
    assert "disagree" in str(bound)


def test_tables_on_different_grids_combine_where_they_overlap():
    first = with_x(mock("ab"), [[X["a"], X["b"]]] * 4, [1, 2, 4, 8])
    second = with_x(mock("cd"), [[X["c"], X["d"]]] * 4, [3, 4, 8 * (1 + 1e-13), 16])
    points = kingfit.fit([first, second]).points
    assert [point.mass_eV for point in points] == [3, 4, 8]
    assert points[0].upper == pytest.approx(points[1].upper, rel=1e-6, abs=0)
    with pytest.raises(InputError, match="outside the table of X, which runs from 1 eV to 8 eV"):
        kingfit.fit([first, second], 12)
    with pytest.raises(InputError, match="no mass in common"):
        kingfit.fit([mock(), second])


def test_sets_that_share_measurements_are_not_combined_silently():
    assert "counts twice" in str(kingfit.fit([mock("ab", seed=1), mock("ac", seed=1)]))
    assert not kingfit.fit([mock("ab", seed=1), mock("cd", seed=2)]).warnings


def test_a_transition_without_x_is_left_out_where_it_has_none():
    rows = [[X["a"], X["b"], X["c"]], [X["a"], X["b"], np.nan], [X["a"], np.nan, np.nan]]
    data = mock("abc", seed=10)
    bound = kingfit.fit(with_x(data, rows, [1, 2, 3]))
    assert [point.left_out for point in bound.points] == [(), ("c",), ("b", "c")]
    assert bound.at(2).upper == only(data.select(transitions="ab")).upper
    assert bound.at(3).status == "no_coefficients"
    assert "Transition c is left out from 2 eV to 3 eV, since it has no X there." in str(bound)


@pytest.mark.parametrize(("spin", "factor"), [(0, 0.0917012), (1, -0.0917012), (2, 0.0917012)])
def test_y_e_y_n(spin, factor):
    data = mock(seed=11)
    alpha, point = only(data), only(data, spin=spin)
    expected = sorted([factor * alpha.lower, factor * alpha.upper])
    assert [point.lower, point.upper] == pytest.approx(expected, rel=1e-6, abs=0)
    envelope, plain = (kingfit.algebraic(data, spin=s).points[0] for s in (spin, None))
    expected = sorted([factor * plain.lower, factor * plain.upper])
    assert [envelope.lower, envelope.upper] == pytest.approx(expected, rel=1e-6, abs=0)


def test_rescaling_meets_the_measured_slopes_whichever_is_the_reference():
    skew = np.array([1.02, 0.9, 1.05])
    true = np.array([[X[name] for name in "abc"], [F[name] for name in "abc"]])
    data = with_x(mock("abc"), true * skew, [1, 1e8], rescale=True)
    table = rescaled(data)
    common = table.values / true
    assert common == pytest.approx(np.full((2, 3), common[0, 0]), rel=1e-8)
    assert 1.02 < common[0, 0] < 1.05
    other = rescaled(data.with_reference("b")).select(table.transitions)
    assert other.values == pytest.approx(table.values, rel=1e-9)
    assert [point.status for point in kingfit.fit(data).points] == ["bounded", "no_limit"]
    assert kingfit.fit(kingfit.load(data, rescale=False)).at(1e8).status == "bounded"


@pytest.mark.parametrize("alpha", [-0.4, 0.4])
def test_rescaling_does_not_take_the_signal_for_part_of_the_slope(alpha):
    # At this mass X is within 1% of F, and the signal turns the King line by a tenth of that.
    x = {"a": F["a"], "b": 1.01 * F["b"]}
    data = mock("ab", error=0.01, extra=lambda name, a: 1e-2 * alpha * x[name] * a)
    table = [[x["a"], 0.9 * x["b"]], [F["a"], 0.9 * F["b"]]]
    data = with_x(data, table, [1e6, 1e8], rescale=True)
    assert only(data, masses=1e6).best == pytest.approx(1e-2 * alpha, rel=1e-4)
    for estimate in kingfit.algebraic(data, "kp", 1e6).points[0].subsets:
        assert estimate.alpha == pytest.approx(1e-2 * alpha, rel=1e-4)


@pytest.mark.parametrize(("spurions", "method"), [(0, "kp"), (1, "gkp")])
@pytest.mark.parametrize("x_error", [None, 0])
def test_a_rescaled_table_is_blind_at_its_highest_mass(spurions, method, x_error):
    data = kingfit.load("yb-2022", spurions=spurions, x_error=x_error)
    assert only(data, masses=1e8).status == "no_limit"
    assert kingfit.algebraic(data, method, 1e8, dim=3 + spurions).points[0].upper is None


def test_an_end_is_not_taken_from_the_lesser_of_two_valleys():
    data = kingfit.load(Path(__file__).parent / "samples" / "two_valleys.toml")
    # An independent scan from many starts puts the end here; the nearer valley ends at -6.84e-7.
    assert only(data).upper == pytest.approx(-6.2e-7, abs=0.1e-7)


def test_a_joint_fit_does_not_hide_the_poor_fit_of_one_set():
    bent = mock("ab", extra=lambda name, a: 55.0 * (name == "b" and a == 42))
    many = mock("cd", STAR * 6, error=1e5)
    bound = kingfit.fit([bent, replace(many, name="many")])
    (point,) = bound.points
    assert bound.parts[0].points[0].p_value < 0.0027 < point.p_value
    assert (point.verdict, point.basis) == ("poor_fit", "unexplained")
    assert point.quoted_magnitude >= bound.parts[0].points[0].quoted_magnitude > point.abs_limit
    assert "model of mock does not account for the bend of its King plot at 1 eV" in str(bound)
    assert "allows for an unexplained source, although none was declared" in str(bound)


def test_a_sparse_transition_without_x_does_not_stop_the_fit():
    data = kingfit.load("ca-2024")
    grown = data.extended([kingfit.Shift("new", 42, 40, 1e9, 1e3)])
    assert only(grown, masses=1).upper == only(data, masses=1).upper


def test_a_fit_that_would_run_for_hours_is_refused():
    shifts = [kingfit.Shift(str(n), a, 100, 1e6 * a, 1) for n in range(30) for a in range(101, 139)]
    data = kingfit.Dataset.from_shifts("Sn", shifts)
    with pytest.raises(InputError, match=r"operations.*past the limit"):
        kingfit.fit(with_x(data, np.ones((20_000, 30)), np.arange(1.0, 20_001)))


def test_rescaling_refuses_what_it_cannot_mend():
    with pytest.raises(InputError, match="reaches 10 MeV"):
        kingfit.fit(kingfit.load(mock(), rescale=True))
    with pytest.raises(InputError, match="multiply X of 'b' by -1"):
        kingfit.fit(with_x(mock(), [[F["a"], -F["b"]]], [1e8], rescale=True))


def test_calibrated_critical_values_are_wilks_in_a_regular_fit():
    data = mock("ab", seed=12)
    plain, point = only(data), only(data, calibration_toys=4000, seed=1)
    # The 95.45% quantile of 4000 toys has a standard error of 0.12.
    assert (point.critical_lower, point.critical_upper) == pytest.approx((4, 4), abs=0.4)
    stretch = (point.upper - point.best) / (plain.upper - plain.best)
    assert stretch == pytest.approx(np.sqrt(point.critical_upper / 4), rel=1e-3)
    with pytest.raises(InputError, match="at least 440 toys"):
        only(data, calibration_toys=100)


@pytest.mark.parametrize(
    "options", [{"sigmas": 0}, {"sigmas": np.nan}, {"spin": 3}, {"masses": []}]
)
def test_impossible_settings_are_refused(options):
    with pytest.raises(InputError):
        kingfit.fit(mock(), **options)
