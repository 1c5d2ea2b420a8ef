"""Saying so when numba compiles, which looks like a hang otherwise."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from firepatrol.core.progress import Progress

COMPILING = "Compiling the planner. This takes about a minute, and happens only once"


class _Announcer(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self.progress = progress

    def on_start(self, event: Any) -> None:
        self.progress(COMPILING, 0)

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def compiles_announced(progress: Progress) -> Iterator[None]:
    """numba raises this event only when its cache has nothing to load."""
    with event.install_listener("numba:compile", _Announcer(progress)):
        yield
