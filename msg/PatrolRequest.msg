# Changes to the planner's parameters for one patrol. A field left at its default changes nothing.

bool plan_only           # Write the plan, and leave the vehicles alone.
string planner
float64 range_km
float64 time_limit_s
uint32 iterations
int64 seed -1
