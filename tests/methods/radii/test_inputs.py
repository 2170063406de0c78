"""Conventions of K, scattered repeats, radii that count twice, and the odd-even staggering."""

import json
from dataclasses import astuple, replace

import numpy as np
import pytest

import kingfit
from kingfit import Dataset, KnownRadius, Shift
from kingfit.errors import InputError, KingfitWarning
from tests.methods.radii.chain import RADII, F, K, chain, given, known, mu

approx = pytest.approx
ZINC = ("--element=Zn", "--field-shift={}=346(35)", "--mass-shift={}=-49(17)")


@pytest.fixture
def radii(cli, reference):
    """The JSON and the messages of `kingfit radii` on a reference input."""

    def run(name, *flags):
        outcome = cli("radii", reference / "inputs" / name, *flags, "--json")
        assert outcome.code == 0, outcome.err
        return json.loads(outcome.out), outcome.err

    return run


def of(isotope, entries, *keys):
    (entry,) = (own for own in entries if own["isotope"] == isotope)
    return [entry[key] for key in keys or ("value", "error")]


def test_own_radii(radii):
    flags = [flag.format(481) for flag in ZINC]
    assert "--drop 'radius'" in radii("own_radii.csv", *flags)[1]
    assert "--drop 'radius'" in radii("own_radii.csv", "--element=Zn")[1]
    fit, _ = radii("own_radii.csv", *flags, "--drop=radius")
    assert of("62", fit["radii"]) == approx([-0.490, 0.090], abs=1e-3)


def test_sign_of_k(radii):
    flags = "--element=Sn", "--field-shift=284=2.51(53) GHz/fm^2", "--mass-shift=284=-228(447)"
    fit, said = radii(
        "sign_of_K.csv", *flags, "--flip-mass-shift", "--factor-correlation=284=-0.99923"
    )
    assert of("124", fit["radii"]) == approx([0.747, 0.008], abs=6e-4)
    assert "here it is 2.3(4.5)e+02 GHz u" in said
    assert "correlation with F is 0.99923" in said


def test_error_split(radii):
    flags = "--element=Ca", "--relative-to=42", "--field-shift=729=-371", "--mass-shift=729=-2448"
    for more in ((), ("--drop=40",)):
        fit, _ = radii("error_split.csv", *flags, *more)
        assert of("44", fit["radii"], "stat", "syst") == approx([7.6e-5, 3.8e-6], rel=0.01)


def test_ca_397(radii):
    flags = "--element=Ca", "--field-shift=397=-285(3)", "--mass-shift=397=-408700(400) u MHz"
    assert of("42", radii("ca_397.csv", *flags)[0]["radii"]) == approx([0.2143, 0.0028], abs=6e-5)


def test_scatter(radii):
    flags = "--element=K", "--field-shift=D=-110", "--mass-shift=D=-198"
    assert "scaling the errors of repeats" in radii("scatter.csv", *flags)[0]["next_model"]
    fit, said = radii("scatter.csv", *flags, "--scale-errors")
    assert of("41", fit["radii"]) == approx([0.109, 0.011], abs=5e-4)
    assert "236.0(1.2) MHz" in said
    assert "4.99" in said


def test_staggering(radii):
    fit, _ = radii("staggering.csv", *(flag.format("x") for flag in ZINC))
    assert of("65", fit["staggering"]) == approx([0.0566, 0.0092], abs=6e-5)


def test_frequencies_in_a_table_keep_their_systematic_errors(load):
    data = load("A,nu_THz\n64,500.1(1)(3)\n66,500.2(2)(1)\n68,500.3(2)(2)\n")
    assert data.systematic_covariance == approx(np.array([[10, 9], [9, 13]]) * 1e22)


@pytest.mark.parametrize(
    "unit", ["u MHz", "u*MHz", "u·MHz", "amu MHz", "Da MHz", "uMHz", "MHz.u", "MHz⋅amu"]
)
def test_the_mass_may_come_first_in_the_unit_of_k(unit):
    data = kingfit.load(chain("a"), mass_shift={"a": f"-408700(400) {unit}"})
    assert astuple(data.transitions[0].mass_shift) == (-408.7e9, 0.4e9)


@pytest.mark.parametrize("unit", ["u", "u MHz u", "u^2 MHz", "u/MHz", "MHz/u", "fm^-2 MHz"])
def test_any_other_unit_of_k_is_refused(unit):
    with pytest.raises(InputError, match="unit"):
        kingfit.load(chain("a"), mass_shift={"a": f"-408700(400) {unit}"})


def test_k_in_the_other_convention_gives_the_same_radii():
    def fit(sign, **options):
        mass = f"{sign * (K['b'] - F['b'] * 300) / 1e9}(20)"
        options |= {"mass_shift": {"b": mass}, "factor_correlation": {"b": sign * 0.4}}
        return kingfit.radii(
            chain(), field_shift={"b": "1200(60)"}, axis_shift={"b": 300}, **options
        )

    ours, theirs = fit(1), fit(-1, flip_mass_shift=True)
    assert [r.value for r in theirs.radii] == approx([RADII[int(r.isotope)] for r in ours.radii])
    assert np.array(theirs.covariance) == approx(np.array(ours.covariance))


