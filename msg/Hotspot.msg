# A fire detection that a drone should look at. WGS 84 degrees.

std_msgs/Header header   # Stamped with the time of detection.
float64 latitude
float64 longitude
string source
