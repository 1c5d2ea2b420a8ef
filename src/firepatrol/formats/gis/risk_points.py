"""A risk map from a CSV of points."""

import math
from pathlib import Path

import numpy as np
from affine import Affine
from scipy.spatial import KDTree

from firepatrol.core.arrays import Floats
from firepatrol.core.reading import FileTooLarge
from firepatrol.core.table import BadTable, Table, plain
from firepatrol.formats.gis.mosaic import MAX_HELD_PIXELS, WHOLE_MAP_M
from firepatrol.formats.gis.points import COORDINATE_NAMES, read_points
from firepatrol.geo.frame import WGS84, Position
from firepatrol.geo.raster import Grid, Raster, apply
from firepatrol.geo.reach import MARGIN_M, Reach
from firepatrol.site.settings import SiteSettings
from firepatrol.site.targets import frame_at

_RISK_WORDS = ("risk", "risiko", "riesgo", "risque", "risco", "hazard", "danger", "风险")
_VALUE_NAMES = ("value", "level", "score", "r", "probability", "prob", "priority", "weight", "frp")
_NOT_RISK = ("", "id", "fid", "objectid", "index", "name", "elevation", "elev", "alt", "altitude")


def read_risk_points(
    path: Path, settings: SiteSettings, reach: Reach, notes: list[str]
) -> tuple[Raster, bool]:
    """The points as a raster, and whether they were a full grid of samples."""
    table, latlon = read_points(path, settings.crs)
    column = risk_column(table, settings, notes)
    values = table.numbers(column)
    known = ~np.isnan(values) & ~np.isin(values, (-9999, -999, -32768))
    if not known.any():
        raise BadTable(f"{path} has no risk values under its header. Export it again.")
    if missing := np.count_nonzero(np.isnan(values)):
        notes.append(f"{missing} rows of {path.name} have no risk value and were left out.")
    near = _within_reach(latlon[known], reach, path)
    latlon, values = latlon[known][near], values[known][near]

    frame = frame_at(_middle(latlon))
    xy = frame.to_xy(latlon)
    crs = frame.projection.crs.to_wkt()
    tree = KDTree(xy)
    spacing = _grid_spacing(tree)
    if spacing is None:
        grid = _grid(xy, settings.cell_m, 0, crs, path)
        pixels = np.full(grid.shape, np.nan, np.float32)
        rows, cols = grid.to_pixels(latlon)
        # Of several points in one cell, the worst counts.
        (np.fmin if settings.invert else np.fmax).at(
            pixels, (rows.astype(int), cols.astype(int)), values
        )
        return Raster(pixels, grid.transform, crs), False

    # Each sample stands for the ground nearest to it, as a pixel would.
    nearest, widest, jitter = spacing
    per_cell = min(max(round(settings.cell_m / math.sqrt(nearest * widest)), 1), 6)
    grid = _grid(xy, settings.cell_m / per_cell, widest / 2, crs, path)
    rows, cols = np.ogrid[: grid.shape[0], : grid.shape[1]]
    # Off centre by a centimetre, so that a tie between two samples always falls the same way.
    at = np.stack(apply(grid.transform, cols + 0.5, rows + 0.5), axis=-1) + np.array([0.01, 0.013])
    to_steps = _axes(tree, square=widest < 1.01 * nearest + jitter) / [nearest, widest]
    _, index = KDTree(xy @ to_steps).query(
        at @ to_steps, p=np.inf, distance_upper_bound=0.501 + jitter / nearest
    )
    return Raster(np.r_[values, np.nan].astype(np.float32)[index], grid.transform, crs), True


