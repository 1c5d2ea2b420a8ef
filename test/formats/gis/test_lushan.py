from firepatrol.formats.gis import lushan
from firepatrol.formats.gis.site import load_site


def test_the_stand_in_has_the_paper_s_scale_and_says_that_it_is_generated(tmp_path):
    site = load_site(lushan.write_demo_site(tmp_path), [lushan.BASE], 25_000)
    assert 1900 <= len(site.targets) <= 2100
    assert site.generated and "generated" in site.name
    assert 1500 < site.terrain.elevation(lushan.BASE) < 1600
    assert 2200 < site.terrain.raster.values.max() < 2600
    assert not site.warnings


def test_it_is_the_same_every_time(tmp_path):
    one, two = (lushan.write_demo_site(tmp_path / name) for name in "ab")
    assert one.risk.read_bytes() == two.risk.read_bytes()
    assert one.dem[0].read_bytes() == two.dem[0].read_bytes()
