"""The fixed interface of line, fit, algebraic and decompose, and the flags that they share."""

import subprocess
import sys

import pytest

import kingfit
from kingfit.formats.tables import table_text
from tests.mock import NUCLEAR, RADII, F, K, X, mock


@pytest.fixture
def table(tmp_path):
    """Writes mock.csv and x.csv, and gives the arguments that read them."""

    def write(data):
        with pytest.warns(kingfit.KingfitWarning):
            (tmp_path / "mock.csv").write_text(table_text(data))
        row = ",".join(str(X[name]) for name in data.names)
        (tmp_path / "x.csv").write_text(f"mass_eV,{','.join(data.names)}\n1,{row}\n2,{row}\n")
        return "mock.csv", "--element", "Ca", "--coefficients", "x.csv"

    return write


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "kingfit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "matplotlib"}


def test_the_json_of_line(cli):
    document = cli("line", "ca-2024", "--reference", "397", "--json").json
    assert {"chi2", "dof", "p_value", "significance"} <= set(document)
    assert [line["transition"] for line in document["lines"]] == ["729", "DD", "866"]
    assert {"slope", "slope_error", "intercept", "intercept_error"} <= set(document["lines"][0])


def test_a_poor_fit_is_a_result_with_a_finite_significance(cli):
    document = cli("line", "ca-2025", "--json").json
    assert document["p_value"] == 0
    assert document["significance"] == pytest.approx(document["chi2"] ** 0.5, rel=1e-6)


def test_the_json_of_fit(cli):
    outcome = cli("fit", "ca-2024", "--mass", "100MeV", "--mass", "1.5keV", "--sigmas", 1, "--json")
    bounded, unbounded = outcome.json["points"]
    expected = kingfit.fit(kingfit.load("ca-2024"), 1500, sigmas=1).points[0]
    for key in ("mass_eV", "best", "lower", "upper", "chi2", "dof", "p_value"):
        assert bounded[key] == pytest.approx(getattr(expected, key), rel=1e-6, abs=0)
    assert bounded["verdict"] == "ok"
    assert (unbounded["lower"], unbounded["upper"]) == (None, None)
    assert "blind direction" in outcome.err


def test_the_json_of_algebraic(cli, table):
    data = table(mock("abc", alpha=1e-9))
    document = cli("algebraic", *data, "--method", "NMKP", "--samples", 100, "--json").json
    assert [point["mass_eV"] for point in document["points"]] == [1, 2]
    subset = document["points"][0]["subsets"][0]
    assert (subset["pairs"], subset["transitions"]) == ([[42, 40], [44, 40], [46, 40]], list("abc"))
    assert subset["alpha"] == pytest.approx(1e-9, abs=1e-3 * subset["sigma"])
    assert subset["sigma_mc"] == pytest.approx(subset["sigma"], rel=0.3, abs=0)
    assert subset["reliable"] is True


def test_flags_for_a_joint_fit_go_to_the_sets_that_need_them(cli, table):
    data = table(mock("ab", seed=1))
    document = cli(
        "fit", "yb-2024", *data, "--spurions", 1, "--spurions", 0, "--mass", 1, "--json"
    ).json
    alone = [kingfit.load("yb-2024", spurions=1), mock("ab", seed=1)]
    for part, dataset in zip(document["parts"], alone, strict=True):
        expected = kingfit.fit(dataset, 1).points[0].upper
        assert part["points"][0]["upper"] == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    "flags",
    [
        ["--free-term", "mass2"],
        ["--subtract-mass2", "b=-0.05(1)"],
        ["--free-term", "own: " + " ".join(f"{a}={1 / m**2:.15g}" for a, m in NUCLEAR.items())],
    ],
)
def test_standard_model_terms_from_flags(cli, table, flags):
    data = table(
        mock(alpha=4e-10, error=0.5, extra=lambda n, a: -5e7 * (n == "b") / NUCLEAR[a] ** 2)
    )
    plain, treated = (cli("fit", *data, *more, "--json").json["points"][0] for more in ([], flags))
    assert abs(plain["best"] - 4e-10) > 3 * plain["error"]
    assert treated["best"] == pytest.approx(4e-10, abs=0.01 * treated["error"])


def test_charge_radii_from_flags(cli, table):
    factors = "--field-shift", f"a={F['a'] / 1e6}(4)", "--mass-shift", f"a={K['a'] / 1e9}"
    radii = cli("line", *table(mock())[:3], *factors, "--json").json["radii"]
    assert [r["value"] for r in radii] == pytest.approx(
        [RADII[r["pair"][0]] for r in radii], abs=1e-6
    )


def test_errors_on_x_can_be_set_and_removed(cli):
    def upper(*flags):
        return cli("fit", "Ca24min", "--mass", "100keV", *flags, "--json").json["points"][0][
            "upper"
        ]

    assert upper("--x-error", 0) < upper("--x-error", "10%") == upper("--x-error", 0.1)
    assert upper("--x-error", 0) < upper()