def risk_column(table: Table, settings: SiteSettings, notes: list[str]) -> int:
    if settings.risk_column:
        return table.named(settings.risk_column)
    names = [plain(title) for title in table.header]
    others = [n for n, name in enumerate(names) if name not in (*COORDINATE_NAMES, *_NOT_RISK)]
    for found in (
        [n for n in others if names[n] == "risk"],
        [n for n in others if any(word in names[n] for word in _RISK_WORDS)],
        [n for n in others if names[n] in _VALUE_NAMES],
        others,
    ):
        if found:
            break
    if len(found) != 1:
        raise BadTable(
            f"Cannot tell which column of {table.path} holds the risk. Choose one with "
            f"--risk-column from: {table.titles}."
        )
    title, name = table.header[found[0]], names[found[0]]
    if "success" in name and not settings.invert:
        raise BadTable(
            f"The column {title!r} of {table.path} looks like a rate of success, where low means "
            "risky. Add --invert, or confirm it as risk with --risk-column."
        )
    if not any(word in name for word in (*_RISK_WORDS, "success", "value", "level")):
        notes.append(f"The column {title!r} of {table.path.name} was taken as the risk.")
    return found[0]


def _middle(latlon: Floats) -> Position:
    return Reach.along(latlon).centres[0]


def _within_reach(latlon: Floats, reach: Reach, path: Path) -> np.ndarray:
    extent = Reach.along(latlon)
    lat, lon = latlon.T
    near = np.full(len(latlon), not reach.centres)
    for centre in reach.centres:
        away = WGS84.inv(lon, lat, np.full_like(lon, centre.lon), np.full_like(lat, centre.lat))[2]
        if away.min() > reach.radius_m + MARGIN_M:
            lat0, lon0 = latlon[away.argmin()]
            spot = Grid((1, 1), Affine(1e-6, 0, lon0, 0, -1e-6, lat0), "EPSG:4326")
            reach.require_near([spot], f"The risk map {path.name}")
        near |= away <= reach.radius_m * 1.01 + 2 * MARGIN_M
    return near | (extent.radius_m <= WHOLE_MAP_M / math.sqrt(2))


def _grid_spacing(tree: KDTree) -> tuple[float, float, float] | None:
    """The two steps of a regular grid and how much they vary, or None for scattered points."""
    if tree.n < 25:
        return None
    distances, _ = tree.query(tree.data[:: max(tree.n // 5000, 1)], [2, 5])
    steps = np.median(distances, axis=0)
    errors = np.abs(distances - steps)
    # Coordinates rounded to a few decimals make a fine grid jitter.
    regular = (errors <= np.maximum(0.12 * steps, np.minimum(6, steps / 4))).all(axis=1)
    if steps[0] > 0 and steps[1] <= 2.1 * steps[0] and regular.mean() > 0.5:
        jitter = errors[:, 0].max(where=errors[:, 0] < steps[0] / 4, initial=errors[regular].max())
        return float(steps[0]), float(steps[1]), float(jitter)
    return None


def _axes(tree: KDTree, square: bool) -> Floats:
    """Unit vectors, as columns, along a grid's shorter step and across it."""
    some = tree.data[:: max(tree.n // 5000, 1)]
    east, north = (tree.data[tree.query(some, [2])[1][:, 0]] - some).T
    symmetry = 4 if square else 2
    angle = np.angle(np.exp(1j * symmetry * np.arctan2(north, east)).mean()) / symmetry
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def _grid(xy: Floats, pixel_m: float, border_m: float, crs: str, path: Path) -> Grid:
    """Pixel centres at whole multiples of their size, like the cells."""
    low = np.round((xy.min(axis=0) - border_m) / pixel_m) - 1
    high = np.round((xy.max(axis=0) + border_m) / pixel_m) + 1
    width, height = high - low + 1
    if not width * height <= MAX_HELD_PIXELS:
        raise FileTooLarge(
            f"The points of {path} spread over more than {MAX_HELD_PIXELS:,} pixels of "
            f"{pixel_m:.0f} m. Keep those near the base, or choose a larger --cell-m."
        )
    transform = Affine(pixel_m, 0, (low[0] - 0.5) * pixel_m, 0, -pixel_m, (high[1] + 0.5) * pixel_m)
    return Grid((int(height), int(width)), transform, crs)
