# A risk raster in its own coordinate reference system (CRS).

std_msgs/Header header
string source            # Where it came from, for people.
string generated         # For made-up data, such as the demo's: what it imitates.
string[] warnings        # What its reader had to assume.

string crs               # WKT, or anything else that pyproj reads.
# The corner of the pixel at (column, row) is at
#   x = t[0] * column + t[1] * row + t[2],  y = t[3] * column + t[4] * row + t[5].
float64[6] transform
uint32 width
uint32 height
float32[] values         # Row by row. Higher is riskier; NaN is no data.
