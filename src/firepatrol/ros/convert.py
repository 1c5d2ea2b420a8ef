"""Between firepatrol's own types and its messages."""

import math
from array import array
from dataclasses import fields
from typing import Any

import numpy as np
from affine import Affine

from firepatrol import msg
from firepatrol.app.execution.ports import VehicleState
from firepatrol.geo.crs import UnknownCrs, given_crs, plane_wkt
from firepatrol.geo.frame import Position
from firepatrol.geo.raster import Raster
from firepatrol.mavlink.wire import Kind, wire_items
from firepatrol.mission.items import Intent, Item, Mission
from firepatrol.planning.patrol import Patrol, Sortie
from firepatrol.ros.errors import BadRiskMap

_SAME_IN_BOTH = [f.name for f in fields(VehicleState) if hasattr(msg.VehicleStatus, f.name)]


def position(latitude: float, longitude: float) -> Position | None:
    """None for NaN, for what lies off the globe, and for the 0, 0 of a message left empty."""
    known = abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude)
    return Position(latitude, longitude) if known else None


def state_of(status: msg.VehicleStatus, age_s: float) -> VehicleState:
    return VehicleState(
        age_s=age_s,
        position=position(status.latitude, status.longitude),
        home=position(status.home_latitude, status.home_longitude),
        **{name: getattr(status, name) for name in _SAME_IN_BOTH},
    )


def fill_status(status: msg.VehicleStatus, state: VehicleState) -> None:
    for name in _SAME_IN_BOTH:
        setattr(status, name, getattr(state, name))
    status.latitude, status.longitude = state.position or (math.nan, math.nan)
    status.home_latitude, status.home_longitude = state.home or (math.nan, math.nan)


def risk_map_message(risk: Raster, **others: Any) -> msg.RiskMap:
    height, width = risk.values.shape
    message = msg.RiskMap(
        generated=risk.generated,
        crs=risk.crs,
        transform=np.array(risk.transform[:6], float),
        width=width,
        height=height,
        **others,
    )
    message.values = array("f", risk.values.astype(np.float32).tobytes())
    return message


def seen_message(first_s: Raster, **others: Any) -> msg.SeenGround:
    height, width = first_s.values.shape
    transform = np.array(first_s.transform[:6], float)
    message = msg.SeenGround(
        crs=first_s.crs, transform=transform, width=width, height=height, **others
    )
    message.values = array("f", np.isfinite(first_s.values).astype(np.float32).tobytes())
    return message


def raster_of(message: msg.RiskMap | msg.SeenGround) -> Raster:
    shape, transform = (message.height, message.width), Affine(*map(float, message.transform))
    if not len(message.values) or len(message.values) != math.prod(shape):
        raise BadRiskMap(
            f"The map on risk_map has {len(message.values)} values for {message.width} by "
            f"{message.height} pixels. Publish one value for each pixel, row by row."
        )
    if not np.isfinite(message.transform).all() or transform.is_degenerate:
        raise BadRiskMap("The map on risk_map has pixels of no size. Fill in its transform.")
    try:
        crs = plane_wkt(given_crs(message.crs))
    except UnknownCrs:
        raise BadRiskMap(
            f"The map on risk_map has the CRS {message.crs[:80]!r}. Give one such as EPSG:32611."
        ) from None
    values = np.array(message.values, np.float32).reshape(shape)
    values[np.isinf(values)] = np.nan
    risk = Raster(values, transform, crs, getattr(message, "generated", ""))
    if position(*risk.grid.centre) is None:
        raise BadRiskMap("The map on risk_map lies off the globe. Check its CRS and transform.")
    return risk


def mission_message(mission: Mission, file: str = "") -> msg.Mission:
    intent = mission.intent or Intent()
    home = mission.home or (math.nan, math.nan)
    return msg.Mission(
        file=file,
        drone=intent.drone,
        home_latitude=float(home[0]),
        home_longitude=float(home[1]),
        home_altitude_amsl_m=number(mission.home_amsl_m),
        items=[_item(item) for item in mission.items],
        fence=[_item(item.to_item()) for item in wire_items(mission, Kind.FENCE)],
        safe_return_amsl_m=number(intent.safe_return_amsl_m),
        start_s=float(intent.start_s),
        cells=len(intent.cells),
        risk=float(intent.cells[:, 2].sum()),
    )


def sortie_message(sortie: Sortie, file: str) -> msg.Mission:
    message = mission_message(sortie.mission, file)
    message.length_m = float(sortie.verdict.prediction.length_m)
    message.duration_s = float(sortie.verdict.prediction.duration_s)
    return message


def mission_of(message: msg.Mission) -> Mission:
    """The route alone, for drawing."""
    items = tuple(
        Item(i.command, i.frame, tuple(i.params), i.latitude, i.longitude, i.altitude_m)
        for i in message.items
    )
    home = position(message.home_latitude, message.home_longitude)
    home_amsl_m = message.home_altitude_amsl_m
    return Mission(items, home, home_amsl_m if math.isfinite(home_amsl_m) else None)


def measures_message(patrol: Patrol) -> msg.Measures:
    return msg.Measures(
        targets=len(patrol.site.targets),
        cells=sum(len(sortie.cells) for sortie in patrol.sorties),
        risk_total=patrol.risk_total,
        risk_collected=float(patrol.risk_collected),
        length_m=float(sum(sortie.verdict.prediction.length_m for sortie in patrol.sorties)),
    )


def number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _item(item: Item) -> msg.MissionItem:
    return msg.MissionItem(
        command=int(item.command),
        frame=int(item.frame),
        params=np.array(item.params, float),
        latitude=float(item.lat),
        longitude=float(item.lon),
        altitude_m=float(item.alt),
    )
