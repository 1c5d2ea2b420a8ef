"""Numbered lines of text, and the numbers on them."""

import codecs
import math
import re
from pathlib import Path
from typing import NamedTuple

from firepatrol.core.errors import InputError

LARGEST = 1e12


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
    """Lines that are neither blank nor comments. Only names and comments can be outside ASCII."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise BadInstance(f"{error.strerror}. Check the path.") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise BadInstance("it is not text. Unpack it, or save it as UTF-8.")
    rows = re.split(r"\r\n|\r|\n", text.replace("\x1a", ""))
    lines = [NumberedLine(number, row.strip()) for number, row in enumerate(rows, start=1)]
    lines = [line for line in lines if line.text and not line.text.startswith("#")]
    if not lines:
        raise BadInstance("it is empty. Give an OPLib file or a team orienteering file.")
    return lines
