# What the vehicle last reported. The stamp is when it was last heard, so it ages on a lost link.
# Positions are WGS 84 degrees and metres above mean sea level. NaN means not known yet.

std_msgs/Header header
bool connected
bool ready               # It has a home, and its checks allow arming.
string simulator         # Its name, if the vehicle node started this autopilot itself.
bool replayed            # It comes from a log. The planner ignores it.
float64 vehicle_time_s   # The autopilot's clock, which runs fast in simulation.

float64 latitude
float64 longitude
float64 altitude_amsl_m
float64 geoid_m          # Sea level above the WGS 84 ellipsoid, by the vehicle's GNSS.
float64 home_latitude
float64 home_longitude
float64 home_altitude_amsl_m
float32 ground_speed_m_s
float32 climb_m_s
float32 heading_deg      # Clockwise from north.
float32 battery          # The share left, 0 to 1.
float32 voltage_v

string mode
bool armed
bool in_air
bool failsafe
int32 mission_item       # The item being flown, from 0.
int32 mission_items

# The latest flight that this node started.
uint32 flight            # Counts flights from 1; 0 before the first.
string flight_state
string flight_message
float32 flight_progress  # 0 to 1.
bool flight_over
bool flight_succeeded
