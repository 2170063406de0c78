"""What may be quoted: unexplained sources, sets in tension, and X against the slopes."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import kingfit
from kingfit import InputError, planning
from kingfit.analysis.specification import GLOBAL_ANALYSIS, read_analysis
from tests import batches
from tests.mock import STAR, F, X, mock, with_x
from tests.world import World


def only(data, *masses, **options):
    (point,) = kingfit.fit(data, *masses, **options).points
    return point


def declared(data):
    return replace(data, unexplained=True)


def bent(names="ab", size=1e-9, seed=0, error=1.0, **options):
    """A mock with a source that has the boson's weights."""
    values = dict(zip(range(39, 51), np.random.default_rng(seed).normal(size=12), strict=True))
    return mock(names, extra=lambda name, a: size * X[name] * values[a], error=error, **options)


@pytest.mark.parametrize(("name", "size"), [("ca-2024", 5e-10), ("yb-2024", 1e-10)])
def test_where_the_source_dominates_the_limit_is_c_times_the_residual(name, size):
    world = World(kingfit.load(name, unexplained=True, x_error=0), 1)
    for seed in range(4):
        values = np.random.default_rng(seed).normal(size=5) * size
        source = World(world.data, 1)
        source.frequencies = source.frequencies + np.outer(world.x, values)
        point = only(source.draw(0.0, 1, np.random.default_rng(seed)).dataset(0), 1)
        residual = np.linalg.norm(values @ world.free) / np.linalg.norm(world.boson)
        assert point.basis == "unexplained"
        assert point.quoted_upper == pytest.approx(2.84 * residual, rel=0.25, abs=0)


def test_a_spurion_beside_a_source_can_hide_any_boson_so_there_is_no_limit():
    data = kingfit.load("yb-2024", spurions=1, unexplained=True, x_error=0)
    plain, alpha, count = World(data, 1), 1e-6, len(data.isotopes)
    # Refitted at a vast coupling, the spurion cancels the boson's GHz to within the bend's kHz.
    # A source can supply the rest, so the same data arise with and without the boson.
    hidden = plain.refitted(alpha).draw(alpha, 1, np.random.default_rng(0)).dataset(0)
    assert np.ptp(hidden.values - plain.draw(0.0, 1, np.random.default_rng(0)).shifts[0]) < 1e5
    assert alpha * np.abs(plain.x).max() * count > 1e9
    bound = kingfit.fit([data, "ca-global"], [1, 1e3, 1e5])
    ytterbium, calcium = bound.parts
    assert all(point.quoted == (None, None) for point in ytterbium.points)
    assert [p.quoted for p in bound.points] == [p.quoted for p in calcium.points]
    assert ytterbium.p_value(1e-3, 1) == 1
    assert "the spurion could cancel a boson of any size" in str(bound)


def test_on_a_set_of_the_algebraic_size_the_residual_is_the_formula_s_value():
    data = declared(bent(size=1e-11, pairs=STAR[:3], error=1e-4))
    exact = data.masses.with_nuclear(data.isotopes, data.masses.nuclear(data.isotopes)[0], [0] * 4)
    data = replace(data, masses=exact)
    (estimate,) = kingfit.algebraic(data).points[0].subsets
    assert only(data).quoted_upper == pytest.approx(10.64 * abs(estimate.alpha), rel=1e-3)
    assert only(data, sigmas=3).quoted_upper == pytest.approx(179.3 * abs(estimate.alpha), rel=1e-2)


def test_an_accidental_cancellation_leaves_a_limit_no_tighter_than_the_noise():
    plain, careful = only(mock("ab")), only(declared(mock("ab")))
    # The residual counts as one standard error, and the interval's end is two.
    assert 2.84 / 2 < careful.quoted_upper / plain.upper < 3.2 / 2
    assert (careful.lower, careful.upper) == (plain.lower, plain.upper)
    assert (plain.basis, plain.quoted) == ("interval", (plain.lower, plain.upper))


def test_the_limit_does_not_depend_on_the_reference_transition_or_the_order_of_rows():
    data = kingfit.load("yb-2024", unexplained=True)
    other = replace(data.with_reference("578"), shifts=data.shifts[::-1])
    assert only(other, 1e5).quoted == pytest.approx(only(data, 1e5).quoted, rel=1e-4, abs=0)


