"""What scripts written for kifit read, and that no run destroys another's files."""

import errno
import fcntl
import json
import os
import shutil
import warnings
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

from kingfit.errors import InputError, KingfitWarning
from kingfit.kifit import Runner, RunParams
from kingfit.kifit.records import FORMULA_VERSION, read_record
from kingfit.methods.bound.fit import fit
from kingfit.montecarlo import tasks
from tests.kifit.mock import mock, write_folder

pytestmark = pytest.mark.filterwarnings("ignore::kingfit.errors.KingfitWarning")

SAMPLES = Path(__file__).parent / "samples"
DATA = Path("results/output_data")
KEYS = {"element_list": ["Mock"], "x0_fit": [0], "gkp_dims": [3], "workers": 1}


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_folder(tmp_path / "kifit_data", mock(transitions=3, alpha=2e-12))


def ran(**keys):
    runner = Runner(run_params=RunParams(**KEYS | keys))
    runner.compute()
    return runner


def contents():
    return {path.read_bytes() for path in Path("results").rglob("*.*")}


@pytest.mark.parametrize(
    ("mode", "search"), [("detlogrid", "detlogrid-search_2logridfrac"), ("globalogrid", None)]
)
def test_the_files_have_kifits_names(mode, search):
    sizes = {"num_elemsamples_per_alphasample_search": 20, "num_alphasamples_search": 500}
    sizes |= {"num_exp": 6, "num_elemsamples_exp": 30, "num_alphasamples_exp": 400}
    ran(search_mode=mode, logrid_frac=2, block_size=3, x0_fit=[2], **sizes)
    name = f"Mock_20es-search_500as-search_{search or 'globalogrid-search'}_6exps_30es-exp_"
    name += "400as-exp_1minperc_blocksize3_x2.json"
    assert {path.name for path in DATA.iterdir()} == {
        name,
        f"search_output_{name}",
        "Mock_3-dim_gkp_100samples_x2.json",
        "fit_Mock_x2.json",
        "gkp3_Mock_x2.json",
    }
    whole, alone = (
        json.loads((DATA / (kind + name)).read_text()) for kind in ("", "search_output_")
    )
    assert alone["alpha_search"] == whole["alpha_search"]


def test_subsets_are_labelled_padded_and_in_kifits_order():
    record = ran(x0_fit=[], x0_det=[0], num_sigmas=0.3).config.paths.read_det_output("gkp", 3, 0)
    expected = list(product(combinations([42, 44, 46, 48], 3), combinations("012", 2)))
    assert record["subsets"] == [
        {"pairs": [[a, 40] for a in isotopes], "transitions": list(names)}
        for isotopes, names in expected
    ]
    # With as many pairs and transitions as the formula takes, it is the profile fit.
    for alpha, (isotopes, names) in zip(record["alphas"], expected, strict=True):
        part = mock(transitions=3, alpha=2e-12).select(transitions=names, isotopes=[40, *isotopes])
        assert alpha == pytest.approx(fit([part], 1).points[0].best, rel=1e-2, abs=0)
    stored = json.loads((DATA / "Mock_3-dim_gkp_100samples_x0.json").read_text())
    for key, sign in ("allpos", 1), ("allneg", -1):
        ends = record["alphas"] + sign * 0.3 * record["sigalphas"]
        np.testing.assert_array_equal(stored[key], np.where(sign * ends > 0, ends, np.nan))
    assert np.isnan(stored["allneg"]).any()
    assert stored["minpos"] == np.nanmin(stored["allpos"])


