"""The profiles of one trace over time: altitude and terrain, height, battery, radio link.

Each is drawn in a box of 1000 by 1000 that the page stretches; labels are placed in per cent.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from firepatrol.analysis.judgement import clock
from firepatrol.analysis.measures import CEILING_SLACK_M
from firepatrol.core.arrays import Floats
from firepatrol.mission.items import Intent
from firepatrol.report.content import Trace
from firepatrol.report.drawing import path, pieces, round_step

SIZE = 1000
TIME_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600)


@dataclass
class Chart:
    kind: str
    title: str
    span_s: tuple[float, float]
    low: float
    high: float
    ticks: list[tuple[float, str]] = field(default_factory=list)
    shapes: list[tuple[str, str]] = field(default_factory=list)  # CSS class, path data
    limits: list[tuple[float, str, str]] = field(default_factory=list)  # place, name, label

    def down(self, value: float) -> float:
        """Per cent from the top."""
        return round(100 * (self.high - value) / (self.high - self.low), 2)

    def points(self, time_s: ArrayLike, values: ArrayLike) -> Floats:
        start, end = self.span_s
        x = (np.asarray(time_s) - start) / (end - start)
        return SIZE * np.column_stack(
            [x, (self.high - np.asarray(values)) / (self.high - self.low)]
        )

    def draw(self, style: str, trace: Trace, values: Floats) -> None:
        self.shapes.append((style, path(self.points(trace.time_s, values), trace.joined, 0.3)))

    def limit(self, name: str, value: float, unit: str) -> None:
        self.limits.append((self.down(value), name, f"{name} {value:.0f} {unit}"))

    def fill(self, style: str, trace: Trace, values: Floats) -> None:
        for piece in pieces(self.points(trace.time_s, values), trace.joined):
            foot = f"V{SIZE}H{piece[0, 0]:.1f}Z"
            self.shapes.append((style, path(piece, tolerance=0.3) + foot))


def span_of(trace: Trace) -> tuple[float, float]:
    return float(trace.time_s[0]), float(max(trace.time_s[-1], trace.time_s[0] + 1))


def time_ticks(trace: Trace) -> list[tuple[float, str]]:
    """Per cent from the left, and the label."""
    start, end = span_of(trace)
    step = next((s for s in TIME_STEPS_S if (end - start) / s <= 8), math.ceil((end - start) / 8))
    times = range(math.ceil(start / step) * step, math.floor(end) + 1, step)
    return [(round(100 * (time - start) / (end - start), 2), clock(time)) for time in times]


def charts_of(trace: Trace, over_terrain: bool) -> list[Chart]:
    charts = [_altitude(trace)] if over_terrain else []
    charts.append(_height(trace, over_terrain))
    if trace.return_heights is not None:
        charts.append(_returns(trace, trace.return_heights))
    if np.isfinite(trace.battery).any():
        charts.append(_battery(trace))
    if trace.no_link or trace.link_losses:
        charts.append(_link(trace))
    return charts


def _chart(kind: str, title: str, trace: Trace, values: Floats, ticks: int) -> Chart:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    room = max(high - low, 5)
    chart = Chart(kind, title, span_of(trace), low - 0.06 * room, low + 1.16 * room)
    step = round_step(room / ticks)
    levels = np.arange(math.ceil(chart.low / step), math.floor(chart.high / step) + 1) * step
    chart.ticks = [(chart.down(level), f"{level + 0:g}") for level in levels.tolist()]
    return chart


def _altitude(trace: Trace) -> Chart:
    values = np.concatenate([trace.amsl_m, trace.ground_m])
    chart = _chart("altitude", "Altitude and terrain, m", trace, values, 2)
    chart.fill("terrain", trace, trace.ground_m)
    chart.draw("own", trace, trace.amsl_m)
    return chart


def _height(trace: Trace, over_terrain: bool) -> Chart:
    heights, limits = trace.amsl_m - trace.ground_m, (trace.intent or Intent()).limits
    ceiling = [limits.highest_m] if trace.intent or over_terrain else []
    # A simulator's ground may lie far under the DEM, which must not flatten the rest.
    values = np.concatenate(
        [np.maximum(heights, -20 if over_terrain else -np.inf), [0], 1.1 * np.array(ceiling)]
    )
    title = f"Height above {'ground' if over_terrain else 'take-off'}, m"
    chart = _chart("height", title, trace, values, 2)
    if trace.intent:
        bottom, top = (chart.down(m) * SIZE / 100 for m in (limits.lowest_m, limits.highest_m))
        chart.shapes.append(("band", f"M0 {top:.1f}H{SIZE}V{bottom:.1f}H0Z"))
        chart.limit("floor", limits.floor_m, "m")
    chart.draw("own", trace, heights)
    if ceiling:
        chart.limit("ceiling", limits.highest_m, "m")
        chart.draw("over", trace, np.where(heights > ceiling[0] + CEILING_SLACK_M, heights, np.nan))
    return chart


def _returns(trace: Trace, rows: Floats) -> Chart:
    ceiling_m = (trace.intent or Intent()).limits.highest_m
    title = "Height of a Return from here, m"
    chart = _chart("returns", title, trace, np.append(rows[:, 1], [0, ceiling_m]), 1)
    for style, heights in (("over-fill", np.maximum(rows[:, 1], ceiling_m)), ("own", rows[:, 1])):
        outline = path(chart.points(rows[:, 0], np.nan_to_num(heights, nan=ceiling_m)), None, 1)
        left, level = chart.points(rows[:1, 0], [ceiling_m])[0]
        foot = f"V{level:.1f}H{left:.1f}Z" * (style == "over-fill")
        chart.shapes.append((style, outline + foot))
    chart.limit("ceiling", ceiling_m, "m")
    return chart


def _link(trace: Trace) -> Chart:
    """A bar for each time without a link. A flight's are under the predicted ones."""
    lanes = {"no-link": trace.no_link, "link-loss": trace.link_losses}
    lanes = {style: spans for style, spans in lanes.items() if spans}
    title = "No radio link: " + " and ".join(
        "as predicted" if style == "no-link" else "as logged (dark)" for style in lanes
    )
    chart = Chart("link", title, span_of(trace), 0, 1)
    for lane, (style, spans) in enumerate(lanes.items()):
        edges = chart.points(np.ravel(spans), np.zeros(2 * len(spans)))[:, 0].clip(0, SIZE)
        top, tall = lane * SIZE // len(lanes), SIZE // len(lanes)
        bars = (f"M{a:.1f} {top}H{b:.1f}v{tall}H{a:.1f}Z" for a, b in edges.reshape(-1, 2))
        chart.shapes.append((style, "".join(bars)))
    return chart


def _battery(trace: Trace) -> Chart:
    title = "Battery, %" + " (dotted: as planned)" * (trace.planned_battery is not None)
    chart = _chart("battery", title, trace, np.array([0, 100]), 2)
    chart.fill("charge", trace, 100 * trace.battery)
    if trace.planned_battery is not None:
        time_s, charge = trace.planned_battery.T
        chart.shapes.append(("planned", path(chart.points(time_s, 100 * charge), tolerance=1)))
    chart.draw("own", trace, 100 * trace.battery)
    if trace.intent:
        chart.limit("reserve", 100 * trace.intent.vehicle.reserve, "%")
    return chart
