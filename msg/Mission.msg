# What one drone flies on one battery.

string file              # The same mission as a .plan.
uint32 drone             # From 1.
float64 home_latitude
float64 home_longitude
float64 home_altitude_amsl_m
MissionItem[] items
MissionItem[] fence

float64 safe_return_amsl_m
float64 start_s          # After the patrol's start; this keeps drones apart.
uint32 cells
float64 risk
float64 length_m         # These two are set only in the planner's replies.
float64 duration_s
