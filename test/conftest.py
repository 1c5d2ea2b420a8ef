import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

LONGEST_ID = 80


def pytest_make_parametrize_id(val, argname):
    """A file's content makes no name: archives hold the time, and all workers must agree."""
    if isinstance(val, bytes) or (isinstance(val, str) and len(val) > LONGEST_ID):
        return argname
    return None


@pytest.fixture(scope="session")
def data():
    """The folder of real files that are not part of the project."""
    folder = os.environ.get("FIREPATROL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FIREPATROL_DATA does not name the folder of real test data")
    return Path(folder).resolve()


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process; returns the exit code, stdout and stderr."""
    from firepatrol.cli.main import main

    def run(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return (stop.value.code or 0, *capsys.readouterr())

    return run
