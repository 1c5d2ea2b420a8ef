"""Content into one HTML file that needs no network.

The map and the charts are SVG drawn here, so they print sharply and show in a viewer that runs no
scripts. The scripts only add panning, zooming and playback.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from firepatrol.analysis.judgement import clock
from firepatrol.core.arrays import Floats
from firepatrol.report import charts
from firepatrol.report.base_map import BaseMap
from firepatrol.report.content import UNKNOWN, Content, Trace
from firepatrol.report.drawing import shape_rows
from firepatrol.report.images import RISK_COLOURS
from firepatrol.report.map_layers import MARKED, MapLayers

# From Okabe and Ito's and Paul Tol's colour-blind-safe schemes, without the warm hues of the risk.
COLOURS = ("#004488", "#009e73", "#aa3377", "#3399dd", "#1c1c1c", "#7a7a1f")


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("firepatrol.report", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["clock"] = clock
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def fill_in(template: str, layers: BaseMap, data: dict[str, Any], **values: Any) -> str:
    """`data` is for the scripts, and the `values` are for the template."""
    boxes = {"focusBox": layers.focus_box, "siteBox": layers.site_box}
    return (
        _templates()
        .get_template(template)
        .render(
            layers=layers,
            risk_colours=", ".join(f"rgb{colour}" for colour in RISK_COLOURS),
            data=data | {name: box.ravel().tolist() for name, box in boxes.items()},
            **values,
        )
    )


def render(content: Content) -> str:
    layers, traces = MapLayers(content), content.traces
    events = [(event, index) for index, trace in enumerate(traces) for event in trace.events]
    shares = content.seen_shares
    data = {
        "cellSize": layers.cell_m,
        "above": "ground" if content.over_terrain else "take-off",
        "traces": [_samples(trace, layers) for trace in traces],
        "end": content.end_s,
        "seenShares": None if shares is None else shares.round(7).tolist(),
        "seenColours": layers.seen and layers.seen.colours,
    }
    return fill_in(
        "page.html.j2",
        layers,
        data,
        content=content,
        colours=[COLOURS[index % len(COLOURS)] for index in range(len(traces))],
        charts=[charts.charts_of(trace, content.over_terrain) for trace in traces],
        spans=[charts.span_of(trace) for trace in traces],
        time_ticks=[charts.time_ticks(trace) for trace in traces],
        columns=[key for key in traces[0].row if any(t.row[key] != UNKNOWN for t in traces)],
        events=sorted(events, key=lambda pair: pair[0].time_s),
        marked=MARKED,
    )


def _samples(trace: Trace, layers: MapLayers) -> dict[str, Any]:
    """As few samples as let the scripts interpolate to about a metre and half a per cent."""
    xy, height = layers.place(trace.latlon), trace.amsl_m - trace.ground_m
    series = (*xy.T, trace.amsl_m, height, 200 * trace.battery)
    # Time is stretched, so that the tolerance is one of value and not of time.
    kept = [shape_rows(np.column_stack([100 * trace.time_s, values]), 1.0) for values in series]
    gaps = np.flatnonzero(~trace.joined | np.diff(np.isnan(height)))
    rows = np.unique(np.concatenate([*kept, gaps, gaps + 1]))
    turns = np.flatnonzero(np.diff(trace.item, prepend=-1))
    cells = np.zeros((0, 3))
    if trace.cells:
        cells = np.column_stack([trace.cells.seen_s, layers.place(trace.cells.latlon)])
    # Each footprint is given from where the drone is, so that it moves smoothly with the drone.
    times, rings = trace.footprints
    eyes = np.column_stack([np.interp(times, trace.time_s, axis) for axis in xy.T])
    rings = np.nan_to_num(layers.place(rings) - eyes[:, None]).round().astype(int)
    return {
        "name": trace.name,
        "time": _listed(trace.time_s[rows], 2),
        "x": _listed(xy[rows, 0], 1),
        "y": _listed(xy[rows, 1], 1),
        "lat": _listed(trace.latlon[rows, 0], 6),
        "lon": _listed(np.unwrap(trace.latlon[rows, 1], period=360), 6),
        "altitude": _listed(trace.amsl_m[rows], 1),
        "height": _listed(height[rows], 1),
        "battery": _listed(100 * trace.battery[rows], 3),
        "distance": _listed(trace.distance_m[rows], 0),
        "items": np.column_stack([trace.time_s[turns].round(1), trace.item[turns]]).tolist(),
        "gaps": np.searchsorted(rows, np.flatnonzero(~trace.joined)).tolist(),
        "cells": cells[np.argsort(cells[:, 0])].round(1).tolist(),
        "footprintTimes": times.round(1).tolist(),
        "footprints": [ring.ravel().tolist() for ring in rings],
    }


def _listed(values: Floats, digits: int) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(digits).tolist()]
