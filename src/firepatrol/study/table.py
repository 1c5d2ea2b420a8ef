"""A table, written as CSV with every digit and as Markdown to be read."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

Row = Mapping[str, object]


def _known(value: object) -> object:
    return "" if isinstance(value, float) and math.isnan(value) else value


def _readable(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if 0 < abs(value) < 0.01:
        return f"{value:.1g}"
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.2f}"


class ResultTable(NamedTuple):
    name: str
    title: str
    note: str
    rows: Sequence[Row]

    def csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(self.rows[0])
        writer.writerows(map(_known, row.values()) for row in self.rows)
        return text.getvalue()

    def markdown(self) -> str:
        lines = [list(self.rows[0]), ["---"] * len(self.rows[0])]
        lines += [[_readable(_known(value)) for value in row.values()] for row in self.rows]
        grid = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        return f"## {self.title}\n\n{self.note} [CSV]({self.name}.csv)\n\n{grid}"
