"""Benchmark files of the orienteering literature, read as routing problems."""

from pathlib import Path

from firepatrol.formats.instances.chao import read_chao
from firepatrol.formats.instances.lines import BadInstance, read_lines
from firepatrol.formats.instances.oplib import is_oplib, read_oplib
from firepatrol.routing.problem import Problem

__all__ = ["BadInstance", "read_instance"]


def read_instance(path: str | Path) -> Problem:
    """An OPLib file or one of Chao's, told apart by content. Node 0 is the file's node 1."""
    try:
        lines = read_lines(Path(path))
        return read_oplib(lines) if is_oplib(lines) else read_chao(lines)
    except BadInstance as error:
        raise BadInstance(f"Cannot read the instance {path}: {error}") from None
