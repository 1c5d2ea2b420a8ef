"""OPLib files: TSPLIB with a cost limit and a score for each node."""

import re

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.formats.instances import weights
from firepatrol.formats.instances.lines import BadInstance, NumberedLine
from firepatrol.routing.costs import Costs, euclidean
from firepatrol.routing.problem import Problem, Trip

_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_]+)\s*:?\s*(.*)")
_SECTIONS = {
    "NODE_COORD_SECTION", "NODE_SCORE_SECTION", "DEPOT_SECTION", "EDGE_WEIGHT_SECTION",
    "DISPLAY_DATA_SECTION",
}  # fmt: skip


def is_oplib(lines: list[NumberedLine]) -> bool:
    return any(line.text.upper().startswith(("DIMENSION", *_SECTIONS)) for line in lines)


class _Parts:
    """A file's `KEY : value` entries and the lines of each section."""

    def __init__(self, lines: list[NumberedLine]) -> None:
        self.entries: dict[str, NumberedLine] = {}
        self.sections: dict[str, list[NumberedLine]] = {}
        rows: list[NumberedLine] | None = None
        for line in lines:
            match = _KEYWORD.fullmatch(line.text)
            if not match:
                if rows is None:
                    raise line.fault("Put a heading such as NODE_COORD_SECTION before it.")
                rows.append(line)
                continue
            key = match[1].upper()
            if key == "EOF":
                break
            if key != "COMMENT" and (key in self.entries or key in self.sections):
                raise line.fault(f"Give {key} once.")
            if key in _SECTIONS:
                rows = self.sections[key] = (
                    [NumberedLine(line.number, match[2])] if match[2] else []
                )
            elif key.endswith("_SECTION"):
                raise line.fault("Orienteering has no such section; remove it.")
            else:
                self.entries[key], rows = NumberedLine(line.number, match[2]), None

    def entry(self, key: str) -> NumberedLine:
        if key not in self.entries:
            raise BadInstance(f"it has no {key}. Add the line `{key} : ...` to its header.")
        return self.entries[key]

    def section(self, key: str) -> list[NumberedLine]:
        if key not in self.sections:
            raise BadInstance(f"it has no {key}. Give a whole OPLib file, not a plain TSPLIB one.")
        return self.sections[key]

    def by_node(self, key: str, count: int, meaning: str, columns: int) -> Floats:
        rows = self.section(key)
        if len(rows) != count:
            raise BadInstance(
                f"DIMENSION is {count}, but {key} lists {len(rows)} nodes. Is the file whole?"
            )
        table = np.full((count, columns), np.nan)
        for row in rows:
            node, *values = row.numbers(f"the node's number and {meaning}", columns + 1)
            if not (node.is_integer() and 1 <= node <= count and np.isnan(table[int(node) - 1, 0])):
                raise row.fault(f"Number the nodes from 1 to {count}, each once.")
            table[int(node) - 1] = values
        return table


def _costs(parts: _Parts, count: int) -> Costs:
    kind = parts.entry("EDGE_WEIGHT_TYPE")
    name = kind.text.upper()
    if name == "EUC_2D":
        return euclidean(parts.by_node("NODE_COORD_SECTION", count, "x and y", 2), rounded=True)
    if name != "EXPLICIT" and name not in weights.FORMULAS:
        known = ", ".join(["EUC_2D", *weights.FORMULAS])
        raise kind.fault(f"The EDGE_WEIGHT_TYPE must be {known} or EXPLICIT.")
    if count > weights.MOST_NODES:
        raise kind.fault(f"Above {weights.MOST_NODES} nodes the EDGE_WEIGHT_TYPE must be EUC_2D.")
    if name == "EXPLICIT":
        rows = parts.section("EDGE_WEIGHT_SECTION")
        values = np.array([value for row in rows for value in row.numbers("edge weights")])
        return weights.from_listing(values, parts.entry("EDGE_WEIGHT_FORMAT"), count)
    return weights.from_formula(name, parts.by_node("NODE_COORD_SECTION", count, "x and y", 2))


def _depot(parts: _Parts, count: int) -> int:
    rows = parts.sections.get("DEPOT_SECTION", [])
    depots = [node for row in rows for node in row.numbers("the depot's number") if node != -1]
    if not depots:
        return 0
    if len(depots) > 1 or not depots[0].is_integer() or not 1 <= depots[0] <= count:
        raise rows[0].fault(f"Give one depot from 1 to {count}, then -1.")
    return int(depots[0]) - 1


def read_oplib(lines: list[NumberedLine]) -> Problem:
    parts = _Parts(lines)
    count = parts.entry("DIMENSION").whole("DIMENSION")
    budget = parts.entry("COST_LIMIT").amount("COST_LIMIT")
    prizes = parts.by_node("NODE_SCORE_SECTION", count, "its score", 1).ravel()
    if prizes.min() < 0:
        raise BadInstance(f"node {prizes.argmin() + 1} has a negative score. Give scores from 0.")
    depot = _depot(parts, count)
    return Problem(prizes, _costs(parts, count), (Trip(depot, depot, budget),))
