"""From a risk raster to the cells worth watching, each with a level from 1 to 20."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.geo.frame import Frame, Position
from firepatrol.geo.longitude import wrap_longitude
from firepatrol.geo.raster import Raster, Values
from firepatrol.site.settings import SiteSettings

LEVELS = 20
PART_M = 31.25  # a camera can see part of a cell, so cells are divided into squares of this size
MOST_PARTS = 32  # a side
MAX_CELLS = 20_000_000
_BATCH = 500_000


class NoTargets(InputError):
    """The risk map marks nothing to watch."""

    code = "NO_TARGETS"


class BadRiskValues(InputError):
    """The risk map's values do not fit the rule."""

    code = "BAD_RISK_VALUES"


@dataclass(frozen=True, eq=False)
class Targets:
    """Cell centres in the site's frame, at whole multiples of `cell_m`.

    Under the concentration rule, `parts` tells where in each cell the riskiest ground lies: a row
    has a value from 0 to 255 for each of the `part_offsets`.
    """

    xy: Floats
    risk: Floats
    cell_m: float
    rule: str
    parts: NDArray[np.uint8] | None = None

    def __len__(self) -> int:
        return len(self.risk)

    @cached_property
    def part_weights(self) -> Floats:
        """The share of each target's risk that lies in each of its parts."""
        weights = np.ones((len(self), len(part_offsets(self.cell_m))))
        if self.parts is not None:
            weights = np.where(self.parts.any(axis=1, keepdims=True), self.parts, weights)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def part_offsets(cell_m: float) -> Floats:
    """From a cell's centre to the centre of each of its parts, row by row from the south."""
    return square_offsets(cell_m, int(np.clip(round(cell_m / PART_M), 1, MOST_PARTS)))


def square_offsets(side_m: float, count: int) -> Floats:
    """The centres of `count` by `count` squares that fill one round the origin."""
    steps = ((np.arange(count) + 0.5) / count - 0.5) * side_m
    return np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)


def frame_at(centre: Position) -> Frame:
    """An origin at whole half degrees keeps the cells in place when the base or the map moves."""
    return Frame(Position(round(centre.lat * 2) / 2, wrap_longitude(round(centre.lon * 2) / 2)))


def make_targets(risk: Raster, frame: Frame, settings: SiteSettings) -> Targets:
    pixels_a_side = settings.cell_m / math.sqrt(math.prod(risk.grid.pixel_m))
    rule: str = settings.rule
    if rule == "auto":
        rule = "concentration" if pixels_a_side >= 2.99 else "quantile"
    values = _inverted(risk.values, rule) if settings.invert else risk.values
    if not (values > 0).any():
        raise NoTargets(
            "The risk map has no value above 0 within reach of the base. Check the file, its "
            "band and the base; for a map of success rates, add --invert."
        )
    if rule == "levels":
        _require_levels(values)
    if rule == "concentration":
        riskiest = values >= _threshold(values, settings.riskiest_share)
        values = riskiest.astype(np.float32)

    xy = _lattice(risk, frame, settings.cell_m)
    raster = Raster(values, risk.transform, risk.crs)
    cells = _cell_means(raster, frame, xy, settings, pixels_a_side)
    if rule == "quantile":
        levels = _classes(cells, settings.riskiest_share)
    else:
        levels = np.floor(np.nan_to_num(cells) * (LEVELS if rule == "concentration" else 1) + 0.5)
    if not (levels > 0).any():
        raise NoTargets(
            f"No {settings.cell_m:g} m cell holds enough risk under the {rule} rule. "
            "Try another --rule or a smaller --cell-m."
        )
    xy, levels = xy[levels > 0], levels[levels > 0].astype(float)
    parts = _risky_parts(raster, frame, xy, settings.cell_m) if rule == "concentration" else None
    return Targets(xy, levels, settings.cell_m, rule, parts)


def _inverted(values: Values, rule: str) -> Values:
    """The chance of failure from a rate of success, which may be a share or a percentage."""
    top = float(np.nanmax(values, initial=0))
    if rule == "levels":
        return np.where(values > 0, LEVELS + 1 - values, values)
    return np.float32(1 if top <= 1 else max(100, top)) - values


def _require_levels(values: Values) -> None:
    known = values[values > 0]
    if known.max() > LEVELS or (known.max() <= 1 and known.min() < 1):
        raise BadRiskValues(
            f"The levels rule needs values from 1 to {LEVELS}, but the risk map runs from "
            f"{known.min():g} to {known.max():g}. Use --rule quantile or concentration."
        )


