"""TSPLIB's edge weights other than EUC_2D, which become a table of costs."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from firepatrol.core.arrays import Floats
from firepatrol.formats.instances.lines import BadInstance, NumberedLine
from firepatrol.routing.costs import Costs, euclidean

MOST_NODES = 8000
_EARTH_KM = 6378.388
_EXACT_IN_SINGLES = 2**24


def _radians(degrees_minutes: Floats) -> Floats:
    degrees = np.trunc(degrees_minutes)
    return 3.141592 * (degrees + 5 * (degrees_minutes - degrees) / 3) / 180  # TSPLIB's own pi


def _geo(points: Floats) -> Floats:
    lat, lon = _radians(points).T
    q1, q2, q3 = np.cos(lon[:, None] - lon), np.cos(lat[:, None] - lat), np.cos(lat[:, None] + lat)
    cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
    return np.floor(_EARTH_KM * np.arccos(cosine) + 1)


FORMULAS: dict[str, Callable[[Floats], Floats]] = {
    "CEIL_2D": lambda points: np.ceil(cdist(points, points)),
    "ATT": lambda points: np.ceil(np.sqrt(cdist(points, points, "sqeuclidean") / 10)),
    "MAN_2D": lambda points: np.floor(cdist(points, points, "cityblock") + 0.5),
    "MAX_2D": lambda points: np.floor(cdist(points, points, "chebyshev") + 0.5),
    "GEO": _geo,
}

# The table is symmetric, so one triangle by columns is the other by rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1), "LOWER_COL": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1), "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0), "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0), "UPPER_DIAG_COL": (np.tril_indices, 0),
}  # fmt: skip


def from_formula(name: str, points: Floats) -> Costs:
    return _tabled(FORMULAS[name](points), None if name == "GEO" else points)


def from_listing(values: Floats, layout: NumberedLine, count: int) -> Costs:
    name = layout.text.upper()
    if name == "FULL_MATRIX":
        rows, columns = np.divmod(np.arange(count * count), count)
    elif name in _TRIANGLES:
        indices, offset = _TRIANGLES[name]
        rows, columns = indices(count, offset)
    else:
        raise layout.fault(f"Give FULL_MATRIX or one of {', '.join(_TRIANGLES)}.")
    if len(values) != len(rows):
        raise BadInstance(
            f"{name} needs {len(rows)} edge weights, but {len(values)} follow. Is the file whole?"
        )
    table = np.zeros((count, count))
    table[columns, rows] = values
    table[rows, columns] = values
    if (table != table.T).any() or (table < 0).any() or (table % 1).any():
        raise BadInstance("give whole edge weights from 0 that are the same in both directions.")
    return _tabled(table, None)


def _embedded(table: Floats) -> Floats:
    """Classical scaling: points in a plane whose distances resemble the table."""
    squares, count = table**2, len(table)
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    sizes, axes = eigh(-centred / 2, subset_by_index=[count - 2, count - 1])
    points: Floats = axes * np.sqrt(np.abs(sizes))
    # Nodes in one place would be joined for nothing, whatever the table says.
    return points + np.random.default_rng(0).uniform(-1e-3, 1e-3, points.shape)


def _tabled(table: Floats, points: Floats | None) -> Costs:
    """Costs that equal the table: no line is in sight, and each node is a corner of its own.

    A leg then costs the least `to_corner[a, c] + to_corner[b, c]`. The toll cancels where c is
    a or b and doubles elsewhere, so the direct entry wins even where a detour would be cheaper.
    """
    np.fill_diagonal(table, 0)
    if len(table) < 2:
        return euclidean([0, 0])
    toll = table.max()
    if 2 * toll >= _EXACT_IN_SINGLES:
        raise BadInstance(f"an edge weighs {toll:.0f}. Scale the weights to below 8 000 000.")
    points = _embedded(table) if points is None else points
    straight = cdist(points, points)
    apart = straight > 0
    # No cost may be below the straight distance.
    scale = (np.maximum(table[apart], 1e-10) / straight[apart]).min(initial=1.0) * (1 - 1e-9)
    spacing = float(scale * straight[apart].min(initial=1.0) / 4)
    to_corner = (table + toll).astype(np.float32)
    np.fill_diagonal(to_corner, -toll)
    return euclidean((points - points.mean(0)) * scale)._replace(
        plain=False,
        clearance=np.zeros((1, 1), np.float32),
        clearance_grid=(0.0, 0.0, spacing),
        to_corner=to_corner,
    )
