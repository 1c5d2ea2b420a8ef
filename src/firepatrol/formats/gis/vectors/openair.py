"""OpenAir, the text format in which gliding clubs and openAIP publish airspace."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from firepatrol.formats.gis.vectors.feature import (
    MAX_POINTS,
    BadShape,
    Feature,
    Source,
    line,
    name_of,
    on_globe,
    points,
    polygon,
    require_few,
    some_of,
)
from firepatrol.formats.gis.vectors.properties import Properties
from firepatrol.geo.frame import WGS84, Position
from firepatrol.geo.longitude import wrap_longitude

_NAUTICAL_MILE_M = 1852.0
_MAX_RADIUS_NM = 1000
_ARC_ERROR_M = 0.5
# Radio, labels, pens and the map's own drawing: none of them bounds an airspace.
_DESCRIPTIVE = {"AF", "AG", "AI", "AT", "AX", "SP", "SB", "TO", "TC"}
_UNRESTRICTED_TYPES = {"FIR", "UIR", "FIS", "FIS_SECTOR", "ACCSEC", "ACC_SECTOR"}
_NUMBER = r"\d{1,3}(?:\.\d*)?(?:E-\d+)?"
_ANGLE = rf"({_NUMBER})(?:[:° ] ?({_NUMBER}))?(?:[:' ] ?({_NUMBER}))?['\"°]? ?"
_POSITION = re.compile(rf"{_ANGLE}([NS])[ ,]*{_ANGLE}([EW])")


def is_openair(text: str) -> bool:
    return bool(re.search(r"^[ \t]*AC[ \t]", text, re.M | re.I)) and bool(
        re.search(r"^[ \t]*(AN|AL|AH|DP)[ \t]", text, re.M | re.I)
    )


@dataclass
class _Airspace:
    """One block of records, from its AC to the next."""

    fields: dict[str, str] = field(default_factory=dict)
    periods: list[dict[str, str]] = field(default_factory=list)
    corners: list[Position] = field(default_factory=list)
    airway: list[Position] = field(default_factory=list)
    circles: list[tuple[Position, float]] = field(default_factory=list)
    centre: Position | None = None
    clockwise: bool = True
    width_nm: float | None = None

    def add(self, record: str, value: str) -> bool:
        """False for a record that is not OpenAir's. Raises ValueError for one that is faulty."""
        if record in ("AC", "AY", "AN", "AL", "AH"):
            if self.fields.setdefault(record, value) != value:
                raise ValueError(f"the airspace has a second {record}; an AC line may be missing")
        elif record == "AA":
            start, _, end = value.partition("/")
            self.periods.append({"startdatetime": start, "enddatetime": end})
        elif record == "V":
            self._set(*(part.strip() for part in value.upper().partition("=")[::2]))
        elif record in ("DP", "DY"):
            (self.corners if record == "DP" else self.airway).extend(_positions(value, 1))
        elif record == "DC":
            self.circles.append((self._centre(), _radius_m(value)))
        elif record == "DA":
            radius, start, end = value.split(",")
            self._arc(float(start), float(end), _radius_m(radius), _radius_m(radius))
        elif record == "DB":
            centre = self._centre()
            (start, _, first_m), (end, _, last_m) = (
                WGS84.inv(centre.lon, centre.lat, p.lon, p.lat) for p in _positions(value, 2)
            )
            self._arc(start, end, first_m, last_m)
        else:
            return record in _DESCRIPTIVE
        return True

    def _set(self, name: str, value: str) -> None:
        if name == "X":
            (self.centre,) = _positions(value, 1)
        elif name == "D" and value in ("+", "-"):
            self.clockwise = value == "+"
        elif name == "W":
            self.width_nm = _radius_m(value) / _NAUTICAL_MILE_M
        elif name != "Z":  # the zoom at which to draw it
            raise ValueError("V must set X, D (+ or -), W or Z")

    def _centre(self) -> Position:
        if self.centre is None:
            raise ValueError("no V X= line before it gives the centre")
        return self.centre

    def _arc(self, start_deg: float, end_deg: float, first_m: float, last_m: float) -> None:
        """Rounded coordinates put the two ends at different radii, so the radius is blended."""
        if not math.isfinite(start_deg + end_deg):
            raise ValueError("an angle is no number")
        sign = 1 if self.clockwise else -1
        sweep = (sign * (end_deg - start_deg)) % 360 or 360
        step_deg = math.degrees(math.sqrt(8 * _ARC_ERROR_M / max(first_m, last_m, 100)))
        share = np.linspace(0, 1, math.ceil(sweep / max(step_deg, 0.25)) + 1)
        centre, same = self._centre(), np.ones(len(share))
        lon, lat, _ = WGS84.fwd(
            centre.lon * same,
            centre.lat * same,
            start_deg + sign * sweep * share,
            first_m + (last_m - first_m) * share,
        )
        self.corners += map(Position, lat.tolist(), lon.tolist())

    def features(self, source: Source, number: int) -> list[Feature]:
        name = name_of({"name": self.fields.get("AN")}, source, number)
        kind = self.fields.get("AY", "").upper()
        free = kind in _UNRESTRICTED_TYPES or (
            not kind and self.fields.get("AC", "").upper() == "G"
        )
        about: dict[str, Any] = {
            "lower": _limit(self.fields.get("AL")),
            "upper": _limit(self.fields.get("AH")),
            "applicability": self.periods,
            "restriction": "NO_RESTRICTION" if free else None,
        }
        found = [
            Feature(name, (shapely.Point(at.lon, at.lat),), Properties(about | {"radius_m": size}))
            for at, size in self.circles
        ]
        if self.corners:
            found.append(Feature(name, (polygon([_lonlat(self.corners)]),), Properties(about)))
        if self.airway:
            width = {"width_nm": self.width_nm}
            found.append(Feature(name, (line(_lonlat(self.airway)),), Properties(about | width)))
        return found or [Feature(name, ())]


