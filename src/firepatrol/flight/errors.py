"""Why a mission is not sent to a vehicle, or not started."""

from firepatrol.errors import FirepatrolError, InputError


class ArmingNotAllowed(InputError):
    """The vehicle is not a simulation of ours, and nobody asked to arm it."""


class WrongVehicle(FirepatrolError):
    """It is not a multicopter on PX4, so the mission's check does not hold for it."""


class HomeTooFar(FirepatrolError):
    """The vehicle does not stand where the mission was planned from."""


class BatteryTooLow(FirepatrolError):
    """The sortie would end below the reserve."""


class FenceInTheWay(FirepatrolError):
    """The vehicle keeps a fence of its own, and the mission crosses it."""


class CannotSwap(FirepatrolError):
    """The flying mission cannot be replaced, and goes on."""


class TooLate(CannotSwap):
    """The vehicle is at or past the place where the two missions part."""
