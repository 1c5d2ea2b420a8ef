"""The site and the drones as the standard messages that RViz and other viewers draw.

The frame `map` is metres east and north of the first home that is heard, and above it (REP 105).
"""

import math
from array import array
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Vector3
from nav_msgs.msg import MapMetaData, OccupancyGrid, Path
from numpy.typing import ArrayLike
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from firepatrol.geo.frame import Frame
from firepatrol.geo.raster import Raster

GRID_SIDE = 1000  # cells at most
# Okabe and Ito's colours, which colour-blind people can tell apart.
_COLOURS = ((0, 114, 178), (0, 158, 115), (204, 121, 167), (86, 180, 233), (230, 159, 0))
FIRE = ColorRGBA(r=213 / 255, g=94 / 255, a=1.0)


@dataclass(frozen=True)
class Scene:
    frame: Frame
    amsl_m: float

    def points(self, latlon: ArrayLike, amsl_m: ArrayLike) -> list[Point]:
        xy = self.frame.to_xy(np.reshape(latlon, (-1, 2)))
        xyz = np.column_stack([xy, np.ravel(amsl_m) - self.amsl_m])
        return [Point(x=x, y=y, z=z) for x, y, z in xyz[np.isfinite(xyz).all(axis=1)].tolist()]

    def grid(self, raster: Raster, header: Header) -> OccupancyGrid:
        """From 0 to 100 as a share of the raster's highest value, and -1 for no data."""
        outline = self.frame.to_xy(raster.grid.outline())
        outline = outline[np.isfinite(outline).all(axis=1)]
        low, high = (np.clip(edge, -100_000, 100_000) for edge in (outline.min(0), outline.max(0)))
        step = max(min(raster.grid.pixel_m), float((high - low).max()) / GRID_SIDE)
        width, height = np.maximum(np.ceil((high - low) / step), 1).astype(int).tolist()
        centres = low + (np.stack(np.meshgrid(range(width), range(height)), axis=-1) + 0.5) * step
        values = raster.nearest(self.frame.to_latlon(centres))
        top = values.max(where=values > 0, initial=np.finfo(np.float32).tiny)
        levels = np.nan_to_num(np.round(values.clip(0) / top * 100), nan=-1).astype(np.int8)
        origin = Pose(position=Point(x=float(low[0]), y=float(low[1])))
        info = MapMetaData(
            map_load_time=header.stamp, resolution=step, width=width, height=height, origin=origin
        )
        grid = OccupancyGrid(header=header, info=info)
        grid.data = array("b", levels.tobytes())
        return grid


def pose_of(point: Point, heading_deg: float) -> Pose:
    """A heading runs clockwise from north; yaw runs anticlockwise from east (REP 103)."""
    yaw = math.radians(90 - heading_deg) if math.isfinite(heading_deg) else 0.0
    return Pose(position=point, orientation=Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2)))


def path_of(points: list[Point], header: Header) -> Path:
    poses = [PoseStamped(header=header, pose=Pose(position=point)) for point in points]
    return Path(header=header, poses=poses)


def colour_of(drone: int, alpha: float = 1.0) -> ColorRGBA:
    red, green, blue = (part / 255 for part in _COLOURS[drone % len(_COLOURS)])
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)


def marker(header: Header, name: str, kind: int, size_m: float, **fields: object) -> Marker:
    scale = Vector3(x=size_m, y=size_m, z=size_m)
    if kind == Marker.ARROW:
        scale.y = scale.z = size_m / 4
    return Marker(header=header, ns=name, type=kind, scale=scale, **fields)
