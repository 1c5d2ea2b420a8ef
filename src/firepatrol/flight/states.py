"""What the monitor can say of a flight."""

from enum import StrEnum


class FlightState(StrEnum):
    FLYING = "flying"
    RETURNING = "returning"  # after a cancel
    LANDING = "landing"
    HOVERING = "hovering"  # the mission is complete, and has no landing
    PILOT = "pilot"
    FAILSAFE = "failsafe"
    OUT_OF_SIGHT = "out_of_sight"  # a silence that the plan predicted
    LINK_LOST = "link_lost"
    STALLED = "stalled"
    FLY_AWAY = "fly_away"

    LANDED = "landed"
    CANCELLED = "cancelled"
    ABORTED = "aborted"  # down and disarmed, with the mission unfinished
    CRASHED = "crashed"
    LOST = "lost"
    ABANDONED = "abandoned"  # monitoring ended with the vehicle still armed


ENDS = (
    FlightState.LANDED,
    FlightState.CANCELLED,
    FlightState.ABORTED,
    FlightState.CRASHED,
    FlightState.LOST,
    FlightState.ABANDONED,
)
SILENT = (FlightState.OUT_OF_SIGHT, FlightState.LINK_LOST)
