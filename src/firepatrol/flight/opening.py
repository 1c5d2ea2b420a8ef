"""Connects to a vehicle, or starts a simulated one."""

import math
from contextlib import ExitStack
from dataclasses import replace
from typing import Literal

import numpy as np

from firepatrol.flight.rules import FlightRules, points_gimbal
from firepatrol.flight.vehicle import Vehicle
from firepatrol.flight.vehicle_context import Simulation
from firepatrol.geo.frame import Position
from firepatrol.geo.terrain import Terrain
from firepatrol.mavlink import streams
from firepatrol.mavlink.connection import Connection
from firepatrol.mavlink.errors import BadUrl
from firepatrol.mavlink.settings import LinkSettings
from firepatrol.mavlink.transport import open_transport
from firepatrol.mission.items import Mission
from firepatrol.mission.path import flight_path, start_of
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.sim import px4
from firepatrol.sim.launcher import start_simulator
from firepatrol.sim.setup import BadSimSetup, Faults, SimSetup

EMBEDDED, PX4 = "the embedded simulator", "PX4 SITL"
EMBEDDED_SPEED, PX4_SPEED = 300.0, 10.0
UNDER_ROUTE_M = 20.0
_PX4_VERSIONS: dict[str, Literal["1.15", "1.18"]] = {"px4": "1.18", "px4-1.15": "1.15"}
SITL_GIMBAL = {"MNT_MODE_IN": 4, "MNT_MODE_OUT": 0}  # on servos, so PX4 reports its angles itself


def open_vehicle(
    link: LinkSettings,
    *,
    home: Position | None = None,
    home_amsl_m: float = 0.0,
    terrain: Terrain | None = None,
    profile: VehicleProfile | None = None,
    wind: Wind | None = None,
    instance: int = 0,
    lowest_amsl_m: float | None = None,
    limits: MissionSettings | None = None,
    gimbal: bool = False,
) -> Vehicle:
    """Does not wait for the vehicle. All but `link` describes a simulated one.

    PX4's simulator has flat ground, as has ours without a DEM. It is put under `lowest_amsl_m`:
    the lowest waypoint to be flown, or if that is not known yet, the lowest that terrain allows.
    """
    if link.url:
        return Vehicle(Connection(open_transport(link.url), link.system_id), link)
    if link.autopilot == "url":
        raise BadUrl("link.autopilot is url, but link.url is not set. Give the vehicle's address.")
    if home is None:
        raise BadSimSetup("A simulated vehicle needs a base. Give one, or connect to a vehicle.")
    profile, limits = profile or VehicleProfile(), limits or MissionSettings()
    if limits.firmware not in _PX4_VERSIONS:
        raise BadSimSetup(
            f"The mission is for {limits.firmware}, and firepatrol starts simulations of PX4 only. "
            "Plan with --firmware px4 to rehearse the patrol, or connect to a vehicle."
        )
    flat = link.autopilot == "px4" or terrain is None
    ground_m = _flat_ground(home_amsl_m, terrain, lowest_amsl_m) if flat else home_amsl_m
    with ExitStack() as undo:
        if link.autopilot == "px4":
            speed = link.speed_factor or PX4_SPEED
            # A settings file may well repeat the default, and that is no wish for a container.
            named_image = link.px4_image != LinkSettings().px4_image
            sitl = px4.start_px4(
                home, ground_m, vehicle=profile, speed_factor=speed, instance=instance,
                command=link.px4_command, parameters=SITL_GIMBAL if gimbal else None,
                image=link.px4_image if named_image else None,
            )  # fmt: skip
            url, simulation = sitl.url, Simulation(PX4, sitl, speed, home_amsl_m - ground_m)
        else:
            speed = link.speed_factor or EMBEDDED_SPEED
            setup = SimSetup(
                home, ground_m, terrain, profile, wind or Wind(), speed, instance + 1,
                battery=link.sim_battery, drain_factor=link.sim_drain_factor,
                faults=Faults(loss=link.sim_loss, delay_s=link.sim_delay_s),
                version=link.sim_version or _PX4_VERSIONS[limits.firmware],
                antenna_m=limits.antenna_m if link.sim_radio else None,
            )  # fmt: skip
            own = start_simulator(setup, ground_station_port=link.ground_station_port or None)
            url, simulation = own.url, Simulation(EMBEDDED, own, speed, home_amsl_m - ground_m)
        undo.callback(simulation.process.stop)
        connection = Connection(open_transport(url), instance + 1)
        if link.autopilot == "px4":
            connection.session.start(streams.thin_px4_sitl(connection.session))
        undo.pop_all()
    return Vehicle(connection, link, simulation)


def open_for(mission: Mission, rules: FlightRules, link: LinkSettings) -> Vehicle:
    """The vehicle at `link.url`, or a simulated one that stands at the mission's base."""
    if link.url:
        return open_vehicle(link)
    rules.check(mission).require_safe()  # before a simulator is started for nothing
    base, amsl_m = start_of(mission), mission.home_amsl_m or 0.0
    terrain = rules.site.terrain if rules.site and not rules.site.terrain.is_flat else None
    if terrain and math.isfinite(ground_m := float(terrain.elevation(np.array(base)))):
        amsl_m = ground_m
    path = flight_path(replace(mission, home_amsl_m=mission.home_amsl_m or amsl_m))
    lowest_m = float(np.fmin.reduce(path.amsl_m[~path.on_ground]))
    return open_vehicle(
        link, home=base, home_amsl_m=amsl_m, terrain=terrain, profile=rules.vehicle,
        wind=rules.wind, lowest_amsl_m=lowest_m, limits=rules.limits, gimbal=points_gimbal(mission),
    )  # fmt: skip


def _flat_ground(home_amsl_m: float, terrain: Terrain | None, lowest_m: float | None) -> float:
    if lowest_m is None and terrain and terrain.lowest:
        # No waypoint is planned lower than this over the lowest ground.
        lowest_m = float(np.nanmin(terrain.lowest.values)) + 2 * UNDER_ROUTE_M
    if lowest_m is None or lowest_m >= home_amsl_m + UNDER_ROUTE_M / 4:
        return home_amsl_m
    return lowest_m - UNDER_ROUTE_M
