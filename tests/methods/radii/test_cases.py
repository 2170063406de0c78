"""The published cases of the reference material, through the command."""

import math

import pytest
from pytest import approx  # noqa: PT013


@pytest.fixture
def case(cli, reference):
    def run(command, name, element, *flags):
        return cli(command, reference / "cases" / f"{name}.csv", "--element", element, *flags)

    return run


def factors(name, field_shift, mass_shift):
    return (
        "--field-shift",
        f"{name}={field_shift}",
        "--mass-shift",
        f"{name}={mass_shift}",
        "--json",
    )


def numbers(entries, *keys):
    return [entry[key] for entry in entries for key in keys]


def test_one_transition_on_one_pair(case):
    flags = factors(352, "-740.4(93.0)", "-1246(34)")
    radii = case("radii", "one_transition", "Ni", *flags).json["radii"]
    # The published 0.118 is the error from F and K; the shift's 10 MHz add to it.
    assert numbers(radii, "value", "atomic") == approx([0.6059, 0.1180], abs=1e-4)
    assert radii[0]["error"] == approx(math.hypot(0.1180, 10.005 / 740.4), abs=1e-4)
    radii = case("radii", "one_transition", "Ni", *flags, "--atomic-masses").json["radii"]
    # K is printed to 0.5 GHz u, which is 1e-3 fm^2.
    assert radii[0]["value"] == approx(0.6045, abs=3e-4)


def test_muonic_radii_calibrate_both_transitions(case):
    fit = case("radii", "known_radii", "Ca", "--json").json
    found = numbers(fit["factors"], "F_MHz_per_fm2", "F_error")
    assert found == approx([-281.7, 6.9, 87.9, 2.2], abs=0.05)
    assert numbers(fit["factors"][:1], "K_GHz_u", "K_error") == approx([-408.52, 0.40], abs=0.005)
    expected = [0.2160, 0.0049, 0.2824, 0.0064, -0.0044, 0.0060]
    assert numbers(fit["radii"], "value", "error") == approx(expected, abs=5e-5)
    assert (fit["chi2"], fit["dof"]) == (approx(1.824, abs=5e-4), 2)


@pytest.mark.parametrize(
    ("mass_shift", "flag"),
    [
        ("-1968.7(1915.3)", "--factor-correlation=ion=0.99824"),
        ("4558.6(113.5)", "--axis-shift=ion=1060"),
    ],
)
def test_correlated_factors(case, mass_shift, flag):
    flags = flag, *factors("ion", "-6157.8(1803.7)", mass_shift)
    first, *_, last = case("radii", "correlated_factors", "Cd", *flags).json["radii"]
    assert numbers([first], "value", "error") == approx([-0.698, 0.012], abs=5e-4)
    assert numbers([last], "value", "atomic") == approx([0.705, 0.131], abs=6e-4)
    assert numbers([last], "stat", "syst") == approx([0.0005, 0.0019], abs=5e-5)
    line = case("line", "correlated_factors", "Cd", *flags).json["radii"][0]
    assert numbers([line], "value", "error") == approx(numbers([first], "value", "error"))


@pytest.mark.parametrize(
    ("name", "labels", "expected"),
    [
        ("isomer", ["79", "79m"], [0.4583, 0.0029, 0.6355, 0.0084]),
        ("isomer_by_spin", ["69(I=1/2)", "69(I=9/2)"], [0.0260, 0.0058, 0.0729, 0.0032]),
    ],
)
def test_isomers(case, name, labels, expected):
    outcome = case("radii", name, "Zn", *factors(481, 346, -49))
    assert numbers(outcome.json["radii"], "isotope") == labels
    assert numbers(outcome.json["radii"], "value", "error") == approx(expected, abs=5e-5)
    assert "warning" not in outcome.err


def test_shifts_are_predicted_with_no_factors_at_all(case):
    fit = case("radii", "projection", "Ca", "--json").json
    assert numbers(fit["predicted"], "transition", "isotope") == ["D1", "50", "D1", "52"]
    found = numbers(fit["predicted"], "shift_Hz", "error_Hz")
    assert found == approx([1966.7e6, 5.6e6, 2216.4e6, 7.0e6], abs=5e4)
    assert fit["radii"] == fit["factors"] == []


@pytest.mark.parametrize("command", ["line", "radii"])
@pytest.mark.parametrize(
    ("mass_shift", "slip"),
    [("+408.7(4)", "if K has the other sign convention"), ("-408700(400)", "if K is in MHz u")],
)
def test_a_slip_in_k_is_named(cli, reference, command, mass_shift, slip):
    table = reference / "user_tables" / "plain.csv", "--element", "Ca"
    assert slip in cli(command, *table, *factors(397, "-285(3)", mass_shift)).err
    assert "warning" not in cli(command, *table, *factors(397, "-285(3)", "-408.7(4)")).err


def test_the_outlier_is_named_and_dropped(case):
    outcome = case("line", "outlier", "Cd")
    assert (
        "try leaving out '117Cd' (--drop '117Cd'), without which chi2/dof = 12.1/16" in outcome.out
    )
    assert "warning" not in outcome.err
    fit = case("line", "outlier", "Cd", "--drop", "117Cd", "--json").json
    assert (fit["chi2"], fit["dof"]) == (approx(12.1, abs=0.05), 16)


def test_a_table_with_no_errors(case):
    assert "--unweighted" in case("line", "no_errors", "Yb").err
    fit = case("line", "no_errors", "Yb", "--unweighted", "--json").json
    assert fit["lines"][0]["slope"] == approx(-1.623, abs=5e-4)
    assert fit["chi2"] is fit["p_value"] is fit["verdict"] is None
    for command in ("fit", "decompose"):
        refused = case(command, "no_errors", "Yb", "--unweighted")
        assert (refused.code, "needs measured errors" in refused.err) == (2, True)


def test_the_lower_of_two_minima_is_found(case):
    line = case("line", "local_minimum", "Sn", "--json").json
    assert numbers(line["lines"], "slope", "slope_error") == approx([-0.53, 0.50], abs=0.005)
    radii = case("radii", "local_minimum", "Sn", *factors("x", 100, 1)).json
    assert [line["chi2"], radii["chi2"]] == approx([2.112, 2.112], abs=5e-4)
    assert radii["factors"][1]["F_MHz_per_fm2"] == approx(-53, abs=0.5)
