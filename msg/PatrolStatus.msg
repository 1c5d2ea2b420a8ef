# How the planner's latest patrol stands.

std_msgs/Header header
uint32 patrol            # Counts accepted requests from 1.
string stage             # In plain words.
float32 progress         # Of this stage, 0 to 1.

bool over                # The fields below are set once this is true.
bool success
string error_code
string message
float64 risk_watched     # From the recorded tracks alone.
string report            # The flight's report.html.
