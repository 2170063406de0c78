"""Plans for sets with an unexplained source, against refits of data from `tests.mock`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import null_space

import kingfit
from kingfit import InputError, Measured, NuclearTerm, planning
from kingfit.planning import NewIsotope, NewTransition, next_steps
from tests.mock import ISOTOPES, NUCLEAR, RADII, STAR, F, K, X, mock

SOURCE = dict(zip((*ISOTOPES, 50), 1e-9 * np.array([0.3, -1.2, 0.8, 0.1, -0.7, 0.0]), strict=True))

pytestmark = pytest.mark.usefixtures("no_study_of_the_masses")


def exact_masses(data):
    entries = [replace(entry, error=0.0) for entry in data.masses.entries]
    return replace(data, masses=replace(data.masses, entries=entries))


def bent(names="ab", pairs=STAR, source=SOURCE, **options):
    return exact_masses(mock(names, pairs, extra=lambda name, a: X[name] * source[a], **options))


def limit(data):
    return kingfit.fit(data, 1).points[0].quoted_magnitude


def steps(data, transitions=(), isotopes=()):
    result = next_steps(data, 1, transitions=transitions, isotopes=isotopes)
    return result, {step.label: step for step in result.steps}


def patterns(isotopes):
    """Orthonormal values for the isotopes that no King line takes up."""
    return null_space(np.array([[1, 40 / NUCLEAR[a], RADII[a]] for a in isotopes]).T)


@pytest.mark.parametrize("declared", [True, False])
def test_precision_gains_nothing_where_the_source_dominates(declared):
    data = replace(bent(), unexplained=declared)
    result, found = steps(data)
    assert result.with_source == ("mock",)
    assert result.expected == pytest.approx(limit(data), rel=1e-6, abs=0)
    again = data.extended([replace(data.shifts[-1], error=1.0)])
    assert found["shift b 48-40"].expected == pytest.approx(limit(again), rel=0.005, abs=0)
    assert [step.gain for step in result.steps] == pytest.approx([1] * len(found), abs=0.01)


def test_a_new_isotope_brings_a_fresh_value_of_the_size_that_was_seen():
    data, all_six = bent(), (*ISOTOPES, 50)
    values = np.array([SOURCE[a] for a in all_six])
    seen = np.pad(patterns(ISOTOPES), ((0, 1), (0, 0)))
    (fresh,) = (patterns(all_six) @ null_space(seen.T @ patterns(all_six))).T
    size = np.sqrt(np.mean((values @ seen) ** 2))

    def refit(quantile):
        drawn = values + fresh * (size * stats.halfnorm.ppf(quantile) - values @ fresh)
        return limit(bent(pairs=(*STAR, (50, 48)), source=dict(zip(all_six, drawn, strict=True))))

    shift = mock(pairs=[(50, 48)]).values[0]
    result, found = steps(data, isotopes=[NewIsotope(50, shift=shift)])
    step = found["new isotope 50"]
    assert step.expected == pytest.approx(refit(0.5), rel=0.03, abs=0)
    assert step.spread == pytest.approx((refit(0.16), refit(0.84)), rel=0.05, abs=0)
    assert step is result.steps[0]
    assert step.gain > 1.5
    assert steps(data, isotopes=[NewIsotope(50, shift=shift)])[0] == result


def test_a_new_transition_does_not_escape_the_source():
    slope = F["d"] / F["a"]
    new = NewTransition("d", None, 10, mock("abd").coefficients, slope, K["d"] - slope * K["a"])
    step = steps(bent(), transitions=[new])[1]["new transition d"]
    assert step.expected == pytest.approx(limit(bent("abd")), rel=0.02, abs=0)
    assert step.gain < 1.01
    spared = mock("abd", extra=lambda name, a: X[name] * SOURCE[a] * (name == "b"))
    assert limit(bent()) / limit(exact_masses(spared)) > 10


def test_a_better_term_removes_the_share_of_the_residual_that_it_may_have_caused():
    def data(left, error):
        term = NuclearTerm.second_order_mass_shift({"b": Measured(0.0, error)})
        made = mock(
            pairs=STAR[:3], error=0.01, extra=lambda name, a: (name == "b") * left / NUCLEAR[a] ** 2
        )
        return replace(exact_masses(made), terms=(term,), unexplained=True)

    # The term's error and the source are each as large as the residual, so each is likely to have
    # made half of it, give or take 1/sqrt(2).
    left = stats.foldnorm.median(0.5 / 0.5**0.5, scale=0.5**0.5)
    step = steps(data(1e8, 1e8))[1]["a better second-order mass shift"]
    assert step.expected == pytest.approx(limit(data(left * 1e8, 1e7)), rel=0.06, abs=0)


def test_several_sets_are_ranked_by_their_joint_limit():
    def other(error):
        return replace(exact_masses(mock("ab", STAR[:3], error=error)), name="other", element=None)

    result = next_steps([bent(), other(1e3)], 1, transitions=[], isotopes=[])
    assert result.with_source == ("mock",)
    assert result.expected == pytest.approx(limit([bent(), other(1e3)]), rel=1e-4, abs=0)
    best = result.steps[0]
    (shift,) = (
        s for s in other(1e2).shifts if best.label == f"shift {s.transition} {s.isotope}-40"
    )
    assert best.data_set == "other"
    refit = limit([bent(), other(1e3).extended([shift])])
    assert best.expected == pytest.approx(refit, rel=1e-3, abs=0)
    with pytest.raises(InputError, match="already has it"):
        next_steps([bent(), other(1e3)], 1, isotopes=[NewIsotope(42)])


def test_a_spurion_beside_a_source_has_no_step_and_says_why():
    result = next_steps("yb-2024", 1, spurions=1, unexplained=True)
    assert (result.expected, result.steps) == (None, ())
    assert "sets no limit" in str(result)


def test_a_declared_source_stays_in_a_forecast_however_good_the_precision():
    data = replace(bent(), unexplained=True)
    found = planning.forecast(planning.mock(data, precision="0.01 Hz"), 1, toys=20)
    refit = limit(bent(error=0.01))
    assert found.at(1).quoted_magnitude == pytest.approx(refit, rel=0.01, abs=0)
    assert found.spreads[0].upper[1] == pytest.approx(refit, rel=0.01, abs=0)
    (choice,) = planning.sensitivity(data, 1, precision="0.01 Hz").choices
    assert choice.expected[0] == pytest.approx(refit, rel=0.01, abs=0)


def test_a_source_that_is_not_resolved_is_as_large_as_the_errors_allow(cli):
    flags = ("ca-2024", "--unexplained", "--mass", 1, "--json")
    today = cli("fit", *flags).json["points"][0]["quoted_upper"]
    found = cli("plan", "forecast", *flags, "--precision", "0.1Hz").json
    assert 0.7 * today < found["points"][0]["quoted_upper"] < today
    assert "does not resolve one" in " ".join(found["notes"])


def test_the_headline_is_planned_with_no_argument(cli):
    done = cli("plan", "next", "--json", "--out", "out")
    assert "warning" not in done.err
    found = done.json
    analysis = planning.steps.analysis_of([])
    assert found["mass_eV"] == 1
    assert found["expected"] == pytest.approx(limit(analysis.datasets), rel=1e-6, abs=0)
    assert {step["data_set"] for step in found["steps"]} == {"ca-global", "yb-2024"}
    assert {"term", "transition", "shift"} <= {step["kind"] for step in found["steps"]}
    best = found["steps"][0]
    assert (best["kind"], best["gain"] > 1.5) == ("isotope", True)


def test_an_analysis_file_gives_its_sets_and_its_settings(cli, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(
        'format = "kingfit-analysis"\nversion = 2\nheadline_mass = "100 eV"\nsigmas = 1.5\n'
        "spin = 0\n"
        '[[data]]\nsource = "Ca24min"\nunexplained = true\n'
    )
    found = cli("plan", "next", path, "--json").json
    assert (found["mass_eV"], found["sigmas"], found["with_source"]) == (100, 1.5, ["Ca24min"])
    result = next_steps(path, transitions=[], isotopes=[])
    assert (result.expected, result.sigmas, result.coupling.spin) == (found["expected"], 1.5, 0)
    assert type(result.as_dict()["coupling"]) is str
    result = next_steps(path, sigmas=2.0, spin=1, transitions=[], isotopes=[])
    assert (result.sigmas, result.coupling.spin) == (2, 1)
