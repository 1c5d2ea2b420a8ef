"""What is drawn on the map only to help a pilot find their place."""

from typing import NamedTuple

from shapely.geometry.base import BaseGeometry


class MapFeature(NamedTuple):
    """A road, a lake or a named spot, in (longitude, latitude). `name` may be empty."""

    name: str
    shape: BaseGeometry
