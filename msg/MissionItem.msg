# One MAVLink mission item.

uint16 command           # MAV_CMD
uint8 frame              # MAV_FRAME
float64[4] params
float64 latitude
float64 longitude
float64 altitude_m       # Above what the frame says.