def test_k_of_a_file_is_flipped_on_its_own_axis_and_only_if_none_is_typed(tmp_path):
    path = tmp_path / "set.toml"
    kingfit.save(chain(), path)
    factors = (
        'name = "b", field_shift = { value = 1, error = 0, unit = "GHz/fm^2" }, '
        'mass_shift = { value = 220, error = 0, unit = "GHz u" }, axis_shift_u_fm2 = 300'
    )
    path.write_text(path.read_text().replace('name = "b"', factors))
    assert kingfit.load(path, flip_mass_shift=True).transition("b").mass_shift.value == approx(80e9)
    typed = kingfit.load(path, flip_mass_shift=True, mass_shift={"a": 5})
    assert [t.mass_shift.value for t in typed.transitions] == approx([-5e9, 520e9])
    with pytest.raises(InputError, match="no K is given"):
        kingfit.load(chain(), flip_mass_shift=True)


def test_factors_that_are_lost_are_named():
    with pytest.warns(KingfitWarning, match="F and K of 'a' in chain are left out"):
        chain("a").extended(given(chain("a"), "a"))
    with pytest.warns(KingfitWarning, match="not for nuclear masses"):
        chain("a").extended(replace(given(chain("b"), "b"), atomic_masses=True))
    selected = kingfit.load(given(chain(), "a"), transitions=["b"])
    assert "F and K of 'a' are left out with its shifts" in selected.remarks


def repeated(values, **errors):
    """Repeats of 110-114, the second of which is written as 114-110, and one other shift."""
    shifts = [
        Shift("a", 110, 114, value, source=f"run {n}", **errors) for n, value in enumerate(values)
    ]
    shifts[1] = replace(shifts[1], isotope=114, reference=110, value=-values[1])
    return Dataset.from_shifts("Cd", [*shifts, Shift("a", 112, 114, 500.0, **errors)])


def test_a_scaled_mean_has_the_error_of_the_sample():
    values = [1000.0, 1030.0, 980.0, 1010.0]
    mean, other = kingfit.load(repeated(values, error=5), scale_errors=True).shifts
    assert (mean.value, mean.error) == approx((1005, np.std(values, ddof=1) / 2))
    assert other.error == 5
    less = kingfit.load(repeated(values, error=5), scale_errors=True, drop=[114, "a:110-114@run 1"])
    of_three = np.std([1000, 980, 1010], ddof=1) / np.sqrt(3)
    assert less.shifts[0].error == approx(np.hypot(of_three, 5))


def test_an_error_that_the_repeats_share_is_not_scaled():
    values = [1000.0, 1030.0, 980.0, 1010.0]
    options = {"scale_errors": True, "common_syst": "transition"}
    data = kingfit.load(repeated(values, error=5, syst=4), **options)
    assert data.errors[0] == approx(np.hypot(np.std(values, ddof=1) / 2, 4))
    assert data.systematic_covariance == approx(np.full((2, 2), 16))


def test_repeats_that_agree_stay_as_they_are():
    data = repeated([1000.0, 1003.0, 998.0], error=5)
    assert kingfit.load(data, scale_errors=True) == data


def test_repeats_of_a_reference_frequency_are_not_scaled_in_silence(load):
    rows = "64,500.0(1)\n64,500.9(1)\n66,502.0(1)\n68,504.0(1)\n"
    with pytest.warns(KingfitWarning, match="Their errors are not scaled"):
        load("A,397 frequency (THz)\n" + rows, scale_errors=True)


@pytest.mark.parametrize("off", [(0, 0), (4e8, -1e11)])
def test_radii_from_the_same_shifts_are_pointed_out_whatever_factors_are_given(off):
    data = chain("a", seed=3)
    own = kingfit.radii(given(data, "a")).radii
    printed = (KnownRadius(r.isotope, r.reference, round(r.value, 3), r.error) for r in own)
    with pytest.warns(KingfitWarning, match="too well.*leaving out 'radius'"):
        kingfit.radii(replace(given(data, "a", off=off), known_radii=tuple(printed)))


def test_independent_radii_are_not():
    data = known(given(chain("a", seed=3), "a"), off=(0.003, -0.004, 0.002))
    assert not kingfit.radii(data).warnings


def test_the_staggering_and_its_covariance_are_sums_of_the_radii():
    extra = [
        Shift("a", a, 114, F["a"] * r + K["a"] * mu(110, 114) * (114 - a) / 4, 2e6)
        for a, r in ((109, -0.46), (113, -0.11))
    ]
    isomer = Shift("a", "111m", 114, 1.2e9, 5e6)
    fit = kingfit.radii(given(chain("a").extended([*extra, isomer]), "a"), relative_to=106)
    assert [own.isotope for own in fit.staggering] == ["109", "110", "111", "112", "113"]
    weights = np.zeros((5, len(fit.radii)))
    columns = [radius.isotope for radius in fit.radii]
    for row, a in enumerate(range(109, 114)):
        weights[row, [columns.index(str(a + by)) for by in (-1, 0, 1)]] = 0.5, -1, 0.5
    assert [own.value for own in fit.staggering] == approx(weights @ [r.value for r in fit.radii])
    assert fit.staggering_covariance == approx(weights @ fit.covariance @ weights.T)
    assert fit.staggering[2].value == approx((RADII[110] + RADII[112]) / 2 - RADII[111])


@pytest.mark.slow
def test_the_staggering_is_written_and_shown(cli, tmp_path):
    kingfit.save(given(chain("a"), "a"), tmp_path / "set.toml")
    outcome = cli("radii", tmp_path / "set.toml", "--out", tmp_path / "out")
    assert "111      0.042" in outcome.out
    stored = json.loads((tmp_path / "out/radii.json").read_text())["staggering"][0]
    assert f"111,{stored['value']!r}," in (tmp_path / "out/staggering.csv").read_text()
    assert "$^{111}$Cd & $0.04" in (tmp_path / "out/staggering.tex").read_text()
    assert (tmp_path / "out/staggering.pdf").exists()
