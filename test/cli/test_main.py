import subprocess
import sys

import pytest

from firepatrol.cli.console import say
from firepatrol.cli.main import COMMANDS


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(cli, name):
    code, said, _ = cli(name, "--help")
    assert code == 0 and f"Usage: firepatrol {name}" in said


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "firepatrol", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported and "GCJ-02" in result.stdout
    assert not imported & {"numpy", "numba", "pydantic", "pymavlink", "rasterio", "rclpy"}


def test_names_from_files_cannot_drive_the_terminal(capsys):
    say("zone \x1b[2J\x07")
    assert capsys.readouterr().out == "zone ?[2J?\n"
