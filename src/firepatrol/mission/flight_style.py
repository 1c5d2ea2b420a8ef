"""How an autopilot flies between waypoints. `autopilot.flight_styles` has each firmware's."""

import math
from dataclasses import dataclass

TOKEN_HOLD_S = 0.1


@dataclass(frozen=True)
class FlightStyle:
    """The defaults count on nothing, so a mission built for them suits every firmware."""

    straight_slopes: bool = False
    """Whether the altitude follows a leg's line. If not, it may be either end's anywhere on it."""
    height_error_m: float = 0.0
    """How far it strays from that line. Missions keep this far inside the height band."""
    always_holds: bool = True
    """Whether a waypoint with no hold time can be missed."""
    stop_hold_s: float = 0.1
    """The shortest hold time that makes it stop at a waypoint."""
    accepts_m: float = 10.0
    """How far before a waypoint with a hold time it may count it as reached."""
    corner_m: float = 0.0
    """How far before a waypoint with no hold time it turns for the next."""
    takes_corner_m: bool = True
    """Whether a waypoint's acceptance radius replaces that distance."""
    corner_height_m: float = math.inf
    """It turns only once it is this near the waypoint's altitude."""
    turn_loss: float = 1.0
    """The share of a stop's time that a turn loses, over the sine of half its angle."""
    slope_loss: float = 0.0
    """The least such share at a waypoint where either leg slopes."""
    vertical_speed_items: bool = False
    """Whether a mission can set the rates of climb and descent."""
    cruise_m_s: float = 5.0
    """Before any speed item."""
    return_m_s: float = 5.0
    return_height_m: float = 30.0
    """Above home, on a return with the stock parameters."""

    # Seconds beyond what the vehicle's rates alone give.
    takeoff_s: float = 7.0
    landing_s: float = 8.0
    settle_s: float = 3.0  # on a leg whose climb or descent sets its time
    jerk_s: float = 1.5  # at a stop, beyond steady braking and speeding up

    def error_within(self, band_m: float) -> float:
        """The margin at each edge of a height band, which must leave half of it."""
        return min(self.height_error_m, band_m / 4)

    def hold_s(self, asked_s: float) -> float:
        """A token hold only keeps a waypoint from being missed, so other firmware gets none."""
        if self.always_holds:
            return asked_s
        if asked_s <= TOKEN_HOLD_S:
            return 0.0
        return round(math.ceil(asked_s / self.stop_hold_s - 1e-9) * self.stop_hold_s, 3)


CAUTIOUS = FlightStyle()