def test_a_set_with_a_missing_cell_uses_its_best_complete_block():
    data = declared(bent("abc"))
    holed = data.where(lambda shift: (shift.transition, shift.isotope) != ("c", 46))
    blocks = [data.select(transitions="ab"), data.select(isotopes=[40, 42, 44, 48])]
    limits = [only(block).quoted_upper for block in blocks]
    assert min(abs(only(holed).quoted_upper / limit - 1) for limit in limits) < 1e-3


def test_a_verdict_other_than_ok_is_quoted_as_if_declared():
    data = bent()
    assert only(data).verdict != "ok"
    assert only(data).quoted == only(declared(data)).quoted


@pytest.mark.parametrize("size", [2e-10, 2.9])
def test_sets_in_tension_never_give_a_limit_tighter_than_both(size):
    size *= only(mock("ab", error=0.3)).error if size > 1 else 1
    sets = [replace(mock("ab", alpha=s, error=0.3), name=str(s)) for s in (size, -size)]
    bound = kingfit.fit(sets)
    (joint,) = bound.points
    assert joint.abs_limit < size / 2
    assert joint.quoted_magnitude >= min(part.points[0].quoted_magnitude for part in bound.parts)
    assert "disagree" in str(bound)


@pytest.mark.parametrize("pairs", [STAR, STAR[:3]], ids=["d=2", "d=1"])
def test_a_set_whose_source_is_far_too_large_costs_a_complete_set_nothing(pairs):
    other = replace(declared(bent("cd", 1e-7, pairs=pairs)), name="other", element=None)
    bound = kingfit.fit([mock("ab", seed=1), other])
    own, joint = bound.parts[0].points[0], bound.points[0]
    assert (own.basis, joint.basis) == ("interval", "unexplained")
    assert joint.quoted_upper == pytest.approx(own.quoted_magnitude, rel=0.01, abs=0)


def test_two_sets_of_one_element_share_a_source():
    bound = kingfit.fit(["ca-2024", "ca-2025-subtracted"], 1)
    calcium = bound.parts[0].points[0]
    assert (calcium.verdict, calcium.basis) == ("ok", "unexplained")
    assert calcium.quoted == only(kingfit.load("ca-2024", unexplained=True), 1).quoted
    assert "merge them into one data set" in str(bound)
    tightest = min(part.points[0].quoted_upper for part in bound.parts)
    assert tightest <= bound.points[0].quoted_upper < 1.5 * tightest


def test_a_set_with_no_element_is_warned_that_it_may_share_its_source():
    unnamed = replace(mock("cd", seed=1), name="folder", element=None)
    (warning,) = kingfit.fit([declared(mock("ab")), unnamed]).warnings
    assert "folder states no element, and has mass numbers in common with mock" in warning
    assert not kingfit.fit([mock("ab"), unnamed]).warnings


@pytest.mark.parametrize("spin", [None, 1])
@pytest.mark.parametrize("sigmas", [1, 2, 5])
@pytest.mark.parametrize("sources", [["ca-2024"], ["ca-global"], ["ca-global", "yb-2024"]], ids=str)
def test_the_p_value_is_the_level_at_the_ends_of_the_quoted_limit(sources, sigmas, spin):
    sets = [kingfit.load(source, x_error=0 if sigmas == 5 else None) for source in sources]
    bound, level = kingfit.fit(sets, 1e3, sigmas=sigmas, spin=spin), 2 * stats.norm.sf(sigmas)
    lower, upper = bound.at(1e3).quoted
    if sigmas == 5 and upper is None:
        assert bound.p_value(1.0, "1 keV") > level
        return
    assert bound.p_value([lower, upper], "1 keV") == pytest.approx([level] * 2, rel=1e-3)
    assert bound.p_value((lower + upper) / 2, 1e3) > 0.5 > level > bound.p_value(2 * upper, 1e3)


def test_without_a_source_the_p_value_is_that_of_delta_chi2():
    bound = kingfit.fit(mock("ab", alpha=6e-11, seed=3))
    (point,) = bound.points
    assert point.basis == "interval"
    assert bound.p_value(0, 1) == pytest.approx(2 * stats.norm.sf(point.zero_sigmas), rel=1e-3)
    assert pickle.loads(pickle.dumps(bound)).p_value(0, 1) == bound.p_value(0, 1)
    for wrong in (np.nan, 1e300, "large", 1j):
        with pytest.raises(InputError, match="must be finite"):
            bound.p_value(wrong, 1)


