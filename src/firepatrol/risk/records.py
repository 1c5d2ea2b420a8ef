"""A service's own fires: where each began, and whether the first attack held it."""

import re
from dataclasses import dataclass

import numpy as np

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.table import BadTable, Table, plain
from firepatrol.formats.gis.points import read_points
from firepatrol.risk.settings import RiskSettings

_HELD = ("held", "success", "successful", "contained", "controlled")
_ESCAPED = ("escaped", "escape", "failed", "failure", "fail", "lost")
_YES = ("1", "yes", "y", "true", "t")
_NO = ("0", "no", "n", "false", "f")
_ATTACK = r"(?:ia|(?:initial|first)attack)?"
_OUTCOME = rf"{_ATTACK}(?:{'|'.join((*_HELD, *_ESCAPED))}|outcome|result)|(?:initial|first)attack"
_SIZE = r"(?:final|fire|total|burn(?:ed|t)?|gis)*(?:size|area|hectares|acres|ha)\w*"
_HECTARES = {"ha": 1.0, "acres": 0.40468564, "km2": 100.0, "m2": 1e-4}
_UNITS = {
    "ha": r"hectare|(?:^|[^a-z]|size|area)ha\b",
    "acres": r"acre|(?:^|[^a-z]|size|area)ac\b",
    "km2": r"km\^?[2²]|sq.?km",
    "m2": r"(?<!k)m\^?[2²]|sq.?m\b",
}


@dataclass(frozen=True, eq=False)
class Records:
    """`rows` counts the file's lines, before repeats and unknown outcomes were left out."""

    latlon: Floats
    escaped: Flags
    rows: int
    rule: str


def read_records(settings: RiskSettings, crs: str | None, notes: list[str]) -> Records:
    assert settings.fires is not None
    table, latlon = read_points(settings.fires, crs)
    column, is_size = _outcome_column(table, settings)
    title = table.header[column]
    if is_size:
        sizes = table.numbers(column) * _hectares_in_unit(table, column, settings.size_unit)
        outcomes = np.where(sizes >= 0, sizes > settings.escape_ha, np.nan)
        rule = f"{title} above {settings.escape_ha:g} ha"
    else:
        outcomes, rule = _outcomes(table, column), f"by the column {title!r}"
    known = ~np.isnan(outcomes)
    if unknown := np.count_nonzero(~known):
        notes.append(f"{unknown} record(s) in {table.path.name} have no {title} and were left out.")
    fresh = ~table.repeats()
    if repeats := np.count_nonzero(known & ~fresh):
        notes.append(
            f"{repeats} of the {len(latlon)} records in {table.path.name} repeat an earlier line "
            "exactly. Each fire was counted once."
        )
    return Records(latlon[known & fresh], outcomes[known & fresh] == 1, len(latlon), rule)


def _outcome_column(table: Table, settings: RiskSettings) -> tuple[int, bool]:
    """The column, and whether it gives sizes. A stated outcome is better than a size."""
    if settings.outcome_column:
        column = table.named(settings.outcome_column)
        return column, bool(settings.size_unit or re.fullmatch(_SIZE, plain(table.header[column])))
    for pattern in (_OUTCOME, _SIZE):
        found = [n for n, title in enumerate(table.header) if re.fullmatch(pattern, plain(title))]
        found = [n for n in found if not re.search("class|code|id$|name", plain(table.header[n]))]
        if found:
            break
    if len(found) != 1:
        raise BadTable(
            f"Cannot tell which column of {table.path} gives the outcome. Name one held, escaped "
            f"or size_ha, or choose with --outcome-column from: {table.titles}."
        )
    return found[0], pattern == _SIZE


def _hectares_in_unit(table: Table, column: int, chosen: str | None) -> float:
    title = table.header[column]
    stated = [unit for unit, pattern in _UNITS.items() if re.search(pattern, title.lower())]
    if chosen is None and len(stated) != 1:
        raise BadTable(
            f"The column {title!r} of {table.path} does not state its unit. "
            f"Give --size-unit {', '.join(_HECTARES)}."
        )
    return _HECTARES[chosen or stated[0]]


def _outcomes(table: Table, column: int) -> Floats:
    """1 for an escape. What a bare yes means depends on the column's name."""
    name = plain(table.header[column])
    meanings = {"": np.nan} | dict.fromkeys(_HELD, 0.0) | dict.fromkeys(_ESCAPED, 1.0)
    asks = {meaning for word, meaning in meanings.items() if word and word in name}
    if len(asks) == 1 and not re.search(r"un(?:succ|cont)|not", name):
        yes = asks.pop()
        meanings |= dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, 1 - yes)
    outcomes = []
    for line, cell in table.cells(column):
        word = re.sub(r"(?<=\d)[.,]0+$", "", cell.lower())
        if word not in meanings:
            raise table.fault(
                line, column, cell,
                "does not say whether the first attack held. Write held or escaped; or yes and no "
                "in a column of one of those names; or, for sizes, give --size-unit.",
            )  # fmt: skip
        outcomes.append(meanings[word])
    return np.array(outcomes)
