"""Write results so that a failure never leaves half of them."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from firepatrol.core.errors import InputError


class CannotWrite(InputError):
    """The place named for the results cannot take them."""

    code = "CANNOT_WRITE"


def write_atomic(path: Path, data: bytes | str) -> None:
    """Replace the file in one step. Text is written as UTF-8."""
    path = Path(path)
    scratch = path.with_name(f".firepatrol-{secrets.token_hex(6)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(scratch, "xb") as file:
            file.write(data.encode("utf-8", "replace") if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def protect_inputs(outputs: Iterable[Path], inputs: Sequence[Path]) -> None:
    """Refuse when an output is one of the inputs, under any name."""
    for path in outputs:
        if any(_same_file(path, source) for source in inputs):
            raise CannotWrite(
                f"{path} is an input of this run and would be overwritten. Choose another --out."
            )


def require_folder(path: Path) -> None:
    """Refuse, before any work is done, a folder that could not take results. Nothing is made."""
    path = Path(path).absolute()
    nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()  # a name that is too long, or a loop of links
        if not nearest.is_dir():
            raise FileExistsError
        os.rmdir(tempfile.mkdtemp(prefix=".firepatrol-", dir=nearest))
    except OSError as error:
        raise _cannot_write(path, error) from None


@contextmanager
def staged_folder(
    out: Path, replaces: Sequence[str] = (), inputs: Sequence[Path] = ()
) -> Iterator[Path]:
    """A scratch folder whose files move into `out` if the block succeeds.

    Files of an earlier run that match a `replaces` pattern go; all other files stay.
    """
    out = Path(out)
    try:
        created = [folder for folder in (out, *out.parents) if not folder.exists()]
        out.mkdir(parents=True, exist_ok=True)
        # Inside `out`, so that every move is a rename on one file system.
        work = Path(tempfile.mkdtemp(prefix=".firepatrol-", dir=out))
    except OSError as error:
        raise _cannot_write(out, error) from None
    try:
        (work / "new").mkdir()
        yield work / "new"
        _swap(work, out, replaces, inputs)
        created = []
    finally:
        shutil.rmtree(work, ignore_errors=True)
        for folder in created:
            with suppress(OSError):
                folder.rmdir()


def _swap(work: Path, out: Path, replaces: Sequence[str], inputs: Sequence[Path]) -> None:
    fresh = {
        out / path.relative_to(work / "new"): path
        for path in sorted((work / "new").rglob("*"))
        if path.is_file()
    }
    stale = {path for pattern in replaces for path in out.glob(pattern) if not path.is_dir()}
    old = {path for path in stale if work not in path.parents}
    old |= {path for path in fresh if os.path.lexists(path)}
    protect_inputs(old, inputs)
    for path in old:
        if path.is_dir():
            raise CannotWrite(f"{path} is a folder, where a result must go. Choose another --out.")
    moves = [(path, work / f"old-{number}") for number, path in enumerate(sorted(old))]
    moves += [(source, target) for target, source in fresh.items()]
    try:
        for started, (source, target) in enumerate(moves):  # noqa: B007
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
    except BaseException as error:  # Ctrl-C too: the earlier results must come back
        for source, target in reversed(moves[: started + 1]):
            if not os.path.lexists(source):
                target.replace(source)
        if isinstance(error, OSError):
            raise _cannot_write(out, error) from None
        raise


def _same_file(one: Path, other: Path) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return False


def _cannot_write(path: Path, error: OSError) -> CannotWrite:
    reason = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
    return CannotWrite(f"Cannot write to {path}: {reason}. Choose another place.")
