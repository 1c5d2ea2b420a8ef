# A fire detection that a drone should look at. WGS 84 degrees.

string REPLAYED=replayed # The source of one that comes from a log. The planner ignores it.

std_msgs/Header header   # Stamped with the time of detection.
float64 latitude
float64 longitude
string source
