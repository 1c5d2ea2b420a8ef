"""Results on standard output; warnings and progress on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from firepatrol.core.progress import Progress


def _printable(text: str) -> str:
    """Names from users' files must not drive the terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else "?" for c in text)


def say(text: str) -> None:
    # Unlike standard error, this stream raises on a character that its encoding lacks.
    encoding = sys.stdout.encoding or "utf-8"
    print(_printable(text).encode(encoding, "replace").decode(encoding), flush=True)


def tell(text: str) -> None:
    print(_printable(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    tell(f"Warning: {text}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A live bar on a terminal; elsewhere a line at each quarter of a stage."""
    if not sys.stderr.isatty():
        shown: set[tuple[str, int]] = set()

        def line(stage: str, done: float) -> None:
            quarter = int(done * 4)
            if (stage, quarter) not in shown:
                shown.add((stage, quarter))
                tell(f"{stage}: {quarter * 25} %" if quarter else stage)

        yield line
        return

    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("", total=1.001)  # a finished task would stop the clock
        yield lambda stage, done: bar.update(task, description=_printable(stage), completed=done)
