"""Why a patrol does not start, or does not end well."""

import logging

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


class InternalError(FirepatrolError):
    """A fault in firepatrol itself. The traceback is logged, and the drones stay watched."""

    code = "INTERNAL_ERROR"


def with_code(error: Exception) -> FirepatrolError:
    """Any error as one with a code. An unforeseen one is logged with its traceback."""
    if isinstance(error, FirepatrolError):
        return error
    logging.getLogger("firepatrol").error("Unforeseen error", exc_info=error)
    return InternalError(f"{type(error).__name__}: {error}")
