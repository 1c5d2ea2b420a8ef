"""What a plan or a flight adds to the map of its site."""

from dataclasses import dataclass

import numpy as np

from firepatrol.analysis.measures import distinct
from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Frame, Position
from firepatrol.mission.track import Event
from firepatrol.report import images
from firepatrol.report.base_map import BaseMap, View, view_of
from firepatrol.report.content import Content, Trace
from firepatrol.report.drawing import SOUTHWARDS, box_of, path

MARKED = ("replan", "hotspot", "failsafe", "fault", "crash")


@dataclass(frozen=True)
class Route:
    outline: str
    unlogged: str  # straight across each gap in a log
    no_link: str
    cells: str
    missed: str
    plans: list[tuple[str, bool]]
    arrows: list[tuple[float, float, float, bool]]  # x, y, degrees, only when zoomed in
    label_at: tuple[float, float]
    marks: list[tuple[float, float, Event]]
    view: View


class MapLayers(BaseMap):
    def __init__(self, content: Content) -> None:
        site, traces = content.site, content.traces
        mapped = site if site and len(site.targets) else None
        self.frame = mapped.frame if mapped else Frame(Position(*traces[0].latlon[0]))
        intents = [trace.intent.cell_m for trace in traces if trace.intent]
        self.cell_m = mapped.targets.cell_m if mapped else max(intents, default=0.0)
        self._targets_box = box_of(mapped.targets.xy * SOUTHWARDS if mapped else np.zeros((1, 2)))
        bases = np.array([trace.base for trace in traces])
        focus = box_of(np.vstack([self._extent(trace) for trace in traces]))
        super().__init__(self.frame, site, focus, self.place(bases[distinct(bases.round(4))]))
        self.seen = None
        if mapped and content.seen:
            self.seen = images.seen(content.seen, mapped.targets, content.end_s)
        self.routes = [self._route(trace) for trace in traces]

    def _extent(self, trace: Trace) -> Floats:
        corners = [corners for corners, _ in trace.plans]
        points = self.place(np.vstack([trace.latlon, *corners]))
        pictured = self.place(trace.footprints[1].reshape(-1, 2))
        # A picture that runs off the risk map is no reason to show more.
        inside = ((pictured >= self._targets_box[0]) & (pictured <= self._targets_box[1])).all(
            axis=1
        )
        return box_of(np.vstack([points, pictured[inside]]))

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
            unlogged=path(xy, ~trace.joined),
            no_link="".join(path(self.place(line), None, 1) for line in trace.no_link_lines),
            cells=self._squares(trace.cells.latlon) if trace.cells else "",
            missed=self._squares(trace.missed),
            plans=[(path(self.place(corners)), replaced) for corners, replaced in trace.plans],
            arrows=_arrows(xy, trace, np.ptp(self.focus_box, axis=0).max()),
            label_at=(round(furthest[0]), round(furthest[1])),
            marks=marks,
            view=view_of(self._extent(trace)),
        )

    def _squares(self, latlon: Floats) -> str:
        side = self.cell_m
        corners = (self.place(latlon) - side / 2).tolist()
        return "".join(f"M{x:.1f} {y:.1f}h{side:g}v{side:g}h-{side:g}z" for x, y in corners)


def _arrows(xy: Floats, trace: Trace, extent_m: float) -> list[tuple[float, float, float, bool]]:
    """Arrowheads on straight stretches, kept apart; more of them appear on zooming in."""
    along = np.append(0, np.cumsum(np.nan_to_num(np.hypot(*np.diff(xy, axis=0).T)) * trace.joined))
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
