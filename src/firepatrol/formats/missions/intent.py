"""What a mission was planned for, as it is stored under our own key in a .plan file."""

from dataclasses import fields
from typing import Annotated, Any

import numpy as np
from pydantic import Field, StrictFloat, StrictInt, ValidationError

from firepatrol.core.format_version import require_known_version
from firepatrol.core.section import Section
from firepatrol.formats.missions.values import Malformed
from firepatrol.geo.frame import Position
from firepatrol.mission.camera import Camera
from firepatrol.mission.items import FenceCircle, Intent
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind

KEY = "firepatrol"
FORMAT_VERSION = 2
_CURE = f'Plan it again, or delete its "{KEY}" entry to use the mission alone.'
_BAND = ("lowest_m", "highest_m")
_LIMITS = [name for name in MissionSettings.model_fields if name not in _BAND]

_Place = tuple[
    Annotated[float, Field(ge=-90, le=90)],
    Annotated[float, Field(ge=-180, le=180)],
    Annotated[float, Field(ge=0)],  # a cell's risk, or a circle's radius
]
_Parameter = Annotated[str, Field(pattern=r"^\w{1,32}$")]


class _Stored(Section):
    """All but the limits, which lie beside these. A field added later needs a default here."""

    vehicle: VehicleProfile
    wind: Wind
    cell_m: float = Field(gt=0)
    band_m: tuple[float, float]
    over_terrain: bool
    safe_return_amsl_m: float | None
    drone: int = Field(ge=1)
    start_s: float = Field(ge=0)
    camera: Camera | None = None
    seen_share: float | None = Field(None, ge=0, le=1)
    failsafes: dict[_Parameter, StrictInt | StrictFloat] = Field(default_factory=dict)
    keep_out: list[_Place] = Field(default_factory=list)
    cells: list[_Place]


def intent_entry(intent: Intent) -> dict[str, Any]:
    values = {field.name: getattr(intent, field.name) for field in fields(intent)}
    limits = values.pop("limits").model_dump(mode="json")
    values["band_m"] = [limits.pop(name) for name in _BAND]
    values["cells"] = intent.cells.round(8).tolist()
    values["keep_out"] = [(*circle.centre, circle.radius_m) for circle in intent.keep_out]
    return {"format_version": FORMAT_VERSION} | limits | _Stored(**values).model_dump(mode="json")


def parse_intent(entry: Any) -> Intent:
    given = dict(entry) if isinstance(entry, dict) else {}
    version = given.pop("format_version", None)
    require_known_version(version, FORMAT_VERSION, f'its "{KEY}" entry', _malformed)
    limits = {name: given.pop(name) for name in _LIMITS if name in given}
    # A limit that went missing must not fall back on a looser default.
    stated = _LIMITS if version > 1 else ["floor_m", "max_items", "zone_margin_m"]
    for name in stated:
        if name not in limits:
            raise Malformed(f"{KEY}.{name} is missing", _CURE)
    try:
        values = dict(_Stored.model_validate(given))
        limits |= zip(_BAND, values.pop("band_m"), strict=True)
        # Format 1 did not store this, and its plans were judged without it.
        values["limits"] = MissionSettings.model_validate({"strict_ceiling": False} | limits)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, (KEY, *first["loc"])))
        raise Malformed(f"{where} is wrong ({first['msg']})", _CURE) from None
    values["cells"] = np.array(values["cells"], dtype=float).reshape(-1, 3)
    values["keep_out"] = tuple(
        FenceCircle(Position(*row[:2]), row[2]) for row in values["keep_out"]
    )
    return Intent(**values)


def _malformed(message: str) -> Malformed:
    cause, _, cure = message.rpartition(". ")
    return Malformed(cause, cure)
