"""A zone's lower height limit, where its unit and its reference are both stated."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from firepatrol.formats.gis.vectors.feature import lowered

# In low pressure and hard frost, a flight level lies well under its nominal height.
_FLIGHT_LEVEL_SHARE, _FLIGHT_LEVEL_SLACK_M = 0.8, 500.0
_LIMIT = ("lower", "lowerlimit", "lower_limit", "lower_val", "floor", "bottom")
_UNIT = ("uom", "uomdimensions", "lower_uom", "lower_unit")
_REFERENCE = ("lowerreference", "lowerverticalreference", "lower_code", "lower_ref")


class Floor(NamedTuple):
    height_m: float
    above_ground: bool


def floor_of(properties: Mapping[str, Any]) -> Floor | None:
    """None where the limit cannot be read: such a zone reaches down to the ground."""
    limit, unit, reference = (
        next((properties[key] for key in keys if properties.get(key) is not None), "")
        for keys in (_LIMIT, _UNIT, _REFERENCE)
    )
    if isinstance(limit, dict):  # openAIP
        given = lowered(limit)
        limit = given.get("value")
        unit = {"0": "M", "1": "FT", "6": "FL"}.get(str(given.get("unit")), given.get("unit"))
        datum = given.get("referencedatum")
        reference = {"0": "AGL", "1": "AMSL", "2": "STD"}.get(str(datum), datum)
    text = " ".join(f"{limit} {unit} {reference}".upper().split())
    if level := re.fullmatch(r"FL ?(\d{1,3})|(\d{1,3})(?:\.0)? FL(?: STD)?", text):
        nominal_m = int(level[1] or level[2]) * 30.48
        return Floor(nominal_m * _FLIGHT_LEVEL_SHARE - _FLIGHT_LEVEL_SLACK_M, False)
    found = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(M|FT) ?(?:(AGL|GND|A?SFC)|A?MSL)", text)
    if not found:
        return None
    return Floor(float(found[1]) * (0.3048 if found[2] == "FT" else 1), bool(found[3]))
