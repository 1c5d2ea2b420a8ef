"""Radio, ceilings, obstacles, stand-off and firmware: what a plan does under each limit."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

from firepatrol.formats.missions import mission_text, read_mission
from firepatrol.mission.airspace import BaseInsideZone
from firepatrol.mission.items import Command, FenceCircle
from firepatrol.mission.path import flight_path
from firepatrol.mission.settings import MissionSettings
from firepatrol.mission.vehicle import VehicleProfile, Wind
from firepatrol.planning.builder import builder_for
from firepatrol.planning.patrol import Departure
from firepatrol.site.zones import Height
from landscape import BASE, LEVEL, Landscape, X, Y, cells, mountains, ridge

HILLS = Landscape(mountains(1))
VEHICLE = VehicleProfile(range_km=12)
STRIP = shapely.box(600, -2900, 900, 2900)
BEYOND = cells(-250, 250) + np.array([1500, 0])


def samples(land, sortie):
    """Every 2 m: x, y, and the altitudes of the line and of the leg's lower and upper ends."""
    return np.vstack([
        np.linspace([*a, *sorted((a[2], b[2]))], [*b, *sorted((a[2], b[2]))],
                    int(np.hypot(*(b - a)[:2]) / 2) + 2)
        for a, b in pairwise(land.corners(sortie.mission))
    ])  # fmt: skip


def hidden_share(land, sortie, base_xy=(0, 0)):
    points = samples(land, sortie)[::10, :3]
    antenna = np.r_[base_xy, land.elevation(base_xy) + 2]
    rays = np.linspace(antenna, points, 200)[1:]
    return (rays[..., 2] < land.elevation(rays[..., :2])).any(axis=0).mean()


def test_with_a_radio_range_the_track_is_in_range_and_in_sight_and_the_budget_is_used():
    land = Landscape(mountains(3, 900))
    (free,), (linked,) = land.plan().sorties, land.plan(mission={"radio_km": 1.5}).sorties
    assert hidden_share(land, free) > 0.1 and hidden_share(land, linked) == 0
    assert np.hypot(*samples(land, linked)[:, :2].T).max() <= 1500
    assert linked.verdict.prediction.cost_m >= 0.95 * 12_000
    land.assert_safe(linked.mission, 12_000)


@pytest.mark.parametrize("firmware", ["px4", "ardupilot"])
def test_near_a_radio_shadow_the_drone_keeps_to_the_top_of_the_band(firmware):
    # Beyond the plateau's edge the shadow rises: 99 m high at the first cell, 125 m at the second.
    land = Landscape(LEVEL + (0.2 * X).clip(0, 200), xy=[(1470, 0), (1600, 0)])
    (sortie,) = land.plan(mission={"radio_km": 5, "firmware": firmware}).sorties
    assert sortie.cells.tolist() == [0] and not sortie.verdict.radio.gaps
    points = samples(land, sortie)
    lowest = points[points[:, 0] > 1460, 3 if firmware == "px4" else 2]
    assert lowest.min() > land.elevation((1470, 0)) + 97
    land.assert_safe(sortie.mission, 12_000)


def test_each_drone_stays_in_sight_of_its_own_base():
    land = Landscape(ridge(300))
    fleet = [Departure(BASE, VEHICLE, 1), Departure(land.at(2000, 0), VEHICLE, 2)]
    west, east = land.plan(departures=fleet, mission={"radio_km": 5}).sorties
    assert hidden_share(land, west) == hidden_share(land, east, (2000, 0)) == 0
    assert not set(west.cells) & set(east.cells)


@pytest.mark.parametrize("firmware", ["px4", "ardupilot"])
def test_a_zone_with_a_floor_is_a_ceiling(firmware):
    land = Landscape(mountains(2, 150), xy=BEYOND, limited=((STRIP, {"floor": Height(105, True)}),))
    (sortie,) = land.plan(mission={"firmware": firmware, "strict_ceiling": False}).sorties
    points = samples(land, sortie)
    under = points[shapely.contains_xy(STRIP, *points[:, :2].T)]
    highest = under[:, 4 if firmware == "px4" else 2] - land.elevation(under[:, :2])
    assert len(under) and highest.max() <= 105
    land.assert_safe(sortie.mission, 12_000)


def test_a_power_line_is_crossed_with_clearance_or_else_flown_round():
    line = shapely.box(740, -900, 760, 900)

    def over_it(top_m):
        land = Landscape(
            LEVEL + 0.05 * X, xy=BEYOND, limited=((line, {"top": Height(top_m, True)}),)
        )
        points = samples(land, *land.plan().sorties)
        assert points[:, 0].max() > 1200
        over = points[shapely.contains_xy(line, *points[:, :2].T)]
        return over[:, 3] - land.elevation(over[:, :2])

    assert over_it(88).min() >= 108
    assert not len(over_it(110))


