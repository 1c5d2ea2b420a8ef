"""The map of a site, in metres of one flat frame with y southwards as in SVG.

A local frame has no seam at 180° and no stretch towards the poles, so one scale bar is true.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from firepatrol.core.arrays import Floats
from firepatrol.geo.frame import Frame
from firepatrol.geo.raster import Raster
from firepatrol.report import images, relief
from firepatrol.report.drawing import SOUTHWARDS, box_of, grown, path, round_step
from firepatrol.report.labels import Label, along, placed
from firepatrol.site.overlay import MapFeature
from firepatrol.site.site import Site
from firepatrol.site.zones import Zone, clipped_to_frame

PAPER = np.array([700, 440])  # a printed map's size in CSS pixels
MOST_POINTS = 60_000  # of an overlay, which is simplified until it has no more
MOST_NAMES = 1500


class View(NamedTuple):
    """A fixed map for paper."""

    box: str
    metres_a_pixel: float
    scale_percent: float
    scale_label: str


class Features(NamedTuple):
    """SVG path data."""

    areas: str
    lines: str
    points: str


class BaseMap:
    """Terrain, risk, zones and names. The map opens on the `focus` box."""

    def __init__(
        self,
        frame: Frame,
        site: Site | None,
        focus: Floats,
        bases: ArrayLike = (),
        shapes: Sequence[MapFeature] = (),
    ) -> None:
        self.frame, self.focus_box, self.view = frame, focus, view_of(focus)
        self.bases = np.asarray(bases, float).round(1).tolist()
        targets = site.targets if site and len(site.targets) else None
        self.site_box = box_of(np.vstack([focus, targets.xy * SOUTHWARDS if targets else focus]))
        self.risk = images.risk(targets) if targets else None
        dem, near = site.terrain.raster if site else None, grown(focus, 0.9, square=True)
        self.reliefs = self._reliefs(dem, near) if dem else []
        self.contours = relief.contours(dem, frame, box_of(near * SOUTHWARDS)) if dem else None
        self.grid = "" if self.reliefs else _grid(focus)

        self._shown = shapely.box(*grown(self.site_box, 2, square=True).ravel())
        self._extent_m = float(np.ptp(grown(focus, 0), axis=0).max())
        self._names = [Label("", x, y, "base") for x, y in self.bases]
        self.zones = list(self._zones(site.zones if site else ()))
        self.shapes = self._features(shapes, "shape")
        self.overlay = self._features(site.overlay if site else (), "place")
        self._names += self.contours.labels if self.contours else []
        self.labels = [label for label in placed(self._names, self._extent_m / 6000) if label.text]

    def place(self, latlon: ArrayLike) -> Floats:
        return self.frame.to_xy(latlon) * SOUTHWARDS

    def _reliefs(self, dem: Raster, near: Floats) -> list[images.Picture]:
        """The whole site, and the focus once more if that loses the DEM's detail."""
        boxes = [box_of(np.vstack([near, grown(self.site_box, 0.1)]))]
        widest_m = np.ptp(boxes[0], axis=0).max()
        if widest_m > max(relief.MOST_PIXELS * min(dem.grid.pixel_m) / 2, 1.5 * np.ptp(near[:, 0])):
            boxes.append(near)
        pictures = [relief.hillshade(dem, self.frame, box_of(box * SOUTHWARDS)) for box in boxes]
        return [picture for picture in pictures if picture]

    def _zones(self, zones: Sequence[Zone]) -> Iterator[tuple[str, str]]:
        """The CSS class and the outline of each."""
        in_view = shapely.box(*grown(self.focus_box, 0.05).ravel())
        for zone in zones:
            shape = shapely.transform(zone.outline(self.frame), lambda xy: xy * SOUTHWARDS)
            if not (shape := shape & self._shown).area:
                continue
            kind = "ceiling" if zone.floor else "obstacle" if zone.top else "zone"
            yield "keep-in" if zone.keep_in else kind, _rings(shape, 0.5)
            if not zone.keep_in and len(self._names) < MOST_NAMES:
                near = shape & in_view
                x, y = (near if near.area else shape).representative_point().coords[0]
                self._names.append(Label(zone.name, x, y, "zone"))

    def _features(self, features: Sequence[MapFeature], style: str) -> Features | None:
        shapes = np.array([flat_shape(one.shape, self.frame) for one in features], object)
        shapes = shapely.clip_by_rect(shapes, *self._shown.bounds)
        # A collection may hold multi-part shapes, so it takes two rounds.
        parts, owner = shapely.get_parts(shapes, return_index=True)
        parts, inner = shapely.get_parts(parts, return_index=True)
        parts, owner = parts[~shapely.is_empty(parts)], owner[inner][~shapely.is_empty(parts)]
        if not len(parts):
            return None
        # What lies nearest to the focus is kept first, should there be too much.
        order = np.argsort(shapely.distance(parts, shapely.Point(self.focus_box.mean(axis=0))))
        parts, owner, tolerance_m = parts[order], owner[order], self._extent_m / 5000
        while True:
            simple = shapely.simplify(parts, tolerance_m)
            fits = np.cumsum(shapely.get_num_coordinates(simple)) <= MOST_POINTS
            if fits.all() or tolerance_m > self._extent_m / 200:
                break
            tolerance_m *= 3
        parts, sides = simple[fits], shapely.get_dimensions(simple[fits])
        # Spots first, then the longest lines: those are what a pilot steers by.
        for row in np.lexsort([-shapely.length(parts), sides > 0]):
            if (name := features[owner[row]].name) and len(self._names) < MOST_NAMES:
                self._names += self._labels_of(name, parts[row], style)
        return Features(
            "".join(_rings(area, 0) for area in parts[sides == 2]),
            "".join(path(shapely.get_coordinates(line), digits=0) for line in parts[sides == 1]),
            "".join(f"M{spot.x:.0f} {spot.y:.0f}h.01" for spot in parts[sides == 0]),
        )

    def _labels_of(self, name: str, shape: shapely.Geometry, style: str) -> Iterator[Label]:
        if isinstance(shape, shapely.Point):
            yield Label(name, shape.x, shape.y, f"{style} spot")
        elif isinstance(shape, shapely.Polygon) and style == "place":
            middle = shape.representative_point()
            yield Label(name, middle.x, middle.y, style)
        else:
            line = shapely.get_coordinates(getattr(shape, "exterior", shape))
            yield from along(name, line, f"{style} beside", self._extent_m / 4)


