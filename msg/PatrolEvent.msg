# Something that the planner did or decided in flight.

string REPLANNED=replanned
string REPLAN_FAILED=replan_failed
string HOTSPOT_OUT_OF_REACH=hotspot_out_of_reach
string FINISHED=finished

std_msgs/Header header
string kind
string vehicle           # Empty if it concerns the whole patrol.
string message
float64 seconds          # For a replan: from its trigger to the verified new mission.
