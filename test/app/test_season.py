import json
from dataclasses import replace

import numpy as np
import shapely

from firepatrol.app.season import simulate_seasons
from firepatrol.config.settings import Settings
from firepatrol.config.settings_file import load_camera
from firepatrol.fleet.sweep import Sweep
from firepatrol.mission.vehicle import VehicleProfile
from firepatrol.planning.patrol import Departure
from landscape import BASE, LEVEL, Landscape, cells, mountains

SETTINGS = Settings(search={"iterations": 10, "workers": 1})
DEPARTURES = [Departure(BASE, VehicleProfile(range_km=8))]


def test_a_history_shortens_the_wait_and_leaves_less_unseen():
    land = Landscape(LEVEL, xy=cells(-750, 750))
    repeat, sweep, history = simulate_seasons(land.site, DEPARTURES, SETTINGS, days=12)
    assert history.mean_wait_days < 0.65 * repeat.mean_wait_days
    assert sweep.mean_wait_days < repeat.mean_wait_days
    assert sweep.never_seen == 0
    assert history.never_seen < 0.05 < 0.4 < repeat.never_seen


def test_with_a_camera_every_strategy_is_judged_by_what_it_sees():
    land, camera = Landscape(mountains(2, 150)), load_camera("smoke").but(range_m=500.0)
    fleet = [replace(DEPARTURES[0], camera=camera)]
    seasons = {one.strategy: one for one in simulate_seasons(land.site, fleet, SETTINGS, days=4)}
    found = {name: one.found_within_days[3] for name, one in seasons.items()}
    assert list(found) == ["repeat", "sweep", "history", "imocpo", "camera"]
    assert found["camera"].low > max(found["repeat"].high, found["imocpo"].high)
    [blind] = simulate_seasons(land.site, DEPARTURES, SETTINGS, 4, ["history"])
    assert found["history"].low > blind.found_within_days[3].high


def test_a_sweep_with_a_camera_spaces_its_passes_by_the_picture():
    land = Landscape(LEVEL)
    fleet = [Departure(BASE, VehicleProfile(range_km=30), camera=load_camera("smoke"))]
    [sweep] = simulate_seasons(land.site, fleet, SETTINGS, 1, ["sweep"])
    assert sweep.never_seen < 0.1


def test_the_sweep_is_safe_and_passes_over_what_it_cannot_reach():
    xy = np.vstack([[(-2900, -2500)], cells(-375, 375), [(9000, 0)]])
    land = Landscape(mountains(3, 150), (shapely.box(200, 200, 300, 300),), xy=xy)
    sweep = Sweep(land.site, DEPARTURES, SETTINGS)
    missions = [mission for _ in range(3) for mission in sweep.next_day()]
    for mission in missions:
        land.assert_safe(mission, 8000)
    flown = shapely.multilinestrings([shapely.LineString(land.corners(m)[:, :2]) for m in missions])
    missed = xy[~shapely.dwithin(shapely.points(xy), flown, 1)]
    assert missed.tolist() == [[-2900, -2500], [250, 250], [9000, 0]]


def test_the_command_prints_a_table_or_json(cli, tmp_path):
    flags = [*Landscape(LEVEL).write(tmp_path), "--range-km", 5, "--days", 2, "--iterations", 5]
    code, table, _ = cli("season", *flags, "--strategy", "repeat")
    (result,) = json.loads(cli("season", *flags, "--strategy", "repeat", "--json")[1])["strategies"]
    assert code == 0
    assert f"{result['mean_wait_days']:.2f} days" in table
    assert f"{result['never_seen']:.1%}" in table
    assert f"{result['found_within_days']['1']['value']:.0%} (" in table
    assert "Assumed" in table
    assert "--camera" in cli("season", *flags, "--strategy", "camera")[2]
    code, _, error = cli("season", *flags, "--strategy", "spiral")
    assert code == 2
    assert "repeat, sweep, history" in error
