"""ESRI ASCII grids. GDAL would read a word, a decimal comma or a short row as zeros."""

import re
import warnings
from pathlib import Path

import numpy as np
from affine import Affine

from firepatrol.core.reading import UnreadableFile, decode, read_text
from firepatrol.geo.raster import Values

MAX_BYTES = 200_000_000
_KEYS = r"ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?"
_ENTRY = re.compile(rf"\s*({_KEYS})\s+(\S+)", re.IGNORECASE)


def is_ascii_grid(head: bytes) -> bool:
    try:
        return bool(_ENTRY.match(decode(head, "")))
    except UnreadableFile:
        return False


def read_ascii_grid(path: Path) -> tuple[Values, Affine]:
    """The values, with NaN for no data, and their place."""
    text, header, start = read_text(path, MAX_BYTES), {}, 0
    while entry := _ENTRY.match(text, start):
        header[entry[1].lower().replace("centre", "center").removesuffix("_value")] = entry[2]
        start = entry.end()
    shape, transform, nodata = _layout(header, path)
    text = text[start:]
    values = _numbers(text, path)
    if values.size != shape[0] * shape[1]:
        raise UnreadableFile(
            f"{path} holds {values.size} values, but its header promises {shape[0]} rows of "
            f"{shape[1]}. It may be cut short: export it again."
        )
    with np.errstate(over="ignore"):
        values[values == np.float32(nodata)] = np.nan
    return values.reshape(shape), transform


def _layout(header: dict[str, str], path: Path) -> tuple[tuple[int, int], Affine, float]:
    def number(*keys: str) -> float:
        for key in keys:
            if key in header:
                try:
                    return float(header[key].replace(",", "."))
                except ValueError:
                    raise UnreadableFile(
                        f"{path}: {key} is {header[key][:30]!r}, not a number. Correct the header."
                    ) from None
        raise UnreadableFile(f"{path} has no {keys[0]} in its header. Export it again.")

    rows, cols = number("nrows"), number("ncols")
    width, height = number("cellsize", "dx"), number("cellsize", "dy")
    if not (rows.is_integer() and cols.is_integer() and min(rows, cols, width, height) > 0):
        raise UnreadableFile(f"{path}: nrows, ncols or cellsize is impossible. Export it again.")
    west = number("xllcorner", "xllcenter") - ("xllcorner" not in header) * width / 2
    south = number("yllcorner", "yllcenter") - ("yllcorner" not in header) * height / 2
    transform = Affine(width, 0, west, 0, -height, south + rows * height)
    return (int(rows), int(cols)), transform, number("nodata") if "nodata" in header else np.nan


def _numbers(text: str, path: Path) -> Values:
    if "," in text:
        if "." in text or re.fullmatch(
            r"[^,]*(?:,\d{3}(?!\d)[^,]*)+", text[:5000].rsplit(" ", 1)[0]
        ):
            raise UnreadableFile(
                f"{path} has commas in its numbers, which may mark thousands or decimals. "
                "Export it with decimal points only."
            )
        text = text.replace(",", ".")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # older numpy only warns
            return np.fromstring(text, np.float32, sep=" ")
    except (ValueError, DeprecationWarning):
        word = re.search(
            r"(?<!\S)(?![-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?!\S))\S{1,30}", text
        )
        raise UnreadableFile(
            f"{path} holds {word[0] if word else 'something'!r} where a number should be. "
            "Export it again."
        ) from None
