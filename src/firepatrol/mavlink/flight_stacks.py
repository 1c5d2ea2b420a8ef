"""How PX4 and ArduPilot differ on the link. `autopilot` says how they differ in flight."""

from dataclasses import dataclass

from firepatrol.autopilot.firmware import Firmware
from firepatrol.autopilot.firmwares import firmware_named
from firepatrol.mavlink.codec import mavlink


@dataclass(frozen=True)
class FlightStack:
    firmware: Firmware  # the description that fits all its versions
    hold_code: tuple[int, ...]  # for DO_SET_MODE
    arming_mode: int | None  # a mode to arm in, where starting a mission does not arm
    atomic_upload: bool  # the old mission stays whole until the new one has arrived
    checks_missions: bool  # it judges a mission after storing it, and may refuse to fly it
    packs_integers: bool  # a whole-number parameter travels as its bytes in the float field
    streams_unasked: bool
    rewinds_on_disarm: bool
    critical_on_mission: bool  # it reports a failsafe even while it goes on with the mission

    @property
    def first_seq(self) -> int:
        """Of a mission's first item: 1 where home takes the place of item 0."""
        return int(self.firmware.home_item)


PX4 = FlightStack(
    firmware_named("px4"),
    hold_code=(4, 3),
    arming_mode=None,
    atomic_upload=True,
    checks_missions=True,
    packs_integers=True,
    streams_unasked=True,
    rewinds_on_disarm=False,
    critical_on_mission=False,
)
ARDUPILOT = FlightStack(
    firmware_named("ardupilot"),
    hold_code=(mavlink.COPTER_MODE_BRAKE,),  # Loiter would follow the throttle stick
    arming_mode=mavlink.COPTER_MODE_GUIDED,
    atomic_upload=False,
    checks_missions=False,
    packs_integers=False,
    streams_unasked=False,
    rewinds_on_disarm=True,
    critical_on_mission=True,
)
STACKS = {
    mavlink.MAV_AUTOPILOT_PX4: PX4,
    mavlink.MAV_AUTOPILOT_GENERIC: PX4,
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: ARDUPILOT,
}
