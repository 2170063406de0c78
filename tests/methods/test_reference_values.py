"""Every 50-digit reference value on kifit's folders, and the algebraic columns of tab:fitvsalg."""

import json

import pytest

import kingfit


@pytest.fixture(scope="module")
def values(reference):
    return json.loads((reference / "values.json").read_text())


def chi2(expected):
    return pytest.approx(expected, rel=1e-4, abs=1e-3)


def test_every_line(values, folder):
    # The two entries on the paper's own tables are tested with the catalogue.
    entries = [entry for entry in values["line"] if not entry["data"].startswith("paper")]
    assert len(entries) == len(values["line"]) - 2
    for entry in entries:
        fit = kingfit.fit_line(folder(entry["data"], spurions=entry.get("spurions", 0)))
        assert (fit.chi2, fit.dof) == (chi2(entry["chi2"]), entry["dof"]), entry
        for line, (slope, error) in zip(
            fit.lines, entry.get("slopes", ()), strict="slopes" in entry
        ):
            assert (line.slope, line.slope_error) == pytest.approx((slope, error), abs=1e-3 * error)


def test_every_fit(values, folder):
    for entry in values["fit"]:
        datasets = [folder(name) for name in entry["data"]]
        bound = kingfit.fit(
            datasets, entry["mass_eV"], sigmas=entry["sigmas"], spurions=entry.get("spurions", 0)
        )
        point, error = bound.points[0], (entry["upper"] - entry["lower"]) / (2 * entry["sigmas"])
        expected = [entry[key] for key in ("best", "lower", "upper")]
        assert [point.best, point.lower, point.upper] == pytest.approx(expected, abs=1e-3 * error)
        assert point.chi2 == chi2(entry["chi2"]), entry


def test_every_algebraic_estimate(values, folder):
    for entry in values["algebraic"]:
        point = kingfit.algebraic(folder(entry["data"]), entry["method"], entry["mass_eV"]).points[
            0
        ]
        key = tuple(map(tuple, entry["pairs"])), tuple(map(str, entry["transitions"]))
        (found,) = (e for e in point.subsets if (e.pairs, e.transitions) == key)
        expected = pytest.approx((entry["alpha"], entry["sigma"]), abs=1e-3 * entry["sigma"])
        assert (found.alpha, found.sigma) == expected, entry


@pytest.mark.parametrize(
    ("name", "unit", "alpha", "linear", "sampled"),
    [
        ("Ca3pointTEST", 1e-10, 1.36, 4.84, 4.81),
        ("Ca4pointTEST", 1e-11, -0.14, 4.50, 4.50),
        # The paper prints 1.35 for the linear error; 50-digit arithmetic gives 1.31.
        ("Ca10pointTEST", 1e-10, 0.19, 1.31, 1.31),
        ("Ca_PTB_2015", 1e-8, 0.65, 1.10, 1.10),
        ("Camin", 1e-9, 1.36, 1.12, 1.1),
        ("Ca24min", 1e-10, 1.36, 4.70, 4.74),
        ("Ca_WT_Aarhus_PTB_2024", 1e-10, 1.36, 4.70, 4.72),
    ],
)
def test_the_algebraic_columns_of_the_papers_table(folder, name, unit, alpha, linear, sampled):
    point = kingfit.algebraic(folder(name), "kp", 1, sigmas=1, samples=20_000).points[0]
    best = min(point.subsets, key=lambda e: abs(e.alpha) + e.sigma)
    assert (best.alpha / unit, best.sigma / unit) == pytest.approx((alpha, linear), abs=0.01)
    # The paper drew 2000 samples, so its own figure scatters by 1.6%.
    assert best.sigma_mc / unit == pytest.approx(sampled, rel=0.05)
    assert point.abs_limit == abs(best.alpha) + best.sigma


def test_an_injected_signal_comes_back(folder):
    data = folder("Ca24min")
    own = kingfit.fit(data, 1).points[0].best
    point = kingfit.fit(kingfit.inject(data, 2e-9 - own, 1), 1, sigmas=1).points[0]
    assert point.best == pytest.approx(2.00e-9, abs=0.005e-9)
    assert (point.upper - point.lower) / 2 == pytest.approx(0.47e-9, abs=0.005e-9)
    assert point.verdict == "excludes_zero"


def test_the_false_36_sigma_subset_stays_out_of_the_envelope(folder):
    point = kingfit.algebraic(folder("Ca_WT_Aarhus_PTB_2024"), "nmkp", 1).points[0]
    (false,) = (e for e in point.subsets if not e.reliable)
    assert false.transitions == ("0", "2", "3")
    assert abs(false.alpha / false.sigma) > 36
    sound = [e for e in point.subsets if e.reliable]
    assert point.lower == max(e.alpha - 2 * e.sigma for e in sound)
    assert point.upper == min(e.alpha + 2 * e.sigma for e in sound)


def test_the_fit_converges_at_all_801_masses(folder):
    bound = kingfit.fit(folder("Ca_WT_Aarhus_PTB_2024"))
    assert [point.status for point in bound.points] == ["bounded"] * 801


def test_ytterbium_with_a_spurion_gets_its_verdicts_and_only_a_no_cancellation_value(folder):
    older = kingfit.fit(folder("Yb_Kyoto_MIT_GSI_2022"), 1, spurions=1)
    newer = kingfit.fit(folder("Yb_Kyoto_MIT_GSI_PTB_MPIK_2024"), 1, spurions=1)
    assert [older.points[0].verdict, newer.points[0].verdict] == ["excludes_zero", "poor_fit"]
    for bound in (older, newer):
        point = bound.points[0]
        assert point.basis == "unexplained"
        assert (point.quoted, point.abs_limit > 0) == ((None, None), True)
        assert "the spurion could cancel a boson" in str(bound)
        assert "no cancellation" in str(bound)
        assert "Next, try" in str(bound)
