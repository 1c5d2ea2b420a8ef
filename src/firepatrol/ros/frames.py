"""The transforms that RViz needs: earth, map, and each drone's base_link (REP 105)."""

from importlib.util import find_spec

from geometry_msgs.msg import Pose, Quaternion, Transform, TransformStamped, Vector3
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from firepatrol.fleet.timeline import on_ellipsoid
from firepatrol.geo.frame import Position
from firepatrol.ros.running import latched


def frame_name(namespace: str, name: str) -> str:
    """Frames are global, so each carries its namespace."""
    return f"{namespace}/{name}".strip("/")


def earth_to_map(origin: Position, height_m: float) -> Transform:
    """`height_m` is above the ellipsoid."""
    turn = Rotation.from_euler("ZX", [origin.lon + 90, 90 - origin.lat], degrees=True)
    x, y, z = (on_ellipsoid(origin) + turn.apply([0, 0, height_m])).tolist()
    rotation = Quaternion(**dict(zip("xyzw", turn.as_quat().tolist(), strict=True)))
    return Transform(translation=Vector3(x=x, y=y, z=z), rotation=rotation)


def map_to_drone(pose: Pose) -> Transform:
    at = pose.position
    return Transform(translation=Vector3(x=at.x, y=at.y, z=at.z), rotation=pose.orientation)


class Frames:
    """Publishes nothing without tf2_msgs, which comes with RViz but is not among the pip wheels."""

    def __init__(self, node: Node) -> None:
        self.available = find_spec("tf2_msgs") is not None
        if self.available:
            from tf2_msgs.msg import TFMessage

            self._message = TFMessage
            self._moving = node.create_publisher(TFMessage, "/tf", 100)
            self._fixed = node.create_publisher(TFMessage, "/tf_static", latched())

    def send(self, header: Header, child: str, transform: Transform, fixed: bool = False) -> None:
        if self.available:
            stamped = TransformStamped(header=header, child_frame_id=child, transform=transform)
            (self._fixed if fixed else self._moving).publish(self._message(transforms=[stamped]))
