"""Read fire detections, as NASA FIRMS lists them for MODIS and VIIRS, live or from the archive."""

import math
import re
from datetime import datetime, timedelta
from pathlib import Path

from firepatrol.core.table import Table
from firepatrol.formats.gis.dates import DATE_FORMS, date_in
from firepatrol.formats.gis.points import read_points
from firepatrol.geo.frame import Position
from firepatrol.site.hotspots import Confidence, Hotspot

_CLASSES: dict[str, Confidence] = {"l": "low", "n": "nominal", "m": "nominal", "h": "high"}


def read_hotspots(path: Path, crs: str | None = None) -> tuple[Hotspot, ...]:
    """Every row of the file. Only the position is required."""
    table, latlon = read_points(path, crs)
    count, frp = len(latlon), table.find(["frp"])
    powers = [math.nan] * count if frp is None else table.numbers(frp).tolist()
    return tuple(
        Hotspot(Position(*place), time, confidence, None if math.isnan(power) else power)
        for place, time, confidence, power in zip(
            latlon.tolist(),
            _times(table) or [None] * count,
            _confidences(table) or [None] * count,
            powers,
            strict=True,
        )
    )


def _confidences(table: Table) -> list[Confidence | None]:
    column = table.find(["confidence"])
    if column is None:
        return []
    found: list[Confidence | None] = []
    for line, cell in table.cells(column):
        if re.fullmatch(r"l(ow)?|n(ominal)?|m(edium)?|h(igh)?|", cell.lower()):
            found.append(_CLASSES.get(cell[:1].lower()))
        elif percent := re.fullmatch(r"(\d\d?|100)([.,]\d*)?\s*%?", cell):
            # The classes of the MODIS fire product.
            level = int(percent[1])
            found.append("low" if level < 30 else "nominal" if level < 80 else "high")
        else:
            raise table.fault(line, column, cell, "is not low, nominal, high or 0 to 100.")
    return found


def _times(table: Table) -> list[datetime | None]:
    dates, clocks = table.find(["acqdate", "date"]), table.find(["acqtime", "time"])
    if dates is None:
        return []
    days = _days(table, dates)
    if clocks is None:
        return days
    times: list[datetime | None] = []
    for day, (line, cell) in zip(days, table.cells(clocks), strict=True):
        # A spreadsheet turns 0827 into 827, and 0005 into 5.
        clock = re.fullmatch(r"([01]?\d|2[0-3]):?([0-5]\d)(?::\d\d|[.,]0+)?", cell.zfill(4))
        if not clock:
            raise table.fault(line, clocks, cell, "is not a time of day. Write it as HHMM.")
        times.append(day and day + timedelta(hours=int(clock[1]), minutes=int(clock[2])))
    return times


def _days(table: Table, column: int) -> list[datetime | None]:
    """The one order of day, month and year that fits every row."""
    cells = list(table.cells(column))
    dates = {cell: re.sub(r"[ T]0?0:00\S*$", "", cell) for _, cell in cells if cell}
    readings = [{cell: date_in(text, form) for cell, text in dates.items()} for form in DATE_FORMS]
    best = max(readings, key=lambda days: sum(day is not None for day in days.values()))
    rivals = [days for days in readings if all(days.values())]
    for line, cell in cells:
        if cell and best[cell] is None:
            raise table.fault(line, column, cell, "is not a date. Write it as YYYY-MM-DD.")
        if cell and any(days[cell] != best[cell] for days in rivals):
            raise table.fault(
                line, column, cell, "may be day first or month first. Write it as YYYY-MM-DD."
            )
    return [best.get(cell) for _, cell in cells]
