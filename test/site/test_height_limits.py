import numpy as np
import pytest
import shapely

from firepatrol.site.height_limits import HeightLimits
from firepatrol.site.zones import Height, Zone, forbidden_areas
from geodata import at, ring, surroundings, write_surface

SQUARE = shapely.Polygon(ring(0, 0, 1000))


@pytest.fixture
def slope(tmp_path):
    """Ground at 1000 m under the base, rising 10 % to the east."""
    return surroundings(dem=[write_surface(tmp_path / "dem.tif", lambda east, _: 1000 + east / 10)])


def along(site, *east):
    latlon = at(east, 0)
    return site.frame.to_xy(latlon), site.terrain.elevation(latlon)


def test_ceilings_and_obstacles_bound_the_altitude_within_their_margin(slope):
    zones = [
        Zone("over 120", SQUARE, floor=Height(120, True)),
        Zone("approach", SQUARE, floor=Height(1150, False)),
        Zone("mast", shapely.Polygon(ring(0, 0)), top=Height(40, True)),
    ]
    least, most = HeightLimits(zones, slope.frame, 50).at(*along(slope, 0, 140, 900, 1060))
    assert least == pytest.approx([1060, 1074, -np.inf, -np.inf], abs=0.1)
    assert most == pytest.approx([1120, 1134, 1150, np.inf], abs=0.1)
    assert not forbidden_areas(zones, slope.frame)


def test_a_ceiling_is_judged_at_the_highest_altitude_and_an_obstacle_at_the_lowest(slope):
    zones = [Zone("c", SQUARE, floor=Height(100, True)), Zone("o", SQUARE, top=Height(60, True))]
    xy, ground = along(slope, 0, 1500)
    (_, into), (_, short) = HeightLimits(zones, slope.frame).breaches(
        xy, ground, ground + 75, ground + 112
    )
    assert (*into, *short) == pytest.approx([12, -np.inf, 5, -np.inf])
    assert "12.0 m into" in zones[0].breach_text(12)
    assert "15.0 m over" in zones[1].breach_text(5)


@pytest.mark.parametrize(
    ("limit", "closed"),
    [
        ({"floor": Height(120, True)}, [False, False]),
        ({"floor": Height(60, True)}, [True, True]),
        ({"floor": Height(1100, False)}, [False, True]),
        ({"top": Height(40, True)}, [False, False]),
        ({"top": Height(150, True)}, [True, True]),
        ({"top": Height(1090, False)}, [True, False]),
    ],
    ids=str,
)
def test_ground_is_closed_where_the_band_has_no_room(slope, limit, closed):
    areas = HeightLimits([Zone("z", SQUARE, **limit)], slope.frame).closed(slope.terrain, 90, 120)
    whole = shapely.union_all([shape for _, shape in areas])
    assert shapely.contains_xy(whole, along(slope, -100, 100)[0]).tolist() == closed
