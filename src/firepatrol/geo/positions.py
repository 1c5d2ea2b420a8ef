"""Positions as people type them."""

import re
import unicodedata

from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Position

_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2010": "-", "º": "°", "˚": "°", "度": "°"}
    | dict.fromkeys("\u2032\u2019\u2018\u00b4`分", "'")
    | dict.fromkeys("\u2033\u201d\u201c秒", '"')
)
_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEG": "°", "''": '"'}
_NUMBER = r"(\d+(?:[.,]\d*)?|\.\d+)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?) ?{_NUMBER}"
    rf"(?:(?: ?[°D:] ?| ){_NUMBER}(?:(?: ?['M:] ?| ){_NUMBER}(?: ?\")?| ?')?| ?°)? ?([NSEW]?)"
)
_LAT, _LON = r"LAT(?:ITUDE)? ?[:=]? ?([^L]+?)", r"L(?:ONGITUDE|ONG?|NG) ?[:=]? ?([^L]+?)"
_PACKED = r"(\d\d)(\d\d(?:\.\d+)?)"
_OTHER_FORMS = (
    (re.compile(rf"^{_LAT}[,; ]+{_LON}$"), r"\1;\2"),
    (re.compile(rf"^{_LON}[,; ]+{_LAT}$"), r"\2;\1"),
    # As aviation writes them: 464253N 1140958W.
    (re.compile(rf"^(\d\d){_PACKED}([NS]),? ?(\d{{3}}){_PACKED}([EW])$"), r"\1 \2 \3\4;\5 \6 \7\8"),
)


class BadPosition(InputError):
    """Text that is not one position on the globe."""

    code = "BAD_POSITION"


def parse_position(text: str) -> Position:
    """Latitude then longitude, in decimal degrees or degrees, minutes and seconds.

    Hemisphere letters may stand before or after, and then decide the order.
    """
    clean = _normalised(text).removeprefix("GEO:").strip("()[] ")
    for form, plain in _OTHER_FORMS:
        clean = form.sub(plain, clean)
    readings = {pair for one, two in _halves(clean) if (pair := _pair(one, two))}
    if len(readings) != 1:
        raise BadPosition(
            f"{'There are several ways to' if readings else 'Cannot'} read the position "
            f"{text[:80]!r}. Give WGS 84 latitude and longitude, such as 46.71486,-114.16622 "
            "or 46°42'53\"N 114°09'58\"W."
        )
    lat, lon = readings.pop()
    if abs(lat) > 90 or abs(lon) > 180:
        hint = "Give degrees, not map coordinates: latitude within ±90, longitude within ±180."
        if abs(lon) <= 90 and abs(lat) <= 180:
            hint = f"The two look swapped; latitude comes first: {lon},{lat}."
        raise BadPosition(f"The position {text[:80]!r} is not on the globe. {hint}")
    return Position(lat, lon)


def parse_angle(text: str, letters: str) -> float | None:
    """One coordinate, whose hemisphere letter, if any, is among `letters`."""
    angle = _angle(_normalised(text))
    return angle[0] if angle and angle[1] in letters else None


def _normalised(text: str) -> str:
    # After minutes written m, a small s is seconds, not south.
    clean = re.sub(r"(m ?[\d.]{1,12})s(?![a-z]{2})", r'\1"', text.translate(_SIGNS))
    clean = unicodedata.normalize("NFKC", clean).upper()
    for word, sign in _WORDS.items():
        clean = clean.replace(word, sign)
    clean = " ".join(clean.replace("\u200e", "").replace("\u200b", "").split())
    return clean if len(clean) <= 100 else ""


def _halves(text: str) -> list[tuple[str, str]]:
    """Every place where the first coordinate might end, by the strongest separator present."""
    for separator in (r"[;/]", r", | ,", r","):
        found = list(re.finditer(separator, text))
        if len(found) == 1:
            return [(text[: found[0].start()], text[found[0].end() :])]
    cuts = re.finditer(r" |(?<=[NSEW]),?|(?=[NSEW])|(?<=[°'\"]),|,(?=-)", text)
    halves = [(text[: cut.start()], text[cut.end() :]) for cut in cuts]
    if re.search("[NSEW]", text):
        return halves
    # Bare numbers, such as 46 42 53 -114 9 58, divide in the middle.
    return [(a, b) for a, b in halves if len(re.findall(_NUMBER, a)) == len(re.findall(_NUMBER, b))]


def _pair(one: str, two: str) -> tuple[float, float] | None:
    first, second = _angle(one.strip()), _angle(two.strip())
    if not first or not second or bool(first[1]) != bool(second[1]):
        return None
    if first[1] in ("E", "W"):
        first, second = second, first
    return (first[0], second[0]) if first[1] in "NS" and second[1] in "EW" else None


def _angle(text: str) -> tuple[float, str] | None:
    match = _ANGLE.fullmatch(text)
    if not match:
        return None
    before, sign, *numbers, after = match.groups()
    letter = before + after
    parts = [float(number.replace(",", ".")) for number in numbers if number]
    if len(letter) > 1 or (sign == "-" and letter in ("N", "E")):
        return None
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if sign == "-" or letter in ("S", "W") else degrees, letter
