import pytest

from firepatrol.geo import geoid


@pytest.mark.skipif(not geoid.grid_file(), reason="PROJ's EGM96 grid is not installed")
def test_the_geoid_at_the_test_points_published_with_egm96():
    points = [(38.628155, -90.220845), (-14.621217, -54.978886), (-23.617446, 133.874712)]
    assert geoid.geoid_height_m(points) == pytest.approx([-31.63, -2.97, 15.87], abs=0.1)
    assert geoid.geoid_height_m(points[0]).shape == ()


def test_without_a_grid_there_is_no_answer(monkeypatch):
    monkeypatch.setattr(geoid, "grid_file", lambda: None)
    assert geoid.geoid_height_m((0, 0)) is None
