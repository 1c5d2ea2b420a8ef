"""A shape's attributes however their keys are spelt, and a record of which ones were read."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

_BLANK = ("", "null", "<null>", "nan", "n/a", "-")
_CUT_KEY = 10  # a Shapefile cuts keys to this many characters
_SHORTEST_CUT = 8  # what two underscores leave of those
_SAFETY_WORDS = re.compile(
    r"unit(?!y|ed|ies|n[am]|id|code|type)|uom|radius|diamet|buffer|width|height|hgt|^alt(?!name|er)|altitude|elev"
    r"|^lower|^upper|floor|ceiling|limit(?!ed)|a(gl|msl)$"
)
_STYLE_WORDS = re.compile(
    r"stroke|marker|icon|font|label|symbol|style|pixel|altitudemode|(line|pen|border)width"
)


@lru_cache(maxsize=4096)
def plain_key(key: str) -> str:
    """`radius_unit`, `radiusUnit` and `Radius (unit)` are one key."""
    return "".join(filter(str.isalnum, key.lower()))


class Properties:
    """Keys are plain. Empty values and keys that only style a drawing are dropped."""

    def __init__(self, given: Mapping[str, Any] | None = None) -> None:
        self.given = given or {}
        self.values = {
            plain_key(key): value for key, value in self.given.items() if _counts(key, value)
        }
        for key, value in list(self.values.items()):
            if isinstance(value, dict) and "radius" not in key:
                self.values = _nested_radius(value) | self.values
        cut = (plain_key(key) for key in self.given if len(key) == _CUT_KEY)
        self._cut = {
            key[:_SHORTEST_CUT]: key for key in cut if key in self.values and key[-5:] != "limit"
        }
        self._read: set[str] = set()

    def get(self, *names: str) -> Any:
        """The value of the first name that is present, whole or cut short; else None."""
        for name in names:
            key = name if name in self.values else self._cut.get(name[:_SHORTEST_CUT])
            if key and name.startswith(key):
                self._read.add(key)
                return self.values[key]
        return None

    def matching(self, pattern: re.Pattern[str]) -> Iterator[tuple[re.Match[str], Any]]:
        """Each whole key that fits, with its value."""
        for key, value in self.values.items():
            if found := pattern.fullmatch(key):
                self._read.add(key)
                yield found, value

    def forget(self, key: str) -> None:
        """The key was looked at, but its value meant nothing."""
        self._read.discard(key)

    def unread(self) -> list[str]:
        """The keys that look like a unit, a size or a limit, and that nothing has read."""
        left = self.values.keys() - self._read
        return [
            key
            for key in self.given
            if plain_key(key) in left and _bears_on_safety(key, self.given[key])
        ]


def _nested_radius(group: dict[str, Any]) -> dict[str, Any]:
    """Notices to airmen keep the radius some levels down, with its unit beside it."""
    found = {plain_key(key): value for key, value in group.items() if _counts(key, value)}
    if any("radius" in key for key in found):
        return {key: value for key, value in found.items() if re.search("radius|unit|uom", key)}
    inner = (_nested_radius(value) for value in found.values() if isinstance(value, dict))
    return next(filter(None, inner), {})


def _bears_on_safety(key: str, value: Any) -> bool:
    inner = value.items() if isinstance(value, dict) and not _nested_radius(value) else ()
    return bool(_SAFETY_WORDS.search(plain_key(key))) or any(
        _counts(*item) and _bears_on_safety(*item) for item in inner
    )


def _counts(key: str, value: Any) -> bool:
    if value is None or value != value or value == [] or _is_style(key):
        return False
    return not (isinstance(value, str) and value.strip().lower() in _BLANK)


@lru_cache(maxsize=4096)
def _is_style(key: str) -> bool:
    return bool(_STYLE_WORDS.search(plain_key(key)))
