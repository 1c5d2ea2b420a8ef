# Something that the planner learnt or decided in flight.

string HOTSPOT=hotspot
string HOTSPOT_OUT_OF_REACH=hotspot_out_of_reach
string REPLANNED=replanned
string REPLAN_FAILED=replan_failed
string WAITING=waiting   # For the crew, who must change a battery and call next_sortie.

std_msgs/Header header
string kind
uint32 patrol            # As in patrol_status; 0 between patrols.
uint32 drone             # From 1; 0 if it concerns the whole patrol.
string message
float64 seconds          # For a replan: from its trigger to the verified new mission.
