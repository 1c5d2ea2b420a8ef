"""Numbered lines of text, and the numbers on them."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from firepatrol.core.errors import InputError
from firepatrol.core.reading import decode, read_bytes

LARGEST = 1e12
MAX_BYTES, MOST_LINES = 50_000_000, 2_000_000


class BadInstance(InputError):
    """A benchmark file that cannot be read."""

    code = "BAD_INSTANCE"


class NumberedLine(NamedTuple):
    number: int
    text: str

    def fault(self, cure: str) -> BadInstance:
        return BadInstance(f"line {self.number} reads {self.text[:60]!r}. {cure}")

    def numbers(self, meaning: str, count: int | None = None) -> list[float]:
        try:
            values = [float(word) for word in re.split(r"[\s;]+", self.text) if word]
        except ValueError:
            values = []
        sound = all(math.isfinite(value) and abs(value) < LARGEST for value in values)
        if not values or not sound or count not in (None, len(values)):
            raise self.fault(f"Give {meaning}, with a point for decimals.")
        return values

    def amount(self, meaning: str) -> float:
        value = self.numbers(meaning, 1)[0]
        if value < 0:
            raise self.fault(f"Give {meaning}, not below 0.")
        return value

    def whole(self, meaning: str) -> int:
        value = self.amount(meaning)
        if value < 1 or not value.is_integer():
            raise self.fault(f"Give {meaning} as a whole number from 1.")
        return int(value)


def read_lines(path: Path) -> list[NumberedLine]:
    """Lines that are neither blank nor comments."""
    try:
        text = decode(read_bytes(path, MAX_BYTES), path).replace("\x1a", "")
    except InputError as error:
        raise BadInstance(str(error).replace(str(path), "it")) from None
    if text.count("\n") > MOST_LINES:
        raise BadInstance(f"it has more than {MOST_LINES} lines. Give a smaller instance.")
    rows = text.split("\n")
    lines = [NumberedLine(number, row.strip()) for number, row in enumerate(rows, start=1)]
    lines = [line for line in lines if line.text and not line.text.startswith(("#", "//"))]
    if not lines:
        raise BadInstance("it is empty. Give an OPLib, team orienteering or .ceop file.")
    return lines
