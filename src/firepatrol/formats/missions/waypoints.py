"""The plain-text mission of Mission Planner, MAVProxy and QGroundControl: a row an item."""

import math
import re
import reprlib

import numpy as np

from firepatrol.formats.missions.values import (
    GIVE_A_MISSION,
    Malformed,
    home_at,
    item_from,
    renumbered,
    require_few,
    stored_params,
    whole,
)
from firepatrol.mission.items import SEA_LEVEL, SEA_LEVEL_FRAMES, Command, Item, Mission
from firepatrol.mission.path import SET_HOME, TAKEOFFS, has_position

WITH_HOME, WITHOUT_HOME = "110", "120"  # QGroundControl's reading of the two versions
COLUMNS = 12
_HEADER = re.compile(r'"?QGC[\s,;"]+WPL[\s,;"]+(\d+)[\s,;"]*', re.IGNORECASE)


def waypoints_text(mission: Mission) -> str:
    lat, lon = mission.home or (0.0, 0.0)
    home = Item(Command.WAYPOINT, SEA_LEVEL, (0, 0, 0, 0), lat, lon, mission.home_amsl_m or 0.0)
    lines = [f"QGC WPL {WITH_HOME}"]
    for row, item in enumerate((home, *mission.items)):
        head = (row, int(row == 0), int(item.frame), int(item.command))
        values = map(_decimal, stored_params(item))
        lines.append("\t".join((*map(str, head), *values, str(int(item.autocontinue)))))
    return "\n".join(lines) + "\n"


def _decimal(value: float) -> str:
    # An unset yaw must stay unset, since 0 means "face north". .NET parses only this spelling.
    return "NaN" if math.isnan(value) else np.format_float_positional(value, trim="-")


def parse_waypoints(text: str) -> Mission:
    lines = [
        (line_number, line)
        for line_number, raw in enumerate(text.split("\n"), 1)
        if (line := raw.partition("#")[0].strip()).strip(',;" \t')
    ]
    header = _HEADER.fullmatch(lines[0][1]) if lines else None
    if not header:
        raise Malformed('it is neither JSON nor a list that begins "QGC WPL 110"', GIVE_A_MISSION)
    if header[1] not in (WITH_HOME, WITHOUT_HOME):
        raise Malformed(f"it is of version {header[1]}, and firepatrol reads 110 and 120")
    require_few(len(lines) - 2)
    rows = [_row(line, f"line {line_number}") for line_number, line in lines[1:]]
    remarks = []
    numbers = [number for number, _ in rows]
    if not set(np.diff(numbers)) <= {1}:
        remarks.append("The rows are not numbered one after another; some may be missing.")

    home, home_amsl_m = None, None
    if rows and header[1] == WITH_HOME and numbers[0] == 0 and _is_home(first := rows[0][1]):
        alt = first.alt if first.frame in SEA_LEVEL_FRAMES else math.nan
        home, home_amsl_m = home_at(first.lat, first.lon, alt)
        rows = rows[1:]
        # A waypoint cannot come before a take-off. Without one, the row could be either.
        if home and not any(item.command in TAKEOFFS for _, item in rows):
            remarks.append(
                f"Row 0 ({home.lat:.7f}, {home.lon:.7f}) was taken as home, as the format has "
                'it, and is not flown. If it is a waypoint, change the header to "QGC WPL 120".'
            )
    elif rows and header[1] == WITH_HOME:
        remarks.append("The first row is not a home position, so it was kept as the first item.")
    if home_amsl_m is None:
        remarks.append(f"The file gives no home {'altitude' if home else 'position'}.")

    unique = len(set(numbers)) == len(numbers)
    targets = {float(number): index for index, (number, _) in enumerate(rows) if unique}
    items = tuple(renumbered(item, targets, f"row {number}") for number, item in rows)
    return Mission(items, home, home_amsl_m, remarks=tuple(remarks))


def _is_home(item: Item) -> bool:
    """Home is a plain place above sea level, or a blank. Nobody flies to 0 m above home."""
    if item.command not in (0, Command.WAYPOINT, SET_HOME):
        return False
    return item.frame in SEA_LEVEL_FRAMES or item.alt == 0 or not has_position(item)


def _row(line: str, what: str) -> tuple[int, Item]:
    line = line.replace('"', "").replace("−", "-")
    # A comma is a decimal mark wherever something else separates all the columns.
    fields = [field.replace(",", ".") for field in re.split(r"[\s;]+", line.strip("; \t"))]
    if len(fields) != COLUMNS or any(field.endswith(".") for field in fields[:4]):
        by_commas = line.strip(", \t").split(",")
        fields = by_commas if len(by_commas) == COLUMNS or len(fields) == 1 else fields
    if len(fields) != COLUMNS:
        raise Malformed(
            f"{what} has {len(fields)} columns, and a row has {COLUMNS}",
            "Put a number in each, or export the file again if it is cut short.",
        )
    values = []
    for field in fields:
        try:
            values.append(float(field))
        except ValueError:
            raise Malformed(f"{what} has {reprlib.repr(field)} where a number belongs") from None
    number = whole(values[0], f"the row number on {what}", 65535)
    return number, item_from(values[3], values[2], values[4:11], values[11] != 0, what)