@pytest.mark.parametrize(
    ("row", "verdicts"), [(4, {"ok", "poor_fit"}), (None, {"ok", "excludes_zero"})]
)
def test_a_declared_limit_is_continuous_as_the_data_cross_a_verdict_s_boundary(row, verdicts):
    data, other = declared(mock("ab")), replace(declared(bent("cd", 3e-10)), name="B", element=None)
    push = np.eye(8)[row] if row else (mock("ab", alpha=1e-11).values - data.values)
    steps = np.linspace(25, 65, 21) if row else np.linspace(3, 25, 23)
    fits = [kingfit.fit([data.with_values(data.values + step * push), other]) for step in steps]
    assert {fit.parts[0].points[0].verdict for fit in fits} >= verdicts
    limits = np.array([fit.points[0].quoted_upper for fit in fits])
    # At most, a limit grows in proportion to the residual that is put in.
    assert np.all(np.abs(np.diff(np.log(limits))) < 1.2 * np.diff(np.log(steps)))


def test_a_batch_of_toys_gives_what_each_fit_gives():
    worlds = [
        World(kingfit.load("ca-2024", transitions=["729", "DD", "397"]), 1e5),
        World(kingfit.load("yb-2024", unexplained=True), 1e5),
    ]
    random = np.random.default_rng(4)
    drawn = [w.draw(2e-9, 3, random, 2e-9 * w.data.unexplained) for w in worlds]
    limits = batches.quoted(drawn, 1e5)
    for toy in range(3):
        point = only([toys.dataset(toy) for toys in drawn], 1e5)
        assert point.quoted == pytest.approx(
            (limits.lower[toy], limits.upper[toy]), rel=1e-2, abs=0
        )


def test_the_quoted_limit_covers_where_the_no_cancellation_value_does_not(cli):
    world = World(kingfit.load("yb-2024", unexplained=True, x_error=0), 1)
    limits = batches.quoted([world.draw(1e-10, 2000, np.random.default_rng(5), 1e-10)], 1)
    assert 0.94 < batches.covered(limits, 1e-10).mean() < 0.975
    assert np.mean(limits.upper / 2.84 >= 1e-10) < 0.7
    flags = ("--alpha", "1e-8", "--toys", 1000, "--x-error", 0, "--workers", 1, "--json")
    study = cli("coverage", "ca-2024", "--unexplained", *flags).json
    assert 0.93 < study["fraction"] < 0.98
    assert "worst case" in study["source"]
    assert (
        cli("coverage", "ca-2024", "--unexplained", "--source-size", 0, *flags).json["fraction"]
        == 1
    )


def test_a_forecast_draws_the_source_anew_for_each_toy(cli):
    data = kingfit.load("Ca24min", x_error=0)
    made = planning.mock(data, precision=0.1, mass_precision=1e-12, unexplained=(1e-9, 1))
    assert made.dataset.unexplained
    forecast = planning.forecast(made, 1, toys=1000)
    (spread,) = forecast.spreads
    # One nuclear direction: the residual is |z| times the size.
    expected = 10.64 * 1e-9 * stats.halfnorm.ppf([0.1587, 0.5, 0.8413])
    assert spread.upper == pytest.approx(expected, rel=0.2)
    assert forecast.at(1).quoted_upper == pytest.approx(expected[1], rel=0.05)
    flags = ("--source-size", "3e-8", "--signal-mass", 1, "--json")
    assert "unexplained source" in " ".join(cli("plan", "mock", "Ca24min", *flags).json["notes"])


def test_where_the_visible_x_fades_the_quoted_interval_is_wider_than_the_profile_s():
    bound = kingfit.fit("ca-2024", [1, 3e7])
    light, heavy = bound.points
    assert light.quoted == (light.lower, light.upper)
    assert heavy.quoted_upper - heavy.quoted_lower > 1.02 * (heavy.upper - heavy.lower)


