import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import load_camera
from firepatrol.core.errors import Cancelled
from firepatrol.coverage.camera_path import CameraPath
from firepatrol.coverage.watching import watch_times, watched
from firepatrol.mission.items import Command, FenceCircle
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning import plan_sorties
from firepatrol.planning.builder import builder_for
from firepatrol.planning.camera import search
from firepatrol.planning.camera.true_cost import TrueCost
from firepatrol.planning.camera.viewpoints import approaches
from firepatrol.planning.patrol import Departure, OutOfReach
from landscape import LEVEL, Landscape, cells, mountains, ridge

SMOKE, GIMBAL, THERMAL = map(load_camera, ("smoke", "smoke-gimbal", "thermal"))
HILLS = Landscape(mountains(3), xy=cells(-2750, 2750))


def departure(land, camera, range_km=8.0, **more):
    return Departure(land.base, VehicleProfile(range_km=range_km), camera=camera, **more)


def plan(land, *departures, iterations=150, **sections):
    sections["search"] = {"iterations": iterations} | sections.get("search", {})
    return land.plan(departures=departures, **sections)


def patch(east_m, half_m):
    return np.add(cells(-half_m, half_m), (east_m, 0))


def gimbal_items(mission):
    return [item for item in mission.items if item.command == 1000]


@pytest.mark.parametrize("camera", [SMOKE, GIMBAL, THERMAL], ids=lambda camera: camera.name)
def test_a_camera_plan_is_safe_fills_the_battery_and_sees_more_than_a_cell_plan(camera):
    land = replace(HILLS, zones=(shapely.box(300, -900, 700, 900),))
    patrol = plan(land, departure(land, camera), wind={"speed_m_s": 4, "from_deg": 70})
    (sortie,) = patrol.sorties
    land.assert_safe(sortie.mission, 8000)
    assert 0.93 * 8000 < sortie.verdict.prediction.cost_m <= 8000
    cell_plan = plan(land, departure(land, camera), iterations=5, search={"planner": "dnhrf"})
    assert patrol.seen_share > cell_plan.seen_share > 0
    assert gimbal_items(cell_plan.sorties[0].mission)


def test_the_mission_sets_each_heading_and_the_cameras_angle():
    mission = plan(HILLS, departure(HILLS, SMOKE)).sorties[0].mission
    steps = np.diff(HILLS.corners(mission), axis=0)
    yaws = np.array([item.params[3] for item in mission.items if item.command == Command.WAYPOINT])
    error = (yaws - np.degrees(np.arctan2(steps[:, 0], steps[:, 1])) + 180) % 360 - 180
    assert np.abs(error[np.hypot(*steps[:, :2].T) > 41]).max() < 0.1
    assert [item.params[:2] for item in gimbal_items(mission)] == [(-15, 0)]


def test_a_gimbal_keeps_its_limits_and_its_turns_are_what_sees_more():
    camera = GIMBAL.but(pan_limit_deg=90, up_limit_deg=0)
    patrol = plan(HILLS, departure(HILLS, camera), mission={"max_items": 45})
    mission = patrol.sorties[0].mission
    pitch, pan = np.array([item.params[:2] for item in gimbal_items(mission)]).T
    assert len(mission.items) <= 45 and np.abs(pan).max() <= 90 and pitch.max() <= 0
    resting = replace(mission, items=tuple(i for i in mission.items if i.command != 1000))
    unturned = watched(HILLS.site, [CameraPath.of_mission(resting, camera)])
    assert patrol.seen_share > 1.1 * unturned.seen_share


@pytest.mark.parametrize("firmware", ["px4-1.15", "ardupilot", "dji"])
def test_every_firmware_takes_a_gimbal_plan(firmware):
    patrol = plan(HILLS, departure(HILLS, GIMBAL), iterations=30, mission={"firmware": firmware})
    assert not patrol.sorties[0].verdict.faults
    assert len(gimbal_items(patrol.sorties[0].mission)) > 3


def test_ground_in_a_zone_or_beyond_the_range_is_seen_from_outside():
    inside, beyond = patch(1000, 250), patch(-2500, 125)
    land = Landscape(LEVEL, zones=(shapely.box(600, -400, 1400, 400),), xy=inside)
    assert plan(land, departure(land, SMOKE, 5)).seen_share > 0.97
    land = Landscape(LEVEL, xy=beyond)
    assert plan(land, departure(land, SMOKE, 4.5)).seen_share > 0.97


def test_a_corner_just_beyond_the_airspace_is_moved_in_and_not_dropped():
    land = Landscape(LEVEL, zones=(shapely.box(600, -400, 1400, 400),))
    sortie = departure(land, SMOKE)
    builder = builder_for(land.site, [sortie], Settings().mission, Settings().wind)
    route = TrueCost(builder, sortie).measure(np.array([(0, 0), (550, 0), (0, 0)], float)).route
    assert len(route) == 3 and 530 < route[1, 0] < 540


