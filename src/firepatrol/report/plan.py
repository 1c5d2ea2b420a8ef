"""What the report of a planned patrol says."""

from itertools import accumulate

import numpy as np

from firepatrol.analysis.judgement import clock
from firepatrol.analysis.measures import Cells
from firepatrol.coverage.overflight import passing_times
from firepatrol.mission.findings import Finding
from firepatrol.mission.items import Intent
from firepatrol.planning.patrol import Patrol, Sortie
from firepatrol.planning.summary import file_stem
from firepatrol.report import words
from firepatrol.report.content import (
    UNKNOWN,
    Content,
    Figure,
    Headline,
    Note,
    Trace,
    merged,
    site_labels,
)
from firepatrol.report.render import render

STEP_M = 15.0  # between the samples of the ground under a leg


def plan_report(patrol: Patrol) -> str:
    """The page as HTML."""
    site, sorties = patrol.site, patrol.sorties
    terrain = None if site.terrain.is_flat else site.terrain
    totals = accumulate(sortie.risk for sortie in sorties)
    traces = [_trace(patrol, index, so_far) for index, so_far in enumerate(totals)]
    notes = [Note(text) for text in (*site.warnings, *patrol.warnings)]
    notes += [note for trace in traces for note in trace.notes]
    drones = len({sortie.drone for sortie in sorties})
    subtitle = [words.count(len(sorties), "sortie"), words.count(drones, "drone")]
    return render(
        Content(
            flown=False,
            title=site.name,
            subtitle=" · ".join([*subtitle, _wind(sorties[0].mission.intent or Intent())]),
            labels=tuple(site_labels(site, terrain)),
            headline=_headline(patrol),
            figures=_figures(patrol),
            notes=merged(notes, len(traces), "Sorties"),
            traces=tuple(traces),
            remarks=_remarks(patrol),
            site=site,
            terrain=terrain,
            zones=site.zones,
        )
    )


def _headline(patrol: Patrol) -> Headline:
    verdicts = [sortie.verdict for sortie in patrol.sorties]
    if not all(verdict.safe for verdict in verdicts):
        return Headline("unsafe", "Not safe: do not fly", "Mend the faults below and plan again.")
    if patrol.site.terrain.is_flat:
        reason = "Planned over flat ground. It is safe only if no hill lies under the route."
        return Headline("caution", "Terrain not checked", reason)
    if any(verdict.unjudged for verdict in verdicts):
        return Headline("caution", "Not fully checked", "No fault was found in what was checked.")
    zones = ", zones" if patrol.site.zones else ""
    fleet = ", separation" if len({sortie.drone for sortie in patrol.sorties}) > 1 else ""
    reason = f"Checked for terrain clearance, battery{zones}{fleet} and what PX4 accepts."
    return Headline("safe", "Safe to fly", reason)


def _figures(patrol: Patrol) -> tuple[Figure, ...]:
    sorties, targets = patrol.sorties, patrol.site.targets
    verdicts, several = [sortie.verdict for sortie in sorties], len(sorties) > 1
    cells = f"{words.number(sum(len(s.cells) for s in sorties))} of {words.number(len(targets))}"
    end_s = max(sortie.start_s + sortie.verdict.prediction.duration_s for sortie in sorties)
    length = words.distance(sum(verdict.prediction.length_m for verdict in verdicts))
    emptiest = min(sorties, key=lambda sortie: sortie.verdict.battery_left)
    highest = max(verdicts, key=lambda verdict: verdict.safe_return_amsl_m or -np.inf)
    lows = [verdict.lowest_m for verdict in verdicts if verdict.lowest_m is not None]
    highs = [verdict.highest_m for verdict in verdicts if verdict.highest_m is not None]
    # With several bases the highest altitude need not be the highest above home.
    parameter = max(verdict.return_alt_m or 0 for verdict in verdicts) or None
    flat = patrol.site.terrain.is_flat
    return (
        Figure("Risk covered", _share(patrol, patrol.risk_collected), f"{cells} cells"),
        Figure(
            "Flight time",
            words.duration(end_s),
            f"to the last landing; {length}" if several else length,
        ),
        Figure(
            "Battery on landing",
            words.percent(emptiest.verdict.battery_left),
            f"{'the lowest; ' * several}reserve {words.percent(emptiest.vehicle.reserve)}",
        ),
        Figure(
            "Height above take-off" if flat else "Height above ground",
            words.heights(min(lows, default=None), max(highs, default=None)),
            "along every leg",
        ),
        Figure("Safe return altitude", UNKNOWN, "unknown without a DEM")
        if flat
        else Figure(
            "Safe return altitude",
            words.metres(highest.safe_return_amsl_m),
            "above sea level" + ", at most" * several,
        ),
        Figure("RTL_RETURN_ALT", UNKNOWN, "set it above the highest ground")
        if flat
        else Figure("RTL_RETURN_ALT", words.metres(parameter), "set this PX4 parameter first"),
    )


def _remarks(patrol: Patrol) -> tuple[str, ...]:
    collected, targets = patrol.risk_collected, patrol.site.targets
    left = len(targets) - sum(len(sortie.cells) for sortie in patrol.sorties)
    remarks = [
        f"The patrol collects {words.number(collected)} of {words.number(patrol.risk_total)} risk "
        f"points. Unwatched: {words.count(left, 'cell')} of {targets.cell_m:g} m."
    ]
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


