"""The names and numbers that the WPML reader and writer share."""

import re
from typing import NamedTuple

TEMPLATE, WAYLINES = "template.kml", "waylines.wpml"
ABOVE_TAKEOFF = "relativeToStartPoint"
STOP = "toPointAndStopWithDiscontinuityCurvature"
CUT_CORNER = "coordinateTurn"
LOWEST_TAKEOFF_M = 1.2

LOST_LINK = {
    "exitOnRCLost": ("goContinue", "executeLostAction"),
    "executeRCLostAction": ("hover", "landing", "goBack"),
}
"""The failsafe parameter of each name is a place in its list."""
RETURN_HEIGHT = "globalRTHHeight"


class Model(NamedTuple):
    name: str
    aircraft: int  # droneEnumValue
    variant: int  # droneSubEnumValue
    payload: int  # payloadEnumValue
    lenses: str  # those that store each picture; "visable" is DJI's spelling
    pan_deg: float  # how far we turn the gimbal from the nose, to either side


MODELS = {
    "3t": Model("M3T", 77, 1, 67, "wide,ir", 0),
    "30t": Model("M30T", 67, 1, 53, "wide,ir", 90),
    "4t": Model("M4T", 99, 1, 89, "visable,ir", 0),
    "350": Model("M350 RTK with an H20T", 89, 0, 43, "wide,ir", 180),
}
DEFAULT_MODEL = MODELS["30t"]
_MODEL_NAME = re.compile(r"(?<![a-z])(?:m|mavic|matrice)[\s_-]*(3t|30t|4t|350)(?![a-z\d])", re.I)


def dji_model(vehicle_name: str) -> Model | None:
    """The model that a vehicle profile's name mentions, such as "m30t" or "DJI Mavic 3T"."""
    found = _MODEL_NAME.search(vehicle_name)
    return MODELS[found[1].lower()] if found else None
