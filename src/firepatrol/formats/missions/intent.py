"""What a mission was planned for, as it is stored under our own key in a .plan file."""

from dataclasses import fields
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationError

from firepatrol.core.section import Section
from firepatrol.formats.missions.values import Malformed
from firepatrol.mission.items import Intent
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind

KEY = "firepatrol"
FORMAT_VERSION = 1
_CURE = f'Plan it again, or delete its "{KEY}" entry to use the mission alone.'

_Cell = tuple[
    Annotated[float, Field(ge=-90, le=90)],
    Annotated[float, Field(ge=-180, le=180)],
    Annotated[float, Field(ge=0)],
]


class _Stored(Section):
    """A field added later needs a default here, so that older files still open."""

    vehicle: VehicleProfile
    wind: Wind
    cell_m: float = Field(gt=0)
    band_m: tuple[float, float]
    floor_m: float
    max_items: int
    zone_margin_m: float
    over_terrain: bool
    safe_return_amsl_m: float | None
    drone: int = Field(ge=1)
    start_s: float = Field(ge=0)
    cells: list[_Cell]


def intent_entry(intent: Intent) -> dict[str, Any]:
    values = {field.name: getattr(intent, field.name) for field in fields(intent)}
    values["cells"] = intent.cells.round(8).tolist()
    return {"format_version": FORMAT_VERSION} | _Stored(**values).model_dump(mode="json")


def parse_intent(entry: Any) -> Intent:
    version = entry.get("format_version") if isinstance(entry, dict) else None
    if type(version) is not int or version < 1:
        raise Malformed(f'its "{KEY}" entry has no format_version', _CURE)
    if version > FORMAT_VERSION:
        raise Malformed(
            f"a newer firepatrol wrote it, in format {version}; this one reads {FORMAT_VERSION}",
            "Upgrade firepatrol.",
        )
    try:
        stored = _Stored.model_validate({k: v for k, v in entry.items() if k != "format_version"})
        MissionSettings(
            lowest_m=stored.band_m[0],
            highest_m=stored.band_m[1],
            floor_m=stored.floor_m,
            max_items=stored.max_items,
            zone_margin_m=stored.zone_margin_m,
        )
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, (KEY, *first["loc"])))
        raise Malformed(f"{where} is wrong ({first['msg']})", _CURE) from None
    values = dict(stored)
    values["cells"] = np.array(stored.cells, dtype=float).reshape(-1, 3)
    return Intent(**values)
