"""Find the files that are installed beside the package: `config/` and `launch/`."""

import os
from pathlib import Path


def share(relative: str) -> Path:
    """Return the path of a shared file or folder, such as `config/firepatrol.yaml`.

    A checkout uses its own files. pip and colcon both install them in `share/firepatrol` under
    some parent of the package, so no ROS index is needed to find them.
    """
    package = Path(__file__).resolve().parent
    roots = [package.parents[1]] if package.parent.name == "src" else []
    roots += [prefix / "share" / "firepatrol" for prefix in package.parents]
    for root in roots:
        if (root / "package.xml").is_file():
            return root / relative
    raise FileNotFoundError(f"share/firepatrol is not installed in any folder above {package}")


def provide_compile_cache() -> None:
    """numba refuses to load if it can write neither beside the package nor in the user's cache."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    nearest = next(folder for folder in (cache, *cache.parents) if os.path.exists(folder))
    writable = any(os.access(folder, os.W_OK) for folder in (Path(__file__).parent, nearest))
    if writable or os.environ.get("NUMBA_CACHE_DIR") or os.name != "posix":
        return
    import tempfile

    folder = Path(tempfile.gettempdir()) / f"firepatrol-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    # The cache holds code, so one that another user could have filled is not used.
    private = folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077
    os.environ["NUMBA_CACHE_DIR"] = str(folder) if private else tempfile.mkdtemp("-firepatrol")