def flat_shape(shape: shapely.Geometry, frame: Frame) -> shapely.Geometry:
    """From longitude and latitude to the map's metres."""
    shape = clipped_to_frame(shapely.make_valid(shape), frame.origin)
    dense = shapely.segmentize(shape, 0.02)
    return shapely.transform(dense, lambda lonlat: frame.to_xy(lonlat[:, ::-1]) * SOUTHWARDS)


def view_of(box: Floats) -> View:
    box = grown(box, 0.07)
    metres_a_pixel = float((np.ptp(box, axis=0) / PAPER).max())
    size = PAPER * metres_a_pixel
    bar_m = round_step(size[0] / 5)
    return View(
        " ".join(f"{value:.1f}" for value in (*(box.mean(axis=0) - size / 2), *size)),
        round(metres_a_pixel, 3),
        round(100 * bar_m / size[0], 2),
        f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m",
    )


def _rings(shape: shapely.Geometry, tolerance: float) -> str:
    rings = shapely.get_rings(shapely.get_parts(shape))
    return "".join(f"{path(np.array(ring.coords), None, tolerance)}Z" for ring in rings)


def _grid(box: Floats) -> str:
    """Squared paper, which shows the map moving where there is no terrain to show it."""
    (west, north), (east, south) = grown(box, 3, square=True).round().tolist()
    step = round_step((east - west) / 30)
    return "".join(
        f"M{west + offset:.0f} {north:.0f}V{south:.0f}M{west:.0f} {north + offset:.0f}H{east:.0f}"
        for offset in np.arange(0, east - west, step)
    )
