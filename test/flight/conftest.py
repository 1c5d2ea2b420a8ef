import pytest
import shapely

from landscape import Landscape, mountains
from virtual_link import VirtualLink


@pytest.fixture(scope="session")
def hills():
    return Landscape(mountains(1, 250), (shapely.box(250, -500, 300, 500),))


@pytest.fixture(scope="session")
def sortie(hills):
    return hills.plan(9.0).sorties[0]


@pytest.fixture
def rig(tmp_path):
    """A vehicle on a fake clock, standing at the base of a landscape."""

    class Rig:
        def __init__(self, land, settings=None, **setup):
            ground_m = float(land.elevation([0, 0])[0])
            setup = {"home": land.base, "home_amsl_m": ground_m, "terrain": land.terrain} | setup
            self.land, self.link = land, VirtualLink(**setup)
            self.air, self.vehicle = (
                self.link.air,
                self.link.vehicle(**{"set_failsafes": True} | (settings or {})),
            )
            self.commander = getattr(self.air.autopilot, "commander", None)

        def launch(self, mission):
            self.flight = self.vehicle.launch(mission, self.land.site, log=tmp_path / "f.tlog")
            return self.flight

        def fly_to(self, item):
            self.link.until(lambda: self.vehicle.status().item >= item)

        def finish(self):
            self.link.until(lambda: self.flight.over)
            return self.flight

    return Rig
