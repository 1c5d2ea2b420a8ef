"""Generated sites, and a measure of missions that shares no code with the checker."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import rasterio
import shapely
from affine import Affine
from pyproj import CRS, Geod
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter

from firepatrol.config.settings import Settings
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.raster import Raster
from firepatrol.geo.terrain import Terrain
from firepatrol.mission.items import ABOVE_HOME, NO_POSITION, Command, Item, Mission
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning import plan_sorties
from firepatrol.planning.patrol import Departure
from firepatrol.site.site import Site
from firepatrol.site.targets import Targets
from firepatrol.site.zones import Zone

BASE = Position(27.8345678, 102.2512345)
PIXEL_M, HALF_M = 30.0, 3000.0
AXIS = np.arange(-HALF_M, HALF_M + 1, PIXEL_M)
X, Y = np.meshgrid(AXIS, AXIS[::-1])
LEVEL = np.full(X.shape, 1000.0)


def mountains(seed, relief_m=400.0):
    noise = np.random.default_rng(seed).normal(size=X.shape)
    ground = sum(gaussian_filter(noise, size) * size**1.8 for size in (1.5, 5, 15))
    return 1000 + relief_m * (ground - ground.min()) / np.ptp(ground)


def ridge(height_m, at_m=1000.0, width_m=300.0):
    """It runs north and south, `at_m` east of the base."""
    return LEVEL + height_m * (1 - np.abs(X - at_m) / width_m).clip(0)


def cells(low_m=-2000, high_m=2000):
    axis = np.arange(low_m, high_m + 1, 125.0)
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


@dataclass
class Landscape:
    """Ground, zones and targets in metres east and north of the base."""

    ground: np.ndarray
    zones: tuple = ()
    keep_in: object = None
    xy: np.ndarray = None
    risk: np.ndarray = None
    base: Position = BASE
    limited: tuple = ()  # pairs of a shape and the `floor` or `top` of its Zone

    def __post_init__(self):
        self.frame = Frame(self.base)
        self.xy = cells() if self.xy is None else np.array(self.xy, float)
        if self.risk is None:
            self.risk = np.random.default_rng(0).integers(1, 21, len(self.xy)).astype(float)
        corner = HALF_M + PIXEL_M / 2
        self.place = Affine(PIXEL_M, 0, -corner, 0, -PIXEL_M, corner)
        self.crs = CRS(self.frame.projection.srs).to_wkt()
        self.terrain = Terrain(Raster(self.ground.astype(np.float32), self.place, self.crs))
        zones = [Zone(f"zone {k}", self.in_degrees(shape)) for k, shape in enumerate(self.zones, 1)]
        if self.keep_in is not None:
            zones.append(Zone("district", self.in_degrees(self.keep_in), keep_in=True))
        zones += [Zone("limit", self.in_degrees(shape), **limit) for shape, limit in self.limited]
        targets = Targets(self.xy, np.array(self.risk, float), 125.0, "levels")
        self.site = Site(self.frame, targets, self.terrain, tuple(zones))

    def in_degrees(self, shape):
        def lonlat(xy):
            lat, lon = self.frame.to_latlon(xy).T
            return np.c_[self.base.lon + (lon - self.base.lon + 180) % 360 - 180, lat]

        return shapely.transform(shapely.segmentize(shape, 500), lonlat)

    def at(self, x, y):
        return Position(*self.frame.to_latlon([x, y]).tolist())

    def elevation(self, xy):
        surface = RegularGridInterpolator((AXIS, AXIS), self.ground[::-1].T, bounds_error=False)
        return surface(xy)

    def plan(self, range_km=12.0, vehicle=None, departures=None, **sections):
        sections["search"] = {"iterations": 10, "workers": 1} | sections.get("search", {})
        vehicle = VehicleProfile(range_km=range_km, **(vehicle or {}))
        departures = departures or [Departure(self.base, vehicle)]
        return plan_sorties(self.site, departures, Settings.model_validate(sections))

    def mission(self, *points, hold_s=0.1, speed_m_s=10.0):
        """Take-off, then waypoints of (x, y, altitude above home), and a landing at the base."""
        waypoints = [
            Item(Command.WAYPOINT, ABOVE_HOME, (hold_s, 0, 0, np.nan), *self.at(x, y), alt)
            for x, y, alt in points
        ]
        items = (
            Item(Command.TAKEOFF, ABOVE_HOME, lat=self.base.lat, lon=self.base.lon, alt=100.0),
            Item(Command.SPEED, NO_POSITION, (1, speed_m_s, -1, 0)),
            *waypoints,
            Item(Command.LAND, ABOVE_HOME, lat=self.base.lat, lon=self.base.lon),
        )
        return Mission(items, self.base, float(self.elevation([0, 0])[0]))

    def corners(self, mission):
        """Rows of x, y and altitude above sea level, between the two columns."""
        rows = [
            (*self.frame.to_xy([i.lat, i.lon]), i.alt + mission.home_amsl_m * (i.frame == 3))
            for i in mission.items
            if i.command in (Command.TAKEOFF, Command.WAYPOINT)
        ]
        return np.array(rows)

    def assert_safe(self, mission, range_m, band=(90, 120), floor_m=50, margin_m=49):
        corners = self.corners(mission)
        for start, end in pairwise(corners):
            leg = np.linspace(start, end, int(np.hypot(*(end - start)[:2])) + 2)
            ground = self.elevation(leg[:, :2])
            assert not np.isnan(ground).any()
            assert band[0] - 0.1 <= (leg[:, 2] - ground).min()
            assert (leg[:, 2] - ground).max() <= band[1] + 0.1
            assert min(start[2], end[2]) - ground.max() >= floor_m - 0.1
        line = shapely.LineString(corners[:, :2])
        assert all(line.distance(zone) >= margin_m for zone in self.zones)
        assert self.keep_in is None or self.keep_in.buffer(-margin_m).covers(line)
        assert np.linalg.norm(np.diff(corners, axis=0), axis=1).sum() <= range_m
        first, last = mission.items[0], mission.items[-1]
        assert (first.command, last.command) == (Command.TAKEOFF, Command.LAND)
        assert Geod(ellps="WGS84").inv(first.lon, first.lat, last.lon, last.lat)[2] < 0.1
        assert np.hypot(*(corners[-1] - corners[0])[:2]) < 0.1

    def write(self, folder):
        """The files and flags that describe this site to the command line."""
        risk = np.zeros(X.shape)
        for (x, y), level in zip(self.xy, self.risk, strict=True):
            risk[(np.abs(X - x) < 62.5) & (np.abs(Y - y) < 62.5)] = level
        for name, values in (("dem", self.ground), ("risk", risk)):
            with rasterio.open(
                folder / f"{name}.tif", "w", "GTiff", *X.shape, 1, self.crs, self.place, "float32"
            ) as file:
                file.write(values.astype(np.float32), 1)
        flags = ["--risk", folder / "risk.tif", "--dem", folder / "dem.tif"]
        if self.zones:
            shapes = shapely.GeometryCollection([self.in_degrees(zone) for zone in self.zones])
            (folder / "no-fly.geojson").write_text(shapely.to_geojson(shapes))
            flags += ["--no-fly", folder / "no-fly.geojson"]
        return [*flags, "--base", f"{self.base.lat},{self.base.lon}"]
