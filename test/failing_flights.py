"""A planned sortie in the embedded simulator, with one failure at a chosen moment."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from firepatrol.mavlink.wire import Kind, wire_items
from firepatrol.sim.autopilot import Autopilot
from firepatrol.sim.commander import Mode
from firepatrol.sim.setup import SimSetup

CONTROL_M = 1.0  # an autopilot overshoots an altitude by about this much
OVER_HOME_M = 10.0  # where a failure may interrupt the take-off or the landing


class Ending(NamedTuple):
    landed: bool
    from_home_m: float
    lowest_m: float  # above the ground, between the take-off and the landing
    highest_m: float
    in_zone: bool


def flown(site, sortie, failure, random, version="1.18"):
    """`failure` is "link", for ground station and RC together; "battery", whose charge falls at
    once to the critical level; or "drain", a battery that runs down up to twice too fast.
    """
    mission, parameters = sortie.mission, sortie.verdict.failsafes.parameters
    at_s = random.uniform(0, sortie.verdict.prediction.duration_s)
    faults = {
        "link": {"link_cuts": ((at_s, math.inf),)},
        "battery": {"battery_fault": (at_s, parameters["BAT_CRIT_THR"] - 0.001)},
        "drain": {"drain_factor": random.uniform(1.2, 2)},
    }
    setup = SimSetup(
        mission.home, mission.home_amsl_m, site.terrain, sortie.vehicle, mission.intent.wind,
        version=version, parameters=parameters, telemetry=False, **faults[failure],
    )  # fmt: skip
    now = 0.0
    autopilot = Autopilot(setup, lambda: now)
    commander, body = autopilot.commander, autopilot.commander.body
    commander.storage.store(Kind.FENCE, wire_items(mission, Kind.FENCE), None)
    commander.storage.store(Kind.MISSION, wire_items(mission), 0)
    now = 1.0
    autopilot.poll()
    assert commander.choose(Mode.MISSION) and commander.arm("the test")
    rows = []
    for step in range(400_000):
        commander.step()
        if step % 5 == 0:
            column = body.on_ground or commander.guidance.landing or commander.navigator.seq == 0
            rows.append((*body.point, column and body.speed < 3))
        if not commander.moving:
            break
    x, y, amsl_m, column = np.array(rows).T
    latlon = np.transpose(body.position_of(x, y))
    heights = amsl_m - site.terrain.elevation(latlon)
    track = shapely.multipoints(latlon[:, ::-1])
    return Ending(
        landed=not (commander.moving or commander.crashed),
        from_home_m=math.hypot(body.x, body.y),
        lowest_m=float(
            heights[(column == 0) & (np.hypot(x, y) > OVER_HOME_M)].min(initial=math.inf)
        ),
        highest_m=float(heights.max()),
        in_zone=any(zone.shape.intersects(track) for zone in site.zones if not zone.keep_in),
    )


def broken(ending, sortie, failure):
    """The promises of the plan and its briefing that this flight did not keep."""
    limits, report = sortie.mission.intent.limits, sortie.verdict.failsafes
    announced = failure != "link" and report.over_ceiling
    kept = {
        "lands": ending.landed,
        "comes home": failure != "link" or ending.from_home_m < 5,
        "floor": ending.lowest_m >= limits.floor_m - CONTROL_M,
        "ceiling": ending.highest_m
        <= (report.highest_m if announced else limits.highest_m) + CONTROL_M,
        "zones": not ending.in_zone,
    }
    return [name for name, held in kept.items() if not held]
