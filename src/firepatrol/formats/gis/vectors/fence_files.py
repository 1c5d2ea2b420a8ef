"""Fences as Mission Planner and MAVProxy save them: a waypoint list, a .fen or a .poly."""

import re
from collections.abc import Iterator
from itertools import groupby

import shapely

from firepatrol.formats.gis.vectors.feature import (
    BadShape,
    Feature,
    Source,
    on_globe,
    points,
    polygon,
)
from firepatrol.formats.gis.vectors.properties import Properties

_RETURN_POINT, _HOME = 5000, 16
_POLYGONS, _CIRCLES = {5001: True, 5002: False}, {5003: True, 5004: False}  # true: stay inside
_PAIR = r"[-+]?\d+\.\d+[ \t,]+[-+]?\d+\.\d+"

Row = tuple[int, list[float]]
"""A line's number, and the numbers on it."""


def is_fence(text: str) -> bool:
    first = next((line for _, line in _lines(text[:10_000])), "")
    return first.upper().startswith("QGC WPL") or bool(re.fullmatch(_PAIR, first))


def fence_features(text: str, source: Source) -> list[Feature]:
    lines = list(_lines(text))
    listed = lines[0][1].upper().startswith("QGC WPL")
    rows = []
    for number, line in lines[listed:]:
        try:
            values = [float(word) for word in re.split(r"[\s,]+", line.rstrip(","))]
            points([values[8:10] if listed else values])
        except ValueError:
            values = []
        if len(values) != (12 if listed else 2):
            needs = "twelve numbers" if listed else "a latitude and a longitude"
            raise BadShape(
                f"{source.path}, line {number}: {line[:60]!r} is not {needs} with decimal points. "
                "Save the fence again."
            )
        rows.append((number, values))
    features = list(_from_items(rows, source)) if listed else [_from_corners(rows, source)]
    return on_globe(features, "EPSG:4326", source, "a Mission Planner file")


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), start=1):
        if content := line.partition("#")[0].strip():
            yield number, content


def _from_corners(rows: list[Row], source: Source) -> Feature:
    """A .fen is an inclusion fence after a return point. A .poly is a polygon and no more."""
    corners = [values[::-1] for _, values in rows]
    closed = corners[0] == corners[-1]
    after_return_point = len(corners) > 4 and corners[1] == corners[-1]
    is_fen = source.path.suffix.lower() == ".fen" or (after_return_point and not closed)
    if is_fen and (after_return_point or not closed):
        corners = corners[1:]
    if len(corners) < 3:
        raise BadShape(f"{source.path} has too few corners for a fence. Save it again.")
    inclusion = True if is_fen else None
    return Feature(
        f"fence 1 of {source.path.name}", (polygon([points(corners)]),), inclusion=inclusion
    )


def _from_items(rows: list[Row], source: Source) -> Iterator[Feature]:
    """Each corner of a polygon states how many it has, which is all that parts two polygons."""
    # Mission Planner writes home as the first row of any list.
    rows = rows[bool(rows) and rows[0][1][3] in (_HOME, 0) :]
    count = 0
    for (command, size), group in groupby(rows, key=lambda row: (row[1][3], row[1][4])):
        numbers, values = zip(*group, strict=True)
        corners = points([row[8:10] for row in values])[:, ::-1]
        where = f"{source.path}, line {numbers[0]}"
        if command in _CIRCLES:
            about = Properties({"radius_m": size})
            shapes = [shapely.Point(centre) for centre in corners]
            if not size > 0:
                raise BadShape(f"{where}: the circle has no radius. Set it, and save again.")
        elif command in _POLYGONS:
            if not size >= 3 or size % 1 or len(corners) % size:
                raise BadShape(
                    f"{where}: {len(corners)} corner(s) state a polygon of {size:g}. Set each "
                    "corner's Points to the number of corners of its polygon."
                )
            about = Properties()
            shapes = [polygon([ring]) for ring in corners.reshape(-1, int(size), 2)]
        elif command == _RETURN_POINT:
            continue
        else:
            raise BadShape(
                f"{where}: command {command:g} is no part of a fence. This may be a mission: "
                "choose FENCE in Mission Planner's list before saving."
            )
        for shape in shapes:
            count += 1
            inclusion = (_POLYGONS | _CIRCLES)[int(command)]
            yield Feature(f"fence {count} of {source.path.name}", (shape,), about, inclusion)
