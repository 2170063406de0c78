"""The fit of radii against the truth, an independent minimiser, toys, and its invariances."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import kingfit
from kingfit import InputError, KingfitWarning, KnownRadius, Measured, NuclearTerm, Shift
from kingfit.methods.radii.fit import fit_likelihood
from tests.methods.radii.chain import (
    RADII,
    STAR,
    TOO_GOOD,
    F,
    K,
    chain,
    given,
    known,
    mu,
    true_shift,
)
from tests.mock import transformed

TRUE = [RADII[a] for a, _ in STAR]


def values(fit):
    return np.array([radius.value for radius in fit.radii])


def without(data, name, isotope):
    return data.where(lambda shift: (shift.transition, shift.isotope) != (name, isotope))


def directly(data, starts):
    """chi2, and the radii, F and K with their errors, from SciPy on nu = K mu + F dr2."""
    names, isotopes = data.names, [a for a, _ in STAR]
    noise = np.linalg.cholesky(data.covariance)

    def residuals(parameters):
        own, field, mass = np.split(parameters, [len(isotopes), len(isotopes) + len(names)])
        radii = dict(zip(isotopes, own, strict=True))
        field, mass = (dict(zip(names, each, strict=True)) for each in (1e9 * field, 1e12 * mass))
        model = [
            mass[s.transition] * mu(*s.pair) + field[s.transition] * radii[s.isotope]
            for s in data.shifts
        ]
        pulls = [*np.linalg.solve(noise, data.values - model)]
        pulls += [(radii[r.isotope] - r.value) / r.error for r in data.known_radii]
        for t in (t for t in data.transitions if t.field_shift):
            x = (field[t.name] - t.field_shift.value) / t.field_shift.error
            y = (mass[t.name] - t.mass_shift.value) / t.mass_shift.error
            pulls += [x, (y - t.factor_correlation * x) / np.sqrt(1 - t.factor_correlation**2)]
        return pulls

    truth = np.concatenate([TRUE, [F[n] / 1e9 for n in names], [K[n] / 1e12 for n in names]])
    fits = (least_squares(residuals, truth * start, method="lm", max_nfev=3000) for start in starts)
    best = min(fits, key=lambda fit: fit.cost)
    return 2 * best.cost, best.x, np.linalg.norm(np.linalg.pinv(best.jac), axis=1)


def everything(seed=1):
    data = given(chain("abc", syst=6e5, seed=seed), "a", off=(2e8, -5e10), rho=0.9)
    return known(given(without(data, "b", 108), "c", off=(-1e8, 5e10)), off=(0.004, -0.003, 0))


def test_every_input_counts_as_it_does_for_an_independent_minimiser():
    data = kingfit.load(everything(), common_syst="transition")
    chi2, best, errors = directly(data, [1])
    fit = kingfit.radii(data)
    found = [(r.value, r.error) for r in fit.radii]
    found += [(f.F_MHz_per_fm2 / 1e3, f.F_error / 1e3) for f in fit.factors]
    found += [(f.K_GHz_u / 1e3, f.K_error / 1e3) for f in fit.factors]
    assert (fit.chi2, fit.dof) == (pytest.approx(chi2, abs=1e-3), 17 + 3 + 4 - 12)
    assert (np.array(found)[:, 0] - best) / errors == pytest.approx(0, abs=2e-3)
    assert np.array(found)[:, 1] == pytest.approx(errors, rel=1e-3)
    for radius, variance in zip(fit.radii, np.diag(fit.covariance), strict=True):
        parts = radius.stat**2 + radius.syst**2 + radius.atomic**2
        assert [parts, variance] == pytest.approx([radius.error**2] * 2)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 100))]
)
def test_no_start_finds_a_lower_minimum_where_errors_rival_the_spread(seed):
    random = np.random.default_rng(seed)
    data = chain("ab", error=10 ** random.uniform(7.3, 8.5), seed=seed)
    data = known(data, off=random.normal(0, 0.05, 3), error=0.05) if seed % 2 else given(data, "b")
    starts = 1 + random.normal(0, 2, (6, 10))
    assert fit_likelihood(data).chi2 < directly(data, starts)[0] + 1e-3


@pytest.mark.parametrize("inputs", [known, lambda data: given(given(data, "b"), "c")])
@pytest.mark.filterwarnings(TOO_GOOD)
def test_shifts_known_to_centihertz_keep_their_precision(inputs):
    data = chain("abc", error=0.03, seed=2)
    fit = kingfit.radii(inputs(data))
    assert fit.chi2 == pytest.approx(kingfit.fit_line(data).chi2, abs=1e-3)
    assert values(fit) == pytest.approx(TRUE, abs=1e-6)


def test_one_shift_gives_one_radius_by_the_formula():
    data = given(chain("a", [(106, 114)], syst=6e5), "a", rho=0.5)
    (radius,) = kingfit.radii(data).radii
    from_f, from_k = 3e8 * RADII[106], 1e11 * mu(106, 114)
    atomic = np.sqrt(from_f**2 + from_k**2 + from_f * from_k)
    expected = RADII[106], *(np.array([8e5, 6e5, atomic]) / -F["a"])
    assert (radius.value, radius.stat, radius.syst, radius.atomic) == pytest.approx(expected, 1e-4)


def test_exact_factors_add_no_error():
    fit = kingfit.radii(given(chain(), "b", errors=(0, 0)))
    assert max(radius.atomic for radius in fit.radii) == 0
    assert astuple(fit.factors[1])[2::2][:2] == (0, 0)


def test_factors_are_transferred_and_missing_shifts_predicted():
    data = without(given(chain(), "a"), "b", 108)
    fit = kingfit.radii(data)
    assert (fit.factors[1].F_MHz_per_fm2, fit.factors[1].K_GHz_u) == pytest.approx((1200, 80))
    (predicted,) = fit.predicted
    assert astuple(predicted)[:4] == ("b", "108", "114", pytest.approx(true_shift("b", 108, 114)))
    # The King line alone predicts it, so the errors of F and K drop out.
    bare = kingfit.radii(without(chain(), "b", 108))
    assert bare.predicted[0].error_Hz == pytest.approx(predicted.error_Hz)


def test_a_subtracted_term_is_put_back_into_a_prediction():
    shape = {a: float(a == 108) for a in RADII}
    term = NuclearTerm.prediction("bump", shape, {"b": Measured(7e6, 2e6)})
    data = without(chain(), "b", 108)
    (plain,), (bumped,) = (kingfit.radii(data, terms=t).predicted for t in ([], [term]))
    assert bumped.shift_Hz - plain.shift_Hz == pytest.approx(7e6)
    assert bumped.error_Hz == pytest.approx(np.hypot(plain.error_Hz, 2e6))


def test_a_known_radius_predicts_the_shifts_of_an_isotope_that_has_none():
    data = known(chain(pairs=[pair for pair in STAR if pair[0] != 116]))
    found = [(p.transition, p.isotope, p.shift_Hz) for p in kingfit.radii(data).predicted]
    assert found == [(name, "116", pytest.approx(true_shift(name, 116, 114))) for name in "ab"]


def test_f_alone_needs_one_known_radius_and_gives_isomer_shifts_without():
    data = chain("a").extended([Shift("a", "111m", 111, F["a"] * 0.02, 1e6)])
    fit = kingfit.radii(data, field_shift={"a": -6100})
    assert [astuple(r)[:3] for r in fit.radii] == [("111m", "111", pytest.approx(0.02))]
    assert "do not determine the radius of 106, 108" in fit.notes[0]
    fit = kingfit.radii(data, field_shift={"a": -6100}, known_radii={"106-114": "-0.700(4)"})
    assert fit.factors[0].K_GHz_u == pytest.approx(-1900)
    with pytest.raises(InputError, match="charge radii need the field shift constant F"):
        kingfit.radii(data)


def test_a_network_in_two_pieces_has_a_reference_in_each():
    fit = kingfit.radii(given(chain("a", [(108, 106), (116, 114), (112, 114)]), "a"))
    assert {(r.isotope, r.reference): r.value for r in fit.radii} == pytest.approx(
        {("112", "114"): -0.16, ("116", "114"): 0.134, ("108", "106"): 0.19}
    )


def test_one_rms_radius_makes_them_absolute_and_changes_nothing_else():
    data = given(chain(seed=3), "a")
    before, fit = kingfit.radii(data), kingfit.radii(data, known_radii={114: "4.6087(23)"})
    assert np.array(fit.covariance) == pytest.approx(np.array(before.covariance), abs=1e-12)
    radius = np.sqrt(4.6087**2 + before.radii[0].value)
    error = np.hypot(4.6087 * 0.0023, before.radii[0].error / 2) / radius
    assert astuple(fit.absolute[0]) == ("106", pytest.approx(radius), pytest.approx(error))


@pytest.mark.filterwarnings(TOO_GOOD)
def test_an_error_common_to_rms_radii_hardly_reaches_their_differences():
    radii = {a: f"{np.sqrt(21.24 + RADII[a]):.6f} +- 0.0003" for a in (106, 110, 114, 116)}
    own, shared = (
        kingfit.radii(chain(), known_radii=radii, common_radius_error=size) for size in (0, 0.004)
    )
    assert shared.factors[0].F_MHz_per_fm2 == pytest.approx(-6100, rel=1e-3)
    assert shared.factors[0].F_error == pytest.approx(own.factors[0].F_error, rel=0.02)
    assert shared.absolute[0].error == pytest.approx(np.hypot(own.absolute[0].error, 0.004), 1e-3)
    scaled = kingfit.radii(known(chain(error=1), error=1e-7), common_radius_error="2%")
    assert scaled.factors[0].F_error == pytest.approx(0.02 * 6100, rel=1e-3)


def test_the_reference_isotope_and_the_order_of_rows_do_not_matter():
    data = everything()
    expected = kingfit.radii(data, relative_to=110)
    # The same shifts against 110, which every transition has, and in the opposite order.
    rows = {(s.transition, s.isotope): n for n, s in enumerate(data.shifts)}
    unit, shifts, matrix = np.eye(len(rows)), [], []
    for (name, isotope), row in reversed(rows.items()):
        own = 114 if isotope == 110 else isotope
        shifts.append(Shift(name, own, 110, 0.0, 1.0))
        matrix.append(unit[row] * (isotope != 110) - unit[rows[name, 110]])
    other = transformed(data, np.array(matrix), shifts)
    other = replace(other, transitions=data.transitions[::-1], known_radii=data.known_radii[::-1])
    fit = kingfit.radii(other)
    assert fit.chi2 == pytest.approx(expected.chi2, abs=1e-6)
    assert values(fit) == pytest.approx(values(expected), abs=1e-7)
    assert np.array(fit.covariance) == pytest.approx(np.array(expected.covariance), rel=1e-4)
    for found, own in zip(fit.factors[::-1], expected.factors, strict=True):
        assert astuple(found)[1:-1] == pytest.approx(astuple(own)[1:-1], rel=1e-4)


@pytest.mark.parametrize("axis", [None, 0.0, -700.0])
@pytest.mark.filterwarnings("ignore:.*F is known only to")
def test_calibrated_factors_give_the_same_radii_on_any_axis(axis):
    data = chain("a", error=1.0)
    calibrated = kingfit.radii(known(data, off=(0.003, -0.004, 0.002)))
    (own,) = calibrated.factors
    field = Measured(own.F_MHz_per_fm2 * 1e6, own.F_error * 1e6)
    mass, rho = Measured(own.K_shifted_GHz_u * 1e9, own.K_shifted_error * 1e9), 0.0
    if axis is None:
        axis = own.axis_shift_u_fm2
    else:
        along = (own.axis_shift_u_fm2 - axis) * field.error
        mass = Measured(own.K_GHz_u * 1e9 - field.value * axis, np.hypot(mass.error, along))
        rho = along / mass.error
    options = {"field_shift": field, "mass_shift": mass, "factor_correlation": rho}
    options["axis_shift"] = axis
    fit = kingfit.radii(data, **{key: {"a": value} for key, value in options.items()})
    assert values(fit) == pytest.approx(values(calibrated), abs=1e-8)
    assert np.array(fit.covariance) == pytest.approx(np.array(calibrated.covariance), rel=1e-5)


def test_atomic_masses_and_units():
    data = chain("a", [(106, 114)])
    atomic = 1 / 105.906459791 - 1 / 113.903364998
    factors = {"field_shift": {"a": "-6.1 GHz/fm^2"}, "mass_shift": {"a": "-1.9e6 MHz u"}}
    (radius,) = kingfit.radii(data, atomic_masses=True, **factors).radii
    assert radius.value == pytest.approx((data.values[0] - K["a"] * atomic) / F["a"], abs=1e-7)


def test_a_common_systematic_error_adds_up_coherently():
    data = given(chain("a", syst=6e5), "a", errors=(0, 0))
    size = 6e5 / -F["a"]

    def syst(**options):
        fit = kingfit.radii(data, relative_to=106, **options)
        assert fit.radii[0].stat == pytest.approx(np.sqrt(2) * 8e5 / -F["a"], rel=1e-3)
        return fit.radii[0].syst, fit.radii[-1].syst

    assert syst() == pytest.approx([np.sqrt(2) * size] * 2)
    assert syst(common_syst="transition") == pytest.approx([0, 2 * size], abs=1e-10)
    assert syst(common_syst="transition", syst_offset=True) == pytest.approx([0, 0], abs=1e-10)


def test_a_conflict_of_factors_is_reported():
    data = given(given(chain("ac", error=1e4), "a"), "c", off=(-1.5e9, 0), errors=(1e8, 1e13))
    with pytest.warns(KingfitWarning, match="conflict with the other inputs"):
        fit = kingfit.radii(data)
    assert fit.verdict == "poor_fit"
    assert fit.factors[0].conflict > 3


@pytest.mark.parametrize(
    ("field", "mass", "slip"),
    [
        (6100, -1900, "F has the other sign"),
        (-6.1, -1900, r"F is in GHz/fm\^2"),
        (-6100, 1.9e6, "K is in MHz u"),
    ],
)
def test_a_slip_is_named(field, mass, slip):
    with pytest.warns(KingfitWarning, match=f"no nucleus has.*{slip}"):
        kingfit.radii(chain("a"), field_shift={"a": field}, mass_shift={"a": mass})


def test_impossible_known_radii_are_caught():
    milli = tuple(KnownRadius(a, 114, 1e3 * RADII[a], 4) for a in (106, 116))
    with pytest.warns(KingfitWarning, match="no nucleus has"):
        kingfit.radii(replace(chain(), known_radii=milli))
    with pytest.raises(InputError, match=r"has an rms radius near 4\.5 fm"):
        kingfit.radii(chain(), known_radii={114: "21.24(2)"})


def test_the_sign_of_k_in_a_heavy_atom_is_told_by_its_normal_mass_shift():
    data = kingfit.Dataset.from_shifts("Ba", [Shift("493", 134, 138, 222e6, 1e6)])
    with pytest.warns(KingfitWarning, match="opposite of the normal mass shift"):
        kingfit.radii(data, field_shift={"493": -3900}, mass_shift={"493": 340})


def test_the_solver_gives_factors_with_its_errors():
    fit = kingfit.radii("Ca_PTB_2015", computed_factors={"397": "Ca+ 4s:4p1/2"})
    own = fit.factors[0]
    # The values that muonic radii give.
    assert abs(own.F_MHz_per_fm2 + 281.7) < 2 * own.F_error < 100
    assert abs(own.K_GHz_u + 408.5) < 2 * own.K_error


def test_with_a_spurion_the_radii_are_those_of_the_transition_with_factors():
    bend = {"a": 0.0, "b": 4e7, "c": -9e7}
    data = given(chain("bca"), "a")
    data = data.with_values(
        data.values + [bend[s.transition] * (s.isotope == 110) for s in data.shifts]
    )
    fit = kingfit.radii(data, spurions=1)
    assert values(fit) == pytest.approx(TRUE, abs=1e-7)
    assert [own.transition for own in fit.factors] == ["a"]


def covered(toys, calibrated):
    """The share of radii, factors and predictions within one error of the truth."""
    random, hits = np.random.default_rng(7), []
    truth = kingfit.load(without(chain(syst=6e5), "b", 108), common_syst="transition")
    expected = [*TRUE, F["a"] / 1e6, F["b"] / 1e6, K["a"] / 1e9, K["b"] / 1e9]
    expected.append(true_shift("b", 108, 114))
    for _ in range(toys):
        data = truth.with_values(random.multivariate_normal(truth.values, truth.covariance))
        if calibrated:
            data = known(data, off=random.normal(0, 0.004, 3))
        else:
            off = random.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]]) * [3e8, 1e11]
            data = given(data, "a", off=off, rho=0.9)
        fit = kingfit.radii(data)
        found = [(r.value, r.error) for r in fit.radii]
        found += [(f.F_MHz_per_fm2, f.F_error) for f in fit.factors]
        found += [(f.K_GHz_u, f.K_error) for f in fit.factors]
        found += [(p.shift_Hz, p.error_Hz) for p in fit.predicted]
        hits.append(np.abs(np.array(found)[:, 0] - expected) < np.array(found)[:, 1])
    return np.mean(hits, axis=0)


@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("toys", [120, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings(TOO_GOOD)
def test_one_sigma_errors_cover(toys, calibrated):
    assert covered(toys, calibrated) == pytest.approx(0.6827, abs=3.3 * np.sqrt(0.217 / toys))
