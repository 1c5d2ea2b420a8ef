"""A node whose ROS parameters are firepatrol's settings."""

from array import array
from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from firepatrol.config.settings_file import load_settings, overruled
from firepatrol.core.errors import FirepatrolError
from firepatrol.ros.graph import parameters_of


class SettingsNode(Node):
    """Every setting is a parameter named `section.key`. `own` adds some for this node alone."""

    def __init__(self, name: str, **own: Any) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        self._given = _values(self.get_parameters_by_prefix("").values())
        self.own = {key: self._given.pop(key, default) for key, default in own.items()}
        self.settings = load_settings(None, self._given)
        for key, value in (parameters_of(self.settings, defaults=True) | self.own).items():
            if not self.has_parameter(key):
                self.declare_parameter(key, value, ParameterDescriptor(dynamic_typing=True))
        self.add_on_set_parameters_callback(self._on_parameters)
        self._diagnostics = None

    def changeable(self, parameter: str) -> bool:
        """Whether a change while the node runs would take effect."""
        return False

    def _on_parameters(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        changes = _values(parameters)
        if fixed := [name for name in changes if not self.changeable(name)]:
            return SetParametersResult(reason=f"{fixed[0]} is read only when this node starts.")
        try:
            self.settings = load_settings(None, given := overruled(self._given, changes))
        except FirepatrolError as error:
            return SetParametersResult(reason=str(error))
        self._given = given
        return SetParametersResult(successful=True)

    def header(self, frame: str = "") -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=frame)

    def diagnose(self, part: str, level: bytes, message: str, **values: Any) -> None:
        """Publish one part's health, as REP 107 lays out."""
        self._diagnostics = self._diagnostics or self.create_publisher(
            DiagnosticArray, "/diagnostics", 10
        )
        name = self.get_fully_qualified_name()
        status = DiagnosticStatus(
            level=level,
            name=f"{name}: {part}",
            message=message,
            hardware_id=name,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=[status]))


def _values(parameters: Any) -> dict[str, Any]:
    return {p.name: list(p.value) if isinstance(p.value, array) else p.value for p in parameters}
