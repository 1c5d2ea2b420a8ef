"""Radii, widths and heights, whose unit may stand in the value, in the key or in another key."""

import re
from typing import Any, NamedTuple

from firepatrol.formats.gis.vectors.feature import BadShape, Feature, lowered
from firepatrol.formats.gis.vectors.properties import plain_key

FOOT_M, NAUTICAL_MILE_M = 0.3048, 1852.0
MAX_RADIUS_M = 2_000_000
# With the stumps that a Shapefile's short keys leave.
_UNITS = {
    r"m|mtrs?|met|met(?:er|re|ro|ri)s?": 1.0,
    r"kms?|kil|kilomet(?:er|re)s?": 1000.0,
    r"nmi?|nau|naut(?:ical)?miles?": NAUTICAL_MILE_M,
    r"f|ft|fee|feet|foot|(?:us|intl?)(?:survey)?(?:ft|feet|foot)|ft(?:us|i)": FOOT_M,
    r"mil?|sm|(?:statute)?miles?": 1609.344,
    r"yds?|yards?": 0.9144,
    r"cm|centimet(?:er|re)s?": 0.01,
    r"dm|decimet(?:er|re)s?": 0.1,
}
UNIT = "|".join(_UNITS)
_UNIT_WORD = r"(?:units?|uni|uom|unitofmeasure|einheit|unite|unidad)"
_LOOSE_UNIT = ("unit", "units", "uom", "distanceunit", "lengthunit", "uomdimensions")
_VERTICAL = re.compile(r"lower|upper|floor|ceil|height|alt|elev")


class Quantity(NamedTuple):
    """The keys that give one kind of length, and those that give its unit."""

    what: str
    keys: re.Pattern[str]
    unit_keys: re.Pattern[str]


def quantity(what: str, stem: str) -> Quantity:
    return Quantity(
        what,
        re.compile(rf"(?!{_UNIT_WORD})(?P<stem>{stem})(?:val|value)?(?:(?:in)?(?P<unit>{UNIT}))?"),
        re.compile(rf"(?:{stem}){_UNIT_WORD}|{_UNIT_WORD}(?:of)?(?:{stem})"),
    )


RADIUS = quantity(
    "radius", r"[a-z]*?radius|rad|rayon|raggio|raio|straal|buffer(?:zone|dist|distance)?|diameter"
)
WIDTH = quantity("width", r"[a-z]*?width|breite|largeur|ancho|larghezza")


class Length(NamedTuple):
    """`doubt` says why the unit may be another; it is empty where the unit is stated."""

    metres: float
    doubt: str = ""


def unit_m(word: Any) -> float | None:
    plain = "ft" if str(word).strip() == "'" else plain_key(str(word))
    return next((size for unit, size in _UNITS.items() if re.fullmatch(unit, plain)), None)


def number_and_words(value: Any) -> tuple[float, str] | None:
    """From 1,5 km comes (1.5, "km"). 1,500 gives None: its comma may mark thousands."""
    text = str(value).strip()
    found = re.fullmatch(r"(\d{1,12}(?:[.,]\d*)?(?:e[-+]?\d\d?)?|\.\d+)\s*(\D{0,40})", text, re.I)
    if not found or re.fullmatch(r"[1-9]\d{0,2},\d{3}", found[1]):
        return None
    return float(found[1].replace(",", ".")), found[2]


def length_of(feature: Feature, kind: Quantity, least: bool = False) -> Length | None:
    """Of several readings the greatest, or the `least`: whichever is the safe side."""
    units = [value for _, value in feature.properties.matching(kind.unit_keys)]
    found = [
        reading
        for key, value in list(feature.properties.matching(kind.keys))
        for reading in _readings(feature, kind, key, value, units)
        if reading.metres
    ]
    return (min if least else max)(found, default=None)


def _readings(
    feature: Feature, kind: Quantity, key: re.Match[str], value: Any, units: list[Any]
) -> list[Length]:
    own = [key["unit"]]
    if isinstance(value, dict):
        parts = lowered(value)
        value, own = parts.get("value"), [*own, *(parts.get(name) for name in _LOOSE_UNIT)]
    number, words = number_and_words(value) or (None, "")
    stated = [word for word in (*own, words) if word] or units
    sizes = {unit_m(word) for word in stated}
    if number is not None and None not in sizes and len(sizes) < 2:
        number /= 2 if key["stem"] == "diameter" else 1
        readings = [Length(number * size) for size in sizes if size] or _guesses(feature, number)
        if max(readings).metres <= MAX_RADIUS_M:
            return readings
    given = " ".join(map(str, [value, *(word for word in stated if word != words)]))
    raise BadShape(
        f"The {kind.what} of {feature.name!r} is {given[:40]!r}. Give a number with one unit, "
        f"such as 500 m, 2 km, 1 NM or 300 ft, up to {MAX_RADIUS_M // 1000} km."
    )


def _guesses(feature: Feature, number: float) -> list[Length]:
    """A key called just `unit` may belong to the heights, if there are any."""
    word = feature.properties.get(*_LOOSE_UNIT)
    size = unit_m(word)
    if size is None:
        return [Length(number, "states no unit")]
    if size in (1, FOOT_M) and any(map(_VERTICAL.search, feature.properties.values)):
        doubt = f"may or may not share the unit {word} with its heights" if size != 1 else ""
        return [Length(number, doubt), Length(number * size, doubt)]
    return [Length(number * size)]
