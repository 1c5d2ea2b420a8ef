"""The reviews of a flight as plain data: replay.json."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from firepatrol.analysis.headline import headline_of
from firepatrol.analysis.link import LinkReview
from firepatrol.analysis.measures import Cells, Review, distinct, share_kept
from firepatrol.core.arrays import Floats
from firepatrol.coverage.overflight import WATCH_RADIUS_M
from firepatrol.coverage.watching import Watched

FORMAT_VERSION = 1


def summary_of(reviews: Sequence[Review]) -> dict[str, Any]:
    """A cell counts once in the totals, however many vehicles passed over it."""
    return {
        "format_version": FORMAT_VERSION,
        "safe": all(review.safe for review in reviews),
        "verdict": headline_of(reviews)._asdict(),
        "watch_radius_m": WATCH_RADIUS_M,
        **_coverage(reviews),
        "vehicles": [_vehicle(review) for review in reviews],
    }


def _rounded(value: float | None, digits: int = 1) -> float | None:
    return None if value is None else round(float(value), digits)


def _count(parts: Sequence[Cells | None]) -> tuple[int | None, float | None]:
    known = [cells for cells in parts if cells is not None]
    if not known:
        return None, None
    once = distinct(np.vstack([cells.latlon for cells in known]))
    return len(once), round(float(np.concatenate([cells.risk for cells in known])[once].sum()), 3)


def together(parts: Iterable[Watched | None]) -> Watched | None:
    known = [part for part in parts if part is not None]
    return reduce(or_, known) if known else None


def _coverage(reviews: Sequence[Review]) -> dict[str, Any]:
    seen = together(review.seen for review in reviews)
    if seen is None or not any(review.camera for review in reviews):
        return _overflown(reviews) | {"seen_share": None, "planned_seen_share": None}
    planned = together(review.seen_as_planned for review in reviews)
    return {
        "cells_watched": len(seen.cells),
        "risk_watched": round(seen.risk, 3),
        "cells_planned": planned and len(planned.cells),
        "risk_planned": planned and round(planned.risk, 3),
        "planned_share": round(share_kept(seen, planned), 4) if planned and planned.risk else None,
        "seen_share": round(seen.seen_share, 4),
        "planned_seen_share": planned and round(planned.seen_share, 4),
    }


def _overflown(reviews: Sequence[Review]) -> dict[str, Any]:
    cells_watched, risk_watched = _count([review.watched for review in reviews])
    cells_planned, risk_planned = _count([review.planned for review in reviews])
    _, kept = _count([review.planned and review.planned.watched for review in reviews])
    return {
        "cells_watched": cells_watched,
        "risk_watched": risk_watched,
        "cells_planned": cells_planned,
        "risk_planned": risk_planned,
        "planned_share": round((kept or 0) / risk_planned, 4) if risk_planned else None,
    }


def _spread(values: Floats) -> dict[str, float | None] | None:
    if not len(values):
        return None
    spread = {"mean": values.mean(), "p95": np.percentile(values, 95), "max": values.max()}
    return {name: _rounded(value) for name, value in spread.items()}


def _link(link: LinkReview) -> dict[str, Any]:
    def span(start_s: float, end_s: float) -> dict[str, Any]:
        return {"start_s": _rounded(start_s), "end_s": _rounded(end_s)}

    return {
        "lost": [span(*one.span) | {"expected": one.expected} for one in link.logged],
        "predicted": None if link.predicted is None else [span(*gap) for gap in link.predicted],
    }


def _vehicle(review: Review) -> dict[str, Any]:
    track = review.track
    return {
        "log": track.source,
        "system_id": track.system_id,
        "autopilot": track.autopilot,
        "firmware": track.firmware or None,
        "camera": review.camera and review.camera.name,
        "simulated": track.simulated,
        "start_utc": track.start_utc and track.start_utc.isoformat(timespec="seconds"),
        "safe": review.safe,
        "landed": bool(track.flights) and not track.airborne[-1],
        "flights": len(track.flights),
        "duration_s": _rounded(review.duration_s),
        "unlogged_s": _rounded(review.unlogged_s),
        "link": _link(review.link),
        "length_m": _rounded(review.length_m),
        **_coverage([review]),
        "track_error_m": _spread(review.errors_m),
        "heights_above": "home" if review.terrain is None else "ground",
        "lowest_m": _rounded(review.lowest_m),
        "highest_m": _rounded(review.highest_m),
        "over_ceiling_s": None if review.terrain is None else _rounded(review.over_ceiling_s),
        "lowest_amsl_m": _rounded(track.amsl_m.min()),
        "highest_amsl_m": _rounded(track.amsl_m.max()),
        "battery_start": _rounded(review.battery_start, 3),
        "battery_left": _rounded(review.battery_left, 3),
        "events": [asdict(event) | {"time_s": _rounded(event.time_s)} for event in review.events],
        "faults": [{"kind": fault.kind, "text": fault.text} for fault in review.faults],
        "warnings": [{"kind": warning.kind, "text": warning.text} for warning in review.warnings],
    }