def test_own_measurements_join_a_catalogue_set_and_levels_give_x(cli, tmp_path):
    header = "transition,A,A_ref,shift_Hz,error_Hz\n"
    (tmp_path / "mine.csv").write_text(f"{header}DD,46,40,-9901523,2\n")
    before, after = (
        cli("fit", "ca-2024", *flags, "--mass", 1, "--json").json["points"][0]
        for flags in ([], ["--add", "mine.csv"])
    )
    assert after["dof"] == before["dof"] + 1
    assert after["error"] < before["error"] / 2
    cli("data", "convert", "Ca24min", "plain.csv")
    levels = "--levels", "729=Ca+ 4s:3d5/2", "--levels", "DD=Ca+ 3d3/2:3d5/2"
    own = cli("fit", "plain.csv", "--element", "Ca", *levels, "--mass", 1, "--json").json
    shipped = cli("fit", "Ca24min", "--mass", 1, "--json").json
    assert own["points"][0]["upper"] == pytest.approx(
        shipped["points"][0]["upper"], rel=0.01, abs=0
    )


def test_a_folder_with_reversed_signs_says_so_and_can_be_flipped(cli, reference):
    path = reference / "kifit_data" / "Ca24min"
    written, flipped = (cli("fit", path, "--mass", 1, *flag, "--json") for flag in ([], ["--flip"]))
    assert "--flip reverses" in written.err
    assert "--flip reverses" not in flipped.err
    assert flipped.json["points"][0]["best"] == pytest.approx(-1.36539e-10, rel=1e-4, abs=0)


def test_the_broken_folder_is_refused_with_the_cause(cli, reference):
    outcome = cli("fit", reference / "kifit_data" / "Yb_PTB_MPIK_2024")
    assert (outcome.code, "ratio" in outcome.err, outcome.out) == (2, True, "")


def test_odd_isotopes_get_a_warning(cli, table):
    data = table(mock(pairs=[(39, 40), (42, 40), (44, 40), (48, 40)]))[:3]
    assert "odd isotopes (39)" in cli("line", *data).err
    assert "odd" not in cli("line", *data, *(f"--isotope={a}" for a in (40, 42, 44, 48))).err


@pytest.mark.parametrize("command", ["line", "decompose", "fit", "algebraic"])
def test_out_writes_the_json_and_the_plot(cli, tmp_path, command):
    outcome = cli(command, "Ca24min", "--out", "out", "--json")
    stem = "decomposition" if command == "decompose" else command
    figures = [stem, "causes", "nuclear"] if command == "decompose" else [stem]
    endings = ("pdf", "png", "svg", "caption.tex", "caption.txt")
    expected = {f"{stem}.json", *(f"{name}.{ending}" for name in figures for ending in endings)}
    assert {path.name for path in (tmp_path / "out").iterdir()} == expected
    assert next((tmp_path / "out").glob("*.json")).read_text() == outcome.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit ca2024", "did you mean 'ca-2024'"),
        ("fit missing.csv", "missing.csv: there is no such file"),
        ("fit ca-2024 --mass 1GeV", "outside the table"),
        ("fit ca-2024 --mass heavy", "cannot read the mass"),
        ("fit ca-2024 --spurions 2", "too few data"),
        ("fit ca-2024 --spurions -1", "below zero"),
        ("fit ca-2024 --spurions 0 --spurions 1", "once for each data set"),
        ("fit ca-2024 --element Yb", "a set of Ca"),
        ("fit ca-2024 --x-error 10", "ambiguous"),
        ("fit ca-2024 --levels 729=x --coefficients x.csv", "not both"),
        ("fit ca-2024 --free-term q:42=1.0(9)", "no errors"),
        ("run --flip", "go with an analysis"),
        ("fit ca-2024 --levels 729", "NAME=VALUE"),
        ("fit ca-2024 --free-term mass3", "write mass2"),
        ("fit ca-2024 yb-2024 --transition 729", "single data set"),
        ("fit ca-2025 --coefficients 729.csv", "lack of X: 570"),
        ("line ca-2024 --field-shift 729=-380", "need K"),
        ("line ca-2024 --source Nobody", "unknown source"),
        ("algebraic ca-2024 --method kp --spurions 1", "use gkp"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(cli, tmp_path, arguments, cause):
    (tmp_path / "729.csv").write_text("mass_eV,729\n1,-8.8e14\n")
    outcome = cli(*arguments.split(), "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_a_table_with_no_x_says_how_to_get_one(cli, table):
    outcome = cli("fit", *table(mock())[:3])
    assert (outcome.code, "--coefficients" in outcome.err, "--levels" in outcome.err) == (
        2,
        True,
        True,
    )