@pytest.mark.parametrize("mass", ["1 MeV", "10 MeV"])
def test_x_as_written_is_not_quoted_where_it_misses_the_slopes(mass):
    bound = kingfit.fit(kingfit.load("ca-2024", rescale=False), [1, mass])
    light, heavy = bound.points
    assert (light.x_mismatch, heavy.x_mismatch) == (False, True)
    assert heavy.quoted == pytest.approx(only("ca-2024", mass).quoted, rel=1e-6)
    assert heavy.quoted_upper > 4 * heavy.upper
    assert "does not agree with the measured slopes" in str(bound)


def test_a_folder_s_own_x_is_corrected_too(folder):
    point = only(folder("Ca_WT_Aarhus_2024"), "10 MeV")
    assert point.quoted_upper / point.upper == pytest.approx(4, rel=0.1)


def test_a_table_too_short_to_correct_gives_no_limit_where_that_matters():
    rows = [[X["a"], X["b"]], [F["a"], 1.1 * F["b"]]]
    bound = kingfit.fit(with_x(mock(), rows, [1, 1e6]))
    light, heavy = bound.points
    assert light.quoted == (light.lower, light.upper)
    assert (heavy.status, heavy.quoted, heavy.x_mismatch) == ("bounded", (None, None), True)
    assert "must reach 10 MeV" in str(bound)
    with pytest.raises(InputError, match="correcting X needs a table that reaches 10 MeV"):
        kingfit.fit(with_x(mock(), rows, [1, 1e6], rescale="additive"))


def test_the_correction_leaves_light_masses_alone():
    corrected, written = (only(kingfit.load("ca-2024", rescale=r), 1) for r in (None, False))
    assert corrected.quoted == pytest.approx(written.quoted, rel=1e-6, abs=0)
    assert only(kingfit.load("ca-2024", rescale=True), 1).upper > 1.1 * written.upper


@pytest.mark.parametrize("mass", [1, 1e4, 1e5, 1e6])
def test_shifts_that_close_still_do_with_a_strong_signal(mass):
    levels = {"729": "Ca+ 4s:3d5/2", "732": "Ca+ 4s:3d3/2", "DD": "Ca+ 3d3/2:3d5/2"}
    data = mock("ab")
    upper, fine = data.values[:4], data.values[4:]
    rows = {"729": upper, "732": upper - fine, "DD": fine}
    shifts = [
        kingfit.Shift(n, *pair, v, 5.0) for n in rows for pair, v in zip(STAR, rows[n], strict=True)
    ]
    data = kingfit.load(kingfit.Dataset.from_shifts("Ca", shifts), levels=levels, x_error=0)
    alpha = 30 * only(data, mass).error
    strong = kingfit.inject(data, alpha, mass)
    assert pytest.approx(0, abs=1e-3) == np.reshape(strong.values, (3, 4)).T @ [1, -1, -1]
    point = only(strong, mass)
    assert (point.chi2, point.best / alpha) == pytest.approx((0, 1), abs=1e-4)


def test_wrong_levels_are_refused_but_a_slope_that_is_poorly_known_is_not():
    rows = [[X["a"], X["b"]], [F["a"], -F["b"]]]
    with pytest.raises(InputError, match="correcting would multiply X of 'b' by -1"):
        kingfit.fit(with_x(mock(), rows, [1, 1e8], rescale="additive"))
    assert kingfit.fit(with_x(mock(error=1e6), rows, [1, 1e8], rescale="additive")).points


def test_the_common_scale_of_x_is_log_normal():
    data = mock("ab", alpha=1e-7, error=0.1)
    table = data.coefficients
    data = replace(data, coefficients=replace(table, error_modes=0.3 * table.values[..., None]))
    for sigmas in (2, 5):
        point = only(data, sigmas=sigmas)
        expected = 1e-7 * np.exp([-0.3 * sigmas, 0.3 * sigmas])
        assert (point.lower, point.upper) == pytest.approx(expected, rel=1e-3)


def test_the_carrier_is_the_combination_that_the_slope_leaves():
    bound = kingfit.fit(kingfit.load(mock("ab"), x_error=0.1))
    ((carrier,),) = (point.carriers for point in bound.points)
    slope = F["b"] / F["a"]
    assert dict(carrier.weights) == pytest.approx({"a": -slope, "b": 1})
    assert carrier.value == pytest.approx(X["b"] - slope * X["a"])
    assert carrier.error == pytest.approx(0.1 * np.hypot(X["b"], slope * X["a"]))
    assert "X(b) + 0.00147 X(a)" in str(bound)


