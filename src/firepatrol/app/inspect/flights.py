"""Describe a mission, a flight log, a patrol history or a saved site."""

import numpy as np
import shapely

from firepatrol.app.inspect.description import Description, distance_text, position_text, range_text
from firepatrol.fleet.history_file import read_flights
from firepatrol.formats.gis.snapshot import open_site
from firepatrol.formats.logs import read_log
from firepatrol.formats.missions import read_mission
from firepatrol.geo.frame import WGS84
from firepatrol.mission.items import HOME_FRAMES, SEA_LEVEL_FRAMES, TERRAIN_FRAMES, FenceCircle
from firepatrol.site.overlay import MapFeature

_MOST_DRAWN = 50
_FRAMES = {"home": HOME_FRAMES, "sea level": SEA_LEVEL_FRAMES, "the terrain": TERRAIN_FRAMES}


def describe_mission(about: Description) -> None:
    about.kind = "a mission"
    mission = read_mission(about.path)
    about.warnings += mission.remarks
    frames = [frame for kind in _FRAMES.values() for frame in kind]
    # Commands from 100 up are actions, whose last three numbers are no waypoint.
    flown = [item for item in mission.items if item.frame in frames and item.command < 100]
    route = [(item.lat, item.lon) for item in flown if np.nan_to_num([item.lat, item.lon]).any()]
    latlon = np.reshape([*filter(None, [mission.home]), *route], (-1, 2))
    about.place(latlon)
    length_m = WGS84.line_length(latlon[:, 1], latlon[:, 0]) if len(latlon) > 1 else 0
    about.facts.append(f"{len(mission.items)} items; {distance_text(length_m)} between its points")
    if mission.home:
        height = "an altitude that it does not state"
        if mission.home_amsl_m is not None:
            height = f"{mission.home_amsl_m:.0f} m above sea level"
        about.facts.append(f"Home: {position_text(mission.home)}, at {height}")
    for reference, kind in _FRAMES.items():
        if heights := [item.alt for item in flown if item.frame in kind and np.isfinite(item.alt)]:
            about.facts.append(f"Altitudes: {range_text(heights)} m above {reference}")
    if intent := mission.intent:
        limits = intent.limits
        about.facts.append(
            f"Planned by firepatrol for {limits.firmware} and the vehicle {intent.vehicle.name}, "
            f"{limits.lowest_m:g} to {limits.highest_m:g} m above the ground"
        )
    elif mission.firmware:
        about.facts.append(f"Firmware: {mission.firmware}")
    if len(latlon):
        about.draw_line(about.path.name, latlon)
    for shape in mission.fence:
        side = "inside" if shape.keep_in else "outside"
        if isinstance(shape, FenceCircle):
            size = f"a circle of radius {distance_text(shape.radius_m)}"
            lat, lon, reach = np.full((65, 3), [*shape.centre, shape.radius_m]).T
            corners = np.c_[WGS84.fwd(lon, lat, np.linspace(0, 360, 65), reach)[1::-1]]
        else:
            size = f"a polygon of {len(shape.vertices)} corners"
            corners = np.array([*shape.vertices, shape.vertices[0]])
        about.facts.append(f"Fence: stay {side} {size}")
        about.draw_line(f"fence: stay {side}", corners)
    for place, height_m in mission.rally:
        about.facts.append(f"Rally point: {position_text(place)}, {height_m:.0f} m above home")
        about.shapes.append(MapFeature("rally point", shapely.Point(place.lon, place.lat)))


def describe_log(about: Description) -> None:
    tracks = read_log(about.path)
    about.kind = "a flight log"
    about.place(np.concatenate([track.latlon for track in tracks]))
    for track in tracks:
        start = f"{track.start_utc:%Y-%m-%d %H:%M} UTC" if track.start_utc else "an unknown time"
        flown_m = np.hypot(*track.steps_m[track.flown, :2].T).sum()
        about.facts += [
            f"Vehicle {track.system_id}: {track.firmware or track.autopilot}"
            + (f", simulated by {track.simulated}" if track.simulated else ""),
            f"{len(track.time_s)} fixes over {np.ptp(track.time_s):.0f} s from {start}; "
            f"{len(track.flights)} flight(s) of {distance_text(flown_m)} in all",
            f"Altitudes: {range_text(track.amsl_m)} m above sea level",
        ]
        about.warnings += track.remarks
        about.draw_line(about.path.name, track.latlon)


def describe_history(about: Description) -> None:
    about.kind = "a patrol history"
    flights = read_flights(about.path)
    about.facts.append(f"{len(flights)} flight(s)")
    if flights:
        starts = sorted(flight.start for flight in flights)
        about.facts.append(f"From {starts[0]:%Y-%m-%d} to {starts[-1]:%Y-%m-%d}")
        about.place(np.concatenate([flight.track for flight in flights])[:, :2])
    for flight in flights[-_MOST_DRAWN:]:
        about.draw_line("", np.array(flight.track)[:, :2])


def describe_saved_site(about: Description) -> None:
    about.kind = "a site saved by `plan`"
    site = open_site(about.path)
    dem = site.terrain.raster
    about.facts.append(f"{site.name}: {len(site.targets)} targets of {site.targets.cell_m:g} m")
    about.place(dem.grid.outline() if dem else site.frame.to_latlon(site.targets.xy))
    if dem:
        about.facts.append(f"Heights: {range_text(dem.values)} m")
        about.draw_line(site.name, dem.grid.outline())
    texts = (f"{z.name}: {'stay inside' if z.keep_in else z.limits_text}" for z in site.zones)
    about.facts += dict.fromkeys(texts)
    about.zones, about.warnings = list(site.zones), list(site.warnings)
