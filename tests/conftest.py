import os
import warnings

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import settings

import technocat
from technocat.cli import main
from tests.sounds import ROCK, groove, save

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    os.environ["TECHNOCAT_CACHE"] = str((folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "cache")


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TECHNOCAT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="session")
def rock_wav(tmp_path_factory, _own_cache):
    return save(tmp_path_factory.mktemp("audio") / "rock.wav", groove(ROCK, tempo=100, bars=3)[0])


@pytest.fixture(scope="session")
def rock_piece(rock_wav):
    return technocat.compose(rock_wav)


@pytest.fixture
def run(capfd):
    """Runs the command line; returns its status, its output, and its errors as lines."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop, warnings.catch_warnings():
            main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return stop.value.code, out, err.splitlines()

    return run
