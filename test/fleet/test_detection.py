from dataclasses import replace

import numpy as np
import pytest

from firepatrol.coverage.watching import Watched
from firepatrol.fleet.detection import Detection, light_fires
from firepatrol.fleet.history import DAY_S
from firepatrol.site.targets import Targets

TARGETS = Targets(np.array([[0.0, 0], [125, 0]]), np.array([15.0, 5]), 125.0, "levels")


def season(days, every, fires=20_000, seed=0):
    """`every` is the days between looks at each target's 16 parts; 0 is never."""
    every = np.broadcast_to(every, (2, 16))
    detection = Detection(TARGETS, light_fires(TARGETS, fires, days * DAY_S, seed), days * DAY_S)
    for day in range(days):
        looked = (every > 0) & ((day + 1) % every.clip(1) == 0)
        look_s = np.where(looked, (day + 1) * DAY_S, np.nan)
        detection.add(Watched(TARGETS, look_s, look_s))
    return detection


def test_a_look_every_fourth_day_gives_the_delays_that_arithmetic_does():
    detection = season(40, 4)
    shares, median = detection.estimates()
    assert [one.value for one in shares.values()] == pytest.approx([0.25, 0.75, 1], abs=0.015)
    assert median.value == pytest.approx(2, abs=0.06)
    assert median.low < median.value < median.high
    assert 0.999 < shares[7].low < shares[7].high == 1
    assert detection.mean_wait_days == pytest.approx(2)


def test_fires_start_by_risk_and_part_of_a_cell_counts_as_part():
    shares, median = season(30, [[1] * 8 + [0] * 8, [0] * 16]).estimates()
    assert shares[3].value == pytest.approx(0.75 / 2, abs=0.015)
    assert (median.value, median.low, median.high) == (None, None, None)


def test_a_short_season_says_nothing_of_seven_days():
    shares, _ = season(2, 0).estimates()
    assert shares[1].value == shares[1].low == 0 < shares[1].high < 0.001
    assert shares[3].value is shares[7].value is None


def test_the_intervals_hold_the_truth_about_as_often_as_they_claim():
    estimates = [season(8, 4, fires=200, seed=seed).estimates() for seed in range(100)]
    assert 88 <= sum(shares[1].low <= 0.25 <= shares[1].high for shares, _ in estimates) < 100
    assert 88 <= sum(median.low <= 2 <= median.high for _, median in estimates) < 100


def test_fires_start_only_in_the_risky_parts_of_a_cell():
    parts = np.zeros((2, 16))
    parts[0, 3] = parts[1, 9] = 1
    fires = light_fires(replace(TARGETS, parts=parts), 1000, DAY_S, seed=0)
    assert set(zip(fires.target.tolist(), fires.part.tolist(), strict=True)) == {(0, 3), (1, 9)}
