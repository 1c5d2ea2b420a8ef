import os
import tempfile
from pathlib import Path

import pytest

from firepatrol.resources import provide_compile_cache


@pytest.fixture
def chosen(tmp_path, monkeypatch):
    """Returns the cache folder chosen, on an install that is writable or not."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def choose(writable):
        monkeypatch.setenv("NUMBA_CACHE_DIR", "")
        monkeypatch.setattr(os, "access", lambda *_: writable)
        provide_compile_cache()
        return os.environ["NUMBA_CACHE_DIR"]

    return choose


def test_with_nowhere_to_write_the_compiled_planner_is_kept_in_one_temporary_folder(chosen):
    assert chosen(writable=True) == ""
    assert Path(chosen(writable=False)).is_dir()
    assert chosen(writable=False) == chosen(writable=False)


def test_a_cache_that_others_can_write_to_is_not_used(chosen):
    shared = chosen(writable=False)
    os.chmod(shared, 0o777)
    assert chosen(writable=False) != shared
