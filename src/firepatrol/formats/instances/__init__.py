"""Benchmark files of the orienteering literature, read as routing problems."""

from pathlib import Path

from firepatrol.formats.instances.ceop import CloseEnough, is_ceop, read_ceop
from firepatrol.formats.instances.chao import read_chao
from firepatrol.formats.instances.lines import BadInstance, read_lines
from firepatrol.formats.instances.oplib import is_oplib, read_oplib
from firepatrol.routing.problem import Problem

__all__ = ["BadInstance", "CloseEnough", "read_benchmark", "read_instance"]


def read_benchmark(path: str | Path) -> Problem | CloseEnough:
    """An OPLib file, one of Chao's or a .ceop file. Node 0 is the file's node 1."""
    try:
        lines = read_lines(Path(path))
        if is_oplib(lines):
            return read_oplib(lines)
        if Path(path).suffix.lower() == ".ceop" or is_ceop(lines):
            return read_ceop(lines)
        return read_chao(lines)
    except BadInstance as error:
        raise BadInstance(f"Cannot read the instance {path}: {error}") from None


def read_instance(path: str | Path) -> Problem:
    """A benchmark file whose prizes are at nodes."""
    problem = read_benchmark(path)
    if isinstance(problem, CloseEnough):
        raise BadInstance(f"{path} lists discs. Give an OPLib file or a team orienteering file.")
    return problem
