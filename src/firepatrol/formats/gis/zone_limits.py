"""A zone's lower and upper limits and an obstacle's height, in the ways that files give them."""

import re
from typing import Any, Literal, NamedTuple

from firepatrol.formats.gis.lengths import FOOT_M, UNIT, number_and_words, unit_m
from firepatrol.formats.gis.vectors.feature import Feature, lowered
from firepatrol.formats.gis.vectors.properties import plain_key
from firepatrol.geo import geoid
from firepatrol.site.zones import Height

GROUND = Height(0.0, True)
UNLIMITED = Height(float("inf"), True)
# In low pressure and hard frost, a flight level lies well under its nominal height.
_FLIGHT_LEVEL_SHARE, _FLIGHT_LEVEL_SLACK_M = 0.8, 500.0
_SURFACE, _SEA, _ELLIPSOID = "agl|gnd|a?sfc|ground|surface", "a?msl|asl|alt|qnh", "wgs84|w84|hae"
_REFERENCE = f"{_SURFACE}|{_SEA}|{_ELLIPSOID}"
_STEMS = {
    "lower": "lower|floor|bottom|minalt(?:itude)?",
    "upper": "upper|ceiling|top|max(?:imum)?(?:alt|altitude|height)|(?:alt|altitude|height)max",
    "height": "(?:obstacle|structure|tower|mast|wire|line|total)?(?:height|hgt)|h[oö]e?he|hauteur"
    "|altura|altezza|(?=agl|amsl)",
}
_KEYS = {
    side: re.compile(
        rf"(?:{stem})(?:limit|lim|alt|altitude|height)?(?:val|value)?"
        rf"(?P<words>(?:{UNIT}|{_REFERENCE}){{0,2}})"
    )
    for side, stem in _STEMS.items()
}
_UNIT_ENDS = ("uom", "unit", "units", "limitunit", "limituom")
_REFERENCE_ENDS = ("verticalreference", "reference", "code", "ref", "datum", "limitreference")
_SHARED_UNIT = ("uomdimensions", "uom", "verticalunit", "altitudeunit", "altunit", "unit", "units")
_SHARED_REFERENCE = ("verticalreference", "altitudereference", "heightreference", "reference")

Side = Literal["lower", "upper", "height"]


class Limit(NamedTuple):
    """`height` is None where the text lacks a unit or a reference, or is no height at all."""

    text: str
    height: Height | None


def limit_of(feature: Feature, side: Side) -> Limit | None:
    """None where the file states no such limit.

    A lower or upper limit errs low and an obstacle's height errs high, which is the safe side.
    """
    properties = feature.properties
    given = list(properties.matching(_KEYS[side]))
    if {"left", "right"} <= properties.values.keys():  # the edges of a cell of a QGIS grid
        given = [(key, value) for key, value in given if key[0] not in ("top", "bottom")]
    names = [side, *(key[0].removesuffix(key["words"]) for key, _ in given)]
    unit, reference = (
        properties.get(*(name + end for name in names for end in ends), *shared)
        for ends, shared in ((_UNIT_ENDS, _SHARED_UNIT), (_REFERENCE_ENDS, _SHARED_REFERENCE))
    )
    limits = []
    for key, value in given:
        text, *others = _words(value)
        height = _height(text, [key["words"], *others], [unit, reference], feature, side)
        if height is None:
            properties.forget(key[0])
        limits.append(Limit(" ".join(map(str, filter(None, (text, unit, reference)))), height))
    # FAA obstacles give both AGL and AMSL, in feet and with no unit: the first errs far less.
    known = [limit for limit in limits if limit.height]
    known = [limit for limit in known if limit.height and limit.height.above_ground] or known
    safest = max if side == "height" else min
    return safest(known or limits, key=lambda limit: limit.height or GROUND, default=None)


def _words(value: Any) -> list[str]:
    if not isinstance(value, dict):
        return [str(value)]
    given = lowered(value)
    unit = str(given.get("unit", given.get("uom", given.get("units", ""))))
    datum = str(given.get("referencedatum", given.get("reference", "")))
    # openAIP gives both as numbers.
    unit = {"0": "m", "1": "ft", "6": "FL"}.get(unit, unit)
    datum = {"0": "AGL", "1": "AMSL", "2": "STD"}.get(datum, datum)
    return [str(given.get("value")), unit, datum]


def _height(
    text: str, own: list[str], beside: list[Any], feature: Feature, side: Side
) -> Height | None:
    """What the value or its key says counts before what other keys say."""
    if re.fullmatch(_SURFACE, plain_key(text)):
        return GROUND
    if re.fullmatch("unl(im(ited)?|td)?|none", plain_key(text)):
        return UNLIMITED if side == "upper" else None
    # No limit is given to a thousandth, so 1,500 can only be fifteen hundred.
    text = re.sub(r"(?<=\d)[, ](?=\d{3}(?!\d))", "", text)
    number, words = number_and_words(re.sub(r"(?i)^\s*FL\s*([\d.]+).*", r"\1 FL", text)) or (-1, "")
    if number == 0:
        return GROUND
    pattern = rf"({UNIT}|fl)??(?:above)?(?:the)?({_REFERENCE}|std)?(?:level)?({UNIT})?"
    parts = [re.fullmatch(pattern, plain_key(word.replace("'", "ft"))) for word in (words, *own)]
    if number < 0 or not all(parts):
        return None
    unit = next((p[1] or p[3] for p in parts if p and (p[1] or p[3])), beside[0])
    reference = plain_key(str(next((p[2] for p in parts if p and p[2]), beside[1] or "")))
    if plain_key(str(unit)) == "fl":
        nominal_m = number * 30.48
        lowest = Height(nominal_m * _FLIGHT_LEVEL_SHARE - _FLIGHT_LEVEL_SLACK_M, False)
        return None if side == "height" else lowest
    if side == "height":  # metres err high where feet were meant
        unit, reference = unit or "m", reference or "agl"
    size = unit_m(unit) or 0
    if size not in (1, FOOT_M) or not re.fullmatch(_REFERENCE, reference):
        return None
    if re.fullmatch(_ELLIPSOID, reference):
        return Height(number * size - _geoid_m(feature, side), False)
    return Height(number * size, bool(re.fullmatch(_SURFACE, reference)))


def _geoid_m(feature: Feature, side: Side) -> float:
    spot = feature.parts[0].centroid
    found = geoid.geoid_height_m((spot.y, spot.x))
    if found is None:
        return -geoid.GREATEST_M if side == "height" else geoid.GREATEST_M
    return float(found)