@pytest.mark.parametrize("unexplained", [False, True])
@pytest.mark.parametrize(("significance", "marginal"), [(2.1, True), (4, False)])
def test_a_limit_is_marginal_where_chi2_levels_off_just_above(significance, marginal, unexplained):
    data = replace(mock("ab"), unexplained=unexplained)
    visible = X["b"] - F["b"] / F["a"] * X["a"]
    data = with_x(data, [[X["a"], X["b"]]], error_modes=[[[0], [visible / significance]]])
    bound = kingfit.fit(data)
    assert bound.points[0].quoted_upper is not None
    assert (bound.points[0].marginal, "marginal" in str(bound)) == (marginal, marginal)


def test_a_better_x_is_a_step():
    steps = planning.next_steps(kingfit.load(mock("ab"), x_error=0.4), 1, isotopes=[]).steps
    (step,) = (step for step in steps if step.kind == "x")
    relative = (
        0.4 * np.hypot(X["b"], F["b"] / F["a"] * X["a"]) / (X["b"] - F["b"] / F["a"] * X["a"])
    )
    assert relative > 0.5
    assert (step.label, step.gain) == ("a better X", None)
    assert step.expected == pytest.approx(only(mock("ab")).upper, rel=0.02, abs=0)


@pytest.mark.parametrize("per_decade", [4, pytest.param(200, marks=pytest.mark.slow)])
def test_the_global_limit_is_smooth_and_hardly_weaker_than_its_best_part(per_decade):
    masses = np.geomspace(1, 3e6, round(per_decade * np.log10(3e6)) + 1)
    bound = kingfit.fit(read_analysis(GLOBAL_ANALYSIS).datasets, masses)
    joint, *parts = (
        np.array([point.quoted_magnitude or np.inf for point in fit.points])
        for fit in (bound, *bound.parts)
    )
    steps, cost = np.diff(np.log(joint)), joint / np.min(parts, axis=0)
    print(
        f"\nsteps from {steps.min():.4f} to {steps.max():.4f}; at most {cost.max():.3f} of the best"
    )
    assert steps.max() < np.log(1.05) * 200 / per_decade
    # A notch would be a fall from the highest limit so far.
    assert np.all(joint > 0.95 * np.maximum.accumulate(joint))
    assert cost.max() < 1.1


def test_a_weak_third_set_does_not_hide_the_tension_of_two():
    error = only(mock("ab", error=0.3)).error
    sets = [replace(mock("ab", alpha=s * error, error=0.3), name=str(s)) for s in (2.3, -2.3)]
    point = only([*sets, mock("ac", error=1e5)])
    assert point.tension_sigmas < 3
    assert (point.basis, point.quoted_magnitude > 4.3 * error) == ("tension", True)


@pytest.mark.parametrize("last", [np.nan, 0.0])
@pytest.mark.parametrize("columns", [1, slice(None)])
def test_a_gap_in_the_last_row_of_x_does_not_hide_a_mismatch(last, columns):
    data = kingfit.load("ca-2024", rescale=False, x_error=0)
    values = data.coefficients.values.copy()
    values[-1, columns] = last
    holed = replace(data, coefficients=replace(data.coefficients, values=values))
    assert only(holed, 1e6).quoted == pytest.approx(only(data, 1e6).quoted, rel=0.01)


def test_a_mismatch_is_found_where_the_slopes_are_loose():
    data = kingfit.load("ca-2024", transitions=["397", "866"], rescale=False, x_error=0)
    masses = np.geomspace(1e4, 1e6, 9)
    written, corrected = (
        kingfit.fit(kingfit.load(data, rescale=r), masses) for r in (False, "additive")
    )
    for given, right in zip(written.points, corrected.points, strict=True):
        assert 1.21 * (given.quoted_magnitude or np.inf) >= (right.quoted_magnitude or np.inf)


def test_a_source_of_a_million_sigma_gives_a_fit_and_a_limit():
    world = World(kingfit.load("ca-2025", unexplained=True), 1e3)
    toys = world.draw(1e-8, 10, np.random.default_rng(6), source=1e-8)
    for toy in range(10):
        point = only(toys.dataset(toy), 1e3)
        assert point.quoted_magnitude < 2e-7
        assert point.chi2 > 1e6
