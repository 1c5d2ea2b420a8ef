"""Redraws the map, the routes and the drones as standard messages. It commands nothing."""

import math
from collections import deque
from contextlib import suppress
from functools import partial

from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from visualization_msgs.msg import Marker, MarkerArray

from firepatrol import msg
from firepatrol.core.errors import FirepatrolError
from firepatrol.geo.frame import Frame
from firepatrol.mission.path import flight_path
from firepatrol.ros import convert
from firepatrol.ros.frames import Frames, earth_to_map, frame_name, map_to_drone
from firepatrol.ros.node import SettingsNode
from firepatrol.ros.running import latched, run
from firepatrol.ros.scene import FIRE, Scene, colour_of, marker, path_of, pose_of

GRIDS = (msg.RiskMap, "risk_map", "risk_grid"), (msg.SeenGround, "seen_ground", "seen_grid")
TRACK_STEP_M = 25.0
TRACK_POINTS = 4000


class _Drawn:
    """One drone's topics, and what has been heard on them."""

    def __init__(self, node: "ViewerNode", prefix: str, index: int) -> None:
        self.name, self.index = prefix.strip("/") or "drone", index
        self.frame = frame_name(prefix.strip("/"), "base_link")
        self.mission: msg.Mission | None = None  # until it has been drawn
        self.flight = 0
        self.track: deque[Point] = deque(maxlen=TRACK_POINTS)
        self.moved = False
        self.route: list[Point] = []
        self.pose_topic = node.create_publisher(PoseStamped, f"{prefix}pose", 10)
        self.route_topic = node.create_publisher(Path, f"{prefix}route", latched())
        self.track_topic = node.create_publisher(Path, f"{prefix}track", latched())


class ViewerNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("viewer")
        self._scene: Scene | None = None
        self._undrawn: dict[str, msg.RiskMap | msg.SeenGround] = {}  # by their grids' topics
        self._frames = Frames(self)
        if not self._frames.available:
            self.get_logger().info("tf2_msgs is not installed, so no transforms are published.")
        self._drones: dict[str, _Drawn] = {}
        self._fires: deque[Point] = deque(maxlen=500)
        self._grids = {}
        for kind, source, name in GRIDS:
            self._grids[name] = self.create_publisher(OccupancyGrid, name, latched())
            on_raster = partial(self._undrawn.__setitem__, name)
            self.create_subscription(kind, source, on_raster, latched())
        self._markers = self.create_publisher(MarkerArray, "markers", 10)
        self.create_subscription(msg.Hotspot, "hotspots", self._on_hotspot, 100)
        self.create_timer(1.0, self._redraw)

    def _find_drones(self) -> None:
        root = self.get_namespace().rstrip("/") + "/"
        for name, types in sorted(self.get_topic_names_and_types()):
            prefix = name.removesuffix("vehicle_status")
            ours = name.startswith(root) and "firepatrol/msg/VehicleStatus" in types
            if ours and prefix.endswith("/") and prefix not in self._drones:
                drone = self._drones[prefix] = _Drawn(self, prefix, len(self._drones))
                on_mission = partial(setattr, drone, "mission")
                self.create_subscription(msg.Mission, f"{prefix}mission", on_mission, latched())
                self.create_subscription(
                    msg.VehicleStatus, name, partial(self._on_status, drone), 1
                )

    def _on_status(self, drone: _Drawn, status: msg.VehicleStatus) -> None:
        home = convert.position(status.home_latitude, status.home_longitude)
        if self._scene is None and home and math.isfinite(status.home_altitude_amsl_m):
            self._scene = Scene(Frame(home), status.home_altitude_amsl_m)
            geoid_m = status.geoid_m if math.isfinite(status.geoid_m) else 0.0
            placed = earth_to_map(home, status.home_altitude_amsl_m + geoid_m)
            self._frames.send(self.header("earth"), "map", placed, fixed=True)
        if self._scene is None or not status.connected:
            return
        if status.flight != drone.flight:
            drone.flight = status.flight
            drone.track.clear()
        for at in self._scene.points((status.latitude, status.longitude), status.altitude_amsl_m):
            header, pose = self.header("map"), pose_of(at, status.heading_deg)
            drone.pose_topic.publish(PoseStamped(header=header, pose=pose))
            self._frames.send(header, drone.frame, map_to_drone(pose))
            colour = colour_of(drone.index)
            arrow = marker(header, drone.name, Marker.ARROW, 300.0, pose=pose, color=colour)
            self._markers.publish(MarkerArray(markers=[arrow]))
            if not drone.track or _apart_m(at, drone.track[-1]) > TRACK_STEP_M:
                drone.track.append(at)
                drone.moved = True

    def _on_hotspot(self, hotspot: msg.Hotspot) -> None:
        if self._scene and (at := convert.position(hotspot.latitude, hotspot.longitude)):
            self._fires += self._scene.points(at, self._scene.amsl_m)

    def _redraw(self) -> None:
        self._find_drones()
        if self._scene is None:
            return
        header, markers = self.header("map"), []
        while self._undrawn:
            name, raster = self._undrawn.popitem()
            with suppress(FirepatrolError):  # the planner says what is wrong with it
                self._grids[name].publish(self._scene.grid(convert.raster_of(raster), header))
        for drone in self._drones.values():
            if (mission := drone.mission) is not None:
                drone.mission = None
                with suppress(FirepatrolError):
                    path = flight_path(convert.mission_of(mission))
                    drone.route = self._scene.points(path.latlon, path.amsl_m)
                    drone.route_topic.publish(path_of(drone.route, header))
            if drone.moved and drone.track_topic.get_subscription_count():
                drone.moved = False
                drone.track_topic.publish(path_of(list(drone.track), header))
            for name, points, width_m, alpha in (
                ("route", drone.route, 12.0, 0.6),
                ("track", list(drone.track), 30.0, 1.0),
            ):
                if len(points) > 1:
                    line = marker(header, f"{drone.name} {name}", Marker.LINE_STRIP, width_m)
                    line.points, line.color = points, colour_of(drone.index, alpha)
                    markers.append(line)
        if fires := list(self._fires):
            markers.append(marker(header, "hotspots", Marker.SPHERE_LIST, 150.0, color=FIRE))
            markers[-1].points = fires
        if self._markers.get_subscription_count():
            self._markers.publish(MarkerArray(markers=markers))


def _apart_m(one: Point, other: Point) -> float:
    return math.dist((one.x, one.y, one.z), (other.x, other.y, other.z))


def main() -> None:
    run(ViewerNode)


if __name__ == "__main__":
    main()
