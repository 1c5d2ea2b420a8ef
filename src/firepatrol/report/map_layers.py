"""The map's layers and views, in metres of one flat frame with y southwards as in SVG.

A local frame has no seam at 180° and no stretch towards the poles, so one scale bar is true.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from firepatrol.analysis.measures import distinct
from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.raster import Raster
from firepatrol.mission.track import Event
from firepatrol.report import images, relief
from firepatrol.report.content import Content, Trace
from firepatrol.report.drawing import path, round_step

SOUTHWARDS = np.array([1, -1])
SMALLEST_VIEW_M = 120.0
PAPER = np.array([700, 440])  # a printed map's size in CSS pixels
MARKED = ("replan", "hotspot", "failsafe", "fault", "crash")


class View(NamedTuple):
    """A fixed map for paper."""

    box: str
    metres_a_pixel: float
    scale_percent: float
    scale_label: str


class Area(NamedTuple):
    name: str
    keep_in: bool
    outline: str
    label_at: tuple[float, float]


@dataclass(frozen=True)
class Route:
    outline: str
    cells: str
    missed: str
    plans: list[tuple[str, bool]]
    arrows: list[tuple[float, float, float, bool]]  # x, y, degrees, only when zoomed in
    label_at: tuple[float, float]
    marks: list[tuple[float, float, Event]]
    view: View


class MapLayers:
    def __init__(self, content: Content) -> None:
        site, traces = content.site, content.traces
        site = site if site and len(site.targets) else None
        self.frame = site.frame if site else Frame(Position(*traces[0].latlon[0]))
        intents = [trace.intent.cell_m for trace in traces if trace.intent]
        self.cell_m = site.targets.cell_m if site else max(intents, default=0.0)
        self.routes_box = _box(np.vstack([self._extent(trace) for trace in traces]))
        targets = site.targets.xy * SOUTHWARDS if site else np.zeros((0, 2))
        self.site_box = _box(np.vstack([self.routes_box, targets]))
        self.view = _view(self.routes_box)
        self.risk = images.risk(site.targets) if site else None
        dem = content.terrain.raster if content.terrain else None
        near = _grown(self.routes_box, 0.9, square=True)
        self.reliefs = self._reliefs(dem, near) if dem else []
        self.contours = dem and relief.contours(dem, self.frame, _box(near * SOUTHWARDS))
        self.grid = "" if self.reliefs else _grid(self.routes_box)
        self.areas = self._areas(content)
        bases = np.array([trace.base for trace in traces])
        self.bases = self.place(bases[distinct(bases.round(4))]).round(1).tolist()
        self.routes = [self._route(trace) for trace in traces]

    def place(self, latlon: ArrayLike) -> Floats:
        return self.frame.to_xy(latlon) * SOUTHWARDS

    def _extent(self, trace: Trace) -> Floats:
        corners = [corners for corners, _ in trace.plans]
        return _box(self.place(np.vstack([trace.latlon, *corners])))

    def _reliefs(self, dem: Raster, near: Floats) -> list[images.Picture]:
        """The whole site, and the routes once more if that loses the DEM's detail."""
        boxes = [_box(np.vstack([near, _grown(self.site_box, 0.1)]))]
        widest_m = np.ptp(boxes[0], axis=0).max()
        if widest_m > max(relief.MOST_PIXELS * min(dem.grid.pixel_m) / 2, 1.5 * np.ptp(near[:, 0])):
            boxes.append(near)
        pictures = [relief.hillshade(dem, self.frame, _box(box * SOUTHWARDS)) for box in boxes]
        return [picture for picture in pictures if picture]

    def _areas(self, content: Content) -> list[Area]:
        shown = shapely.box(*_grown(self.site_box, 2, square=True).ravel())
        areas = []
        for zone in content.zones:
            shape = shapely.transform(zone.outline(self.frame), lambda xy: xy * SOUTHWARDS) & shown
            if shape.area:
                rings = shapely.get_rings(shapely.get_parts(shape))
                outline = "".join(f"{path(np.array(ring.coords), None, 0.5)}Z" for ring in rings)
                x, y = shape.representative_point().coords[0]
                areas.append(Area(zone.name, zone.keep_in, outline, (round(x), round(y))))
        return areas

    def _route(self, trace: Trace) -> Route:
        xy = self.place(trace.latlon)
        marks = []
        for event in (event for event in trace.events if event.kind in MARKED):
            row = min(int(np.searchsorted(trace.time_s, event.time_s)), len(xy) - 1)
            x, y = xy[row] if event.position is None else self.place(event.position)
            if np.isfinite(x + y):
                marks.append((round(x), round(y), event))
        furthest = xy[np.argmax(np.hypot(*(xy - xy[0]).T))]
        return Route(
            outline=path(xy, trace.joined, 0.4),
            cells=self._squares(trace.cells.latlon) if trace.cells else "",
            missed=self._squares(trace.missed),
            plans=[(path(self.place(corners)), replaced) for corners, replaced in trace.plans],
            arrows=_arrows(xy, trace, np.ptp(self.routes_box, axis=0).max()),
            label_at=(round(furthest[0]), round(furthest[1])),
            marks=marks,
            view=_view(self._extent(trace)),
        )

    def _squares(self, latlon: Floats) -> str:
        side = self.cell_m
        corners = (self.place(latlon) - side / 2).tolist()
        return "".join(f"M{x:.1f} {y:.1f}h{side:g}v{side:g}h-{side:g}z" for x, y in corners)


