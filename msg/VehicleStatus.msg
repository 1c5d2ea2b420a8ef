# What the vehicle last reported. The stamp is when it was last heard, so it ages on a lost link.
# Positions are WGS 84 degrees and metres above mean sea level. NaN means not known yet.

std_msgs/Header header
bool connected
bool ready               # It has a home, and its checks allow arming.
bool simulated           # The vehicle node started this autopilot itself.
float64 vehicle_time_s   # The autopilot's clock, which runs fast in simulation.

float64 latitude
float64 longitude
float64 altitude_amsl_m
float64 home_latitude
float64 home_longitude
float64 home_altitude_amsl_m
float32 ground_speed_m_s
float32 heading_deg      # Clockwise from north.
float32 battery          # The share left, 0 to 1.

string mode
bool armed
bool in_air
int32 mission_item       # The item being flown, from 0.
int32 mission_items

# The latest flight that this node started.
uint32 flight            # Counts flights from 1; 0 before the first.
string flight_state
bool flight_over
string flight_message
string flight_log        # Its .tlog, on the vehicle node's machine.
