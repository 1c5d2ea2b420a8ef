"""What the report of a planned patrol says."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from firepatrol.analysis.judgement import clock
from firepatrol.analysis.link import gap_line
from firepatrol.analysis.measures import Cells
from firepatrol.autopilot.firmwares import firmware_for
from firepatrol.core.arrays import Floats
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.overflight import passing_times
from firepatrol.coverage.watching import seen_ground, watched
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Intent
from firepatrol.planning.patrol import Patrol, Sortie
from firepatrol.planning.seen import camera_paths
from firepatrol.report import briefing, cards, words
from firepatrol.report.content import (
    UNKNOWN,
    Content,
    Figure,
    Note,
    Trace,
    merged,
    site_labels,
)
from firepatrol.report.render import render
from firepatrol.report.seen import footprints_of, shares_over_time

STEP_M = 15.0  # between the samples of the ground under a leg


def plan_report(patrol: Patrol) -> str:
    """The page as HTML."""
    site, sorties = patrol.site, patrol.sorties
    totals = accumulate(sortie.risk for sortie in sorties)
    paths = camera_paths(sorties)
    traces = [_trace(patrol, index, paths[index], so_far) for index, so_far in enumerate(totals)]
    notes = [Note(text) for text in (*site.warnings, *patrol.warnings)]
    notes += [note for trace in traces for note in trace.notes]
    subtitle = [
        words.count(len(sorties), "sortie"),
        words.count(len({sortie.drone for sortie in sorties}), "drone"),
        *dict.fromkeys(f"firmware {firmware_for(sortie.mission).name}" for sortie in sorties),
        briefing.wind_text(sorties[0].mission.intent or Intent()),
    ]
    cameras = [sortie.camera for sortie in sorties]
    return render(
        Content(
            flown=False,
            title=site.name,
            subtitle=" · ".join(subtitle),
            labels=tuple(site_labels(site)),
            headline=briefing.headline(patrol),
            figures=(_coverage(patrol), *_figures(sorties, site.terrain.is_flat)),
            notes=merged(notes, len(traces), "Sorties"),
            traces=tuple(traces),
            remarks=_remarks(patrol),
            site=site,
            cards=(
                *cards.link_as_planned(sorties, traces),
                *cards.camera(cameras),
                *cards.place(site, traces),
            ),
            seen=patrol.seen or seen_ground(site, paths),
            seen_shares=shares_over_time(watched(site, paths)) if any(cameras) else None,
        )
    )


def _coverage(patrol: Patrol) -> Figure:
    share = _share(patrol, patrol.risk_collected)
    if patrol.seen_share is not None:
        assumed = cards.assumed_range([sortie.camera for sortie in patrol.sorties])
        return Figure("Risky ground seen", words.share(patrol.seen_share, 1), assumed)
    cells, targets = sum(len(sortie.cells) for sortie in patrol.sorties), len(patrol.site.targets)
    return Figure(
        "Risk overflown", share, f"{words.number(cells)} of {words.count(targets, 'cell')}"
    )


def _figures(sorties: Sequence[Sortie], flat: bool) -> Iterator[Figure]:
    """Of a whole patrol, or of one sortie."""
    verdicts, several = [sortie.verdict for sortie in sorties], len(sorties) > 1
    ends_s = [sortie.start_s + sortie.verdict.prediction.duration_s for sortie in sorties]
    time = words.duration(max(ends_s) - min(sortie.start_s for sortie in sorties))
    length = words.distance(sum(verdict.prediction.length_m for verdict in verdicts))
    yield Figure("Flight time", time, f"to the last landing; {length}" if several else length)
    emptiest = min(sorties, key=lambda sortie: sortie.verdict.battery_left)
    reserve = f"{'the lowest; ' * several}reserve {words.percent(emptiest.vehicle.reserve)}"
    yield Figure("Battery on landing", words.percent(emptiest.verdict.battery_left), reserve)

    lows = [verdict.lowest_m for verdict in verdicts if verdict.lowest_m is not None]
    highs = [verdict.highest_m for verdict in verdicts if verdict.highest_m is not None]
    span = words.heights(min(lows, default=None), max(highs, default=None))
    if flat:
        yield Figure("Height above take-off", span, "the ground is unknown")
        return
    worst = words.heights(
        min((v.worst_case_m for v in verdicts if v.worst_case_m is not None), default=None),
        max((v.highest_case_m for v in verdicts if v.highest_case_m is not None), default=None),
    )
    yield Figure("Height above ground", span, f"{worst} at worst")
    links = [verdict.radio for verdict in verdicts if verdict.radio]
    if gaps := [gap.end_s - gap.start_s for link in links for gap in link.gaps]:
        yield Figure(
            "No radio link",
            words.duration(sum(gaps)),
            f"in {words.count(len(gaps), 'gap')}" + ", all sorties" * several,
        )
    elif links:
        yield Figure("Radio link", "In sight", "all the way")


def _remarks(patrol: Patrol) -> tuple[str, ...]:
    collected, targets = patrol.risk_collected, patrol.site.targets
    remarks = [
        f"The patrol collects {words.number(collected)} of {words.number(patrol.risk_total)} risk "
        f"points, in {words.count(len(targets), 'cell')} of {targets.cell_m:g} m.",
        "Distances are measured along the slopes.",
    ]
    if not all(sortie.camera for sortie in patrol.sorties):
        remarks.append(cards.OVERFLOWN)
    if len(patrol.sorties) > 1:
        least, most = (pick(sortie.risk for sortie in patrol.sorties) for pick in (min, max))
        remarks.append(
            f"The best sortie adds {_share(patrol, most)} of the site’s risk and the weakest "
            f"{_share(patrol, least)}."
        )
    if patrol.bound:
        remarks.append(
            f"Upper bound: under the search’s cost model no plan collects more than "
            f"{words.number(patrol.bound)} points, so this one has at least "
            f"{words.percent(min(collected / patrol.bound, 1), 1)} of the best possible."
        )
    return (*remarks, f"Planner {patrol.planner}, seed {patrol.seed}.")


def _share(patrol: Patrol, risk: float) -> str:
    return words.share(risk, patrol.risk_total)


def _trace(patrol: Patrol, index: int, camera_path: CameraPath, risk_so_far: float) -> Trace:
    site, sortie, name = patrol.site, patrol.sorties[index], f"Sortie {index + 1}"
    verdict, path = sortie.verdict, sortie.verdict.prediction
    corners = np.arange(len(path.time_s))
    pieces = np.ceil(np.diff(path.distance_m) / STEP_M).clip(1).astype(int)
    at = np.concatenate([*(leg + np.arange(n) / n for leg, n in enumerate(pieces)), corners[-1:]])
    xy = site.frame.to_xy(path.latlon)
    # As the command line and summary.json give it: with the slopes, without take-off and landing.
    legs_m = np.hypot(np.diff(path.distance_m), np.diff(path.amsl_m))
    along_m = np.r_[0, 0, np.cumsum(legs_m[1:-1]), path.length_m]
    east, north, time_s, amsl_m, energy_m, distance_m = (
        np.interp(at, corners, values)
        for values in (*xy.T, path.time_s, path.amsl_m, path.energy_m, along_m)
    )
    latlon = site.frame.to_latlon(np.column_stack([east, north]))
    cells = site.targets.xy[sortie.cells]
    seen_s, _ = passing_times(xy, path.time_s, np.ones(len(xy) - 1, bool), cells)
    flat, radio = site.terrain.is_flat, verdict.radio
    gaps = radio.gaps if radio else ()
    faults = (*verdict.faults, *(verdict.failsafes.hazards if verdict.failsafes else ()))
    return Trace(
        name=name,
        time_s=sortie.start_s + time_s,
        latlon=latlon,
        amsl_m=amsl_m,
        ground_m=np.full(len(at), amsl_m[0]) if flat else site.terrain.elevation(latlon),
        battery=verdict.battery_left + (path.cost_m - energy_m) / sortie.vehicle.capacity_m,
        distance_m=distance_m,
        item=path.item[np.ceil(at).astype(int)] + 1,
        joined=np.ones(len(at) - 1, bool),
        base=path.latlon[0],
        cells=None
        if sortie.camera
        else Cells(
            site.frame.to_latlon(cells),
            site.targets.risk[sortie.cells],
            sortie.start_s + np.nan_to_num(seen_s, nan=path.duration_s),
        ),
        intent=sortie.mission.intent,
        return_heights=None if flat else _return_heights(sortie),
        row=_row(patrol, sortie, risk_so_far),
        facts=tuple(_figures([sortie], flat)),
        notes=tuple(
            Note(finding.text, name, finding in faults, _moment(sortie, index, finding))
            for finding in (*faults, *verdict.unjudged, *verdict.warnings)
        ),
        steps=tuple(briefing.steps(sortie, index + 1, not flat)),
        no_link=tuple((sortie.start_s + gap.start_s, sortie.start_s + gap.end_s) for gap in gaps),
        no_link_lines=tuple(gap_line(radio, gap.start_s, gap.end_s) for gap in gaps if radio),
        footprints=footprints_of(site, camera_path),
    )


def _row(patrol: Patrol, sortie: Sortie, risk_so_far: float) -> dict[str, str]:
    verdict, path = sortie.verdict, sortie.verdict.prediction
    own_share = (sortie.mission.intent or Intent()).seen_share
    row = {
        "Flight time": words.duration(path.duration_s),
        "Distance": words.distance(path.length_m),
        "Climb": words.metres(path.climb_m),
        "Battery left": words.percent(verdict.battery_left),
        "Items": words.number(len(sortie.mission.items)),
        "Cells": UNKNOWN if sortie.camera else words.number(len(sortie.cells)),
        "Sees": UNKNOWN if own_share is None else words.share(own_share, 1),
    }
    if len(patrol.sorties) == 1:
        return row | {"Risk points": words.number(sortie.risk)}
    del row["Climb"], row["Items"]  # a tablet has no room for them
    start = {"Drone": str(sortie.drone), "Start": f"+{clock(sortie.start_s)}"}
    return (
        start
        | row
        | {"Adds risk": _share(patrol, sortie.risk), "Total": _share(patrol, risk_so_far)}
    )


def _moment(sortie: Sortie, index: int, finding: Finding) -> tuple[int, float] | None:
    path = sortie.verdict.prediction
    times = path.time_s[path.item == finding.item]
    return (index, round(sortie.start_s + float(times[0]), 1)) if len(times) else None


def _return_heights(sortie: Sortie) -> Floats | None:
    report = sortie.verdict.failsafes
    if not (report and report.returns and np.isfinite(report.returns.height_m).any()):
        return None
    return np.column_stack([sortie.start_s + report.returns.time_s, report.returns.height_m])
