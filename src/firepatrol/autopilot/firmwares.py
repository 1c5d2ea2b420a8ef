"""Choosing a firmware's description."""

from firepatrol.autopilot.ardupilot.firmware import ARDUPILOT
from firepatrol.autopilot.dji.firmware import DJI
from firepatrol.autopilot.firmware import Firmware
from firepatrol.autopilot.px4.firmware import PX4, PX4_1_15
from firepatrol.core.errors import InputError
from firepatrol.mission.items import Mission

FIRMWARES = {firmware.name: firmware for firmware in (PX4, PX4_1_15, ARDUPILOT, DJI)}


class UnknownFirmware(InputError):
    """No description has this name."""

    code = "UNKNOWN_FIRMWARE"


def firmware_named(name: str) -> Firmware:
    if name not in FIRMWARES:
        raise UnknownFirmware(f'There is no firmware "{name}". Choose from {", ".join(FIRMWARES)}.')
    return FIRMWARES[name]


def firmware_for(mission: Mission) -> Firmware:
    """The firmware that a mission was planned for, or that its file names; else any PX4."""
    if mission.intent:
        return firmware_named(mission.intent.limits.firmware)
    return firmware_named(mission.firmware or PX4.name)


def firmware_of(mav_autopilot: int, version: tuple[int, ...] | None) -> Firmware | None:
    """A vehicle's, from its heartbeat and its version. A PX4 of unknown version may be any."""
    if mav_autopilot == PX4.mav_autopilot:
        return PX4_1_15 if version and version[:2] == (1, 15) else PX4
    return ARDUPILOT if mav_autopilot == ARDUPILOT.mav_autopilot else None