def test_kifits_calls():
    params = RunParams(**KEYS | {"x0_fit": [0, 2]})
    runner = Runner(run_params=params)
    assert (runner.config.params, runner.config.x_vals_fit) == (params, [0, 2])
    assert runner.config.num_exp == 10
    with pytest.raises(InputError, match="is missing"):
        runner.config.paths.read_fit_output(0)
    result = runner.run()
    assert sorted(path.name for path in Path("results/plots").iterdir()) == [
        "bounds_Mock.pdf",
        "king_Mock.pdf",
    ]
    record = runner.config.paths.read_fit_output(2)
    assert (record["UB"], record["alphas_exp"].shape) == (
        result.points[1].interval.upper,
        (10, 100),
    )

    keys = runner.dump_config(filepath="all.json")
    assert keys == json.loads(Path("all.json").read_text())
    assert keys["reference_transitions"] is None
    other = Runner(RunParams(**keys | {"x0_fit": [1]}))
    other.load_config(configuration_file="all.json")
    assert other.config.x_vals_fit == [0, 2]


@pytest.mark.parametrize(
    "change", [{"num_exp": 20}, {"seed": 1}, {"num_sigmas": 1}, {"data_dir": "corrected"}]
)
def test_a_later_run_loses_nothing_and_each_reads_its_own(change):
    def read(runner):
        paths = runner.config.paths
        return paths.read_fit_output(0)["UB"], paths.read_det_output("gkp", 3, 0)["minpos"]

    write_folder(Path("corrected"), mock(transitions=3, seed=1))
    first = ran()
    before, numbers = contents(), read(first)
    with pytest.warns(KingfitWarning, match="kept in results.earlier"):
        second = ran(**change)
    assert before < contents()
    assert read(first) == numbers != read(second)
    assert json.loads((DATA / "fit_Mock_x0.json").read_text())["UB"] == read(second)[0]


def test_the_same_run_again_keeps_no_copies():
    for _ in range(2):
        Runner(RunParams(**KEYS)).compute(plots=True)
    assert not Path("results/earlier").exists()


def test_long_names_do_not_collide():
    for ending in "ab":
        Runner(RunParams(x0_fit=[0], workers=1), [mock("x" * 100 + ending)]).compute()
    assert len(list(DATA.iterdir())) == 6


def test_masses_are_a_list_and_never_join_the_rows(cli):
    flags = "--element_list Mock --x0_fit 0 --mass 3 2 --no-plots --workers 1 --json"
    assert [p["mass_eV"] for p in cli("kifit", *flags.split()).json["points"]] == [1, 2, 3]


def test_the_files_and_the_checkpoint_of_version_1_open(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES / "run_v1", tmp_path / "run"))
    old_fit, old_formula = (read_record(DATA / f"{kind}_Mock_x1.json") for kind in ("fit", "gkp3"))
    runner = Runner(RunParams("config.json"))
    assert runner.config.paths.read_fit_output(1)["UB"] == old_fit["UB"]
    alphas = runner.config.paths.read_det_output("gkp", 3, 1)["alphas"]
    np.testing.assert_allclose(alphas.reshape(4, 3).T.ravel(), old_formula["alphas"], rtol=1e-6)
    with pytest.raises(InputError, match="is missing"):
        Runner(RunParams("config.json", seed=1)).config.paths.read_det_output("gkp", 3, 1)

    monkeypatch.setattr(tasks.Problem, "likelihood", lambda _: pytest.fail("not resumed"))
    assert runner.compute().points[0].interval.upper == pytest.approx(old_fit["UB"], abs=0)
    written = read_record(DATA / "gkp3_Mock_x1.json")
    for key in ("alphas", "allpos", "allneg"):
        np.testing.assert_allclose(written[key], old_formula[key], rtol=1e-6)


