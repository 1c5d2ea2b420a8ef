"""Longitudes across the 180th meridian."""

from typing import TypeVar

from firepatrol.core.arrays import Floats

Degrees = TypeVar("Degrees", float, Floats)


def wrap_longitude(lon: Degrees, near: float = 0.0) -> Degrees:
    """The same meridian, within half a turn of `near`. It serves any angle in degrees."""
    return (lon - near + 180) % 360 - 180 + near
