"""Which nodes run, with which parameters. The launch files and `firepatrol sim` share this."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firepatrol.config.drones import drone_count
from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import BadSetting, load_settings
from firepatrol.core.output import require_folder
from firepatrol.core.resources import share
from firepatrol.geo.frame import Position

WATCHABLE_SPEED_FACTOR = 50.0  # a 50 km sortie in two minutes
DEFAULT_CAMERA = "smoke"
STARTUP_S = 300.0  # for the other nodes and the autopilot, on a slow machine

# The launch arguments, and the flags of `firepatrol sim`: the setting that each one overrides.
SIM_ARGUMENTS = {
    "risk": ("site.risk", "The risk map. Unset, and with no DEM: the generated Lushan site"),
    "dem": ("site.dem", "The elevation raster"),
    "no_fly": ("site.no_fly", "Zones to stay out of"),
    "crs": ("site.crs", "The CRS of files that state none"),
    "base": ("fleet.bases", "LAT,LON in WGS 84, where simulated drones stand"),
    "drones": ("fleet.drones", "How many. Several get the namespaces drone1, drone2, ..."),
    "batteries": ("fleet.batteries", "Sorties that each drone flies"),
    "history": ("fleet.history", "The file that keeps when each cell was last watched"),
    "range_km": ("vehicle.range_km", "Range with the reserve left over"),
    "camera": ("fleet.cameras", "smoke (the default), smoke-gimbal, thermal, a profile, or none"),
    "firmware": ("mission.firmware", "px4 (the default), px4-1.15 or ardupilot"),
    "strict_ceiling": ("mission.strict_ceiling", "false lets an early climb pass the ceiling"),
    "radio_km": ("mission.radio_km", "Stay within this radio range, and in sight of the antenna"),
    "antenna_m": ("mission.antenna_m", "Height of the base's antenna"),
    "overlay": ("site.overlay", "Roads and names to draw on the reports' maps"),
    "date": ("site.date", "YYYY-MM-DD. Zones that surely do not apply then are left out"),
    "stand_off_m": ("replan.stand_off_m", "Distance kept from a hotspot"),
    "autopilot": ("link.autopilot", "embedded (the default), px4 or url"),
    "connect": ("ros.urls", "A vehicle's URL, such as udpin:127.0.0.1:14540"),
    "arm": ("link.arm", "true allows arming a vehicle that firepatrol did not start"),
    "set_failsafes": ("link.set_failsafes", "true gives the vehicle the plan's failsafes"),
    "accept_failsafes": ("link.accept_failsafes", "true arms even with unsafe failsafes"),
    "sim_radio": ("link.sim_radio", "true lets terrain block the embedded simulator's radio"),
    "only": ("ros.only", "planner, vehicle, or one such as drone2: the rest run elsewhere"),
    "speed_factor": ("link.speed_factor", "Simulated seconds to a real one"),
    "hotspots": ("ros.hotspots", "A NASA FIRMS CSV to watch for new rows"),
    "out": ("ros.out", "The folder for plans and logs. Unset: out/ros"),
}


@dataclass(frozen=True)
class NodeSpec:
    executable: str  # also the node's name, and firepatrol.ros.<executable>_node
    parameters: dict[str, Any]
    namespace: str = ""
    essential: bool = True  # the graph stops if it does

    def namespace_under(self, root: str) -> str:
        return "/" + "/".join(filter(None, (checked_namespace(root), self.namespace)))


def checked_namespace(text: str) -> str:
    if not re.fullmatch(r"([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", name := text.strip("/"), re.ASCII):
        raise BadSetting(f"{text!r} is no ROS namespace. Use letters, digits, _ and /.")
    return name


def drone_namespaces(count: int) -> list[str]:
    """Relative to the planner's. A single drone shares the planner's."""
    return [""] if count == 1 else [f"drone{number}" for number in range(1, count + 1)]


def namespaces(settings: Settings) -> list[str]:
    return drone_namespaces(drone_count(settings))


def topic(namespace: str, name: str) -> str:
    return f"{namespace}/{name}" if namespace else name


def parameters_of(settings: Settings, *, defaults: bool = False) -> dict[str, Any]:
    """Settings as ROS parameters. ROS has no empty list, and None is a parameter left unset."""

    def plain(value: Any) -> Any:
        if isinstance(value, Position):
            return f"{value.lat!r},{value.lon!r}"
        if isinstance(value, tuple):
            return [plain(item) for item in value] or None
        return str(value.absolute()) if isinstance(value, Path) else value

    return {
        f"{name}.{key}": plain(value)
        for name, section in settings
        for key, value in section
        if defaults or (key in section.model_fields_set and plain(value) is not None)
    }


def sim_settings(config: Path | str | None = None, **arguments: Any) -> Settings:
    """The parameter file under the arguments."""
    overrides = {SIM_ARGUMENTS[name][0]: value for name, value in arguments.items()}
    return completed(load_settings(Path(config or share("config/firepatrol.yaml")), overrides))


def completed(settings: Settings) -> Settings:
    """Settings that a whole graph can run on. Without a site, it writes and uses the demo's."""
    require_folder(settings.ros.folder)
    site, fleet, link = settings.site, settings.fleet, settings.link
    drones = drone_count(settings)
    urls = settings.ros.urls or ((link.url,) if link.url else ())
    if urls and link.autopilot == "px4":
        raise BadSetting("The autopilot px4 starts a vehicle, and a URL names one. Choose.")
    if urls:
        link = link.but(autopilot="url")
    links_here = settings.ros.only != "planner"
    if settings.ros.only not in (None, "planner", "vehicle", *drone_namespaces(drones)):
        raise BadSetting(f"There is no {settings.ros.only} among {drones} drone(s). Give vehicle.")
    if settings.mission.firmware == "dji":
        raise BadSetting("The nodes speak MAVLink, and DJI does not. Use `firepatrol plan`.")
    fleet = fleet.but(cameras=fleet.cameras or (DEFAULT_CAMERA,))
    if links_here and link.autopilot == "url" and len(set(urls)) != drones:
        raise BadSetting(
            f"Each of the {drones} drone(s) needs a link of its own, and {len(set(urls))} are "
            "given. Give a URL for each, such as udpin:127.0.0.1:14540."
        )
    if link.autopilot == "embedded" and link.speed_factor is None:
        link = link.but(speed_factor=WATCHABLE_SPEED_FACTOR)
    if site.risk is None and not site.dem:
        from firepatrol.formats.gis import lushan  # slow to load, and `call` does without

        demo = lushan.write_demo_site(settings.ros.folder / "site")
        site = site.but(risk=demo.risk, dem=demo.dem)
        fleet = fleet.but(bases=fleet.bases or (lushan.BASE,))
    if links_here and link.autopilot != "url" and not fleet.bases:
        raise BadSetting("A simulated drone needs a base. Give one, such as 46.71486,-114.16622.")
    return settings.but(site=site, fleet=fleet.but(drones=drones), link=link)