def openair_features(text: str, source: Source) -> list[Feature]:
    blocks: list[_Airspace] = []
    block, corners, unknown = _Airspace(), 0, []
    for number, whole in enumerate(text.split("\n"), start=1):
        record, _, value = " ".join(whole.split()).partition(" ")
        record = record.upper()
        if not record or record.startswith(("*", "#")):
            continue
        if record in ("AC", "TO", "TC"):  # the last two begin a drawing of terrain
            corners += len(block.corners)
            block = _Airspace(centre=block.centre)
            blocks += [block] * (record == "AC")
        try:
            if corners + len(block.corners) > MAX_POINTS:
                raise ValueError(f"the file has more than {MAX_POINTS:,} corners")
            if not blocks and record in ("AN", "DP", "DA", "DB", "DC", "DY"):
                raise ValueError("no AC line before it begins an airspace")
            if not block.add(record, value if record == "AN" else value.partition("*")[0].strip()):
                if re.match(r"D[ABCPY]|V[XDW]=|A[CLH]\b", record):
                    raise ValueError("a space must follow the record's name")
                if _POSITION.search(whole.upper()):
                    raise ValueError("it has a position, but no record that OpenAir knows")
                unknown.append(f"line {number} ({record[:12]})")
        except ValueError as error:
            raise BadShape(
                f"{source.path}, line {number}: cannot read {whole.strip()[:60]!r}: "
                f"{str(error)[:80]}. Correct the line."
            ) from None
    if unknown:
        source.notes.append(
            f"{source.path.name} has lines that are not OpenAir and were skipped: "
            f"{some_of(unknown)}. Begin a comment with *."
        )
    require_few(sum(len(block.circles) or 1 for block in blocks), source)
    found = [one for n, block in enumerate(blocks, start=1) for one in block.features(source, n)]
    return on_globe(found, "EPSG:4326", source, "OpenAir")


def _positions(text: str, count: int) -> list[Position]:
    text = text.upper()
    found = list(_POSITION.finditer(text))
    if len(found) != count or _POSITION.sub("", text).strip(" ,"):
        raise ValueError(f"it needs {count} position(s) such as 46:42:53 N 114:09:58 W")
    return [Position(_degrees(m.groups()[:4], 90), _degrees(m.groups()[4:], 180)) for m in found]


def _degrees(groups: tuple[Any, ...], most: float) -> float:
    """Rounding leaves 60 seconds in many real files."""
    parts = [float(part) for part in groups[:3] if part]
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    if degrees > most or any(p > 60 for p in parts[1:]) or any(p % 1 for p in parts[:-1]):
        raise ValueError("its degrees, minutes or seconds are out of range")
    return -degrees if groups[3] in "SW" else degrees


def _radius_m(text: str) -> float:
    miles = float(text.upper().strip().removesuffix("NM").replace(",", "."))
    if not 0 < miles <= _MAX_RADIUS_NM:
        raise ValueError(f"it needs nautical miles, above 0 and up to {_MAX_RADIUS_NM}")
    return miles * _NAUTICAL_MILE_M


def _limit(text: str | None) -> str | None:
    """OpenAir means feet and sea level unless it says otherwise."""
    found = re.fullmatch(r"(\d[\d.,]*) ?(M(?!SL)|FT?)? ?([A-Z]*)", (text or "").upper())
    return f"{found[1]} {found[2] or 'FT'} {found[3] or 'AMSL'}" if found else text


def _lonlat(corners: list[Position]) -> Any:
    lat, lon = points(corners).T
    return np.c_[wrap_longitude(lon, lon[0]), lat]
