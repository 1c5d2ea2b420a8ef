# What one vehicle flies on one battery.

string vehicle           # The vehicle node's namespace.
string file              # The same mission as a .plan, on the planner's machine.
float64 home_latitude
float64 home_longitude
float64 home_altitude_amsl_m
MissionItem[] items
MissionItem[] fence

uint32 cells
float64 risk
float64 length_m
float64 duration_s
float64 safe_return_amsl_m
float64 start_delay_s    # After the patrol's start; this keeps drones apart.
