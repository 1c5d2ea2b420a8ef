"""Close-enough orienteering (Qian, Wang and Boyle, 2024): a prize is won by touching a disc."""

from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.formats.instances.lines import BadInstance, NumberedLine

MOST_DISCS = 20_000
COLUMNS = "x, y, z, the radius and the prize"


class CloseEnough(NamedTuple):
    """The file holds no budget."""

    start: Floats
    end: Floats
    centres: Floats
    radii: Floats
    prizes: Floats


def is_ceop(lines: list[NumberedLine]) -> bool:
    try:
        return len(lines[0].numbers(COLUMNS)) == 5
    except BadInstance:
        return False


def read_ceop(lines: list[NumberedLine]) -> CloseEnough:
    """The first two rows are the start and the end. Routes are flat, so z is not used."""
    if len(lines) < 3:
        raise BadInstance("it has no disc. List the start, the end, and then the discs.")
    if len(lines) - 2 > MOST_DISCS:
        raise BadInstance(f"it lists {len(lines) - 2} discs. Give at most {MOST_DISCS}.")
    rows = np.array([line.numbers(COLUMNS, 5) for line in lines])
    for place, (line, (_, _, _, radius, prize)) in enumerate(zip(lines, rows, strict=True)):
        if radius < 0 or prize < 0:
            raise line.fault("Give a radius and a prize that are not below 0.")
        if place < 2 and (radius or prize):
            raise line.fault("Begin with the start and the end, each with radius and prize 0.")
    return CloseEnough(*(part.copy() for part in (*rows[:2, :2], rows[2:, :2], *rows[2:, 3:].T)))
