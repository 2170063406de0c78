import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

# The matrices are small, and the tests already run a process on each core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import kingfit
from kingfit.cli.main import main
from tests.helpers import require

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KINGFIT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def reference():
    """The folder of reference material, which is not distributed with the project."""
    default = Path(__file__).parents[2] / "shared" / "reference"
    folder = Path(os.environ.get("KINGFIT_REFERENCE", default))
    require(folder.is_dir(), "the reference material is absent (set KINGFIT_REFERENCE)")
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `kingfit ARGUMENTS...` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def folder(reference):
    """Loads one of kifit's data folders by name, with the options of `kingfit.load`."""

    def read(name, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*odd isotopes")
            return kingfit.load(reference / "kifit_data" / name, **options)

    return read
