"""kifit's flags, configuration, script and files."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kingfit.errors import InputError
from kingfit.kifit import Runner, RunParams
from kingfit.kifit.records import read_fit
from kingfit.methods.bound.fit import fit
from kingfit.montecarlo import tasks
from kingfit.presentation.figures.monte_carlo import bounds_plot
from tests.kifit.mock import mock, write_folder

pytestmark = pytest.mark.filterwarnings("ignore::kingfit.errors.KingfitWarning")

SAMPLE = Path(__file__).parent / "samples" / "fit_v1.json"
MOCK = ("kifit", "--element_list", "Mock", "--no-plots", "--workers", 1)

# The keys, values and syntax of the example in arXiv:2506.07303.
PAPERS_CONFIGURATION = """\
#                 config.json
{
    # two data sets:
    "element_list": ["elem", "extra_elem"],
    "search_mode": "globalogrid",
    # blocking
    "num_exp": 100,
    "block_size": 20,
    "num_alphasamples_search": 500,
    "num_elemsamples_per_alphasample_search": 500,
    "num_elemsamples_exp": 500,
    "num_alphasamples_exp": 500,
    "min_percentile": 2,
    "x0_fit": [0],
    "x0_det": [0],
    "gkp_dims": [3],
    # the formulas' settings
    "nmgkp_dims": [3],
    "proj_dims": [3],
    "num_det_samples": 5000,
    "num_sigmas": 2,
}
"""
PAPERS_SCRIPT = """\
from kingfit.kifit import Runner, RunParams
params = RunParams(configuration_file="config.json")
runner = Runner(params)
runner.run()
runner.generate_all_alphaNP_ll_plots()
"""


@pytest.fixture(autouse=True)
def _folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_folder(tmp_path / "kifit_data", mock(transitions=3))


def stored(name):
    return json.loads(Path("results/output_data", name).read_text())


def test_the_papers_script_and_configuration_run(tmp_path):
    write_folder(tmp_path / "kifit_data", mock("elem"))
    write_folder(tmp_path / "kifit_data", mock("extra_elem", transitions=3, seed=1))
    Path("config.json").write_text(PAPERS_CONFIGURATION)
    Path("script.py").write_text(PAPERS_SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("profile fit") == 1
    assert "nmgkp of dimension 3 is skipped for elem" in done.stderr
    record = stored("fit_elem_extra_elem_x0.json")
    keys = "alpha_search sig_alpha_search best_alpha sig_best_alpha LB sig_LB UB sig_UB"
    assert all(isinstance(record[key], float) for key in keys.split())
    assert np.shape(record["alphas_exp"]) == np.shape(record["delchisqs_exp"]) == (100, 500)
    assert (record["nsigmas"], record["x_ind"], record["blocks"]) == (2, 0, 5)
    assert record["LB"] < 0 < record["UB"]
    assert len(list(Path("results/output_data").iterdir())) == 3 + 2 * 5
    assert [path.read_bytes()[:4] for path in Path("results/plots").iterdir()] == [b"%PDF"] * 6


def test_flags_a_file_and_a_scripts_command_line_agree(cli, monkeypatch):
    flags = ["--x0_fit", "0", "2", "--num_exp=20", "--gamma_mean", "symmetric", "--seed", "3"]
    points = cli(*MOCK, *flags, "--json").json["points"]
    assert [(point["mass_eV"], point["x_ind"]) for point in points] == [(1, 0), (4, 2)]

    monkeypatch.setattr(sys, "argv", ["script.py", "--element_list", "Mock", *flags])
    runner = Runner(RunParams())
    assert runner.compute().as_dict()["points"] == points

    runner.dump_config("all.json")
    with pytest.raises(InputError, match="overwrite=True"):
        runner.dump_config("all.json")
    for flag in ("--config", "--configuration_file"):
        assert cli("kifit", flag, "all.json", "--no-plots", "--json").json["points"] == points
    overridden = cli("kifit", "--config", "all.json", "--x0_fit", 2, "--no-plots", "--json")
    assert [point["UB"] for point in overridden.json["points"]] == [points[1]["UB"]]

    other = Runner(RunParams(element_list=["Mock"], x0_fit=[1]))
    other.load_config("all.json")
    assert other.compute().as_dict()["points"] == points


def test_data_are_found_by_path_or_folder_and_masses_by_row_or_value(cli, tmp_path):
    expected = cli(*MOCK, "--x0_fit", 1, "--json").json["points"]
    (tmp_path / "kifit_data").rename("moved")
    for where in (["moved/Mock"], ["Mock", "--data-dir", "moved"], ["Mock", "--data_dir=moved"]):
        found = cli("kifit", "--element_list", *where, "--mass", "2eV", "--no-plots", "--json")
        assert found.json["points"] == expected
    (between,) = cli(*MOCK, "--data-dir", "moved", "--mass", 3, "--json").json["points"]
    assert (between["mass_eV"], between["x_ind"]) == (3, None)
    assert len(cli(*MOCK, "--data-dir", "moved", "--json").json["points"]) == 3


def test_a_catalogue_set_can_be_fitted(cli):
    flags = "--mass", "1keV", "--no-plots", "--json"
    assert "lacks 46-40" in cli("kifit", "--element_list", "ca-2024", *flags).err
    outcome = cli("kifit", "--element_list", "Ca24min", *flags)
    (point,) = outcome.json["points"]
    assert point["LB"] < point["best_alpha"] < point["UB"]
    assert "the catalogue's set is used" in outcome.err


def test_any_transition_can_be_the_reference(cli, tmp_path):
    swapped = cli(*MOCK, "--x0_fit", 0, "--reference_transitions", 2, "--json").json["points"]
    dataset = Runner(RunParams(element_list=["Mock"])).datasets[0].with_reference("2")
    assert Runner(RunParams(x0_fit=[0]), [dataset]).compute().as_dict()["points"] == swapped
    assert cli(*MOCK, "--x0_fit", 0, "--json").json["points"][0]["UB"] != swapped[0]["UB"]


@pytest.mark.parametrize(
    "flags",
    [
        "--decomposition spectral",
        "--distance_covariance linear",
        "--regulator 1e12",
        "--gamma_mean symmetric",
        "--exact_covariance",
    ],
)
def test_each_option_of_the_build_reaches_the_likelihood(cli, flags):
    cli(*MOCK, "--x0_fit", 0)
    default = stored("fit_Mock_x0.json")["delchisqs_search"]
    assert cli(*MOCK, "--x0_fit", 0, *flags.split()).code == 0
    changed = stored("fit_Mock_x0.json")["delchisqs_search"]
    assert changed != default
    assert np.allclose(changed, default, rtol=1e-3, atol=1e-6) == ("spectral" in flags)


def test_the_profile_interval_is_shown_and_a_missed_signal_warned_of(cli, reference):
    folder = reference / "kifit_data" / "Ca24min"
    outcome = cli("kifit", "--element_list", folder, "--x0_fit", 0, "--no-plots")
    datasets = Runner(RunParams(element_list=[str(folder)])).datasets
    assert fit(datasets, 1).points[0].bound_text() in outcome.out
    assert "intervals disagree at 1 eV" in outcome.err
    assert "single block" in outcome.err


def test_intervals_that_agree_get_no_warning(cli, reference):
    folder = reference / "kifit_data" / "Ca_WT_Aarhus_PTB_2024"
    flags = "--mass", "10keV", "--num_exp", 30, "--no-plots", "--json"
    document = cli("kifit", "--element_list", folder, *flags).json
    assert document["points"][0]["agrees_with_profile"]
    assert document["warnings"] == []


def test_a_mass_without_an_interval_does_not_spoil_the_others(cli, monkeypatch):
    run = tasks.ExperimentsTask.run

    def steep_at_1_ev(task):
        found = run(task)
        found[:, 1] *= 1e9 if task.problem.mediator_mass == 1 else 1
        return found

    monkeypatch.setattr(tasks.ExperimentsTask, "run", steep_at_1_ev)
    outcome = cli(*MOCK, "--x0_fit", 0, 1, "--min_percentile", 0, "--plots", "--json")
    assert [point["UB"] is None for point in outcome.json["points"]] == [True, False]
    assert "no result at 1 eV" in outcome.err
    alone = cli(*MOCK, "--x0_fit", 0, "--min_percentile", 0)
    assert (alone.code, "no experiment accepted" in alone.err) == (2, True)
    assert not Path("results/kifit.checkpoint").exists()


def test_a_steep_line_is_warned_of_under_kifits_covariance(cli):
    flags = ("kifit", "--element_list", "Ca24min", "--mass", 1, "--no-plots")
    flags += ("--reference_transitions", "DD")
    assert "slope of 674" in cli(*flags).err
    assert "slope of" not in cli(*flags, "--exact-covariance").err


def test_the_algebraic_files(cli):
    flags = "--x0_det 1 --gkp_dims 3 4 --nmgkp_dims 3 --proj_dims 4 --num_det_samples 4000"
    assert cli(*MOCK, *flags.split(), "--json").json["points"] == []
    record = stored("gkp3_Mock_x1.json")
    named = [record[key] for key in ("elem", "detstr", "dim", "npermutations", "nsigmas", "x_ind")]
    assert named == ["Mock", "gkp", 3, 12, 2, 1]
    alphas, errors = np.array(record["alphas"]), np.array(record["sigalphas"])
    assert record["allpos"] == [end for end in alphas + 2 * errors if end > 0]
    assert record["allneg"] == [end for end in alphas - 2 * errors if end < 0]
    assert (record["minpos"], record["maxneg"]) == (min(record["allpos"]), max(record["allneg"]))
    # With as many pairs and transitions as the formula takes, it is the profile fit.
    exact = fit([mock(transitions=3).select(transitions="01", isotopes=[40, 42, 44, 46])], 2)
    assert alphas[0] == pytest.approx(exact.points[0].best, rel=1e-3, abs=0)
    assert errors[0] == pytest.approx(exact.points[0].error, rel=0.05, abs=0)
    projection = stored("proj4_Mock_x1.json")
    assert projection["maxneg"] == -projection["minpos"]
    assert (stored("gkp4_Mock_x1.json")["dim"], stored("nmgkp3_Mock_x1.json")["dim"]) == (4, 3)


def test_a_scan_and_every_plot(cli):
    flags = "--x0_fit 0 --gkp_dims 3 --showalldetbounds --showalldetvals --showbestdetbounds"
    scan = cli(*MOCK, *flags.split(), "--scan", "num_exp", 10, 20, "--plots", "--json").json["scan"]
    (direct,) = cli(*MOCK, "--x0_fit", 0, "--num_exp", 20, "--json").json["points"]
    assert [point["value"] for point in scan["points"]] == [10, 20]
    assert scan["points"][1]["UB"] == direct["UB"]
    kinds = sorted(path.name.split("_")[0] for path in Path("results/plots").iterdir())
    assert kinds == ["blocking", "bounds", "experiments", "king", "scan", "search"]


def test_only_what_the_profile_fit_excludes_is_shaded():
    params = RunParams(element_list=["Ca24min"], mass=[1, 10, 100], gkp_dims=[3], workers=1)
    result = Runner(params).compute()
    point = result.points[1]
    fills = bounds_plot(result, params).axes[0].collections
    areas = [path for fill in fills if fill.get_zorder() == 0 for path in fill.get_paths()]

    def shaded(alpha):
        return any(area.contains_point((10.1, alpha)) for area in areas)

    assert point.interval.upper < 0.9 * point.profile.upper
    assert not shaded(0.9 * point.profile.upper)
    assert shaded(1.1 * point.profile.upper)


def test_plots_come_from_the_files_of_the_same_configuration(capsys):
    keys = {"element_list": ["Mock"], "mphivar_fit": True, "gkp_dims": [3], "workers": 1}
    with pytest.raises(InputError, match="run the fit"):
        Runner(RunParams(**keys)).generate_mphi_alphaNP_plot()
    result = Runner(RunParams(**keys)).compute()
    assert read_fit(Path("results/output_data/fit_Mock_x2.json")).interval == (
        result.points[2].interval
    )
    assert Runner(RunParams(**keys)).generate_mphi_alphaNP_plot().stat().st_size > 1000
    with pytest.raises(InputError, match="other data or settings"):
        Runner(RunParams(**keys, seed=1)).generate_all_alphaNP_ll_plots()
    Runner(RunParams(**keys)).print_relative_uncertainties()
    assert f"{1e3 / abs(mock().values[0]):.2e}" in capsys.readouterr().out


def test_version_1_of_the_fit_file_opens(tmp_path):
    record = json.loads(SAMPLE.read_text())
    interval = read_fit(SAMPLE).interval
    assert [interval.lower, interval.upper] == pytest.approx([record["LB"], record["UB"]], abs=0)
    for change, message in (({"version": 2}, "version 2"), ({"alphas_exp": [1]}, "not a fit")):
        (tmp_path / "other.json").write_text(json.dumps(record | change))
        with pytest.raises(InputError, match=message):
            read_fit(tmp_path / "other.json")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--block_size 11", "block_size is 11, larger than the 10 experiments"),
        ("--num_elemsamples_exp 4", "needs more samples than pairs"),
        ("--num_elemsamples_per_alphasample_search 2", "needs more samples than pairs"),
        ("--x0_fit 3", "the rows 0 to 2"),
        ("--x0_fit -1", "the rows 0 to 2"),
        ("--x0_det 7 --gkp_dims 3", "x0_det has the index 7"),
        ("--x0_det 0", "nothing to compute"),
        ("--mass 1keV", "outside the table"),
        ("--num_exps 5", "did you mean '--num_exp'"),
        ("--config typo.json", "unknown key 'blocksize'; did you mean 'block_size'"),
        ("--config list.json", "keys and values"),
        ("--config true.json", "should be a number"),
        ("--num_exp many", "num_exp"),
        ("--num_exp", "expected one argument"),
        ("--num_exp 10 20", "follows no flag"),
        ("--x0_fit 0 --seed 1 2", "'2' follows no flag"),
        ("--x0_fit 0 --json 2", "it comes after --json"),
        ("--x0_fit 0 --sigmas=1 2", "it comes after --sigmas"),
        ("--num_exp 1000000", "past the limit"),
        ("--min_percentile nan", "min_percentile"),
        ("--search_mode grid", "globalogrid"),
        ("--gkp_dims 2", "gkp_dims"),
        ("--reference_transitions 3", "unknown reference transition"),
        ("--reference_transitions 0 1", "one entry for each"),
        ("--scan num_exp 20 5", "larger than the 5 experiments"),
        ("--scan nexp 20", "unknown key"),
        ("--scan num_exp", "its values"),
        ("--data-dir nowhere", "does not exist"),
        ("--element_list Absent", "Absent"),
        ("--paper-table --num_exp 20", "paper's settings"),
    ],
)
def test_impossible_settings_are_refused_before_any_work(cli, monkeypatch, flags, message):
    monkeypatch.setattr(tasks.Problem, "likelihood", lambda _: pytest.fail("work began"))
    Path("typo.json").write_text('{"blocksize": 5}')
    Path("list.json").write_text("[1]")
    Path("true.json").write_text('{"num_exp": true}')
    outcome = cli(*MOCK, *flags.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not Path("results").exists()


def test_the_help_lists_every_key(cli):
    text = cli("kifit", "--help").out
    assert all(f"--{key}" in text for key in RunParams.model_fields)
    for flag in ("--mass", "--seed", "--out", "--workers", "--scheduler"):
        assert text.count(f" {flag} ") == 1
