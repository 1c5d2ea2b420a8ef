"""What can go wrong between here and the vehicle."""

from firepatrol.errors import FirepatrolError, InputError


class BadUrl(InputError):
    """A connection string that cannot be read or opened."""


class SeveralVehicles(InputError):
    """More than one vehicle is on the link, and none was chosen."""


class UnsendableItem(InputError):
    """A value that does not fit into a MAVLink message."""


class LinkError(FirepatrolError):
    """The vehicle did not do what was asked."""


class NoVehicle(LinkError):
    """No autopilot is heard."""


class NoAnswer(LinkError):
    """The vehicle did not answer in time."""


class VehicleNotReady(LinkError):
    """It has no home, fails its own checks, or is in the wrong state."""


class TransferFailed(LinkError):
    """A list did not arrive whole."""


class MissionRefused(LinkError):
    """The vehicle rejected an item, and keeps the list that it had."""


class MissionUnflyable(LinkError):
    """The vehicle stored the mission, and then judged that it cannot be flown."""


class CommandRefused(LinkError):
    """The vehicle answered a command with a refusal."""
