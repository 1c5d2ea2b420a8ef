"""The classes of the public fuel and land-cover schemes, and how fiercely each burns.

The codes are the schemes' own. The hazards are this project's judgement, not measurements.
"""

from collections.abc import Iterable
from typing import NamedTuple


class Fuel(NamedTuple):
    """`hazard` runs from 0, for ground that does not burn, to 1."""

    name: str
    hazard: float


def _series(first: int, prefix: str, *hazards: float) -> dict[int, Fuel]:
    return {first + n: Fuel(f"{prefix}{n + 1}", hazard) for n, hazard in enumerate(hazards)}


def _inert(names: dict[int, str]) -> dict[int, Fuel]:
    return {code: Fuel(name, 0.0) for code, name in names.items()}


_SCOTT_BURGAN = (
    _inert({91: "NB1 urban", 92: "NB2 snow", 93: "NB3 crops", 98: "NB8 water", 99: "NB9 bare"})
    | _series(101, "GR", 0.3, 0.55, 0.6, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)
    | _series(121, "GS", 0.4, 0.6, 0.7, 0.85)
    | _series(141, "SH", 0.2, 0.35, 0.3, 0.65, 0.95, 0.75, 0.9, 0.8, 0.95)
    | _series(161, "TU", 0.25, 0.4, 0.65, 0.55, 0.7)
    | _series(181, "TL", 0.1, 0.1, 0.15, 0.2, 0.25, 0.35, 0.3, 0.4, 0.5)
    | _series(201, "SB", 0.4, 0.6, 0.8, 0.95)
)

_ASPEN = {"M-1": 0.25, "M-2": 0.1, "M-1/M-2": 0.2, "M-3": 0.25, "M-4": 0.1, "M-3/M-4": 0.2}


def _mixedwood(name: str, percent: int) -> Fuel:
    """Between pure aspen and pure spruce or dead fir, by the share of the latter."""
    hazard = _ASPEN[name] + (0.95 - _ASPEN[name]) * percent / 100
    return Fuel(f"{name} {percent} %", round(hazard, 2))


_FBP = (
    _series(1, "C-", 0.6, 0.95, 0.75, 1.0, 0.4, 0.65, 0.5)
    | {11: Fuel("D-1", 0.25), 12: Fuel("D-2", 0.1), 13: Fuel("D-1/D-2", 0.2)}
    | _series(21, "S-", 0.85, 0.7, 0.85)
    | {31: Fuel("O-1a", 0.5), 32: Fuel("O-1b", 0.6), 33: Fuel("O-1a/O-1b", 0.55)}
    | {40 + 10 * n: _mixedwood(name, 50) for n, name in enumerate(_ASPEN)}
    | _inert({100: "not available", 101: "non-fuel", 102: "water", 103: "unknown"})
    | _inert({104: "unclassified", 105: "non-fuel", 106: "non-fuel"})
    | {
        400 + 100 * n + percent: _mixedwood(name, percent)
        for n, name in enumerate(_ASPEN)
        for percent in range(0, 100, 5)
    }
)

_WORLDCOVER = {
    10: Fuel("tree cover", 0.7),
    20: Fuel("shrubland", 0.85),
    30: Fuel("grassland", 0.55),
    40: Fuel("cropland", 0.2),
    90: Fuel("herbaceous wetland", 0.1),
    95: Fuel("mangroves", 0.05),
    100: Fuel("moss and lichen", 0.1),
} | _inert({50: "built-up", 60: "bare", 70: "snow and ice", 80: "water"})

SCHEMES = {"scott-burgan": _SCOTT_BURGAN, "fbp": _FBP, "worldcover": _WORLDCOVER}


def schemes_of(values: Iterable[float]) -> list[str]:
    """The schemes that have every one of the values. Zero is no data in all of them."""
    found = set(values) - {0}
    return [name for name, fuels in SCHEMES.items() if found and found <= fuels.keys()]
