import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from unbeam import _core

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("PYART_QUIET", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=20,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public radar files."""
    folder = os.environ.get("UNBEAM_TEST_DATA")
    if not folder:
        pytest.skip("set UNBEAM_TEST_DATA to run the tests on real radar files")
    assert Path(folder, "ground").is_dir(), f"UNBEAM_TEST_DATA={folder} holds no radar files"
    return Path(folder).resolve()


@pytest.fixture(params=_core.supported_isas())
def isa(request, monkeypatch):
    """Runs the test once on each instruction set of this CPU."""
    monkeypatch.setenv("UNBEAM_ISA", request.param)
    return request.param


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and gives `.status`, `.out` and `.err`."""
    from types import SimpleNamespace

    from unbeam.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=out, err=err)

    return run
