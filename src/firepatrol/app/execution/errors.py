"""Why a patrol does not start, or does not end well."""

from firepatrol.core.errors import FirepatrolError


class StaleStatus(FirepatrolError):
    """A vehicle has not been heard lately, or never."""

    code = "STALE_STATUS"


class NotFlying(FirepatrolError):
    """The request needs a flight, and there is none."""

    code = "NOT_FLYING"


class FlightFailed(FirepatrolError):
    """A sortie did not end in a safe landing at its base."""

    code = "FLIGHT_FAILED"
