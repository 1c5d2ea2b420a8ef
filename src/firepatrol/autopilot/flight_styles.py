"""How each firmware flies slopes, corners and stops, with its stock parameters."""

from firepatrol.mission.flight_style import FlightStyle

# The development line changes altitude at full rate from the start of a leg, and can miss a
# waypoint that has no hold time. The seconds are fitted to its SITL.
PX4 = FlightStyle()

# It steers for the next waypoint in three dimensions (PositionSmoothing.cpp), but brakes for any
# waypoint that is not between two level legs (TrajectoryConstraints.hpp).
PX4_1_15 = FlightStyle(
    straight_slopes=True,
    height_error_m=2.0,
    always_holds=False,
    corner_m=10.0,  # NAV_ACC_RAD
    corner_height_m=0.8,  # NAV_MC_ALT_RAD
    slope_loss=0.9,
)

# Each leg is a straight S-curve, blended with the next near the waypoint (SCurve.cpp).
# The seconds are fitted to its SITL.
ARDUPILOT = FlightStyle(
    straight_slopes=True,
    height_error_m=2.0,
    always_holds=False,
    stop_hold_s=1.0,  # it stores whole seconds
    corner_m=3.0,  # passes within WPNAV_RADIUS, 2 m, of a right angle
    takes_corner_m=False,
    turn_loss=0.6,
    vertical_speed_items=True,
    cruise_m_s=10.0,  # WPNAV_SPEED
    return_m_s=10.0,
    return_height_m=15.0,  # RTL_ALT
    landing_s=16.0,
    settle_s=0.6,
    jerk_s=3.0,
)

# WPML's legs are straight, and its file sets the turn distance. The rest is assumed, not flown.
DJI = FlightStyle(
    straight_slopes=True,
    height_error_m=2.0,
    always_holds=False,
    corner_m=10.0,
    cruise_m_s=10.0,
    return_m_s=10.0,
    return_height_m=100.0,
)

STYLES = {"px4": PX4, "px4-1.15": PX4_1_15, "ardupilot": ARDUPILOT, "dji": DJI}
