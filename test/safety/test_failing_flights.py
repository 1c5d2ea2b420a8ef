"""A plan's own failsafe parameters bring the simulated aircraft down within what it promised."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from failing_flights import broken, flown
from landscape import Landscape, mountains, ridge

SITES = {
    "mountains": Landscape(mountains(3, relief_m=600)),
    "zone": Landscape(mountains(4), zones=(shapely.box(300, -500, 600, 500),)),
}


@pytest.mark.parametrize(
    ("name", "firmware", "version"),
    [("mountains", "px4", "1.18"), ("mountains", "px4-1.15", "1.15"), ("zone", "px4", "1.15")],
)
def test_a_failure_at_any_moment_ends_as_the_plan_said(name, firmware, version):
    land = SITES[name]
    (sortie,) = land.plan(mission={"firmware": firmware}).sorties
    for seed, failure in enumerate(["link", "battery", "battery", "battery"]):
        ending = flown(land.site, sortie, failure, np.random.default_rng(seed), version)
        assert broken(ending, sortie, failure) == [], ending


def test_stock_parameters_would_not_do():
    land = Landscape(ridge(200), xy=[(1800, y) for y in range(-500, 501, 125)])
    (sortie,) = land.plan().sorties
    stock = replace(sortie.verdict.failsafes, parameters={"BAT_CRIT_THR": 0.07})
    sortie = replace(sortie, verdict=replace(sortie.verdict, failsafes=stock))
    endings = (flown(land.site, sortie, "link", np.random.default_rng(seed)) for seed in range(10))
    assert any("lands" in broken(ending, sortie, "link") for ending in endings)
