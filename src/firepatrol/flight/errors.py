"""Why a mission is not sent to a vehicle, or not started."""

from firepatrol.core.errors import FirepatrolError, InputError


class ArmingNotAllowed(InputError):
    """The vehicle is not a simulation of ours, and nobody asked to arm it."""

    code = "ARMING_NOT_ALLOWED"


class WrongVehicle(FirepatrolError):
    """It is not a multicopter on PX4 or ArduPilot, so the mission's check does not hold for it."""

    code = "WRONG_VEHICLE"


class WrongFirmware(WrongVehicle):
    """The mission was planned for other firmware than the vehicle runs."""

    code = "WRONG_FIRMWARE"


class UnsafeFailsafes(FirepatrolError):
    """On this mission, the vehicle's own failsafe would meet the ground or a zone, or may."""

    code = "UNSAFE_FAILSAFES"


class HomeTooFar(FirepatrolError):
    """The vehicle does not stand where the mission was planned from."""

    code = "HOME_TOO_FAR"


class BatteryTooLow(FirepatrolError):
    """The sortie would end below the reserve."""

    code = "BATTERY_TOO_LOW"


class FenceInTheWay(FirepatrolError):
    """The vehicle keeps a fence of its own, and the mission crosses it."""

    code = "FENCE_IN_THE_WAY"


class CannotSwap(FirepatrolError):
    """The flying mission cannot be replaced, and goes on."""

    code = "CANNOT_SWAP"


class TooLate(CannotSwap):
    """The vehicle is at or past the place where the two missions part."""

    code = "TOO_LATE"


class LinkDown(CannotSwap):
    """The vehicle is not heard, so a new mission must wait until it is."""

    code = "LINK_DOWN"
