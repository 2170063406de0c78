"""The limit on a model's gauge coupling g, in fits, forecasts and figures."""

import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import kingfit
from kingfit import planning
from kingfit.base.units import Coupling
from kingfit.catalogue.other_limits import shipped_landscape
from kingfit.errors import InputError
from kingfit.planning.design_file import load_planned

E_SQUARED = 4 * math.pi / 137.035999
MASSES = ["1 eV", "10 eV", "100 eV", "1 keV"]


@pytest.fixture(scope="module")
def reach():
    return planning.forecast("example-ba", MASSES, model="b-l")


def with_boson(alpha, model="b-l"):
    made = planning.mock(load_planned("example-ba"), signal=(alpha, "1 eV"))
    return kingfit.fit(made.dataset, "1 eV", model=model)


def curve(axes, label):
    (line,) = (line for line in axes.lines if label in line.get_label())
    return line


@pytest.mark.parametrize("model", ["b-l", "Protophobic"])
def test_g_comes_from_the_attractive_end_of_a_lopsided_limit(model):
    # Opposite charges attract, and the potential is -alpha exp(-mr)/r.
    data = kingfit.inject(kingfit.load("ca-2024"), 2e-9, "10 keV")
    lower, upper = kingfit.fit(data, "10 keV").at("10 keV").quoted
    assert not 0.5 < -lower / upper < 2
    bound = kingfit.fit(data, "10 keV", model=model)
    g = bound.at("10 keV").g_limit
    assert g == pytest.approx(math.sqrt(E_SQUARED * upper), rel=1e-6)
    assert bound.p_value(-(g**2), "10 keV") == pytest.approx(0.0455, rel=0.01)
    assert bound.as_dict()["points"][0]["g_limit"] == g
    assert f"{g:.3g}" in str(bound)


def test_the_limit_holds_an_injected_g(reach):
    g = reach.at("1 eV").g_limit
    # The true g^2 and the expected limit on g^2 add.
    found = with_boson(g**2 / E_SQUARED).at("1 eV").g_limit
    assert found == pytest.approx(math.sqrt(2) * g, rel=0.05)


def test_data_of_the_wrong_sign_get_a_note_and_then_no_limit(reach):
    expected = reach.at("1 eV").g_limit ** 2 / E_SQUARED
    assert "lean towards" not in str(reach)
    lucky, wrong = with_boson(-0.8 * expected), with_boson(-1.2 * expected)
    assert lucky.at("1 eV").g_limit > 0
    assert "lean towards the sign" in str(lucky)
    assert wrong.at("1 eV").quoted_lower > 0
    assert wrong.at("1 eV").g_limit is None
    assert "No limit on g is given at 1 eV" in str(wrong)
    assert "no limit" in [text.get_text() for text in wrong.plot().axes[0].texts]


def test_a_blind_mass_has_no_limit_on_g():
    bound = kingfit.fit("ca-2024", "100 MeV", model="b-l")
    assert bound.points[0].g_limit is None
    assert bound.table().rows[0][1] == "no limit"


def test_a_model_is_known_and_has_spin_one():
    assert Coupling.of(1, "B-L") == Coupling.of(None, "b-l")
    with pytest.raises(InputError, match="has spin 1, not 0"):
        Coupling.of(0, "b-l")
    with pytest.raises(InputError, match="protophobic"):
        Coupling.of(None, "protophobe")


def test_the_reach_of_barium_is_that_of_the_manual(reach):
    assert f"{reach.at('1 keV').g_limit:.0e}" == "5e-07"


def test_the_toys_of_a_forecast_scatter_about_its_g():
    forecast = planning.forecast("example-ba", "1 eV", model="b-l", toys=400)
    expected = forecast.at("1 eV").g_limit
    # An end at 2 sigma moves by half of itself when the best value moves by one sigma.
    quantiles = forecast.as_dict()["points"][0]["toys"]["g_limit"]
    assert quantiles == pytest.approx(expected * np.sqrt([0.5, 1, 1.5]), rel=0.1)
    assert f"{quantiles[1]:.3g}" in str(forecast)


def test_a_model_is_drawn_in_g_beside_hydrogen_alone(reach):
    figure = reach.plot()
    axes = figure.axes[0]
    assert list(curve(axes, "forecast").get_ydata()) == [p.g_limit for p in reach.bound.points]
    edge = next(line for line in axes.lines if line.get_linewidth() == 0.5)
    # The published plateau is y_e y_n = 1.7e-13.
    assert edge.get_ydata()[0] == pytest.approx(math.sqrt(1.7e-13), rel=0.05)
    assert max(edge.get_xdata()) < 3.3e5
    landscape = shipped_landscape(2, "b-l")
    assert (len(landscape.limits), landscape.stars_below, landscape.anomaly) == (1, None, None)
    assert "are left out and can be far stronger" in str(figure.caption)
    assert any("not shown" in text.get_text() for text in axes.texts)


def test_a_forecast_is_drawn_beside_the_other_experiments():
    forecast = planning.forecast("example-ba", MASSES, toys=20)
    axes = forecast.plot().axes[0]
    names = " ".join(text.get_text() for text in axes.texts)
    assert all(name in names for name in ("H/D", "neutrons", "star cooling"))
    products = [E_SQUARED * point.quoted_magnitude for point in forecast.bound.points]
    assert curve(axes, "forecast").get_ydata() == pytest.approx(products, rel=1e-6, abs=0)
    assert len(forecast.plot(shipped_limits=False).axes[0].texts) == 1


def test_results_share_the_users_axes_if_they_share_a_coupling(reach):
    figure = Figure()
    ax = figure.add_subplot()
    bound = kingfit.fit("ca-2024", MASSES, model="b-l")
    assert bound.plot(ax=ax) is figure
    assert reach.plot(ax=ax) is figure
    assert sum("H/D" in text.get_text() for text in ax.texts) == len(ax.child_axes) == 1
    measured, expected = curve(ax, "Ca"), curve(ax, "forecast")
    assert measured.get_color() != expected.get_color()
    low, high = ax.get_ylim()
    assert low < min(expected.get_ydata()) < max(measured.get_ydata()) < high
    with pytest.raises(InputError, match="another coupling"):
        replace(bound, coupling=Coupling(1)).plot(ax=ax)
