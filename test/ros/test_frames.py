import numpy as np
import pytest
from pyproj import Transformer
from scipy.spatial.transform import Rotation

import ros_graph  # noqa: F401 (skips where there is no ROS)
from firepatrol.geo.frame import Frame, Position
from firepatrol.ros.frames import earth_to_map


@pytest.mark.parametrize("origin", [Position(46.7, -114.2), Position(-33.9, 151.2)])
def test_the_map_frame_lies_on_the_earth_east_north_and_up(origin):
    placed, point = earth_to_map(origin, 1200.0), (300.0, -400.0, 100.0)
    turn = Rotation.from_quat([getattr(placed.rotation, part) for part in "xyzw"])
    found = turn.apply(point) + [getattr(placed.translation, part) for part in "xyz"]
    geocentric = Transformer.from_crs("EPSG:4979", "EPSG:4978")
    expected = geocentric.transform(*Frame(origin).to_latlon(point[:2]), 1300.0)
    np.testing.assert_allclose(found, expected, atol=0.2)
