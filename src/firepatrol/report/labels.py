"""Names on the map, placed so that none covers another at any zoom."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats

LETTER_PX, LINE_PX = 7.0, 16.0
REPEAT_PX = 260.0  # between two labels with the same text
SPACING_PX = {"contour": 85.0}  # between any two labels of a style
LONGEST = 40
MOST = 700


class Label(NamedTuple):
    text: str
    x: float
    y: float
    style: str
    degrees: float = 0.0
    until: float = 1e6  # shown while a pixel spans fewer metres than this


def along(text: str, line: Floats, style: str, every_m: float) -> Iterator[Label]:
    """Upright labels that follow a line, at least one."""
    distance = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    count = int(np.clip(distance[-1] // every_m, 1, 50))
    stops = (np.arange(count) + 0.5) * distance[-1] / count
    before, middle, after = (
        np.column_stack([np.interp(stops + shift, distance, axis) for axis in line.T])
        for shift in (-every_m / 12, 0, every_m / 12)
    )
    for (x, y), (east, south) in zip(middle.tolist(), (after - before).tolist(), strict=True):
        yield Label(text, x, y, style, (math.degrees(math.atan2(south, east)) + 90) % 180 - 90)


def placed(labels: Sequence[Label], finest_m: float) -> list[Label]:
    """Each label appears at the zoom where it clears those before it.

    One that would need a pixel finer than `finest_m` is left out.
    """
    labels = [label._replace(text=_shortened(label.text)) for label in labels]
    xy = np.array([(label.x, label.y) for label in labels])
    texts, styles = (np.array([label[part] for label in labels]) for part in (0, 3))
    turn = np.radians([label.degrees for label in labels])
    cos, sin = np.abs(np.cos(turn)), np.abs(np.sin(turn))
    long = LETTER_PX * np.array([len(label.text) + 1 for label in labels])
    half = np.column_stack([long * cos + LINE_PX * sin, long * sin + LINE_PX * cos]) / 2
    until = np.array([label.until for label in labels])
    for row, label in enumerate(labels):
        apart = np.maximum(
            REPEAT_PX * (texts[:row] == label.text),
            SPACING_PX.get(label.style, 0) * (styles[:row] == label.style),
        )
        needed_px = np.maximum(half[:row] + half[row], apart[:, None])
        touching = (np.abs(xy[:row] - xy[row]) / needed_px).max(axis=1)
        until[row] = touching[touching < until[:row]].min(initial=until[row])
    rows = [row for row in np.argsort(-until, kind="stable")[:MOST] if until[row] >= finest_m]
    return [
        Label(text, round(x), round(y), style, round(degrees), round(float(until[row]), 2))
        for row in rows
        for text, x, y, style, degrees, _ in [labels[row]]
    ]


def _shortened(text: str) -> str:
    return text if len(text) <= LONGEST else f"{text[: LONGEST - 1]}…"
