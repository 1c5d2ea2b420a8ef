"""Find the files that are installed beside the package: `config/` and `launch/`."""

from pathlib import Path


def share(relative: str) -> Path:
    """Return the path of a shared file or folder, such as `config/firepatrol.yaml`.

    A checkout uses its own files. pip and colcon both install them in `share/firepatrol` under
    some parent of the package, so no ROS index is needed to find them.
    """
    package = Path(__file__).resolve().parents[1]
    roots = [package.parents[1]] if package.parent.name == "src" else []
    roots += [prefix / "share" / "firepatrol" for prefix in package.parents]
    for root in roots:
        if (root / "package.xml").is_file():
            return root / relative
    raise FileNotFoundError(f"share/firepatrol is not installed in any folder above {package}")
