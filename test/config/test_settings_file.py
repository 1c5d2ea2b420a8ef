from pathlib import Path

import pytest

from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import load_camera, load_profile, load_settings
from firepatrol.core.errors import InputError
from firepatrol.core.resources import share
from geodata import RESAVED, written

PLAIN = """\
format_version: 1
site:
  risk: forêt.tif
  dem: [a.tif, /maps/b.tif]
  no_fly: zones.kml
  crs: 3400
fleet:
  bases: ["46°42'N 114°12'W"]
vehicle:
  range_km: 30
wind:
  from_deg: 045
search:
  time_limit_s: 5
"""
FOR_ROS = "/**:\n  ros__parameters:\n    use_sim_time: false\n" + "".join(
    f"    {line}\n" for line in PLAIN.splitlines()
)


def load(tmp_path, content, **flags):
    return load_settings(written(tmp_path / "settings.yaml", content), flags)


def test_values_are_read_and_paths_start_at_the_file(tmp_path):
    settings = load(tmp_path, PLAIN)
    assert settings.site.risk == tmp_path / "forêt.tif"
    assert settings.site.dem == (tmp_path / "a.tif", Path("/maps/b.tif"))
    assert settings.site.no_fly == (tmp_path / "zones.kml",)
    assert settings.fleet.bases[0] == pytest.approx((46.7, -114.2))
    assert (settings.site.crs, settings.vehicle.range_km, settings.wind.from_deg) == (
        "3400",
        30,
        45,
    )


@pytest.mark.parametrize("save", RESAVED.values(), ids=RESAVED)
def test_the_file_for_ros_is_the_same_however_it_was_saved(tmp_path, save):
    assert load(tmp_path, save(FOR_ROS)) == load(tmp_path, PLAIN)


def test_choices_in_capitals_and_no_break_spaces_are_read(tmp_path):
    site = load(tmp_path, "site:\n\xa0\xa0rule:\xa0Levels\n  dem_unit: FT").site
    assert (site.rule, site.dem_unit) == ("levels", "ft")


def test_flags_overrule_the_file(tmp_path):
    flags = {"site": {"risk": "here.tif", "dem": None}, "search": {"iterations": 7}}
    settings = load(tmp_path, PLAIN, **flags)
    assert (settings.site.risk, len(settings.site.dem)) == (Path("here.tif"), 2)
    assert (settings.search.iterations, settings.search.time_limit_s) == (7, None)


def test_ros_s_ways_of_saying_unset(tmp_path):
    text = 'site: {risk: "", dem: [""], risk_band: 0}\nsearch.time_limit_s: 0.0\nwind:\n'
    assert load(tmp_path, text).model_dump() == Settings().model_dump()
    with pytest.raises(InputError, match="time_limit_s is 0"):
        load_settings(None, {"search": {"time_limit_s": 0}})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site: {no_flies: a.kml}", "unknown setting 'site.no_flies'. Did you mean 'site.no_fly'"),
        ("vehicel: {range_km: 3}", "Did you mean 'vehicle'"),
        ("mission: {range_km: 3}", "Did you mean 'vehicle.range_km'"),
        ("Range_KM: 3", "Did you mean 'vehicle.range_km'"),
        ("vehicle: {range_km: -3}", "vehicle.range_km is -3"),
        ("vehicle:\n  range_km: 12,5", "vehicle.range_km is '12,5'"),
        ("vehicle: {range_km: .nan}", "finite"),
        ("vehicle: {range_km: yes}", "not a yes-or-no"),
        ("vehicle:\n  range_km:30", "space after the colon"),
        ("vehicle:\n\trange_km: 30", "line 2.*indent with spaces"),
        ("fleet: {bases: [46.7, -114.2]}", "each base as text"),
        ("format_version: 2", "Upgrade firepatrol"),
        ("site: {crs: nonsense}", "Cannot use the CRS"),
        ("vehicle: {range_km: 30}\nvehicle.range_km: 40", "twice"),
        ("planner:\n  ros__parameters:\n    search: {seed: 1}", "put every setting under"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, text)


def test_profiles_by_name_and_by_file(tmp_path):
    assert load_profile("paper").name == "paper"
    mine = load_profile(written(tmp_path / "heavy.yaml", "format_version: 1\nrange_km: 20"))
    assert (mine.name, mine.range_km) == ("heavy", 20)
    with pytest.raises(InputError, match="Choose from default"):
        load_profile("heavy")
    with pytest.raises(InputError, match="Did you mean 'climb_m_s'"):
        load_profile(written(tmp_path / "heavy.yaml", "climb_ms: 2"))


def test_a_camera_is_chosen_by_name_or_by_a_path_from_the_settings_file(tmp_path):
    written(tmp_path / "mine.yaml", share("config/cameras/thermal.yaml").read_text())
    settings = load(tmp_path, "fleet:\n  cameras: [smoke, mine.yaml, none]\n")
    smoke, mine, none = map(load_camera, settings.fleet.cameras)
    assert (smoke.reach_m, mine.reach_m, none) == (1400, 200, None)
    with pytest.raises(InputError, match="Choose from smoke, smoke-gimbal, thermal"):
        load_camera("smok")


def test_the_shipped_file_names_every_setting():
    text = share("config/firepatrol.yaml").read_text()
    keys = [f"{name}.{key}" for name, section in Settings() for key, _ in section]
    assert [key for key in keys if f"{key}:" not in text and not key.startswith("vehicle.")] == []
