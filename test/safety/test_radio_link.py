import pytest

from firepatrol.mission.settings import MissionSettings
from firepatrol.safety.check import check_mission
from landscape import LEVEL, Landscape, ridge

# From 2 m up, a crest of 50 m at 990 m hides an altitude of 100 m beyond 990 * 98 / 48 = 2021 m.
RIDGE = Landscape(ridge(50, at_m=990))
OUT_AND_BACK = RIDGE.mission((2800, 0, 100), (0, 0, 100))


def check(land=RIDGE, **limits):
    limits = MissionSettings(lowest_m=45, floor_m=40, **limits)
    return check_mission(OUT_AND_BACK, land.terrain, limits=limits)


def test_the_share_out_of_sight_is_geometric_and_the_gap_is_wider():
    verdict = check()
    radio, (gap,) = verdict.radio, verdict.radio.gaps
    assert radio.out_of_sight_share == pytest.approx(1 - 2021 / 2800, abs=0.02)
    assert radio.lost[radio.hidden].all() and radio.lost.sum() > radio.hidden.sum()
    assert (gap.first_item, gap.last_item) == (2, 3)
    turning_s = verdict.prediction.time_s[2]
    assert radio.lost_at(turning_s) and not radio.lost_at(gap.start_s - 5)
    assert radio.lost_at(gap.start_s - 5, margin_s=10)
    assert verdict.safe


def test_a_mast_sees_over_the_ridge():
    radio = check(antenna_m=40).radio
    assert radio.out_of_sight_share == 0 and not radio.gaps and "hold" in radio.sentence


def test_a_radio_range_makes_faults_of_hidden_and_of_distant_track():
    assert "Terrain hides" in check(radio_km=5).faults[0].text
    (fault,) = check(Landscape(LEVEL), radio_km=2).faults
    assert "2.80 km from the antenna" in fault.text
    assert check(Landscape(LEVEL), radio_km=3).safe