def _box(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _grown(box: Floats, share: float, square: bool = False) -> Floats:
    size = np.maximum(np.ptp(box, axis=0), SMALLEST_VIEW_M)
    half = (np.full(2, size.max()) if square else size) / 2 + share * size.max()
    return np.array([box.mean(axis=0) - half, box.mean(axis=0) + half])


def _grid(box: Floats) -> str:
    """Squared paper, which shows the map moving where there is no terrain to show it."""
    (west, north), (east, south) = _grown(box, 3, square=True).round().tolist()
    step = round_step((east - west) / 30)
    return "".join(
        f"M{west + offset:.0f} {north:.0f}V{south:.0f}M{west:.0f} {north + offset:.0f}H{east:.0f}"
        for offset in np.arange(0, east - west, step)
    )


def _view(box: Floats) -> View:
    box = _grown(box, 0.07)
    metres_a_pixel = float((np.ptp(box, axis=0) / PAPER).max())
    size = PAPER * metres_a_pixel
    bar_m = round_step(size[0] / 5)
    return View(
        " ".join(f"{value:.1f}" for value in (*(box.mean(axis=0) - size / 2), *size)),
        round(metres_a_pixel, 3),
        round(100 * bar_m / size[0], 2),
        f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m",
    )


def _arrows(xy: Floats, trace: Trace, extent_m: float) -> list[tuple[float, float, float, bool]]:
    """Arrowheads on straight stretches, kept apart; more of them appear on zooming in."""
    along = trace.distance_m
    reach_m = max(extent_m / 150, 2.0)
    stops = np.arange(reach_m, along[-1] - reach_m, max(2 * reach_m, along[-1] / 600))
    before, middle, after = (
        np.column_stack([np.interp(stops + shift, along, axis) for axis in xy.T])
        for shift in (-reach_m, 0, reach_m)
    )
    way = after - before
    straight = np.abs(np.hypot(*way.T) / (2 * reach_m) - 1) < 0.03
    straight &= np.hypot(*(middle - xy[0]).T) > 5 * reach_m  # clear of the base's symbol
    arrows: list[tuple[float, float, float, bool]] = []
    taken = np.zeros(len(stops), bool)
    for apart_m, close_up in ((extent_m / 9, False), (extent_m / 30, True)):
        free = straight.copy()
        for row in (*np.flatnonzero(taken), *range(len(stops))):
            if free[row] and not taken[row]:
                degrees = np.degrees(np.arctan2(way[row, 1], way[row, 0]))
                x, y = middle[row].round(1).tolist()
                arrows.append((x, y, round(degrees), close_up))
                taken[row] = True
            if taken[row]:
                free &= np.hypot(*(middle - middle[row]).T) > apart_m
    return arrows
