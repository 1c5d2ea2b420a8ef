"""One search shared between parts that run one after another."""

import time
from collections.abc import Iterator
from dataclasses import replace

from firepatrol.core.progress import Progress
from firepatrol.routing.search import Search


def _part_of(progress: Progress, part: int, parts: int) -> Progress:
    return lambda stage, done: progress(stage, (part + done) / parts)


def shares(search: Search, parts: int) -> Iterator[Search]:
    """Each part gets an even share of the time that is left when it begins."""
    began = time.monotonic()
    for part in range(parts):
        limit = search.time_limit_s
        if limit is not None:
            limit = max(limit - (time.monotonic() - began), 1e-3) / (parts - part)
        progress = _part_of(search.progress, part, parts)
        yield replace(search, time_limit_s=limit, initial=None, progress=progress)
