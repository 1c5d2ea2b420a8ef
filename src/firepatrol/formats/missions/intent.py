"""What a mission was planned for, as it is stored under our own key in a .plan file."""

from dataclasses import fields
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationError

from firepatrol.core.format_version import require_known_version
from firepatrol.core.section import Section
from firepatrol.formats.missions.values import Malformed
from firepatrol.mission.items import Intent
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind

KEY = "firepatrol"
FORMAT_VERSION = 1
_CURE = f'Plan it again, or delete its "{KEY}" entry to use the mission alone.'
_LIMITS = ("floor_m", "max_items", "zone_margin_m")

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
    limits = values.pop("limits")
    values["band_m"] = limits.lowest_m, limits.highest_m
    values |= limits.model_dump(include=set(_LIMITS))
    return {"format_version": FORMAT_VERSION} | _Stored(**values).model_dump(mode="json")


def parse_intent(entry: Any) -> Intent:
    version = entry.get("format_version") if isinstance(entry, dict) else None
    require_known_version(version, FORMAT_VERSION, f'its "{KEY}" entry', _malformed)
    try:
        values = dict(
            _Stored.model_validate({k: v for k, v in entry.items() if k != "format_version"})
        )
        low, high = values.pop("band_m")
        others = {name: values.pop(name) for name in _LIMITS}
        values["limits"] = MissionSettings(lowest_m=low, highest_m=high, **others)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, (KEY, *first["loc"])))
        raise Malformed(f"{where} is wrong ({first['msg']})", _CURE) from None
    values["cells"] = np.array(values["cells"], dtype=float).reshape(-1, 3)
    return Intent(**values)


def _malformed(message: str) -> Malformed:
    cause, _, cure = message.rpartition(". ")
    return Malformed(cause, cure)
