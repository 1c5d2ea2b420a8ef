import math
from typing import get_args

import pytest

from firepatrol.autopilot.firmwares import FIRMWARES, UnknownFirmware, firmware_named, firmware_of
from firepatrol.geo.frame import Position
from firepatrol.mission.items import ABOVE_HOME, NO_POSITION, Item, Mission
from firepatrol.mission.settings import MissionSettings

WAYPOINT = Item(16, ABOVE_HOME, lat=1.0, lon=2.0, alt=50.0)


def test_each_name_that_the_settings_allow_has_a_description():
    assert tuple(FIRMWARES) == get_args(MissionSettings.model_fields["firmware"].annotation)
    with pytest.raises(UnknownFirmware, match="ardupilot, dji"):
        firmware_named("inav")


def test_only_a_vehicle_known_to_run_v1_15_flies_its_plans():
    assert firmware_of(12, (1, 15, 4)).flies == ("px4", "px4-1.15")
    assert firmware_of(12, (1, 18)).flies == firmware_of(12, None).flies == ("px4",)
    assert firmware_of(3, (4, 6)).flies == ("ardupilot",)
    assert firmware_of(8, None) is None


@pytest.mark.parametrize("firmware", FIRMWARES.values(), ids=FIRMWARES)
def test_a_firmware_accepts_its_own_camera_items(firmware):
    items = *firmware.gimbal_setup, firmware.gimbal_item(-15, 90)
    assert [firmware.item_refusal(item) for item in items] == [None] * len(items)


@pytest.mark.parametrize(
    ("item", "refused_by"),
    [
        (WAYPOINT, ""),
        (Item(16, 10, lat=1.0, lon=2.0, alt=50.0), "px4 px4-1.15 "),
        (Item(16, ABOVE_HOME, (0, 0, 5, 0), 1.0, 2.0, 50.0), "px4"),
        (Item(16, ABOVE_HOME, (math.nan, 0, 0, 0), 1.0, 2.0, 50.0), "ardupilot"),
        (Item(1001, NO_POSITION, (-2, -2, -1, -1)), "ardupilot"),
        (Item(534, NO_POSITION, (0, 1, 0, 0)), "px4-1.15 dji"),
        (Item(177, NO_POSITION, (1, 1, 0, 0)), "dji"),
    ],
)
def test_firmwares_refuse_different_items(item, refused_by):
    assert [name for name, one in FIRMWARES.items() if one.item_refusal(item)] == refused_by.split()


def test_ardupilot_will_not_start_without_a_take_off():
    (refusal,) = firmware_named("ardupilot").infeasibilities(
        Mission((WAYPOINT,), Position(1, 2), 0.0)
    )
    assert "take-off" in refusal.reason
