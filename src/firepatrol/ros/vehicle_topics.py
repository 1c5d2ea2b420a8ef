"""The topics of one vehicle, whether it flies now or in a log."""

import math

from rclpy.node import Node
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from std_msgs.msg import Header

from firepatrol import msg
from firepatrol.ros.frames import frame_name
from firepatrol.ros.graph import topic
from firepatrol.ros.running import latched


def unknown_status() -> msg.VehicleStatus:
    """A status in which every measurement is NaN, since 0 would be a place and a height."""
    types = msg.VehicleStatus.get_fields_and_field_types()
    status = msg.VehicleStatus(**{n: math.nan for n in types if types[n] in ("float", "double")})
    status.flight_progress = 0.0
    return status


class VehicleTopics:
    def __init__(self, node: Node, namespace: str = "") -> None:
        self._frame = frame_name(f"{node.get_namespace()}/{namespace}".strip("/"), "base_link")
        self._status = node.create_publisher(
            msg.VehicleStatus, topic(namespace, "vehicle_status"), 10
        )
        self._fix = node.create_publisher(NavSatFix, topic(namespace, "fix"), 10)
        self._battery = node.create_publisher(BatteryState, topic(namespace, "battery"), 10)
        self.mission = node.create_publisher(msg.Mission, topic(namespace, "mission"), latched())

    def publish(self, status: msg.VehicleStatus) -> None:
        self._status.publish(status)
        if status.connected:
            self._fix.publish(fix_of(status, self._frame))
            self._battery.publish(battery_of(status))


def fix_of(status: msg.VehicleStatus, frame: str) -> NavSatFix:
    """Its altitude is above the ellipsoid, so it is NaN until the geoid's height is known."""
    fixed = math.isfinite(status.latitude)
    return NavSatFix(
        header=Header(stamp=status.header.stamp, frame_id=frame),
        status=NavSatStatus(
            status=NavSatStatus.STATUS_FIX if fixed else NavSatStatus.STATUS_NO_FIX,
            service=NavSatStatus.SERVICE_GPS,
        ),
        latitude=status.latitude,
        longitude=status.longitude,
        altitude=status.altitude_amsl_m + status.geoid_m,
    )


def battery_of(status: msg.VehicleStatus) -> BatteryState:
    unmeasured = ("temperature", "current", "charge", "capacity", "design_capacity")
    return BatteryState(
        header=Header(stamp=status.header.stamp),
        voltage=status.voltage_v,
        percentage=status.battery,
        present=math.isfinite(status.battery),
        power_supply_status=BatteryState.POWER_SUPPLY_STATUS_DISCHARGING,
        **dict.fromkeys(unmeasured, math.nan),
    )
