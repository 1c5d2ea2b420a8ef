import numpy as np
import pytest

from firepatrol.core.errors import InputError
from firepatrol.formats.gis import mosaic, snapshot
from geodata import at, danger, geojson, hills, ring, site_of, write_surface, written

ZONES = geojson(
    ("Polygon", [ring(500, 0)], {"name": "é"}),
    ("Polygon", [ring(0, 500)], {"lower": "120 m AGL"}),
    ("Point", ring(0, -500)[0], {"height": "1500 m AMSL"}),
)


@pytest.fixture
def files(tmp_path):
    return {
        "risk": write_surface(tmp_path / "risk.tif", danger),
        "dem": [write_surface(tmp_path / "dem.tif", hills)],
        "no_fly": [written(tmp_path / "z.json", ZONES)],
        "overlay": [written(tmp_path / "o.json", geojson(("LineString", ring(0, 0), {})))],
    }


@pytest.mark.parametrize("held_pixels", [10**6, 5000], ids=["held", "too large to hold"])
def test_a_site_comes_back_as_it_was(tmp_path, files, monkeypatch, held_pixels):
    monkeypatch.setattr(mosaic, "MAX_HELD_PIXELS", held_pixels)
    site, route = site_of(**files), at(np.linspace(-2000, 2000, 99), np.linspace(2000, -2000, 99))
    snapshot.save_site(site, tmp_path / snapshot.FILE_NAME, [route[[0, -1]]])
    again = snapshot.site_beside(tmp_path / "sortie-01.plan")
    assert (again.frame, again.zones, again.name) == (site.frame, site.zones, site.name)
    assert [zone.at_all_heights for zone in again.zones] == [True, False, False]
    assert again.overlay == site.overlay != ()
    np.testing.assert_array_equal(again.targets.xy, site.targets.xy)
    np.testing.assert_array_equal(again.targets.risk, site.targets.risk)
    np.testing.assert_array_equal(again.terrain.elevation(route), site.terrain.elevation(route))


def test_flat_ground_stays_flat(tmp_path, files):
    snapshot.save_site(site_of(files["risk"]), tmp_path / "s.npz")
    assert snapshot.open_site(tmp_path / "s.npz").terrain.is_flat
    assert snapshot.site_beside(tmp_path / "sortie-01.plan") is None


def test_a_newer_or_foreign_file_is_refused(tmp_path, files, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(snapshot, "FORMAT_VERSION", 99)
        snapshot.save_site(site_of(**files), tmp_path / "newer.npz")
    with pytest.raises(InputError, match="format_version 99"):
        snapshot.open_site(tmp_path / "newer.npz")
    np.savez(tmp_path / "pickled.npz", facts=np.array([{}], object))
    with pytest.raises(InputError, match="not written by firepatrol"):
        snapshot.open_site(tmp_path / "pickled.npz")
