"""Plays a flight log back on the topics that a live flight uses."""

import math
import time
from collections import deque
from pathlib import Path

import numpy as np
from affine import Affine

from firepatrol import msg
from firepatrol.analysis.multi_log import read_logs
from firepatrol.config.settings_file import BadSetting
from firepatrol.formats.gis.snapshot import site_beside
from firepatrol.formats.missions import read_mission
from firepatrol.geo.raster import Raster
from firepatrol.mission.track import Event, Track
from firepatrol.ros import convert
from firepatrol.ros.graph import drone_namespaces
from firepatrol.ros.node import SettingsNode
from firepatrol.ros.running import latched, run
from firepatrol.ros.vehicle_topics import VehicleTopics, unknown_status
from firepatrol.site.site import Site

LEAD_IN_S = 3.0  # at the first fix, for viewers to find the topics


class ReplayNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("replay", log="", mission="", speed=10.0)
        log, mission, self._speed = self.own["log"], self.own["mission"], self.own["speed"]
        if not isinstance(self._speed, int | float) or not 0 < self._speed < math.inf:
            raise BadSetting(f"The speed is {self._speed!r}. Give a number above 0, such as 10.")
        logs = _logs(Path(str(log)).expanduser()) if log else []
        if not logs:
            raise BadSetting("There is no log to play. Give a .tlog, a .ulg or a patrol's folder.")
        self._tracks = read_logs(logs)
        self._topics = [VehicleTopics(self, name) for name in drone_namespaces(len(self._tracks))]
        self._missions = [deque(track.missions) for track in self._tracks]
        if mission:
            self._missions[0] = deque([(0.0, read_mission(Path(str(mission)).expanduser()))])
        self._events = [deque(track.events) for track in self._tracks]
        self._hotspots = self.create_publisher(msg.Hotspot, "hotspots", 100)
        if self.settings.site.risk is None and (site := site_beside(logs[0])):
            self._map = self.create_publisher(msg.RiskMap, "risk_map", latched())
            self._map.publish(convert.risk_map_message(_targets(site), source=site.name))
        self._end_s = max(track.time_s[-1] for track in self._tracks)
        self._start, self._over = time.monotonic() + LEAD_IN_S, False
        self.get_logger().info(f"Playing {self._end_s:.0f} s of flight at {self._speed:g} times")
        self.create_timer(0.1, self._play)

    def _play(self) -> None:
        now_s = max(time.monotonic() - self._start, 0) * self._speed
        for track, topics, missions, events in zip(
            self._tracks, self._topics, self._missions, self._events, strict=True
        ):
            while missions and missions[0][0] <= now_s:
                topics.mission.publish(convert.mission_message(missions.popleft()[1]))
            while events and events[0].time_s <= now_s:
                self._announce(events.popleft())
            status = status_at(track, now_s)
            status.header = self.header()
            topics.publish(status)
        if now_s > self._end_s and not self._over:
            self._over = True
            self.get_logger().info("The log has ended. Its last state stays on the topics.")

    def _announce(self, event: Event) -> None:
        self.get_logger().info(f"{event.time_s:.0f} s: {event.text}")
        if event.position:
            hotspot = msg.Hotspot(header=self.header(), source=msg.Hotspot.REPLAYED)
            hotspot.latitude, hotspot.longitude = event.position
            self._hotspots.publish(hotspot)


def status_at(track: Track, time_s: float) -> msg.VehicleStatus:
    row = max(int(np.searchsorted(track.time_s, time_s, side="right")) - 1, 0)
    east, north, up = track.velocity[row].tolist()
    status = unknown_status()
    status.connected = status.replayed = True
    status.vehicle_time_s = float(track.time_s[row])
    status.latitude, status.longitude = track.latlon[row].tolist()
    status.altitude_amsl_m = float(track.amsl_m[row])
    status.home_latitude, status.home_longitude = map(float, track.home or track.latlon[0])
    status.home_altitude_amsl_m = convert.number(track.home_amsl_m)
    status.ground_speed_m_s, status.climb_m_s = math.hypot(east, north), up
    course_deg = math.degrees(math.atan2(east, north)) % 360
    status.heading_deg = float(np.nan_to_num(track.heading_deg[row], nan=course_deg))
    status.battery = float(track.battery[row])
    status.mode, status.mission_item = str(track.mode[row]), int(track.item[row])
    status.armed, status.in_air = bool(track.armed[row]), bool(track.airborne[row])
    status.flight, status.flight_state = 1, "replay"
    status.flight_progress = row / max(len(track.time_s) - 1, 1)
    status.flight_over = row == len(track.time_s) - 1
    return status


def _logs(path: Path) -> list[Path]:
    return sorted(path.glob("*.tlog")) if path.is_dir() else [path]


def _targets(site: Site) -> Raster:
    """The cells that the plan was made on, as a map."""
    cell_m, xy = site.targets.cell_m, site.targets.xy
    west, north = xy[:, 0].min() - cell_m / 2, xy[:, 1].max() + cell_m / 2
    cols, rows = (np.abs(xy - (west, north)) // cell_m).astype(int).T
    values = np.zeros((rows.max() + 1, cols.max() + 1), np.float32)
    values[rows, cols] = site.targets.risk
    crs = site.frame.projection.crs.to_wkt()
    transform = Affine(cell_m, 0, west, 0, -cell_m, north)
    return Raster(values, transform, crs, site.name if site.generated else "")


def main() -> None:
    run(ReplayNode)


if __name__ == "__main__":
    main()
