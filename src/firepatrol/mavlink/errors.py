"""What can go wrong between here and the vehicle."""

from firepatrol.core.errors import FirepatrolError, InputError


class BadUrl(InputError):
    """A connection string that cannot be read or opened."""

    code = "BAD_URL"


class SeveralVehicles(InputError):
    """More than one vehicle is on the link, and none was chosen."""

    code = "SEVERAL_VEHICLES"


class UnsendableItem(InputError):
    """A value that does not fit into a MAVLink message."""

    code = "UNSENDABLE_ITEM"


class LinkError(FirepatrolError):
    """The vehicle did not do what was asked."""

    code = "LINK_ERROR"


class NoVehicle(LinkError):
    """No autopilot is heard."""

    code = "NO_VEHICLE"


class NoAnswer(LinkError):
    """The vehicle did not answer in time."""

    code = "NO_ANSWER"


class VehicleNotReady(LinkError):
    """It has no home, fails its own checks, or is in the wrong state."""

    code = "VEHICLE_NOT_READY"


class TransferFailed(LinkError):
    """A list did not arrive whole."""

    code = "TRANSFER_FAILED"


class MissionRefused(LinkError):
    """The vehicle rejected an item, and keeps the list that it had."""

    code = "MISSION_REFUSED"


class MissionUnflyable(LinkError):
    """The vehicle stored the mission, and then judged that it cannot be flown."""

    code = "MISSION_UNFLYABLE"


class CommandRefused(LinkError):
    """The vehicle answered a command with a refusal."""

    code = "COMMAND_REFUSED"
