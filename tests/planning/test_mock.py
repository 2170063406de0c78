from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kingfit
from kingfit import InputError, Measured, NuclearTerm, Transition
from kingfit.planning import design, forecast, mock
from kingfit.planning.design_file import load_planned
from kingfit.planning.forecasts import ToySpread

SAMPLE = Path(__file__).parent / "samples" / "design_v1.toml"


def test_a_design_of_version_1_gives_k_mu_plus_f_dr2():
    dataset = load_planned(SAMPLE)
    shift = next(s for s in dataset.shifts if (s.transition, s.pair) == ("b", (124, 120)))
    assert shift.value == pytest.approx(-700e9 * (1 / 123.875 - 1 / 119.875) + 500e6 * 0.19, 1e-13)
    assert shift.error == 20
    line = kingfit.fit_line(dataset)
    assert line.chi2 < 1e-6
    assert line.lines[0].slope == pytest.approx(-0.25)
    assert [radius.value for radius in line.radii] == pytest.approx([-0.25, -0.12, 0.1, 0.19])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "upgrade kingfit"),
        ('"10 Hz"', '"-1 Hz"', "transition 'a': a precision must be positive"),
        ("A_ref = 120", "A_ref = 119", "119 has no charge radius"),
        ("A = 118, value = -0.12", "A = 116, value = -0.12", "twice"),
        ('field_shift = { value = -2.0, unit = "GHz/fm^2" }', "", "or species and levels"),
        ("precision = 20", "precison = 20", "precision"),
    ],
)
def test_a_bad_design_is_refused(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"mine\.toml.*{message}"):
        mock(path)


def test_a_missing_k_is_computed_and_is_declared():
    lines = [Transition("a", "Sr+", "5s:4d5/2"), Transition("b", "Sr+", "5s:5p1/2")]
    dataset = design("Sr", lines, {88: 0, 84: 0.1, 86: 0.05, 90: 0.3}, "1 kHz")
    solved = kingfit.load(dataset, computed_factors={t.name: f"Sr+ {t.levels}" for t in lines})
    for own, computed in zip(dataset.transitions, solved.transitions, strict=True):
        assert own.mass_shift.value == computed.mass_shift.value
    # 674 nm is 445 THz, and the electron's mass is 1/1823 u: the specific mass shift is in.
    assert dataset.transition("a").mass_shift.value < 2 * -445e12 / 1823
    assert any("K of a, b as kingfit computes" in note for note in forecast(dataset, 1e3).notes())


def test_the_example_s_radii_put_calcium_s_measured_shifts_on_a_line():
    example, real = load_planned("example-ca"), kingfit.load("ca-2024")
    radii = {radius.pair: radius.value for radius in kingfit.fit_line(example).radii}
    shifts = [shift for shift in real.shifts if shift.transition == "729"]
    mu = [np.diff(1 / real.masses.nuclear(shift.pair)[0])[0] for shift in shifts]
    basis, known = np.column_stack([[s.value for s in shifts], mu]), [radii[s.pair] for s in shifts]
    basis /= np.linalg.norm(basis, axis=0)
    assert basis @ np.linalg.lstsq(basis, known)[0] == pytest.approx(known, abs=0.005)


@pytest.mark.parametrize("source", ["example-ca", "example-ba", "ca-2024"])
def test_an_injected_signal_comes_back(source):
    made = mock(source, precision={"*": "1 Hz"}, signal=(3e-10, "1 keV"))
    assert kingfit.fit(made.dataset, 1e3).points[0].best == pytest.approx(3e-10, rel=1e-3, abs=0)
    assert forecast(made, 1e3).at(1e3).best == pytest.approx(3e-10, rel=1e-3, abs=0)
    again = forecast(made.dataset, 1e3)
    assert again.at(1e3).zero_sigmas < 0.01
    assert not any("boson" in note for note in again.notes())


def test_a_nonlinearity_is_in_the_data_and_not_in_the_model():
    term = NuclearTerm.second_order_mass_shift({"1762": Measured(5e10)})
    made = mock("example-ba", nonlinearity=[term]).dataset
    assert kingfit.fit_line(made).chi2 > 20
    assert kingfit.fit_line(kingfit.load(made, terms=[term])).chi2 < 1e-6
    with pytest.raises(InputError, match="needs coefficients"):
        mock("example-ba", nonlinearity=[NuclearTerm.second_order_mass_shift()])


def test_noise_has_the_set_s_errors_and_follows_the_seed():
    source = kingfit.load("ca-2024")
    made = [mock(source, mass_precision=1e-6, noise=True, seed=s).dataset for s in range(100)]
    fits = [kingfit.fit_line(dataset) for dataset in made]
    dof = fits[0].dof
    assert np.mean([fit.chi2 for fit in fits]) == pytest.approx(dof, abs=3 * (2 * dof / 100) ** 0.5)
    assert mock(source, mass_precision=1e-6, noise=True, seed=1).dataset == made[1]


def test_a_new_precision_drops_only_its_own_correlations():
    source = kingfit.load("ca-2024")
    assert np.array_equal(
        mock(source, precision={"397": 1}).dataset.correlation, source.correlation
    )
    assert mock(source, precision={"DD": 1}).dataset.correlation is None


@pytest.mark.parametrize(
    ("source", "signal"), [("ca-2024", None), ("example-ba", None), ("example-ca", (4e-10, 1e3))]
)
def test_a_forecast_is_the_median_of_toys(source, signal):
    toys = 1000
    found = forecast(mock(source, signal=signal), "1 keV", toys=toys)
    point, (spread,) = found.at("1 keV"), found.spreads
    # Three standard errors of a median, each 1.25 sigma / sqrt(toys).
    allowed = 3 * 1.25 * (spread.upper[2] - spread.upper[0]) / 2 / toys**0.5
    assert spread.failed == 0
    assert spread.lower[1] == pytest.approx(point.lower, abs=allowed)
    assert spread.upper[1] == pytest.approx(point.upper, abs=allowed)


def test_it_is_also_the_median_of_noisy_mocks_that_are_fitted_one_by_one():
    source = load_planned(SAMPLE)
    noisy = (mock(source, noise=True, seed=seed).dataset for seed in range(100))
    ends = [kingfit.fit(dataset, 100).points[0].upper for dataset in noisy]
    point = forecast(source, 100).at(100)
    assert np.median(ends) == pytest.approx(point.upper, abs=3 * 1.25 * point.error / 10)


def test_toys_follow_the_sign_of_the_coupling():
    made = mock(SAMPLE, signal=(1e-12, 100))
    scalar, vector = (forecast(made, 100, spin=spin, toys=21).spreads[0] for spin in (0, 1))
    assert vector.lower == tuple(-end for end in reversed(scalar.upper))


def test_a_forecast_says_when_it_cannot_be_trusted():
    assert any("does not fit yb-2024" in note for note in forecast("yb-2024", 1e3).notes())
    assert "go by the toys" in " ".join(forecast("example-ba", 6e7, toys=400).notes())


def test_the_toys_are_compared_with_the_limit_that_is_quoted():
    expected = forecast("ca-2024", 4e7)
    point = expected.at(4e7)
    assert point.quoted_upper > 1.3 * point.upper

    def warns(lower, upper):
        spread = ToySpread(4e7, (lower,) * 3, (upper,) * 3, 0)
        return "go by the toys" in " ".join(replace(expected, toys=20, spreads=(spread,)).notes())

    assert not warns(*(1.1 * end for end in point.quoted))
    assert warns(*(2 * end for end in point.quoted))
