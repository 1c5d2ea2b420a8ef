"""Publishes the risk map's file on `risk_map`, and again whenever the file changes."""

from diagnostic_msgs.msg import DiagnosticStatus

from firepatrol.app.execution.polled_file import PolledFile
from firepatrol.config.settings_file import BadSetting, load_camera, load_profile
from firepatrol.core.errors import FirepatrolError
from firepatrol.formats.gis.risk_map import read_risk
from firepatrol.msg import RiskMap
from firepatrol.ros.convert import risk_map_message
from firepatrol.ros.node import SettingsNode
from firepatrol.ros.running import latched, run


class RiskMapNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("risk_map")
        if self.settings.site.risk is None:
            raise BadSetting("The risk_map node has no file to publish. Set site.risk.")
        self._file = PolledFile(self.settings.site.risk)
        self._publisher = self.create_publisher(RiskMap, "risk_map", latched())
        self._fault = ""
        self._publish()
        self.create_timer(1.0, self._look)

    def _publish(self) -> None:
        fleet = self.settings.fleet
        profiles = [load_profile(name) for name in fleet.profiles] or [self.settings.vehicle]
        notes: list[str] = []
        reach_m = max(profile.range_m for profile in profiles) / 2
        cameras = filter(None, map(load_camera, fleet.cameras))
        reach_m += max((camera.reach_m for camera in cameras), default=0)
        risk = read_risk(self.settings.site, fleet.bases, reach_m, notes)
        source = str(self._file.path)
        message = risk_map_message(risk, header=self.header(), source=source, warnings=notes)
        self._publisher.publish(message)
        self.get_logger().info(
            f"Published {risk.generated or source}: {message.width} by {message.height} pixels"
        )

    def _look(self) -> None:
        if self._file.changed():
            try:
                self._publish()
                self._fault = ""
            except FirepatrolError as error:
                self._fault = f"{error} The earlier map stays in use."
                self.get_logger().error(self._fault)
        level = DiagnosticStatus.WARN if self._fault else DiagnosticStatus.OK
        self.diagnose("map", level, self._fault or "Published", file=self._file.path)


def main() -> None:
    run(RiskMapNode)


if __name__ == "__main__":
    main()