def sim_graph(settings: Settings, *, viewer: bool = True) -> list[NodeSpec]:
    shared = {"ros.patience_s": STARTUP_S} | parameters_of(settings)
    vehicles = [
        NodeSpec("vehicle", shared | {"drone": number}, namespace)
        for number, namespace in enumerate(namespaces(settings), 1)
        if settings.ros.only in (None, "vehicle", namespace)
    ]
    if settings.ros.only not in (None, "planner"):
        return vehicles
    nodes = [NodeSpec("planner", shared), *vehicles]
    if settings.site.risk:  # otherwise the user's own node publishes it
        nodes.append(NodeSpec("risk_map", shared))
    if viewer:
        nodes.append(NodeSpec("viewer", {}, essential=False))
    return nodes


def replay_graph(log: str, mission: str = "", risk: str = "", speed: str = "") -> list[NodeSpec]:
    shared = parameters_of(load_settings(None, {"site": {"risk": risk}}))
    own: dict[str, Any] = {"log": log, "mission": mission}
    try:
        own |= {"speed": float(speed)} if speed else {}
    except ValueError:
        raise BadSetting(f"The speed is {speed!r}. Give a number above 0, such as 10.") from None
    nodes = [NodeSpec("replay", shared | own), NodeSpec("viewer", {}, essential=False)]
    return [*nodes, NodeSpec("risk_map", shared)] if risk else nodes
