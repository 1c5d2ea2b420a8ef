# The ground that a patrol watches, as a raster. See RiskMap for crs and transform.

std_msgs/Header header
uint32 patrol            # As in patrol_status.
bool flown               # True: from the flight logs. False: from the missions as they stand.
float64 seen_share       # Of all the targets' area, 0 to 1.

string crs
float64[6] transform
uint32 width
uint32 height
float32[] values         # Row by row: the share of each pixel that is seen, 0 to 1. NaN is no data.