def test_a_ridge_must_be_crossed_and_a_radio_forbids_that():
    land = Landscape(ridge(200, at_m=600, width_m=400), xy=patch(2700, 125))
    assert plan(land, departure(land, SMOKE, 9)).seen_share > 0.97
    with pytest.raises(OutOfReach):
        plan(land, departure(land, SMOKE, 9), mission={"radio_km": 5})


def test_drones_share_the_ground_and_keep_their_own_cameras_and_ranges():
    one = plan(HILLS, departure(HILLS, SMOKE, 6))
    fleet = [departure(HILLS, SMOKE, 6), departure(HILLS, SMOKE, 6, drone=2)]
    patrol = plan(
        HILLS,
        *fleet,
        departure(HILLS, SMOKE.but(name="near", range_m=600), 9, drone=3),
        iterations=400,
    )
    assert [sortie.camera.name for sortie in patrol.sorties] == ["smoke", "smoke", "near"]
    costs = [sortie.verdict.prediction.cost_m for sortie in patrol.sorties]
    assert max(costs[:2]) <= 6000 < costs[2] <= 9000
    assert patrol.seen_share > 1.4 * one.seen_share


def test_a_drone_with_nothing_left_to_see_stays_on_the_ground():
    land = Landscape(LEVEL, xy=patch(1000, 125))
    patrol = plan(land, departure(land, SMOKE), departure(land, SMOKE, drone=2))
    assert len(patrol.sorties) == 1 and patrol.seen_share > 0.97
    assert patrol.sorties[0].verdict.prediction.cost_m < 3000


def test_prizes_decide_where_it_looks():
    east = HILLS.site.targets.xy[:, 0] > 1000
    settings = Settings(search={"iterations": 100})
    for wanted in (east, ~east & (HILLS.site.targets.xy[:, 0] < -1000)):
        patrol = plan_sorties(HILLS.site, [departure(HILLS, SMOKE)], settings, prizes=wanted * 1.0)
        path = CameraPath.of_mission(patrol.sorties[0].mission, SMOKE)
        assert watched(HILLS.site, [path]).share[wanted].mean() > 0.3


def test_a_seed_repeats_on_any_number_of_cores_and_with_no_room_for_views(monkeypatch):
    def items(workers):
        patrol = plan(
            HILLS, departure(HILLS, GIMBAL, 4), iterations=500, search={"workers": workers}
        )
        return repr(patrol.sorties[0].mission.items)

    alone = items(1)
    assert items(3) == alone
    few = repr(plan(HILLS, departure(HILLS, SMOKE, 4), iterations=3).sorties[0].mission.items)
    monkeypatch.setattr(search, "STORE_BYTES", 20_000)
    assert (
        repr(plan(HILLS, departure(HILLS, SMOKE, 4), iterations=3).sorties[0].mission.items) == few
    )


def test_it_reports_progress_and_can_be_cancelled():
    shown, settings = [], Settings(search={"time_limit_s": 600})
    with pytest.raises(Cancelled):
        plan_sorties(
            HILLS.site, [departure(HILLS, SMOKE)], settings,
            progress=lambda stage, done: shown.append(stage),
            cancelled=lambda: "Searching" in shown,
        )  # fmt: skip


@pytest.mark.parametrize("camera", [SMOKE, GIMBAL], ids=lambda camera: camera.name)
def test_a_replan_keeps_its_items_and_sees_a_hotspot_from_the_stand_off(camera):
    first = plan(HILLS, departure(HILLS, camera, 12), iterations=30).sorties[0].mission
    waypoints = [k for k, item in enumerate(first.items) if item.command == Command.WAYPOINT]
    kept, fire = first.items[: waypoints[2] + 1], HILLS.at(-1500, 1500)
    turning = departure(HILLS, camera, 12, kept=kept, keep_out=(FenceCircle(fire, 400),))
    builder = builder_for(HILLS.site, [turning], Settings().mission, Settings().wind)
    via = approaches(builder, camera, fire, 400, HILLS.base)[0]
    mission = plan(HILLS, replace(turning, via=via), iterations=30).sorties[0].mission
    assert mission.items[: len(kept)] == kept
    track = shapely.LineString(HILLS.corners(mission)[2:, :2])
    assert track.distance(shapely.Point(-1500, 1500)) >= 400
    path = CameraPath.of_mission(mission, camera)
    end = int(np.hypot(*(HILLS.frame.to_xy(path.latlon) - HILLS.frame.to_xy(via[1])).T).argmin())
    last_leg = path.part(slice(end - 1, end + 1))
    assert not math.isnan(watch_times(HILLS.site, [last_leg], np.array([[-1500.0, 1500]]))[0][0])


def test_a_camera_that_points_down_has_no_viewpoint_at_a_stand_off():
    land = Landscape(LEVEL)
    builder = builder_for(
        land.site, [departure(land, THERMAL)], Settings().mission, Settings().wind
    )
    assert approaches(builder, THERMAL, land.at(1000, 0), 100, land.base) == []
