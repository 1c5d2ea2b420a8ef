from dataclasses import replace

import numpy as np
import pytest

from firepatrol.config.settings import FleetSettings
from firepatrol.fleet.return_separation import FlightWithReturns, with_return_warnings
from firepatrol.fleet.separation import conflicts, stagger
from firepatrol.fleet.timeline import Timeline
from firepatrol.mission.items import Intent
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning.patrol import Departure
from firepatrol.safety.check import check_mission
from landscape import LEVEL, Landscape

LAND = Landscape(LEVEL)


def judged(land, drone, *points):
    mission = replace(land.mission(*points, (0, 0, points[-1][2])), intent=Intent(drone=drone))
    return mission, check_mission(mission, LAND.terrain)


def separation_warnings(verdict):
    return [finding.text for finding in verdict.warnings if "Return may pass" in finding.text]


@pytest.mark.parametrize(("height_m", "meets"), [(100, True), (250, False)])
def test_a_return_across_the_inside_of_a_loop_meets_a_drone_there_at_its_height(height_m, meets):
    loop = judged(LAND, 1, (2500, 0, 100), (2500, 2500, 100), (0, 2500, 100))
    inside = Landscape(LEVEL, base=LAND.at(1250, 400))
    other = judged(inside, 2, *[(0, 400, height_m), (0, 1300, height_m)] * 5, (0, 0, height_m))
    missions, verdicts = zip(loop, other, strict=True)
    assert not conflicts(missions, 100)
    flights = [FlightWithReturns(*pair, 100) for pair in (loop, other)]
    moments = flights[0].returns_meeting(flights[1], 0)
    across = moments[45:60]  # from the far corner, whose way home is the diagonal
    assert across.any() == meets and not moments[:20].any()
    assert not flights[0].returns_meeting(flights[1], 5000).any()
    if meets:
        [text] = separation_warnings(with_return_warnings(missions, verdicts, 100)[0])
        assert f"from {np.mean(moments):.0%} of its flight" in text and "mission 2" in text


def test_drones_from_one_base_are_warned_or_else_fly_one_after_the_other():
    departures = [Departure(LAND.base, VehicleProfile(range_km=8), drone) for drone in (1, 2)]
    patrol = LAND.plan(departures=departures)
    together = stagger(patrol, FleetSettings()).sorties
    assert all(separation_warnings(sortie.verdict) for sortie in together)
    apart = stagger(patrol, FleetSettings(separate_returns=True)).sorties
    assert not any(separation_warnings(sortie.verdict) for sortie in apart)
    assert together[1].start_s < Timeline.of(apart[0].mission).end_s < apart[1].start_s
