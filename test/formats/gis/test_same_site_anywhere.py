"""One landscape, mapped in several CRSs and moved round the globe, from files to a mission."""

import json

import numpy as np
import pytest

from firepatrol.geo.frame import Position
from geodata import BASE, GEOD, UTM, danger, hills, site_of, write_surface

PLACES = {
    "utm": (BASE, UTM, 30),
    "geographic": (BASE, "EPSG:4326", 3.5e-4),
    "web mercator": (BASE, "EPSG:3857", 44),
    "albers": (BASE, "EPSG:5070", 30),
    "south": (Position(-37.4, 146.3), "EPSG:32755", 30),
    "across 180 in utm": (Position(-16.8, 179.999), "EPSG:32760", 30),
    "across 180 in degrees": (Position(-16.8, -179.999), "EPSG:4326", 2.8e-4),
    "across 180 in web mercator": (Position(52, 179.999), "EPSG:3857", 48),
}


def district(east, north):
    return np.where(np.hypot(east, north) < 2000, danger(east, north), np.nan)


@pytest.mark.parametrize(("base", "crs", "pixel"), PLACES.values(), ids=PLACES)
def test_the_risk_total_is_the_same_and_the_mission_safe(cli, tmp_path, base, crs, pixel):
    risk, dem = (
        write_surface(tmp_path / f"{surface.__name__}.tif", surface, (200, 200), pixel, crs, base)
        for surface in (district, hills)
    )
    code, _, error = cli(
        "plan", "--risk", risk, "--dem", dem, "--base", f"{base.lat},{base.lon}", "--range-km", 14,
        "--planner", "nhrf", "--out", tmp_path / "out",
    )  # fmt: skip
    assert code == 0, error
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    reference = site_of(write_surface(tmp_path / "reference.tif", district))
    assert summary["risk_total"] == pytest.approx(reference.targets.risk.sum(), rel=0.01)
    assert summary["risk_collected"] > 0.15 * summary["risk_total"]

    mission = json.loads((tmp_path / "out/sortie-01.plan").read_text())["mission"]
    flown = [item["params"][4:] for item in mission["items"] if item["command"] in (16, 22)]
    lat, lon, alt = np.array(flown).T
    assert np.abs(lon).max() <= 180
    assert (lon.min() < 0 < lon.max()) == (abs(base.lon) > 179)
    bearing, _, away = GEOD.inv(np.full_like(lon, base.lon), np.full_like(lat, base.lat), lon, lat)
    corners = np.c_[away * np.sin(np.radians(bearing)), away * np.cos(np.radians(bearing)), alt]
    assert np.linalg.norm(np.diff(corners, axis=0), axis=1).sum() <= 14_000
    east, north, up = np.linspace(corners[:-1], corners[1:], 200).T
    height = up + mission["plannedHomePosition"][2] - hills(east, north)
    assert height.min() > 89.5 and height.max() < 120.5
