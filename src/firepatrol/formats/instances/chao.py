"""The plain tables of Chao, Golden and Wasil: a header, then x, y and score for each node."""

import re

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.formats.instances.lines import BadInstance, NumberedLine
from firepatrol.routing.costs import euclidean
from firepatrol.routing.problem import Problem, Trip

MOST_VEHICLES = 1000
_HEADER = re.compile(r"(n|m|tmax)[\s;:=]+(.+)", re.IGNORECASE)


def _nodes(lines: list[NumberedLine]) -> Floats:
    rows = [line.numbers("x, y and the score", 3) for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if row[2] < 0:
            raise line.fault("Give a score that is not below 0.")
    if len(rows) < 2:
        raise BadInstance("it has no start and end. List at least two nodes.")
    return np.array(rows)


def read_chao(lines: list[NumberedLine]) -> Problem:
    """Team files run from the first node to the last; those headed `tmax paths`, to the second."""
    header = {}
    while lines and (match := _HEADER.fullmatch(lines[0].text)):
        header[match[1].lower()] = NumberedLine(lines[0].number, match[2])
        lines = lines[1:]
    if header:
        if missing := [key for key in ("n", "m", "tmax") if key not in header]:
            raise BadInstance(f"its header lacks {missing[0]}. Start with lines for n, m and tmax.")
        count, nodes = header["n"].whole("n"), _nodes(lines)
        if len(nodes) != count:
            raise BadInstance(f"n is {count}, but {len(nodes)} nodes follow. Is the file whole?")
        vehicles, budget, end = header["m"].whole("m"), header["tmax"].amount("tmax"), count - 1
    else:
        budget, paths = lines[0].numbers(
            "an OPLib header, a team header (n, m, tmax), or the budget and the number of paths", 2
        )
        if budget < 0 or paths < 1 or not paths.is_integer():
            raise lines[0].fault("Give a budget from 0 and a whole number of paths from 1.")
        nodes, vehicles, end = _nodes(lines[1:]), int(paths), 1
    if vehicles > MOST_VEHICLES:
        raise BadInstance(f"it asks for {vehicles} vehicles. Give at most {MOST_VEHICLES}.")
    return Problem(nodes[:, 2].copy(), euclidean(nodes[:, :2]), (Trip(0, end, budget),) * vehicles)