def _threshold(values: NDArray[np.floating], share: float) -> float:
    """The least value in the riskiest share. Ties are all in or all out, and zero is out."""
    known = values[~np.isnan(values)]
    least = np.quantile(known, 1 - share, method="higher")
    above, tied = np.count_nonzero(known > least), np.count_nonzero(known == least)
    # A wide background of one low value is not "the riskiest" just because the cut falls in it.
    if least <= 0 or (above and least == known.min() and above + tied > 2 * share * len(known)):
        return float(known[known > max(least, 0)].min(initial=np.inf))
    return float(least)


def _classes(cells: Floats, share: float) -> Floats:
    """Equal-count classes of the riskiest cells; equal values share a class."""
    levels = np.zeros(len(cells))
    if (cells > 0).any():
        chosen = cells >= _threshold(cells, share)
        ranks = np.searchsorted(np.sort(cells[chosen]), cells[chosen], side="right")
        levels[chosen] = np.ceil(LEVELS * ranks / len(ranks))
    return levels


def _lattice(risk: Raster, frame: Frame, cell_m: float) -> Floats:
    edge = frame.to_xy(risk.grid.outline()) / cell_m
    low, high = np.floor(edge.min(axis=0)), np.ceil(edge.max(axis=0))
    if not np.prod(high - low) <= MAX_CELLS:
        raise BadRiskValues(
            f"The risk map within reach makes more than {MAX_CELLS:,} cells of {cell_m:g} m. "
            "Crop it, or choose a larger --cell-m."
        )
    x, y = np.meshgrid(np.arange(low[0], high[0] + 1), np.arange(low[1], high[1] + 1))
    return np.stack([x.ravel(), y.ravel()], axis=-1) * cell_m


def _cell_means(
    risk: Raster, frame: Frame, xy: Floats, settings: SiteSettings, pixels_a_side: float
) -> Floats:
    """Each cell's mean over even samples of its ground; NaN where it has no data."""
    one_pixel = pixels_a_side < (1.5 if settings.rule == "levels" else 1.1)
    count = 1 if one_pixel else min(math.ceil(2 * pixels_a_side - 0.02), 16)
    means = []
    for samples in _samples(risk, frame, xy, square_offsets(settings.cell_m, count)):
        # Ground without data counts as no risk, so a sliver at the edge is no top target.
        total = np.nansum(samples, axis=1, dtype=float) / count**2
        means.append(np.where(np.isnan(samples).all(axis=1), np.nan, total))
    return np.concatenate(means).astype(np.float32).astype(float)


def _risky_parts(riskiest: Raster, frame: Frame, xy: Floats, cell_m: float) -> NDArray[np.uint8]:
    """From four samples in each part."""
    centres = part_offsets(cell_m)
    offsets = centres[:, None] + square_offsets(cell_m / math.sqrt(len(centres)), 2)
    batches = _samples(riskiest, frame, xy, offsets.reshape(-1, 2))
    shares = (np.nan_to_num(one).reshape(len(one), -1, 4).mean(axis=2) for one in batches)
    return np.vstack([(255 * share).astype(np.uint8) for share in shares])


def _samples(risk: Raster, frame: Frame, xy: Floats, offsets: Floats) -> Iterator[Values]:
    """For a batch of cells at a time, the map's value at each offset from each centre."""
    # Off centre by a centimetre, so that a sample on a pixel's edge always falls the same way.
    east, north = offsets.T + 0.01
    # Within one cell the projection is as good as linear, and alike all over the site.
    middle = xy.mean(axis=0)
    rows, cols = risk.grid.to_pixels(frame.to_latlon(middle + np.array([[0, 0], [1, 0], [0, 1]])))
    row_steps = (rows[1] - rows[0]) * east + (rows[2] - rows[0]) * north
    col_steps = (cols[1] - cols[0]) * east + (cols[2] - cols[0]) * north
    padded = np.pad(risk.values, 1, constant_values=np.nan)
    batch = max(_BATCH // len(offsets), 1)
    for start in range(0, len(xy), batch):
        rows, cols = risk.grid.to_pixels(frame.to_latlon(xy[start : start + batch]))
        yield padded[
            np.clip(rows[:, None] + row_steps + 1, 0, padded.shape[0] - 1).astype(int),
            np.clip(cols[:, None] + col_steps + 1, 0, padded.shape[1] - 1).astype(int),
        ]
