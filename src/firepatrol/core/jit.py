"""Compile functions with numba, and cache them so that old machine code is never loaded.

numba looks at a function's own file only, though callees and constants from other files are
compiled into it. Here the cache is named after every source file that the function's module
imports, at any depth.
"""

import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

SOURCES = Path(__file__).resolve().parents[2]
KEPT_S = 30 * 86_400  # for the caches of other versions of a module
_IMPORT = re.compile(
    r"^(?:from (firepatrol[\w.]*) import (\([^)]*\)|.*)|import (firepatrol[\w.]*))", re.M
)
_config: Any = numba.config


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached and free of the GIL."""

    def decorate(function: Callable[..., Any]) -> Any:
        # numba picks the locator while it decorates, so a program's own functions are unaffected.
        theirs = _config.CACHE_LOCATOR_CLASSES
        _config.CACHE_LOCATOR_CLASSES = f"{__name__}.CacheLocator"
        try:
            return numba.njit(cache=True, nogil=True, **options)(function)
        finally:
            _config.CACHE_LOCATOR_CLASSES = theirs

    return decorate


class CacheLocator:
    """Tells numba where one function's cache is. The methods are those that numba calls."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno
        self._module = function.__module__
        self._digest = source_digest(Path(file).resolve())

    @classmethod
    def from_function(cls, function: Any, file: str) -> "CacheLocator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder() / self._module / self._digest)

    def ensure_cache_path(self) -> None:
        folder = Path(self.get_cache_path())
        if not folder.exists():
            for other in folder.parent.glob("*"):
                if other.stat().st_mtime < time.time() - KEPT_S:
                    shutil.rmtree(other, ignore_errors=True)
            folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return str(self._line)


@cache
def source_digest(file: Path) -> str:
    """Changes with the file, with any of ours that it imports, and with how numba compiles."""
    reached, waiting = {file}, [file]
    while waiting:
        found = set(_source(waiting.pop())[1]) - reached
        reached |= found
        waiting += found
    texts = sorted(_source(path)[0] for path in reached)
    options = numba.__version__, _config.BOUNDSCHECK, _config.OPT
    return hashlib.sha256(repr((options, texts)).encode()).hexdigest()[:20]


@cache
def _source(file: Path) -> tuple[str, list[Path]]:
    """A file's text, and the files that it imports at its top level."""
    text, modules = file.read_text("utf-8"), []
    for package, names, module in _IMPORT.findall(text):
        modules += [package or module, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    stems = [SOURCES.joinpath(*module.split(".")) for module in modules]
    paths = [path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py")]
    return text, [path for path in paths if path.is_file()]


@cache
def cache_folder() -> Path:
    """NUMBA_CACHE_DIR, the user's cache, or a temporary folder: the first that can be written."""
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in map(Path, filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user))):
        folder = root.absolute() / "firepatrol"
        if os.access(next(p for p in (folder, *folder.parents) if os.path.exists(p)), os.W_OK):
            return folder
    if os.name == "posix":
        folder = Path(tempfile.gettempdir()) / f"firepatrol-cache-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        # The cache holds code, so one that another user could have filled is not used.
        if folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp("-firepatrol"))