def test_a_ceiling_under_the_band_over_the_base_names_the_band():
    land = Landscape(
        LEVEL, limited=((shapely.Point(0, 0).buffer(900), {"floor": Height(60, True)}),)
    )
    with pytest.raises(BaseInsideZone, match="--band"):
        land.plan()


def test_a_stand_off_is_flown_round_and_stored_but_is_no_fence(tmp_path):
    land = Landscape(LEVEL, xy=np.vstack([BEYOND, [(750, 0)]]))
    fire = FenceCircle(land.at(750, 0), 300.0)
    (sortie,) = land.plan(departures=[Departure(BASE, VEHICLE, keep_out=(fire,))]).sorties
    assert np.hypot(*(samples(land, sortie)[:, :2] - (750, 0)).T).min() >= 299.9
    (tmp_path / "a.plan").write_text(mission_text(sortie.mission, ".plan"))
    stored = read_mission(tmp_path / "a.plan")
    assert stored.intent.keep_out == (fire,) and not stored.fence and len(sortie.cells)


def test_a_stand_off_that_holds_the_base_shrinks():
    land = Landscape(LEVEL, xy=BEYOND)
    fire = FenceCircle(land.at(200, 0), 500.0)
    (sortie,) = land.plan(departures=[Departure(BASE, VEHICLE, keep_out=(fire,))]).sorties
    assert np.hypot(*(samples(land, sortie)[:, :2] - (200, 0)).T).min() >= 190


def test_a_plan_stores_every_limit(tmp_path):
    limits = {
        "lowest_m": 70, "highest_m": 110, "floor_m": 40, "strict_ceiling": False, "hold_s": 2,
        "max_items": 90, "altitude_frame": "sea-level", "zone_margin_m": 80, "px4_return": True,
        "firmware": "px4-1.15", "radio_km": 4, "antenna_m": 9, "radio_mhz": 915,
    }  # fmt: skip
    (sortie,) = HILLS.plan(mission=limits).sorties
    (tmp_path / "a.plan").write_text(mission_text(sortie.mission, ".plan"))
    assert read_mission(tmp_path / "a.plan").intent.limits.model_dump() == limits


def test_from_the_top_of_the_band_a_replan_first_descends_on_the_spot():
    land = Landscape(LEVEL - 0.4 * (X - 510).clip(0), xy=[(1000, 0)])
    kept = land.mission((510, 0, 119.5)).items[:-1]
    departure = Departure(BASE, VEHICLE, kept=kept)
    (sortie,) = land.plan(departures=[departure]).sorties
    points = samples(land, sortie)
    assert sortie.cells.tolist() == [0]
    assert (points[:, 4] - land.elevation(points[:, :2])).max() <= 121


@pytest.mark.parametrize("firmware", ["px4-1.15", "ardupilot", "dji"])
def test_firmware_with_straight_slopes_spends_less_and_its_cut_corners_keep_the_band(firmware):
    land = Landscape(mountains(1, 700) + 0.1 * Y)
    (sortie,) = land.plan(mission={"firmware": firmware}).sorties
    land.assert_safe(sortie.mission, 12_000)
    departure = Departure(BASE, VEHICLE)
    builder = builder_for(land.site, [departure], MissionSettings(), Wind())
    assert builder.draft(departure, land.xy[sortie.cells]).cost_m > 1.03 * 12_000
    holds = [item.params[0] for item in sortie.mission.items if item.command == Command.WAYPOINT]
    assert np.mean(np.array(holds) == 0) > 0.8

    path = flight_path(sortie.mission)
    rounded = path.rounded()
    corners = np.c_[land.frame.to_xy(rounded.latlon), rounded.amsl_m][1:-1]
    points = np.linspace(corners[:-1], corners[1:], 20).reshape(-1, 3)
    heights = points[:, 2] - land.elevation(points[:, :2])
    assert len(rounded.item) > 1.5 * len(path.item)
    assert heights.min() >= 89.9 and heights.max() <= 120.1


def test_the_drone_comes_to_rest_only_at_a_turn_beside_falling_ground():
    def waypoints(ground):
        land = Landscape(ground)
        builder = builder_for(land.site, [Departure(BASE, VEHICLE)], MissionSettings(), Wind())
        stops = np.array([(0.0, 600.0), (500.0, 600.0)])
        items = builder.draft(Departure(BASE, VEHICLE), stops).mission.items
        return {item.params[:2] for item in items if item.command == Command.WAYPOINT}

    assert waypoints(LEVEL) == {(0.1, 0)}
    assert waypoints(LEVEL - 2.5 * (Y - 600).clip(0, 60)) == {(0.1, 0), (1.5, 2)}


@pytest.mark.parametrize("limits", [{"px4_return": True}, {"firmware": "dji"}])
def test_where_a_straight_return_is_counted_on_no_target_behind_a_zone_is_visited(limits):
    land = Landscape(LEVEL, (shapely.box(600, -200, 700, 200),), xy=[(1500, 0), (0, 1500)])
    assert set(land.plan().sorties[0].cells) == {0, 1}
    assert set(land.plan(mission=limits).sorties[0].cells) == {1}