def _wind(intent: Intent) -> str:
    wind = intent.wind
    return f"wind {wind.speed_m_s:g} m/s from {wind.from_deg:g}°" if wind.speed_m_s else "still air"


def _trace(patrol: Patrol, index: int, risk_so_far: float) -> Trace:
    site, sortie, name = patrol.site, patrol.sorties[index], f"Sortie {index + 1}"
    verdict, path = sortie.verdict, sortie.verdict.prediction
    corners = np.arange(len(path.time_s))
    pieces = np.ceil(np.diff(path.distance_m) / STEP_M).clip(1).astype(int)
    at = np.concatenate([*(leg + np.arange(n) / n for leg, n in enumerate(pieces)), corners[-1:]])
    xy = site.frame.to_xy(path.latlon)
    east, north, time_s, amsl_m, energy_m, distance_m = (
        np.interp(at, corners, values)
        for values in (*xy.T, path.time_s, path.amsl_m, path.energy_m, path.distance_m)
    )
    latlon = site.frame.to_latlon(np.column_stack([east, north]))
    cells = site.targets.xy[sortie.cells]
    seen_s, _ = passing_times(xy, path.time_s, np.ones(len(xy) - 1, bool), cells)
    flat = site.terrain.is_flat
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
        cells=Cells(
            site.frame.to_latlon(cells),
            site.targets.risk[sortie.cells],
            sortie.start_s + np.nan_to_num(seen_s, nan=path.duration_s),
        ),
        intent=sortie.mission.intent,
        safe_return_amsl_m=None if flat else verdict.safe_return_amsl_m,
        row=_row(patrol, sortie, risk_so_far),
        facts=_facts(sortie, flat),
        notes=tuple(
            Note(finding.text, name, finding in verdict.faults, _moment(sortie, index, finding))
            for finding in (*verdict.faults, *verdict.unjudged, *verdict.warnings)
        ),
        checklist=_checklist(sortie, index, flat),
    )


def _row(patrol: Patrol, sortie: Sortie, risk_so_far: float) -> dict[str, str]:
    verdict, path, flat = sortie.verdict, sortie.verdict.prediction, patrol.site.terrain.is_flat
    row = {
        "Flight time": words.duration(path.duration_s),
        "Distance": words.distance(path.length_m),
        "Climb": words.metres(path.climb_m),
        "Battery left": words.percent(verdict.battery_left),
        "RTL_RETURN_ALT": words.metres(None if flat else verdict.return_alt_m),
        "Cells": words.number(len(sortie.cells)),
    }
    if len(patrol.sorties) == 1:
        return row | {"Risk points": words.number(sortie.risk)}
    del row["Climb"]  # a tablet has no room for it
    start = {"Drone": str(sortie.drone), "Start": f"+{clock(sortie.start_s)}"}
    return start | row | {"Adds": _share(patrol, sortie.risk), "Total": _share(patrol, risk_so_far)}


def _moment(sortie: Sortie, index: int, finding: Finding) -> tuple[int, float] | None:
    path = sortie.verdict.prediction
    times = path.time_s[path.item == finding.item]
    return (index, round(sortie.start_s + float(times[0]), 1)) if len(times) else None


def _facts(sortie: Sortie, flat: bool) -> tuple[Figure, ...]:
    verdict, path = sortie.verdict, sortie.verdict.prediction
    ground = "" if flat else f"{words.metres(path.amsl_m[0])} above sea level"
    return (
        Figure("Base", words.place(*path.latlon[0]), ground),
        Figure(
            "Start",
            f"+{clock(sortie.start_s)}",
            f"drone {sortie.drone}, {sortie.vehicle.name} profile",
        ),
        Figure("Flight time", words.duration(path.duration_s), words.distance(path.length_m)),
        Figure(
            "Battery on landing",
            words.percent(verdict.battery_left),
            f"reserve {words.percent(sortie.vehicle.reserve)}",
        ),
        Figure(
            "Height above take-off" if flat else "Height above ground",
            words.heights(verdict.lowest_m, verdict.highest_m),
            f"{words.metres(verdict.worst_case_m)} at worst",
        ),
        Figure(
            "Safe return altitude",
            words.metres(None if flat else verdict.safe_return_amsl_m),
            "unknown without a DEM" if flat else "above sea level",
        ),
    )


def _checklist(sortie: Sortie, index: int, flat: bool) -> tuple[str, ...]:
    verdict, vehicle = sortie.verdict, sortie.vehicle
    charge = verdict.battery_left + verdict.prediction.cost_m / vehicle.capacity_m
    steps = [
        f"{file_stem(index + 1)}.plan is on drone {sortie.drone}: "
        f"{words.count(len(sortie.mission.items), 'item')}.",
        "RTL_RETURN_ALT clears the highest ground between the route and the base."
        if flat or verdict.return_alt_m is None
        else f"RTL_RETURN_ALT is {verdict.return_alt_m:.0f} m or more.",
        f"The battery is at {words.percent(charge)}.",
        f"The weather is as planned: {_wind(sortie.mission.intent or Intent())}. The wind limit is "
        f"{vehicle.wind_limit_m_s:g} m/s.",
        "The airspace is clear of firefighting aircraft, and the flight is permitted.",
    ]
    if sortie.start_s:
        minutes, seconds = divmod(round(sortie.start_s), 60)
        steps.append(f"Take off {minutes} min {seconds} s after the patrol’s first take-off.")
    return tuple(steps)