@pytest.mark.parametrize("name", ["kifit.checkpoint", "kifit-8484c9ea7123.checkpoint"])
def test_the_released_files_of_a_set_with_an_isomer_open(tmp_path, monkeypatch, name):
    monkeypatch.chdir(shutil.copytree(SAMPLES / "run_v2_isomer", tmp_path / "run"))
    journal = Path("results/kifit.checkpoint").rename(f"results/{name}")
    journal.write_text(journal.read_text().replace('"2.4.6"', f'"{np.__version__}"'))
    monkeypatch.setattr("kingfit.formats.checkpoint.__version__", "0.2.0")
    monkeypatch.setattr(tasks.Problem, "likelihood", lambda _: pytest.fail("not resumed"))
    old_fit = read_record(DATA / "fit_Mock_x1.json")
    old_formula = read_record(DATA / "Mock_3-dim_gkp_100samples_x1.json", FORMULA_VERSION)
    runner = Runner(RunParams("config.json"))
    assert runner.config.paths.read_fit_output(1)["UB"] == old_fit["UB"]
    assert runner.config.paths.read_det_output("gkp", 3, 1)["inputs"] == old_formula["inputs"]

    assert runner.compute().points[0].interval.upper == pytest.approx(old_fit["UB"], abs=0)
    assert not journal.exists()
    assert runner.config.paths.read_fit_output(1)["inputs"] != old_fit["inputs"]


def test_version_2_of_a_formula_opens(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES / "run_v1", tmp_path / "run"))
    (DATA / "gkp3_Mock_x1.json").unlink()
    sample = shutil.copy(SAMPLES / "formula_v2.json", DATA / "Mock_3-dim_gkp_100samples_x1.json")
    record = Runner(RunParams("config.json")).config.paths.read_det_output("gkp", 3, 1)
    np.testing.assert_array_equal(record["allneg"], read_record(sample, FORMULA_VERSION)["allneg"])


def assert_holds(new, old):
    """Every entry of the JSON value `old` is in `new`, numbers to six digits."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-6, abs=0)
    else:
        assert new == old


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_summary_opens_is_kept_and_is_reproduced(tmp_path, monkeypatch, version):
    monkeypatch.chdir(shutil.copytree(SAMPLES / "run_v1", tmp_path / "run"))
    sample = SAMPLES / f"summary_v{version}.json"
    summary = shutil.copy(sample, Path("results/kifit_Mock.json"))
    old = read_record(summary, version)
    Runner(RunParams("config.json")).compute()
    new = json.loads(summary.read_text())
    assert sample.read_bytes() in contents()
    assert_holds(new, old if version == 2 else {"points": old["points"]})


def test_plots_of_a_replaced_result_are_named_until_they_are_drawn_again(monkeypatch):
    def leftovers(act, **keys):
        with warnings.catch_warnings(record=True, action="always") as raised:
            act(Runner(RunParams(**KEYS | keys)))
        return "".join(str(one.message) for one in raised if "did not write" in str(one.message))

    monkeypatch.setattr("kingfit.presentation.figures.style.render_all", lambda *_: {"pdf": b""})
    assert not leftovers(Runner.run)
    assert not leftovers(Runner.compute)
    assert "plots/bounds_Mock.pdf" in leftovers(Runner.compute, seed=1)
    assert not leftovers(Runner.run, seed=2)


def test_files_are_replaced_under_a_lock_that_nfs_grants(monkeypatch):
    flock, replace, locked, held = fcntl.flock, Path.replace, [], []

    def flock_on_nfs(file, operation):
        if fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        flock(file, operation)
        locked.append(file)

    def replace_if_locked(source, target):
        assert locked, "no lock was granted"
        with Path(locked[-1].name).open("ab") as other_job, pytest.raises(BlockingIOError):
            flock(other_job, fcntl.LOCK_EX | fcntl.LOCK_NB)
        held.append(target)
        return replace(source, target)

    monkeypatch.setattr(fcntl, "flock", flock_on_nfs)
    monkeypatch.setattr(Path, "replace", replace_if_locked)
    ran()
    assert len(held) == 6


def test_a_folder_that_cannot_be_locked_gets_a_warning_and_its_files(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.warns(KingfitWarning, match=r"cannot be locked \(No locks available\)"):
        ran()
    assert (DATA / "fit_Mock_x0.json").exists()
