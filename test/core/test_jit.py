import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from firepatrol.core import jit

CALLER = """
from firepatrol.core.jit import jit
from firepatrol.middle import doubled

@jit()
def answer():
    return doubled()
"""
MIDDLE = """
from firepatrol import constants
from firepatrol.core.jit import jit

@jit()
def doubled():
    return 2 * constants.VALUE
"""


def test_a_change_two_imports_away_is_compiled_anew_and_no_change_is_not(tmp_path):
    package = tmp_path / "firepatrol"
    (package / "core").mkdir(parents=True)
    sources = {"__init__": "", "caller": CALLER, "middle": MIDDLE}
    for name, text in (sources | {"core/jit": Path(jit.__file__).read_text()}).items():
        (package / f"{name}.py").write_text(text)

    def run(value):
        (package / "constants.py").write_text(f"VALUE = {value}")
        code = "from firepatrol.caller import answer; print(answer(), len(answer.stats.cache_hits))"
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        words = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(words, cwd=tmp_path, env=env, text=True).strip()

    assert [run(1), run(1), run(4)] == ["2 0", "2 1", "8 0"]


def test_nothing_else_caches_compiled_code():
    sources = (jit.SOURCES / "firepatrol").rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text()] == ["jit.py"]


@pytest.fixture
def chosen(tmp_path, monkeypatch):
    """Returns the cache folder chosen, where the user's cache is writable or not."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)

    def choose(writable):
        monkeypatch.setattr(os, "access", lambda *_: writable)
        return jit.cache_folder.__wrapped__()

    return choose


def test_with_nowhere_to_write_the_compiled_planner_is_kept_in_one_temporary_folder(chosen):
    assert chosen(writable=True).parts[-2:] == ("user", "firepatrol")
    assert chosen(writable=False).is_dir()
    assert chosen(writable=False) == chosen(writable=False)


def test_a_cache_that_others_can_write_to_is_not_used(chosen):
    shared = chosen(writable=False)
    os.chmod(shared, 0o777)
    assert chosen(writable=False) != shared
